"""Energy from a power signal, a counter, or both.

Power readings give the energy for the time that they hold, and the counter fills the gaps between
them. Readings more than an hour apart are only spot checks, so there the counter has the last word.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from headrace.columns import Floats
from headrace.ledger.counters import OVERLOAD, CounterSteps
from headrace.ledger.holding import Held, holding_seconds, usual_interval
from headrace.ledger.periods import HOUR, Periods

SPOT_CHECKS = 1.1 * HOUR
"""Readings further apart than this do not show the power between them."""

_NO_TIME = 1e-6  # hours
_FINEST_POWER = 0.1  # of the rating: the most that a counter's last digit may move a mean power
_SAME_METER = 2.0  # a counter further than this factor from the power is not measuring it


class Energy(NamedTuple):
    """What is known in each of some periods."""

    kwh: Floats
    held_hours: Floats  # for which the power is known
    bridged_hours: Floats  # for which only the counter tells
    bridged_kwh: Floats  # the part of `kwh` that was made in those


class Metering:
    """One unit's output, or one load, as its power signal and its counter show it together."""

    def __init__(
        self, time: Floats, power: Held, counter: CounterSteps | None, rated_kw: float
    ) -> None:
        self.power = power
        self.counter_over_power: float | None = None
        """Their ratio, over the time that both cover."""
        self.counter_prevails = False
        self.counter_refused = False
        self._time = time
        self._energies: dict[Periods, Energy] = {}
        self._gap_kw: Floats | None = None
        self._correction_kw: Floats | None = None
        if counter is not None and len(counter.kwh):
            self._reconcile(counter, rated_kw)

    @property
    def trued_kw(self) -> Floats:
        """The power on each row, moved to agree with the counter where that prevails."""
        if self._correction_kw is None:
            return self.power.values
        return self.power.values + np.nan_to_num(self._correction_kw)

    def over(self, periods: Periods) -> Energy:
        if periods not in self._energies:
            self._energies[periods] = self._integrated(periods)
        return self._energies[periods]

    def _integrated(self, periods: Periods) -> Energy:
        values, seconds = self.trued_kw, self.power.seconds
        kwh, held = periods.integrate(values, seconds), periods.hours(seconds)
        bridged_hours, bridged_kwh = np.zeros(len(kwh)), np.zeros(len(kwh))
        if (gap_kw := self._gap_kw) is not None:
            steps, known = np.diff(self._time, append=self._time[-1]), ~np.isnan(gap_kw)
            bridged_hours = periods.hours(steps, known) - periods.hours(seconds, known)
            bridged_kwh = periods.integrate(gap_kw, steps) - periods.integrate(gap_kw, seconds)
        return Energy(kwh + bridged_kwh, held, bridged_hours, bridged_kwh)

    def _reconcile(self, counter: CounterSteps, rated_kw: float) -> None:
        rows, seconds = counter.rows, self.power.seconds
        amounts = self.power.values * seconds
        np.copyto(amounts, 0.0, where=np.isnan(amounts))
        made, held = _between(amounts, rows) / HOUR, _between(seconds, rows) / HOUR
        gaps = np.diff(self._time[rows]) / HOUR - held
        told, gapped = ~np.isnan(counter.kwh), gaps > _NO_TIME
        if (both := made.sum(where=told & ~gapped)) > 0:
            self.counter_over_power = float(counter.kwh.sum(where=told & ~gapped) / both)
        ratio = self.counter_over_power
        if ratio is not None and both > rated_kw and not 1 / _SAME_METER < ratio < _SAME_METER:
            self.counter_refused = True
            return
        self.counter_prevails = usual_interval(self._time[seconds > 0]) > SPOT_CHECKS
        if not (self.counter_prevails or gapped.any()):
            return
        rest = counter.kwh - made
        gap_kw = np.divide(rest, gaps, out=np.full(len(rest), np.nan), where=gapped)
        # Beside power readings, the rest also holds the two meters' disagreement.
        np.clip(gap_kw, 0, OVERLOAD * rated_kw, out=gap_kw, where=held > 0)
        self._gap_kw = _spread(gap_kw, rows, len(seconds))
        if self.counter_prevails:
            rest -= np.nan_to_num(gap_kw) * gaps
            correction = np.divide(rest, held, out=np.zeros(len(rest)), where=held > 0)
            self._correction_kw = _spread(correction, rows, len(seconds))


def mean_power(
    time: Floats, counter: CounterSteps, rated_kw: float, max_gap: float | None = None
) -> Held | None:
    """The power that a counter shows, or None where it is read too seldom or too coarsely."""
    read = time[counter.rows]
    usual = usual_interval(read)
    window = counter.last_digit * HOUR / (_FINEST_POWER * rated_kw)
    if not usual or max(usual, window) > SPOT_CHECKS:
        return None
    steps = np.diff(read)
    kwh = np.where(holding_seconds(read, max_gap)[:-1] < steps, np.nan, counter.kwh)
    kw = kwh * HOUR / steps if window <= usual else _over_windows(read, kwh, window)
    values = _spread(kw, counter.rows, len(time))
    return Held(values, np.diff(time, append=time[-1]) * ~np.isnan(values))


def _over_windows(read: Floats, kwh: Floats, window: float) -> Floats:
    """Each step's power as its window's mean; unknown where under half of the window is known."""
    steps, known = np.diff(read), ~np.isnan(kwh)
    windows = ((read[:-1] - read[0]) // window).astype(np.intp)
    seconds = np.bincount(windows, steps * known)[windows]
    made = np.bincount(windows, np.nan_to_num(kwh))[windows] * HOUR
    enough = known & (seconds >= window / 2)
    means: Floats = np.divide(made, seconds, out=np.full(len(kwh), np.nan), where=enough)
    return means


def _between(amounts: Floats, rows: NDArray[np.intp]) -> Floats:
    """The sums from each of `rows` up to the next."""
    return amounts[:-1] if len(rows) == len(amounts) else np.add.reduceat(amounts, rows)[:-1]


def _spread(values: Floats, rows: NDArray[np.intp], count: int) -> Floats:
    """A value for each step between `rows`, on every row of that step; NaN on the others."""
    spread = np.full(count, np.nan)
    spread[rows[0] : rows[-1]] = np.repeat(values, np.diff(rows))
    return spread
