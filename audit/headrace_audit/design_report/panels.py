"""A study for people: small tables of text, which the terminal and the page both show."""

import math
from calendar import month_abbr
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from headrace.design import Design, structures
from headrace.design.gauges import gauge_flow
from headrace.design.hammer import surge
from headrace.design.limits import submergence
from headrace.design.river import described_flows
from headrace.design.tariff import Appraisal
from headrace.design.wording import energy_text, figure, flow_text, percent
from headrace.models import hydrology
from headrace_audit.design_report.results import Study

MONTHS = list(month_abbr)[1:]

Row = tuple[str, ...]

_GAUGE_DEPTHS = np.array([0.05, 0.1, 0.2, 0.5, 1.0])


@dataclass(frozen=True)
class Panel:
    title: str
    rows: list[Row]  # a label, then figures
    head: Row = ()


def panels(study: Study) -> list[Panel]:
    """Those that the plant file gives figures for."""
    design = study.design
    found = [
        _head(study),
        _units(study),
        _panel("Water hammer", _hammer(design)),
        _panel("Alarm limits", _limits(design)),
        _panel("Machines", _machines(design)),
        _panel("Intake", _intake(design)),
        *_gauges(design),
        _panel("River", _river(study)),
        _panel("Energy", _energy(study)),
        _months(study),
        _panel("Load", _load(design)),
        _panel("Money", _money(study)),
    ]
    return [panel for panel in found if panel.rows]


def _panel(title: str, rows: Iterable[Row]) -> Panel:
    return Panel(title, [row for row in rows if row[1] != "unknown"])


def _maybe(value: float | None, unit: str = "", digits: int = 3) -> str:
    return figure(math.nan if value is None else value, unit, digits)


def _head(study: Study) -> Panel:
    point, money, gross = study.point, study.earnings, study.design.plant.gross_head
    per_metre = float(point.power / point.net_head) if point.net_head else 0
    hours = 24 * study.design.running_share

    def row(label: str, head: float) -> Row:
        power = per_metre * head
        worth = [figure(power * hours * money.mean_price)] if money else []
        return (label, f"{head:,.3f}", f"{100 * head / gross:,.1f}", figure(power), *worth)

    losses = [row(f"Less {name}", float(loss)) for name, loss in point.losses._asdict().items()]
    rows = [row("Gross head", gross), *losses, row("Net head", float(point.net_head))]
    head = ("", "m", "%", "kW", *([f"{money.currency} a day"] if money else []))
    return Panel(f"Head at {flow_text(float(point.flow))}", rows, head)


def _units(study: Study) -> Panel:
    point, rows = study.point, list[Row]()
    shares = zip(study.design.units.items(), point.unit_flows, point.unit_powers, strict=True)
    for (name, unit), flow, power in shares:
        efficiency = percent(float(unit.efficiency(flow))) if flow else "stopped"
        made = f"{figure(power)} of {figure(unit.unit.rated_power, 'kW')}"
        rows.append((f"{name}, {unit.type.label}", flow_text(flow), efficiency, made))
    title = "Best split among the units" if len(rows) > 1 else "Unit"
    return Panel(title, rows, ("", "Flow", "Efficiency", "Power"))


def _hammer(design: Design) -> Iterator[Row]:
    if hammer := design.hammer:
        safe = hammer.safe_closing_time
        closing = "none: wall too thin" if safe is None else f"{figure(safe, 's')} or more"
        yield "Safe closing time", "any" if safe == 0 else closing
        yield "Rise of head allowed", figure(hammer.allowed_rise, "m")
        if hammer.closing_time:
            swing = f"+{figure(hammer.rise)}, {_maybe(hammer.drop, 'm')}"
            yield f"Swing on closing in {figure(hammer.closing_time, 's')}", swing
        within = _maybe(hammer.critical_time, "s", 2)
        yield f"Rise on closing within {within}", _maybe(hammer.sudden_rise, "m")
        yield "Rise if one jet is blocked", _maybe(hammer.one_jet_rise, "m")
        yield "Wave speed", _maybe(hammer.wave_speed, "m/s")
        yield "Water's starting time", figure(hammer.starting_time, "s")
        for wall in hammer.walls:
            yield f"Wall's safety factor, section {wall.section}", figure(wall.safety_factor)
            if wall.least_safety_factor <= wall.safety_factor < wall.full_safety_factor:
                yield f"- Under {wall.full_safety_factor}, it needs", "slow valves, a pressure test"
    if tank := surge(design.plant, design.waterway):
        yield "Surge tank's upsurge", figure(tank.upsurge, "m")
        yield "Surge tank's period", figure(tank.period, "s")
        yield "Surge tank's least area", figure(tank.thoma_area, "m2")


def _alike(design: Design, rows: Iterable[tuple[str, str, str]]) -> Iterator[Row]:
    """Rows of unit, label and figure; one row serves the units that share a figure."""
    units: dict[tuple[str, str], list[str]] = {}
    for name, label, value in rows:
        units.setdefault((label, value), []).append(name)
    for (label, value), names in units.items():
        yield label if len(names) == len(design.units) else f"{label} ({', '.join(names)})", value


