"""A report's tables. A column or a row in which nothing is known is left out."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import TypeVar

from headrace.design.load import design_load
from headrace_audit.audit import Audit
from headrace_audit.figures.output import CAUSES
from headrace_audit.figures.results import Figures, PlantFigures, TimeOutside, UnitFigures
from headrace_audit.figures.tally import known, ratio
from headrace_audit.phrases import UNKNOWN, amount, moment, number, percent, span
from headrace_audit.report.document import Table
from headrace_audit.report.sizes import size_of

_LONGEST_OUTAGES = 8
_Of = TypeVar("_Of")


def _common_columns(audit: Audit) -> dict[str, Callable[[Figures], str]]:
    size, whole = size_of(audit.plant), audit.account.whole
    columns: dict[str, Callable[[Figures], str]] = {
        f"Made, {size.watt_hours}": lambda of: size.number(of.energy_kwh),
        f"Compared, {size.watt_hours}": lambda of: size.number(of.compared_energy_kwh),
        f"Expected, {size.watt_hours}": lambda of: size.number(of.expected_energy_kwh),
        "Of expected": lambda of: percent(of.performance_ratio),
        "Of target": lambda of: percent(of.target_ratio, 0),
        f"Peak, {size.watts}": lambda of: size.number(of.peak_kw),
        "Capacity factor": lambda of: percent(of.capacity_factor, 0),
        "Available": lambda of: percent(of.availability),
    }
    if all_compared(whole):
        del columns[f"Compared, {size.watt_hours}"]
    return columns


def all_compared(figures: Figures) -> bool:
    """Whether the energy made and the expected energy are of the same hours."""
    return abs((ratio(figures.compared_energy_kwh, figures.energy_kwh) or 1) - 1) < 0.005


def month_name(month: str) -> str:
    return f"{date.fromisoformat(f'{month}-01'):%b %Y}"


def ledger(audit: Audit) -> Table | None:
    """From the rated energy down to what reached the consumers."""
    whole, tariff = audit.account.whole, audit.plant.tariff
    if whole.energy_kwh is None:
        return None
    worth = whole.losses_money or {}
    rated_worth = sum(worth.values()) + (whole.energy_money or 0.0)
    causes = [cause for cause in CAUSES if whole.losses_kwh[cause] or cause == "unexplained"]
    losses = [(f"less: {CAUSES[c].lower()}", whole.losses_kwh[c], worth.get(c)) for c in causes]
    lines = [
        ("At full power all the time", whole.rated_energy_kwh, rated_worth),
        *losses,
        ("Made", whole.energy_kwh, whole.energy_money),
    ]
    size, made = size_of(audit.plant), len(lines) - 1
    lines += _uses(audit)
    energies = _adding_up([kwh / size.divisor for _, kwh, _ in lines], made)
    priced = _adding_up([price or 0.0 for _, _, price in lines], made)
    head = ["", size.watt_hours, "Of full power", *([tariff.currency] if tariff else [])]
    rows = [
        [label, energies[row], percent(ratio(kwh, whole.rated_energy_kwh)), priced[row]][
            : len(head)
        ]
        for row, (label, kwh, _) in enumerate(lines)
    ]
    return Table(head, rows, strong=(0, made))


def _adding_up(column: list[float], made: int) -> list[str]:
    """Rounded so that on paper the first line less the losses is still the line `made`."""
    decimals = 0 if column[0] >= 1000 else 2
    lines = [round(value, decimals) for value in column]
    largest = max(range(1, made), key=lambda line: abs(lines[line]))
    lines[largest] += lines[0] - sum(lines[1 : made + 1])
    return [f"{round(value, decimals) + 0.0:,.{decimals}f}" for value in lines]


def _uses(audit: Audit) -> list[tuple[str, float, float | None]]:
    whole = audit.account.whole
    load = None if audit.account.load_source == "output" else whole.load.energy_kwh
    consumers = "to the grid" if audit.plant.supply == "grid" else "to consumers"
    uses = [
        (f"of which {consumers}", load, whole.load.energy_money),
        ("of which to ballast", whole.ballast_kwh, whole.ballast_money),
        ("of which station use and meter error", whole.station_use_kwh, whole.station_use_money),
    ]
    return [(label, kwh, worth) for label, kwh, worth in uses if kwh is not None]


def months(audit: Audit) -> Table | None:
    columns: dict[str, Callable[[PlantFigures], str]] = {**_common_columns(audit)}
    size = size_of(audit.plant)
    if audit.account.load_source != "output":
        columns[f"Load, {size.watt_hours}"] = lambda of: size.number(of.load.energy_kwh)
    if audit.account.whole.peak_kw is None:
        columns[f"Peak load, {size.watts}"] = lambda of: size.number(of.load.peak_kw)
        columns["Load factor"] = lambda of: percent(of.load.load_factor, 0)
    columns["Logged"] = lambda of: percent(of.coverage, 0)
    named = {month_name(month): figures for month, figures in audit.account.months.items()}
    return _grid("Month", named, columns) if len(named) > 1 else None


def units(audit: Audit) -> Table | None:
    columns: dict[str, Callable[[UnitFigures], str]] = {**_common_columns(audit)}
    del columns["Of target"]
    columns["Efficiency"] = lambda of: percent(of.median_efficiency)
    columns["Outages"] = lambda of: f"{of.outages.count:,}" if of.outages else UNKNOWN
    return _grid("Unit", audit.account.whole.units, columns)


def unit_losses(audit: Audit) -> Table | None:
    figures, size = audit.account.whole.units, size_of(audit.plant)
    causes = [cause for cause in CAUSES if any(of.losses_kwh[cause] for of in figures.values())]
    rows = [
        [name, *(size.number(of.losses_kwh[c]) for c in causes)] for name, of in figures.items()
    ]
    if len(rows) == 1 or audit.account.whole.energy_kwh is None:
        return None
    return Table([f"Lost, {size.watt_hours}", *(CAUSES[cause] for cause in causes)], rows)


def supply(audit: Audit) -> Table | None:
    whole, outages = audit.account.whole, audit.account.whole.outages
    several = outages if outages and outages.count > 1 else None
    tier = UNKNOWN if whole.supply_tier is None else f"{whole.supply_tier} of 5, at most"
    rows = {
        "Availability": percent(whole.availability, 2),
        "Outages of the whole plant": f"{outages.count:,}" if outages else UNKNOWN,
        "Time without output in them": _hours(outages.hours if outages and outages.count else None),
        "Their mean length": _hours(several.mean_hours if several else None),
        "Running time between them": _hours(several.mean_hours_between if several else None),
        "Supply a day": amount(whole.supply_hours_per_day, "h"),
        "Supply between 18:00 and 22:00": amount(whole.evening_hours_per_day, "h"),
        "Tier of supply": tier if audit.plant.supply == "isolated" else UNKNOWN,
        "Voltage outside its limits": _outside(whole.voltage_outside),
        "Frequency outside its limits": _outside(whole.frequency_outside),
    }
    return _pairs(rows)


def longest_outages(audit: Audit) -> Table | None:
    longest = sorted(audit.account.outages, key=lambda outage: -outage.hours)[:_LONGEST_OUTAGES]
    rows = [[moment(o.start, audit.plant.zone), o.unit, _hours(o.hours)] for o in longest]
    return Table(["Longest outages, from", "Unit", "Length"], rows, words=2) if rows else None


def factors(audit: Audit) -> Table | None:
    whole, shape, design = audit.account.whole, audit.account.load_shape, design_load(audit.plant)
    lines: list[tuple[str, Callable[[float | None], str], float | None, float | None]] = [
        (
            "Capacity factor: mean over installed",
            percent,
            whole.capacity_factor,
            design.plant_factor,
        ),
        ("Load factor: mean over peak", percent, whole.load.load_factor, design.load_factor),
        (
            "Utilisation factor: peak over installed",
            percent,
            whole.utilisation_factor,
            design.utilisation_factor,
        ),
        (
            "Diversity factor: feeders' peaks over joint peak",
            number,
            whole.diversity_factor,
            design.diversity_factor,
        ),
        ("Peak load", size_of(audit.plant).power, whole.load.peak_kw, design.peak),
    ]
    if audit.plant.supply == "isolated":  # a grid takes whatever there is
        lines += [
            ("Growth of the peak, a year", percent, shape.peak_growth, audit.plant.demand.growth),
            ("Years until it reaches the installed power", number, shape.years_to_capacity, None),
        ]
    rows = [
        [label, say(found), say(None if planned is None else known(planned))]
        for label, say, found, planned in lines
        if found is not None
    ]
    return _without_empty_columns(["", "Found", "Design"], rows)


def water(audit: Audit) -> Table | None:
    account, flows = audit.account, audit.account.flows
    reserved = f"Below the reserved flow of {amount(account.reserved_flow, 'm³/s')}"
    duration = flows.flow_duration_m3_s or {}
    whose = "River flow" if flows.flow_duration_of == "river" else "Turbine flow"
    rows = {
        reserved: _outside(account.whole.below_reserved_flow),
        **{
            f"{whose} reached {share} % of the time": amount(duration.get(share), "m³/s")
            for share in ("5", "50", "95")
        },
        "The design's energy from this river": size_of(audit.plant).energy(flows.river_energy_kwh),
        "The design's power at its least flow": size_of(audit.plant).power(
            flows.river_least_power_kw
        ),
    }
    return _pairs(rows)


def basis(audit: Audit) -> Table:
    given = {"files": ", ".join(audit.sources), "signals": ", ".join(audit.signals), **audit.basis}
    return Table((), [[topic.capitalize(), text] for topic, text in given.items() if text], words=2)


def _hours(hours: float | None) -> str:
    return UNKNOWN if hours is None else span(hours * 3600)


def _outside(time: TimeOutside | None) -> str:
    if time is None:
        return UNKNOWN
    return f"{_hours(time.hours)} ({percent(time.share)})" if time.hours > 1e-9 else "never"


def _pairs(rows: Mapping[str, str]) -> Table | None:
    kept = [[label, value] for label, value in rows.items() if value != UNKNOWN]
    return Table((), kept) if kept else None


def _grid(
    corner: str, named: Mapping[str, _Of], columns: Mapping[str, Callable[[_Of], str]]
) -> Table | None:
    rows = [[name, *(say(of) for say in columns.values())] for name, of in named.items()]
    return _without_empty_columns([corner, *columns], rows)


def _without_empty_columns(head: Sequence[str], rows: Sequence[Sequence[str]]) -> Table | None:
    kept = [at for at in range(len(head)) if any(row[at] != UNKNOWN for row in rows)]
    if len(kept) < 2:
        return None
    return Table([head[at] for at in kept], [[row[at] for at in kept] for row in rows])
