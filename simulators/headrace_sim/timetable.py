"""What the operators do and when: starts, stops and flushes; and when the mill runs."""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from headrace.columns import Flags, Floats
from headrace_sim.faults import Fault
from headrace_sim.noise import generator
from headrace_sim.river import DAY, HOUR, River
from headrace_sim.site import Site
from headrace_sim.turbines import TYPES

_SPIN_UP, _LOADING, _UNLOADING = 40.0, 30.0, 25.0
_SEQUENCE = 110.0  # until all is still again after a start or a stop
_SETTLING = 40.0  # the same, after a step of the load or a sudden fault
_LONG_AGO = -1e12


class Spell(NamedTuple):
    start: float
    end: float
    trip: bool = False


class Duty(NamedTuple):
    """Where each unit is in its sequence of start and stop."""

    running: Flags
    connected: Flags
    loading: Floats


class _Day(NamedTuple):
    idle: list[list[Spell]]  # by unit
    flushes: list[Spell]
    milling: list[Spell]


class Timetable:
    def __init__(self, site: Site, river: River) -> None:
        self._site = site
        self._river = river
        self._day = lru_cache(maxsize=64)(self._plan)

    def local_hour(self, time: Floats) -> Floats:
        hours = np.arange(time[0] // HOUR, time[-1] // HOUR + 1) * HOUR
        zone = self._site.plant.zone
        offsets = [datetime.fromtimestamp(hour, zone).utcoffset() or timedelta() for hour in hours]
        seconds = np.array([offset.total_seconds() for offset in offsets])
        local: Floats = time + seconds[((time - hours[0]) / HOUR).astype(np.intp)]
        return local % DAY / HOUR

    def duty(self, time: Floats, faults: Sequence[Fault]) -> Duty:
        duties = [_duty(time, spells) for spells in self._idle(time[0], time[-1], faults)]
        return Duty(*map(np.array, zip(*duties, strict=True)))

    def flushing(self, time: Floats, faults: Sequence[Fault]) -> Floats:
        """From 0 to 1, as the flushing gate is wound open."""
        return _within(time, self._flushes(time[0], time[-1], faults), ramp=_LOADING)

    def milling(self, time: Floats) -> Floats:
        days = self._days(time[0], time[-1])
        return _within(time, [spell for day in days for spell in day.milling], ramp=1e-3)

    def upsets(self, start: float, end: float, faults: Sequence[Fault]) -> list[Spell]:
        """The spells in which the plant is not in balance."""
        slow = [spell for spells in self._idle(start, end, faults) for spell in spells]
        slow += self._flushes(start, end, faults)
        quick = [spell for day in self._days(start, end) for spell in day.milling]
        quick += [Spell(fault.start, fault.end) for fault in faults]
        return _merged(
            Spell(edge - 1, edge + length)
            for spells, length in ((slow, _SEQUENCE), (quick, _SETTLING))
            for spell in spells
            for edge in (spell.start, spell.end)
            if start - length < edge < end
        )

    def _idle(self, start: float, end: float, faults: Sequence[Fault]) -> Iterator[list[Spell]]:
        days = self._days(start, end)
        for index, unit in enumerate(self._site.plant.units):
            trips = [
                Spell(fault.start, fault.end, trip=True)
                for fault in faults
                if fault.code in {"stopped", "overspeed"} and fault.target in {None, unit.id}
            ]
            yield _merged([*trips, *(spell for day in days for spell in day.idle[index])])

    def _flushes(self, start: float, end: float, faults: Sequence[Fault]) -> list[Spell]:
        neglect = [fault for fault in faults if fault.code == "flush_due"]
        planned = [
            flush
            for day in self._days(start, end)
            for flush in day.flushes
            if not any(fault.start <= flush.start < fault.end for fault in neglect)
        ]
        basin = self._site.plant.settling_basin
        overdue = [Spell(f.end, f.end + basin.flush_time) for f in neglect if basin]
        return _merged(spell for spell in planned + overdue if math.isfinite(spell.end))

    def _days(self, start: float, end: float) -> list[_Day]:
        zone = self._site.plant.zone
        first, last = (datetime.fromtimestamp(at, zone).toordinal() for at in (start, end))
        return [self._day(number) for number in range(first - 2, last + 2)]

    def _plan(self, number: int) -> _Day:
        site = self._site
        midnight = datetime.combine(date.fromordinal(number), datetime.min.time(), site.plant.zone)

        def at(hour: float) -> float:
            return (midnight + timedelta(hours=hour)).timestamp()

        flow = self._river.flow(np.array([at(22)]))
        closed = [  # operators start early, to be on load when the supply is due
            Spell(at(start) + 5, at(end) - _SEQUENCE) for start, end in self._closed_hours()
        ]
        wanted = self._units_for(float(self._river.intake(flow)[0]))
        idle = [
            closed + [Spell(at(10), at(34))] * (index >= wanted)
            for index in range(len(site.governors))
        ]
        basin = site.plant.settling_basin
        hours = self._flush_hours(number, float(self._river.sediment(flow)[0]))
        flushes = [Spell(at(hour), at(hour) + basin.flush_time) for hour in hours if basin]
        opens, minutes = generator(site.seed, "mill", number).uniform((9, 20), (14, 150))
        has_mill = not site.on_grid and not site.ungoverned
        return _Day(idle, flushes, [Spell(at(opens), at(opens + minutes / 60))] * has_mill)

    def _closed_hours(self) -> Iterator[tuple[float, float]]:
        supply = self._site.plant.supply_hours
        for hours in supply:
            if not any(hours.end % 24 in other for other in supply):
                pause = min((other.start - hours.end) % 24 for other in supply)
                yield hours.end, hours.end + pause

    def _units_for(self, water: float) -> int:
        """How many units run: one fewer, rather than all at a poor part load."""
        units = self._site.plant.units
        for count in range(len(units), 0, -1):
            least = max(TYPES[units[count - 1].turbine].least_flow, 0.45 * (count > 1))
            if water >= least * sum(unit.design_flow for unit in units[:count]):
                return count
        return 0

    def _flush_hours(self, number: int, sediment: float) -> list[float]:
        """Often enough that the basin is never much over a third full."""
        plant = self._site.plant
        if (basin := plant.settling_basin) is None:
            return []
        deposit = plant.design_flow * DAY * sediment / 1300
        per_day = deposit / (basin.area * basin.storage_depth / 3)
        if per_day > 0.5:
            count = min(math.ceil(per_day), 8)
            return [13.5 + 24 * turn / count for turn in range(count)]
        return [13.5] * (number % 2 ** min(int(-math.log2(per_day)), 4) == 0)


def _merged(spells: Iterable[Spell]) -> list[Spell]:
    merged: list[Spell] = []
    for spell in sorted(spell for spell in spells if spell.start < spell.end):
        if merged and spell.start <= merged[-1].end:
            merged[-1] = merged[-1]._replace(end=max(merged[-1].end, spell.end))
        else:
            merged.append(spell)
    return merged


def _latest(time: Floats, spells: list[Spell]) -> tuple[Floats, Floats, Flags]:
    """The time since the start and since the end of the last spell that has begun."""
    starts, ends, trips = np.array([Spell(_LONG_AGO, _LONG_AGO), *spells]).T
    latest = np.searchsorted(starts, time, side="right") - 1
    return time - starts[latest], time - ends[latest], trips[latest] > 0


def _within(time: Floats, spells: list[Spell], ramp: float) -> Floats:
    since_start, since_end, _ = _latest(time, spells)
    return np.clip(np.minimum(since_start, ramp - since_end) / ramp, 0, 1)


def _duty(time: Floats, idle: list[Spell]) -> Duty:
    since_stop, since_start, tripped = _latest(time, idle)
    due = since_start >= 0
    unloading = ~due & ~tripped & (since_stop < _UNLOADING)
    connected = unloading | (since_start >= _SPIN_UP)
    loading = np.where(
        due, (since_start - _SPIN_UP) / _LOADING, 1.2 - 1.2 * since_stop / _UNLOADING
    )
    return Duty(due | unloading, connected, np.clip(loading, 0, 1) * connected)
