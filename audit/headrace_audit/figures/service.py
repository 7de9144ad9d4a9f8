"""How dependable the supply was: running time, outages, hours of supply, and its quality."""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from headrace.columns import Flags, Floats
from headrace.ledger.holding import Held, only, ranked, usual_interval
from headrace.ledger.periods import HOUR
from headrace.local_time import local_time, within
from headrace.plant import Unit
from headrace_audit.figures.assessed import Assessed
from headrace_audit.figures.calendar import Calendar
from headrace_audit.figures.readings import Readings, longest, shortest
from headrace_audit.figures.results import Outage
from headrace_audit.figures.tally import Tally

SHOWS_THE_DAY = 12.5 * HOUR
"""Readings further apart than this say nothing of the hours of the day."""

_STANDARD_VOLTAGES = (
    *(110, 120, 127, 220, 230, 240, 277, 380, 400, 415, 440, 480, 690),
    *(round(line / divisor) for line in (3300, 6600, 11_000, 13_800) for divisor in (1, 3**0.5)),
)
_ENERGISED = 0.5  # of the nominal value, where no power reading tells that the unit runs


class State(NamedTuple):
    """Whether a unit or the plant ran, on the rows where that is known."""

    running: Flags
    down: Flags  # stopped when it had water and should have run
    seconds: Floats


class Breach(NamedTuple):
    """The rows that are outside a limit, among those to which it applies."""

    outside: Flags
    checked: Flags
    seconds: Floats


class Band(NamedTuple):
    nominal: float
    tolerance: float


def unit_state(unit: Unit, readings: Readings, assessed: Assessed) -> State | None:
    running = assessed.derived.values.get(f"{unit.id}.running")
    output = readings.outputs.get(unit.id)
    if running is None or output is None:
        return None
    seconds = only(output.power.seconds, ~np.isnan(running))
    if not seconds.any():
        return None
    down = assessed.stopped[unit.id] & (running == 0) & (seconds > 0)
    if supply_hours := readings.plant.supply_hours:
        down[down] = within(local_time(readings.time[down], readings.plant.zone).hour, supply_hours)
    return State(running > 0, down, seconds)


def plant_state(states: Sequence[State]) -> State:
    """The plant runs while any unit does, and is down while none does and one should."""
    if len(states) == 1:
        return states[0]
    running = reduce(np.logical_or, (state.running for state in states))
    seconds = shortest(state.seconds for state in states)
    if any(state.seconds is not seconds for state in states):
        seconds = longest([seconds, *(state.seconds * state.running for state in states)])
    down = reduce(np.logical_or, (state.down for state in states)) & ~running & (seconds > 0)
    return State(running, down, seconds)


def tally_state(
    tally: Tally, owner: str, state: State, time: Floats, calendar: Calendar
) -> list[Outage]:
    tally.sums["state hours"] = calendar.months.hours(state.seconds)
    tally.sums["running hours"] = calendar.months.hours(state.seconds, state.running)
    tally.sums["down hours"] = calendar.months.hours(state.seconds, state.down)
    starts, ends, hours = _outages(state, time)
    months = calendar.month_at(starts)
    tally.sums["outages"] = np.bincount(months, minlength=len(calendar)).astype(np.float64)
    tally.sums["outage hours"] = np.zeros(len(calendar))
    np.add.at(tally.sums["outage hours"], months, hours)
    tally.peaks["outage"] = np.full(len(calendar), np.nan)
    np.fmax.at(tally.peaks["outage"], months, hours)
    tally_supply(tally, state.running, state.seconds, time, calendar)
    return [Outage(owner, *each) for each in np.column_stack((starts, ends, hours)).tolist()]


def tally_supply(
    tally: Tally, supplied: Flags, seconds: Floats, time: Floats, calendar: Calendar
) -> None:
    if shows_the_day(time, seconds):
        for name, rows in (("supplied by hour", supplied), ("seen by hour", None)):
            hours = calendar.quarters.hours(seconds, rows)
            tally.sums[name] = calendar.by_hour(hours, calendar.month_of, len(calendar))


