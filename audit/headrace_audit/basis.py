"""What each figure rests on, what was odd in the log, and which sensor would sharpen the audit."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from headrace.columns import Columns
from headrace.ledger.holding import GAP, usual_interval
from headrace.plant import Unit
from headrace_audit.figures.account import Account
from headrace_audit.figures.readings import Readings, is_known
from headrace_audit.phrases import amount, counted, listing, moment, percent, span

_METERS_AGREE = 0.03
_UPSETS = {
    "false reading": "had {count}, left out",
    "wrap": "had {count} past its highest number, counted through",
    "reset": "had {count}, across which it tells nothing",
    "jump": "had {count} by more than the plant can make, left out",
}
_LOADS = {
    "meter": "Its own meter.",
    "feeders": "The sum of the feeders' meters.",
    "output less ballast": "Output less ballast, so it includes the powerhouse's own use.",
    "output": "Taken to be the output, as the plant file names no ballast.",
    None: "Unknown: the log has no load, and it does not follow from the output.",
}
_WIDE_BAND = 0.12  # of the expected energy: more than sensors alone account for


def basis(readings: Readings, account: Account) -> dict[str, str]:
    """A sentence or two for each kind of figure."""
    found = {
        "time": _time(readings),
        "energy": _by_unit(readings, _energy),
        "expected energy": _by_unit(readings, lambda r, unit: _expected(r, unit, account)),
        "efficiency": _by_unit(readings, lambda _, unit: _efficiency(unit, account)),
        "factors": _factors(readings, account),
        "availability": _availability(readings, account),
        "load": _LOADS[account.load_source],
        "targets": _targets(account),
        "money": "Each kWh at the tariff's price for its hour, as if all could be sold."
        if readings.plant.tariff
        else "Unknown: the plant file has no tariff.",
    }
    for name, band in account.bands.items():
        given = getattr(readings.plant, name) is not None
        nominal = amount(band.nominal, "V" if name == "voltage" else "Hz")
        origin = (
            "" if given else f" (the plant file gives no {name}; this is the nearest usual one)"
        )
        found[name] = f"{nominal} ± {percent(band.tolerance)}{origin}, while running."
    return found


def expects_rating(readings: Readings) -> bool:
    """Whether nothing in the log tells how much water any unit had."""
    return not any(_water(readings, unit) for unit in readings.plant.units)


def remarks(readings: Readings, derived: Columns, account: Account) -> list[str]:
    """What a reader must know before trusting the figures."""
    return [*_gaps(readings, account), *_meters(readings), *_baselines(readings, derived)]


def wanted_sensors(readings: Readings, account: Account) -> list[str]:
    plant = readings.plant

    def has(*names: str) -> bool:
        keys = [key for name in names for key in (name, *(f"{u.id}.{name}" for u in plant.units))]
        return any(key in readings for key in keys)

    wishes = {
        "The maker's efficiency curve, or a baseline from a good period, would narrow the "
        "uncertainty.": (
            (account.whole.performance_uncertainty or 0) > _WIDE_BAND
            and has("flow", "penstock_flow")
            and not all(unit.efficiency or unit.baseline for unit in plant.units)
        ),
        "Power, logged at least hourly, would show stops, peaks and hours of supply.": (
            account.whole.peak_kw is None
        ),
        "A flow meter would give the efficiency, and tell a worn turbine from a lack of water.": (
            not has("flow", "penstock_flow")
        ),
        "A pressure gauge at the turbine would tell the waterway's losses from the turbine's.": (
            not has("inlet_pressure")
        ),
        "The turbine's opening would tell a blockage from a lack of water.": not has("opening"),
        "The forebay's level would give the true head, and show when water is short.": (
            not has("forebay_level", "gross_head")
        ),
        "The level behind the rack would show when it is blocked.": (
            plant.rack is not None and not has("rack_level")
        ),
        "The tailwater's level would tell a flooded tailrace from a worn turbine.": (
            has("inlet_pressure") and not has("tailwater_level", "gross_head", "outlet_pressure")
        ),
        "A meter on the load or the ballast would show what reaches the consumers.": (
            account.load_source is None
        ),
        "A gauge below the intake would show whether the reserved flow is left in the river.": (
            bool(account.reserved_flow) and account.whole.below_reserved_flow is None
        ),
    }
    return [wish for wish, wanted in wishes.items() if wanted]


def _by_unit(readings: Readings, say: Callable[[Readings, Unit], str]) -> str:
    units = defaultdict(list)
    for unit in readings.plant.units:
        units[say(readings, unit)].append(unit.id)
    if len(units) == 1:
        return next(iter(units))
    return " ".join(f"{listing(ids)}: {text[0].lower()}{text[1:]}" for text, ids in units.items())


def _time(readings: Readings) -> str:
    usual = usual_interval(readings.time)
    if not usual:
        return "One row, which covers no time."
    bound = f"{GAP:g} usual intervals" if readings.max_gap is None else span(readings.max_gap)
    return (
        f"Rows are usually {span(usual)} apart. A reading holds until the next; if that is more "
        f"than {bound} away, it holds for one usual interval and the rest is unknown. "
        f"Days and months are those of {readings.plant.timezone}."
    )


def _energy(readings: Readings, unit: Unit) -> str:
    metering = readings.outputs.get(unit.id)
    if metering is None:
        return "Unknown: the log has neither power nor an energy meter."
    if f"{unit.id}.power" in readings.from_counter:
        return "The energy meter. Power is its mean between readings, so brief peaks do not show."
    if readings.from_uses:
        return "The load and the ballast added up, so without the powerhouse's own use."
    if not is_known(metering.power):
        return "The energy meter alone, spread evenly between its readings."
    if metering.counter_prevails:
        return "The energy meter, as the power readings are only spot checks."
    if f"{unit.id}.energy" in readings.counter_events and not metering.counter_refused:
        return "Power readings, negative ones included, and the energy meter across their gaps."
    return "Power readings, negative ones included."


def _water(readings: Readings, unit: Unit) -> str | None:
    if f"{unit.id}.opening" in readings and (unit.opening_flow or unit.baseline):
        return "the flow that its opening should pass"
    shared_meter = "penstock_flow" in readings and len(readings.plant.units) == 1
    return "the measured flow" if f"{unit.id}.flow" in readings or shared_meter else None


def _expected(readings: Readings, unit: Unit, account: Account) -> str:
    if account.whole.units[unit.id].expected_energy_kwh is None:
        return "Unknown: the log does not show how much water it had, hour by hour."
    measured = _water(readings, unit)
    water = measured or "full flow, as with any ballast governor"
    curves = f"its own curves of {unit.baseline.period}" if unit.baseline else "the design's curves"
    head = account.heads[unit.id].replace("the measured pressures", "the design head")
    stops = " A stop with the water shut off lowers the availability, not this ratio."
    return (
        f"A clean plant at {head} and {water}, on {curves}.{stops if measured else ''} "
        "The uncertainty is that of the sensors and the model, and does not average out."
    )


def _efficiency(unit: Unit, account: Account) -> str:
    if account.whole.units[unit.id].median_efficiency is None:
        return "Unknown: it needs measured power and flow while running."
    return f"From water to terminals, on {account.heads[unit.id]}."


def _factors(readings: Readings, account: Account) -> str:
    if readings.outputs:
        return "Means are over the known time, against the rating of the units that are logged."
    if account.whole.capacity_factor is None:
        return "Unknown: they need output or load."
    return "The load stands in for the output, over the known time, against the installed power."


def _availability(readings: Readings, account: Account) -> str:
    if account.whole.availability is None:
        return "Unknown: it needs power readings."
    return (
        "Over the known time, each unit by its rating. A stop that the readings put down to lack "
        "of water or of demand, or one outside the supply hours, does not count against it. "
        f"One shorter than {span(usual_interval(readings.time))} may not show."
    )


def _targets(account: Account) -> str:
    if account.target_source is None:
        return "Unknown: the plant file does not describe the river."
    return f"The design's energy from {account.target_source}, cut to the time that is known."


def _gaps(readings: Readings, account: Account) -> Iterator[str]:
    whole, plant = account.whole, readings.plant
    if readings.end == readings.time[0]:
        yield "One row covers no time, so it gives no energy."
        return
    if not readings.outputs:
        yield "The log has no unit's power or energy meter, so generation is unknown, not zero."
        if whole.capacity_factor is not None:
            yield "The capacity and utilisation factors rest on the load."
    elif missing := [unit.id for unit in plant.units if unit.id not in readings.outputs]:
        yield (
            f"The log has no power or energy of {listing(missing)}. The plant's figures are those "
            f"of {listing(readings.outputs)} alone, and the ledger books the rest as no data."
        )
    if whole.coverage is not None and whole.coverage < 0.9995:
        text = (
            f"Readings cover {percent(whole.coverage)} of the period. The gaps count as neither "
            "running nor stopped (--max-gap lets a reading hold for longer)."
        )
        if (whole.energy_coverage or 0) > whole.coverage + 1e-6:
            text += f" With the meter, the energy is known for {percent(whole.energy_coverage)}."
        yield text
    if meter_only := [name for name, part in readings.outputs.items() if not is_known(part.power)]:
        yield (
            f"Only meter readings tell of {listing(meter_only)}. They give the energy, but not "
            "peaks, stops or the causes of loss."
        )
    if readings.from_uses:
        yield "The log has no output, so it is taken to be the load and the ballast together."
    for key, count in sorted(readings.impossible.items()):
        channel = readings.channels[key]
        limits = f"{channel.low:g} to {amount(channel.high, channel.unit)}"
        yield f"{key}: {counted(count, 'value')} outside {limits} cannot be true; taken as unknown."


def _meters(readings: Readings) -> Iterator[str]:
    for key in sorted(readings.refused_counters):
        yield (
            f"{key} was not used: too many of its steps fall, or are more than the plant can make. "
            "Check its unit, and whether it is energy per interval and not a running total."
        )
    for key, events in sorted(readings.counter_events.items()):
        for kind, phrase in _UPSETS.items():
            if times := [event.time for event in events if event.kind == kind]:
                what = phrase.format(count=counted(len(times), kind))
                first = moment(times[0], readings.plant.zone)
                yield f"The counter {key} {what} ({'first ' * (len(times) > 1)}on {first})."
    for owner, metering in {**readings.outputs, "the load": readings.load}.items():
        ratio = metering.counter_over_power if metering else None
        if metering and ratio is not None and abs(ratio - 1) > _METERS_AGREE:
            trusted = "the meter" if metering.counter_prevails else "the power readings"
            yield (
                f"The energy meter of {owner} shows {percent(ratio)} of what the power readings "
                f"add up to over the same time. The figures follow {trusted}."
            )


def _baselines(readings: Readings, derived: Columns) -> Iterator[str]:
    for unit in readings.plant.units:
        outside = derived.values.get(f"{unit.id}.outside_baseline")
        if unit.baseline is None or outside is None:
            continue
        running = readings.row_seconds * (derived[f"{unit.id}.running"] > 0)
        if seconds := float(np.sum(running, where=outside > 0)):
            yield (
                f"{unit.id} ran outside the flows and heads that its baseline saw for "
                f"{span(seconds)} ({percent(seconds / running.sum())} of its running time). "
                "What is expected there is extrapolated, and less sure."
            )
