"""Sums readings up into quarters of an hour, by the audit's rules for how long each holds."""

from collections.abc import Iterator, Mapping

import numpy as np

from headrace.assessment.derived import LOSSES
from headrace.columns import Columns, Floats
from headrace.ledger.counters import counter_steps
from headrace.ledger.energy import Metering
from headrace.ledger.holding import Held, hold, holding_seconds
from headrace.ledger.periods import HOUR, Periods
from headrace_server.store.layout import COUNTERS, QUARTER
from headrace_server.store.plants import StoredPlant

_LONGEST_SPREAD = 62 * 86_400  # what a reading adds after this long goes into one quarter


def roll_up(
    stored: StoredPlant, measured: Columns, derived: Mapping[str, Floats], start: float
) -> Columns:
    """The quarters from `start` on. Rows before it only show the pace of the readings."""
    quarters = _Quarters(measured, start)
    layout = stored.layout
    values = {}
    for key, column in measured.values.items():
        name = layout.measured[key].column
        if name in COUNTERS:
            values[key] = quarters.last(column)
        elif name.endswith(("_min", "_max")):
            values[key] = quarters.extreme(column, np.fmin if name.endswith("_min") else np.fmax)
        else:
            values[key] = quarters.mean(quarters.held(column))
    for key in filter(derived.__contains__, layout.derived):
        values[key] = quarters.mean(quarters.by_row(derived[key]))
    values |= _totals(stored, quarters, measured, derived)
    return Columns(quarters.starts, values)


def _totals(
    stored: StoredPlant, quarters: "_Quarters", measured: Columns, derived: Mapping[str, Floats]
) -> Iterator[tuple[str, Floats]]:
    plant = stored.plant
    names = ("load_min", "load_max", "known_seconds", "load_kwh")
    yield from zip(names, quarters.metered("load", "load_energy", plant.rated_power), strict=False)
    ratings = {unit.id: unit.rated_power for unit in plant.units}
    for part, rating in (ratings | {f.id: plant.rated_power for f in plant.feeders}).items():
        names = ("power_min", "power_max", "known_seconds", "generated_kwh")
        totals = quarters.metered(f"{part}.power", f"{part}.energy", rating)
        yield from zip((f"{part}.{name}" for name in names), totals, strict=False)
    for unit in plant.units:
        if f"{unit.id}.power" in measured.values:
            yield from _ledger(unit.id, quarters, measured[f"{unit.id}.power"], derived)
        if (ballast := measured.values.get(f"{unit.id}.ballast_power")) is not None:
            yield f"{unit.id}.ballast_kwh", quarters.energy(quarters.held(ballast))


def _ledger(
    unit: str, quarters: "_Quarters", power: Floats, derived: Mapping[str, Floats]
) -> Iterator[tuple[str, Floats]]:
    """Each derived value holds for as long as the output that it was worked out for."""
    held = quarters.held(power)
    source = np.maximum.accumulate(np.where(np.isnan(power), 0, np.arange(len(power))))

    def beside(name: str) -> Held:
        values = derived.get(f"{unit}.{name}", np.full(len(power), np.nan))[source]
        if name.startswith("lost_"):  # the assessment leaves out a loss that is nil
            values = np.nan_to_num(values)
        return Held(values, held.seconds * ~np.isnan(values))

    expected = beside("expected_power")
    yield f"{unit}.expected_kwh", quarters.energy(expected)
    yield f"{unit}.compared_kwh", quarters.energy(held.where(~np.isnan(expected.values)))
    yield f"{unit}.running_seconds", quarters.energy(beside("running")) * HOUR
    for cause in LOSSES:
        yield f"{unit}.lost_{cause}_kwh", quarters.energy(beside(f"lost_{cause}"))


class _Quarters:
    """The quarters that some rows reach. A figure is NaN where nothing is known of it."""

    def __init__(self, measured: Columns, start: float) -> None:
        self._measured, time = measured, measured.time
        self._time = time
        self._seconds = holding_seconds(time)
        blank = np.ones(len(time), bool)
        for column in measured.values.values():
            blank &= np.isnan(column)
        self._ends = time[blank]
        first = max(start, time[0] // QUARTER * QUARTER)
        last = max(time[-1], time[-1] + self._seconds[-1] - 1e-3)
        edges = np.arange(first, last // QUARTER * QUARTER + QUARTER + 1, QUARTER)
        newest = time[np.searchsorted(time, edges + QUARTER) - 1]
        wanted = edges - newest < _LONGEST_SPREAD
        wanted[-1:] = True
        edges = edges[wanted]
        self.starts: Floats = edges[:-1]
        self._periods = Periods(time, edges)
        self._hours = self._periods.hours(self._seconds)
        self._first_rows = np.searchsorted(time, edges)

    def held(self, column: Floats) -> Held:
        if np.isnan(column).any():
            return hold(self._time, column, ends=self._ends)
        return Held(column, self._seconds)

    def by_row(self, column: Floats) -> Held:
        """For what is worked out row by row, and so has no pace of its own."""
        unknown = np.isnan(column)
        return Held(column, self._seconds * ~unknown if unknown.any() else self._seconds)

    def energy(self, held: Held) -> Floats:
        kwh = self._periods.integrate(held.values, held.seconds)
        return np.where(self._known_hours(held) > 0, kwh, np.nan)

    def mean(self, held: Held) -> Floats:
        hours = self._known_hours(held)
        total = self._periods.integrate(held.values, held.seconds)
        return total / np.where(hours > 1e-9, hours, np.nan)

    def extreme(self, column: Floats, pick: np.ufunc) -> Floats:
        """Of the rows that begin in each quarter."""
        found = pick.reduceat(np.append(column, np.nan), self._first_rows)[:-1]
        return np.where(np.diff(self._first_rows) > 0, found, np.nan)

    def last(self, column: Floats) -> Floats:
        rows = self.extreme(np.where(np.isnan(column), np.nan, np.arange(len(column))), np.fmax)
        return np.append(column, np.nan)[np.nan_to_num(rows, nan=-1).astype(np.intp)]

    def metered(self, power_key: str, counter_key: str, rating: float) -> tuple[Floats, ...]:
        """The lowest and highest power, the seconds for which it is known, and the energy."""
        readings = self._measured.values
        if power_key not in readings and counter_key not in readings:
            return ()
        power = self._measured[power_key]
        counter = readings.get(counter_key)
        steps = None if counter is None else counter_steps(self._time, counter, rating)
        held = self.held(power)
        energy = Metering(self._time, held, steps, rating).over(self._periods)
        known = energy.held_hours + energy.bridged_hours > 1e-9
        mean = self.mean(held)  # stands in where a slow reading holds through a whole quarter
        return (
            np.fmin(self.extreme(power, np.fmin), mean),
            np.fmax(self.extreme(power, np.fmax), mean),
            np.where(known, energy.held_hours * HOUR, np.nan),
            np.where(known, energy.kwh, np.nan),
        )

    def _known_hours(self, held: Held) -> Floats:
        return self._hours if held.seconds is self._seconds else self._periods.hours(held.seconds)