def _limits(design: Design) -> Iterator[Row]:
    rows = []
    for name, limits in design.limits.items():
        speed = figure(limits.overspeed, "rpm") if limits.overspeed else None
        rows += [
            (name, "pressure_surge: inlet above", figure(limits.surge_pressure, "kPa")),
            (name, "overspeed: above", speed or f"{percent(limits.overspeed_ratio)} of rated"),
            (name, "cavitation_risk: setting above", _maybe(limits.highest_setting, "m")),
        ]
    yield from _alike(design, rows)
    yield "low_water: forebay below", _maybe(design.lowest_forebay_level, "m", 6)
    if design.reserved_flow:
        yield "residual_flow: below", flow_text(design.reserved_flow)


def _machines(design: Design) -> Iterator[Row]:
    rows = []
    for name, unit in design.units.items():
        limits = design.limits[name]
        rows += [
            (name, "Efficiency that the rating implies", percent(unit.implied_efficiency)),
            (name, "Minimum flow", flow_text(unit.minimum_flow)),
            (name, "Rated speed", _maybe(unit.rated_speed, "rpm")),
            (name, "Runaway speed", _maybe(limits.runaway_speed, "rpm")),
            (name, "Specific speed", _maybe(limits.specific_speed)),
            (name, "Thoma's sigma", _maybe(limits.sigma)),
            (name, "Machine's starting time", _maybe(unit.starting_time, "s")),
        ]
    return _alike(design, rows)


def _intake(design: Design) -> Iterator[Row]:
    plant = design.plant
    yield "Least depth over the penstock's mouth", _maybe(submergence(plant), "m")
    if capacity := structures.canal_capacity(plant):
        yield "The canal carries", flow_text(capacity)
    if basin := structures.settling(plant):
        yield "The basin traps", percent(basin.trapped_share)
        yield "In flood, a flush is due every", figure(basin.flush_interval / 3600, "h", 2)


def _gauges(design: Design) -> Iterator[Panel]:
    for gauge in design.plant.gauges:
        levels = gauge.zero_level + _GAUGE_DEPTHS
        flows = zip(levels, gauge_flow(gauge, levels), strict=True)
        rows: list[Row] = [(f"{level:.2f} m", flow_text(flow)) for level, flow in flows]
        yield Panel(f"Gauge: {gauge.type.replace('_', ' ')}", rows, (gauge.level, gauge.signal))


def _river(study: Study) -> Iterator[Row]:
    if energy := study.energy:
        river = energy.river
        yield "Mean flow", flow_text(river.over_year(river.flows))
        for share in 5, 25, 50, 75, 95:
            flow = flow_text(float(river.exceeded(share / 100)))
            yield f"Q{share}: there {share} % of the time", flow


def _energy(study: Study) -> Iterator[Row]:
    if not (energy := study.energy):
        return
    rated = study.design.plant.rated_power * hydrology.HOURS_IN_YEAR
    yield "In a year", energy_text(energy.annual)
    yield "Share of the rating all year", percent(energy.annual / rated)
    yield "Firm power (95 % of the time)", figure(energy.firm_power, "kW")
    yield "Firm energy", energy_text(energy.firm)
    yield "Secondary energy", energy_text(energy.annual - energy.firm)
    if lost := sum(energy.annual_losses.values()):
        yield "Lost in the waterway", energy_text(lost)
    if pond := structures.peaking(study.design, energy):
        yield "Firm peak with the pond", figure(pond.peak_power, "kW")
        yield "Pond needed for the largest peak", figure(pond.volume_needed, "m3")


def _months(study: Study) -> Panel:
    energy = study.energy
    if not energy or np.isnan(energy.monthly).all():
        return Panel("Months", [])
    others = [
        f for f in described_flows(study.design.plant.river) if f.source != energy.river.source
    ]
    flows = [energy.river.by_month(energy.river.flows), *(other.flows for other in others)]
    rows = [
        (month, figure(kwh), *(figure(flow) for flow in river))
        for month, kwh, *river in zip(MONTHS, energy.monthly, *flows, strict=True)
        if not math.isnan(kwh)
    ]
    head = ("", "Target, kWh", "River, m3/s", *(other.source for other in others))
    return Panel("Months", rows, head)


def _load(design: Design) -> Iterator[Row]:
    load = design.load
    yield "Peak", figure(load.peak, "kW")
    yield "Energy a day", figure(24 * load.mean, "kWh")
    yield "Load factor", figure(load.load_factor)
    yield "Plant factor", figure(load.plant_factor)
    yield "Utilisation factor", figure(load.utilisation_factor)
    yield "Diversity factor", figure(load.diversity_factor)
    yield "Reserve", figure(load.reserve, "kW")
    years = load.years_to_capacity
    when = "never" if math.isinf(years) else figure(years, "years", 2)
    yield "The peak reaches capacity in", str(load.capacity_year or when)


def _money(study: Study) -> Iterator[Row]:
    if not (money := study.earnings):
        return
    yield "Mean price of a kWh", figure(money.mean_price, money.currency)
    yield f"Sold in a year, given {money.basis}", energy_text(money.sold)
    yield "Income in a year", figure(money.income, money.currency)
    rate = percent(study.design.plant.finance.discount_rate)
    outlays = [("The plant", money.investment)] if money.investment else []
    for name, result in outlays + money.repairs:
        yield from _appraisal(name, result, money.currency, rate)


def _appraisal(name: str, result: Appraisal, currency: str, rate: str) -> Iterator[Row]:
    yield f"{name}, for {figure(result.cost, currency)}", "pays" if result.pays else "does not pay"
    yield f"- NPV, {result.years} years at {rate}", figure(result.net_present_value, currency)
    yield "- IRR", percent(result.internal_rate_of_return)
    yield "- Payback", "never" if math.isinf(result.payback) else figure(result.payback, "years", 2)
