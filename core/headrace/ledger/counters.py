"""What an energy counter tells, through wraps, resets and false readings.

Every step is held against what the plant can make in that time. One that it cannot is explained
as a false reading, a late update or a wrap where that fits, and is otherwise unknown.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from headrace.columns import Flags, Floats
from headrace.ledger.periods import HOUR

OVERLOAD = 1.5
"""No plant makes more than this many times its rating."""

_DRAW = 0.02  # of the rating: a net meter runs backward at standstill
_LEAST_SLACK = 1.0  # kWh
_SAMPLE = 10_000
_LONGEST_EXCURSION = 3  # false readings in a row, unless they are all the same
_MODULI = sorted(
    {10.0**digits for digits in range(2, 13)}
    | {2.0**bits * scale for bits in (16, 24, 31, 32) for scale in (0.001, 0.01, 0.1, 1, 10, 1000)}
)

Upset = Literal["false reading", "wrap", "reset", "jump"]


class CounterEvent(NamedTuple):
    kind: Upset
    time: float


class CounterSteps(NamedTuple):
    """The energy between a counter's sound readings."""

    rows: NDArray[np.intp]  # of the sound readings
    kwh: Floats  # from each to the next, so one fewer; NaN across a reset or a jump
    events: list[CounterEvent]
    last_digit: float  # kWh; 0 where it is too fine to matter


def counter_steps(time: Floats, readings: Floats, rated_kw: float) -> CounterSteps:
    """The steps of a counter in kWh, on a plant or unit of that rating. NaN readings are skipped.

    >>> hours = np.arange(6) * 3600.0
    >>> steps = counter_steps(hours, np.array([99_900.0, 0, 99_980, 20, 60, 5]), rated_kw=50)
    >>> steps.kwh.tolist(), [event.kind for event in steps.events]
    ([80.0, 40.0, 40.0, nan], ['false reading', 'wrap', 'reset'])
    """
    rows = np.flatnonzero(~np.isnan(readings))
    read = slice(None) if len(rows) == len(time) else rows
    counter = _Counter(time[read], readings[read], rated_kw)
    if not len(counter.upsets):
        return CounterSteps(rows, counter.steps, [], counter.last_digit)
    false = counter.false_readings()
    events = [CounterEvent("false reading", when) for when in counter.time[false].tolist()]
    rows = rows[~false]
    rows = rows[~_Counter(time[rows], readings[rows], rated_kw).stale_readings()]
    counter = _Counter(time[rows], readings[rows], rated_kw)
    kwh, upsets = counter.steps.copy(), counter.upsets
    kwh[upsets] = counter.wrapped_steps()
    for step in upsets.tolist():
        unknown: Upset = "reset" if counter.steps[step] < 0 else "jump"
        kind = unknown if np.isnan(kwh[step]) else "wrap"
        events.append(CounterEvent(kind, float(counter.time[step + 1])))
    return CounterSteps(rows, kwh, sorted(events, key=lambda event: event.time), counter.last_digit)


def _last_digit(steps: Floats) -> float:
    """The power of ten that all steps are multiples of.

    Tens and more count only if the counter keeps pausing between ticks: round steps may be true.
    """
    sample = steps[:_SAMPLE]
    ticks = sample[sample > 0]
    if not len(ticks) or np.ptp(sample) == 0:
        return 0.0
    pauses = np.count_nonzero((sample[:-1] > 0) & (sample[1:] == 0))
    coarse = (1000.0, 100.0, 10.0) if pauses >= max(3, len(ticks) / 4) else ()
    for digit in (*coarse, 1.0, 0.1, 0.01):
        whole = np.abs((ticks / digit + 0.5) % 1 - 0.5) < 1e-4
        if whole.all() and (digit <= 1 or ticks.min() < 1.5 * digit):
            return digit
    return 0.0


class _Counter:
    def __init__(self, time: Floats, readings: Floats, rated_kw: float) -> None:
        self.time, self.readings, self.rated_kw = time, readings, rated_kw
        self.steps, self.hours = np.diff(readings), np.diff(time) / HOUR
        self.last_digit = _last_digit(self.steps)
        self._slack = max(self.last_digit, _LEAST_SLACK) * 1.001
        self.sound = self._possible(self.steps, self.hours)
        # A fall to exactly 0 is never a meter running backward, however small.
        self.sound &= (readings[1:] != 0) | (self.steps >= 0)
        self.upsets = np.flatnonzero(~self.sound)

    def _possible(self, kwh: Floats, hours: Floats) -> Flags:
        rated_kwh = self.rated_kw * hours
        return (kwh <= OVERLOAD * rated_kwh + self._slack) & (kwh >= -_DRAW * rated_kwh)

    def _follows(self, first: NDArray[np.intp], second: NDArray[np.intp]) -> Flags:
        kwh = self.readings[second] - self.readings[first]
        return self._possible(kwh, (self.time[second] - self.time[first]) / HOUR)

    def false_readings(self) -> Flags:
        """Readings from which the counter came back to where it had been."""
        false = np.zeros(len(self.time), dtype=bool)
        changes = np.cumsum(self.steps != 0)
        for apart in range(1, _LONGEST_EXCURSION + 1):
            left, back = self.upsets[:-apart], self.upsets[apart:] + 1
            brief = (back - left - 1 <= _LONGEST_EXCURSION) | (changes[back - 2] == changes[left])
            fell = (self.steps[left] < 0) | (self.steps[back - 1] < 0)
            returned = brief & fell & self._follows(left, back)
            for last_sound, next_sound in zip(left[returned], back[returned], strict=True):
                if not (false[last_sound] or false[next_sound]):
                    false[last_sound + 1 : next_sound] = True
        # While the total is still small, the way back from a false reading looks like a sound step.
        falls = self.upsets[(self.steps[self.upsets] < 0) & (self.upsets + 2 < len(false))]
        falls = falls[~false[falls] & ~false[falls + 1]]
        false[falls[self._follows(falls, falls + 2)] + 1] = True
        return false

    def stale_readings(self) -> Flags:
        """Repeats of an old total before a step that catches up, as a coarse counter makes."""
        changed = np.concatenate(([0], np.flatnonzero(self.steps) + 1))
        leaps = self.upsets[self.steps[self.upsets] > 0]
        since = changed[np.searchsorted(changed, leaps, side="right") - 1]
        caught_up = self._follows(since, leaps + 1) & (self.readings[since] != 0)
        marks = np.zeros(len(self.time), dtype=np.intp)
        marks[since[caught_up] + 1] += 1
        marks[leaps[caught_up] + 1] -= 1
        return np.cumsum(marks) > 0

    def wrapped_steps(self) -> Floats:
        """Each upset as a wrap at a round or binary number, or NaN where none fits."""
        rates = self.steps[self.sound] / self.hours[self.sound]
        # Holding it to the pace that this counter has shown keeps a reset from passing as a wrap.
        fastest = min(rates.max(), self.rated_kw) if len(rates) > 2 else self.rated_kw
        most = OVERLOAD * fastest * self.hours[self.upsets] + self._slack
        before, after = self.readings[self.upsets], self.readings[self.upsets + 1]
        kwh = np.full(len(self.upsets), np.nan)
        for modulus in sorted(_MODULI, key=lambda modulus: np.log10(modulus) % 1 == 0):
            step = modulus - before + after  # round numbers are tried last, so that they win
            fits = (before < modulus) & (after >= 0) & (step <= most) & (modulus > 4 * most)
            kwh[fits] = step[fits]
        return kwh