def shows_the_day(time: Floats, seconds: Floats) -> bool:
    brief = bool(seconds.max() <= SHOWS_THE_DAY)
    return brief or usual_interval(time[seconds > 0]) <= SHOWS_THE_DAY


def _outages(state: State, time: Floats) -> tuple[Floats, Floats, Floats]:
    """Starts, ends and hours. A gap in the readings does not make two outages of one."""
    rows = np.flatnonzero(state.down)
    if not len(rows):
        return np.empty(0), np.empty(0), np.empty(0)
    up_so_far = np.cumsum(~state.down & (state.seconds > 0))[rows]
    firsts = np.flatnonzero(np.diff(up_so_far, prepend=-1))
    lasts = rows[np.append(firsts[1:], len(rows)) - 1]
    hours = np.add.reduceat(state.seconds[rows], firsts) / HOUR
    return time[rows[firsts]], time[lasts] + state.seconds[lasts], hours


def supply_bands(readings: Readings) -> dict[str, Band]:
    """For `voltage` and `frequency`, where logged. Nominal is as given, or the nearest usual."""
    plant, bands = readings.plant, {}
    owners = [unit.id for unit in plant.units] + [feeder.id for feeder in plant.feeders]
    for name, given, usual, tolerance in (
        ("voltage", plant.voltage, _STANDARD_VOLTAGES, plant.supply_limits.voltage),
        ("frequency", plant.frequency, (50, 60), plant.supply_limits.frequency),
    ):
        first = next((held for owner in owners for held in _signals(readings, owner, name)), None)
        if first and (nominal := given or _nearest(first.values, usual)):
            bands[name] = Band(nominal, tolerance)
    return bands


def breach(
    readings: Readings, owner: str, name: str, band: Band, state: State | None
) -> Breach | None:
    """Where any phase of a running unit, or of a live feeder, is outside the band."""
    low, high = (band.nominal * (1 + side * (band.tolerance + 1e-9)) for side in (-1, 1))
    signals = _signals(readings, owner, name)
    if not signals:
        return None
    highest = reduce(np.fmax, (held.values for held in signals))
    lowest = reduce(np.fmin, (held.values for held in signals))
    live = highest > _ENERGISED * band.nominal
    if state:
        live = state.running | (live & (state.seconds == 0))
    seconds = longest(held.seconds for held in signals)
    return Breach(((lowest < low) | (highest > high)) & live, live, seconds)


def tally_breaches(
    tally: Tally, name: str, breaches: Iterable[Breach | None], calendar: Calendar
) -> None:
    """The time for which any of them is outside its limit."""
    if found := [each for each in breaches if each]:
        seconds = longest(each.seconds for each in found)
        checked = reduce(np.logical_or, (each.checked & (each.seconds > 0) for each in found))
        outside = reduce(np.logical_or, (each.outside for each in found))
        tally.sums[f"{name} checked"] = calendar.months.hours(seconds, checked)
        tally.sums[f"{name} outside"] = calendar.months.hours(seconds, outside)


def _signals(readings: Readings, owner: str, name: str) -> list[Held]:
    names = [f"voltage_l{phase}" for phase in (1, 2, 3)] if name == "voltage" else [name]
    return [held for each in names if (held := readings.held(f"{owner}.{each}"))]


def _nearest(values: Floats, usual: Sequence[float]) -> float | None:
    sample = values[:: len(values) // 5000 + 1]
    live = sample[sample > _ENERGISED * min(usual)]
    if not len(live):
        return None
    middle = ranked(live, 0.5)
    # 230 and 400 V are today's standards: a plant that sags to 220 V is not thereby a 220 V plant.
    preferred = [each for each in (230, 400) if each in usual and abs(middle / each - 1) < 0.12]
    return float(min(preferred or usual, key=lambda each: abs(each - middle)))
