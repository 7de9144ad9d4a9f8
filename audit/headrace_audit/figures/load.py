"""What reached the consumers, and the shape of their demand."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from headrace.columns import Floats
from headrace.design.plant import Design
from headrace.ledger.energy import Energy, Metering
from headrace.ledger.holding import Held
from headrace.models import demand
from headrace_audit.figures.calendar import Calendar
from headrace_audit.figures.curves import duration_curve
from headrace_audit.figures.readings import Readings, is_known, total
from headrace_audit.figures.results import LoadShape
from headrace_audit.figures.service import shows_the_day, tally_supply
from headrace_audit.figures.tally import Tally, known, listed, shares

SEASONS = ("Dec-Feb", "Mar-May", "Jun-Aug", "Sep-Nov")
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

_SUPPLIED = 0.002  # of the installed power: less is a meter's noise
_TELLING_MONTH = 14 * 24  # hours: a shorter sample misses a month's peak

Source = Literal["meter", "feeders", "output less ballast", "output"]


class Load(NamedTuple):
    source: Source
    parts: list[Metering]  # whose energies add up to it
    power: Held | None

    @property
    def metered(self) -> bool:
        return self.source in ("meter", "feeders")


def find_load(readings: Readings) -> Load | None:
    """The load's own meter; else all the feeders; else the output that no ballast took."""
    plant, outputs = readings.plant, list(readings.outputs.values())
    if readings.load:
        return _load("meter", [readings.load])
    if plant.feeders and len(readings.feeders) == len(plant.feeders):
        return _load("feeders", list(readings.feeders.values()))
    if len(outputs) < len(plant.units) or (ballasts := _ballasts(readings)) is None:
        return None
    taken = [Held(-held.values, held.seconds) for held in ballasts]
    if not taken:
        return _load("output", outputs)
    rest = total([*(output.power for output in outputs), *taken])
    return _load("output less ballast", [Metering(readings.time, rest, None, plant.rated_power)])


def tally_load(
    tally: Tally, load: Load, readings: Readings, calendar: Calendar, design: Design
) -> LoadShape:
    energies = [part.over(calendar.quarters) for part in load.parts]
    kwh, joint_kwh, hours = _joint(energies)
    tally.book("load", kwh, calendar)
    tally.sums["any load hours"] = calendar.by_month(sum(map(_known_hours, energies), 0 * hours))
    tally.sums["joint load"] = calendar.by_month(joint_kwh)
    tally.sums["load hours"] = tally.sums["load held"] = calendar.by_month(hours)
    if load.metered:
        _tally_rest(tally, energies, readings, calendar)
    design_curve = listed(design.load.curve)
    if not (power := load.power):
        return LoadShape(design_curve, {}, {}, None, None, None)
    tally.peaks["load"] = calendar.peaks(power)
    kwh = calendar.quarters.integrate(power.values, power.seconds)
    hours = calendar.quarters.hours(power.seconds)
    tally.sums["load held"] = calendar.by_month(hours)
    if load.metered:
        supplied = power.values > _SUPPLIED * readings.plant.rated_power
        tally_supply(tally, supplied, power.seconds, readings.time, calendar)
    _tally_feeders(tally, readings, calendar)
    seasons: dict[str, list[float | None]] = {}
    weekdays: dict[str, list[float | None]] = {}
    if shows_the_day(readings.time, power.seconds):
        for name, sums in (("load by hour", kwh), ("load seen by hour", hours)):
            tally.sums[name] = calendar.by_hour(sums, calendar.month_of, len(calendar))
        seasons = _curves(SEASONS, calendar.local.month % 12 // 3, kwh, hours, calendar)
        weekdays = _curves(WEEKDAYS, calendar.local.weekday, kwh, hours, calendar)
    growth, years = _growth(tally, readings.plant.rated_power)
    return LoadShape(design_curve, seasons, weekdays, duration_curve(power), growth, years)


def _load(source: Source, parts: list[Metering]) -> Load:
    power = total([part.power for part in parts])
    return Load(source, parts, power if is_known(power) else None)


def _known_hours(energy: Energy) -> Floats:
    return energy.held_hours + energy.bridged_hours


def _joint(energies: list[Energy], less: Sequence[Energy] = ()) -> tuple[Floats, Floats, Floats]:
    """Their sum; the same in only the quarters that all know alike; and those quarters' hours."""
    kwh = np.sum([*(each.kwh for each in energies), *(-each.kwh for each in less)], axis=0)
    hours = np.array([_known_hours(each) for each in (*energies, *less)])
    alike = np.ptp(hours, axis=0) < 1e-6
    return kwh, kwh * alike, hours[0] * alike


def _tally_rest(tally: Tally, loads: list[Energy], readings: Readings, calendar: Calendar) -> None:
    """What the load did not take went to a ballast that has no meter, or else to the station."""
    plant = readings.plant
    if len(readings.outputs) < len(plant.units) or readings.from_uses:
        return
    ballasts = _ballasts(readings)
    taken = [Metering(readings.time, held, None, plant.rated_power) for held in ballasts or ()]
    _, kwh, hours = _joint(
        [output.over(calendar.quarters) for output in readings.outputs.values()],
        less=[*loads, *(ballast.over(calendar.quarters) for ballast in taken)],
    )
    name = "ballast" if ballasts is None else "station use"
    tally.book(name, kwh, calendar)
    tally.sums[f"{name} hours"] = calendar.by_month(hours)


def _ballasts(readings: Readings) -> list[Held] | None:
    """Every ballast's power; None where one of them has no meter."""
    found = [(unit, readings.held(f"{unit.id}.ballast_power")) for unit in readings.plant.units]
    if any(unit.governor == "elc" and not held for unit, held in found):
        return None
    return [held for _, held in found if held]


def _tally_feeders(tally: Tally, readings: Readings, calendar: Calendar) -> None:
    feeders = {name: part.power for name, part in readings.feeders.items() if is_known(part.power)}
    if len(feeders) < 2:
        return
    joint = total(list(feeders.values()))
    tally.peaks["feeders"] = calendar.peaks(joint)
    for name, power in feeders.items():
        tally.peaks[f"feeder {name}"] = calendar.peaks(power.where(joint.seconds > 0))


def _curves(
    names: tuple[str, ...],
    groups: NDArray[np.int64],
    kwh: Floats,
    hours: Floats,
    calendar: Calendar,
) -> dict[str, list[float | None]]:
    curves = shares(*(calendar.by_hour(sums, groups, len(names)) for sums in (kwh, hours)))
    return {name: curve for name, row in zip(names, curves, strict=True) if (curve := listed(row))}


def _growth(tally: Tally, installed: float) -> tuple[float | None, float | None]:
    """Each month's peak against the same month a year before, so that seasons are not growth."""
    peaks = tally.peaks["load"]
    peaks = np.where((tally.sums["load held"] >= _TELLING_MONTH) & (peaks > 0), peaks, np.nan)
    rises = np.log(peaks[12:] / peaks[:-12])
    if np.isnan(rises).all():
        return None, None
    growth = float(np.expm1(np.nanmean(rises)))
    latest = float(peaks[~np.isnan(peaks)][-12:].max())
    return growth, known(demand.years_to_capacity(latest, installed, growth))
