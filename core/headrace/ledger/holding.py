"""How long a reading holds.

It holds until the next. Where that is over 1.5 usual intervals away, it holds for one usual
interval and the rest is unknown. The usual interval is the median step between readings, except
in a stretch that was plainly logged at another pace, which has its own.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from headrace.columns import Flags, Floats

GAP = 1.5
"""A step of more than this many usual intervals is a gap."""

_EVEN_RUN = 8  # so many equal steps in a row are a pace, not a chance run of lost rows
_UNEVEN_RUN = 12  # the same for uneven steps, as in a logbook
_JITTER = 0.1
_ROUNDING = 1e-3  # seconds
# Evenly spaced picks could fall in step with a daily pattern; golden-ratio ones cannot.
_PICKS = np.sort(np.arange(20_000) * 0.6180339887498949 % 1)


class Held(NamedTuple):
    """One signal on a table's rows: each value holds for `seconds` from its row's time.

    An unknown value is NaN and holds for no time. No value holds past the next row: one that
    outlasts rows of other signals is repeated on them.
    """

    values: Floats
    seconds: Floats

    def where(self, rows: Flags) -> "Held":
        """The same, but unknown on the other rows."""
        return Held(np.where(rows, self.values, np.nan), self.seconds * rows)


def only(seconds: Floats, rows: Flags) -> Floats:
    """The seconds of some rows, and none for the others."""
    return seconds if rows.all() else seconds * rows


def usual_interval(time: Floats) -> float:
    """The median step between the instants, in seconds; 0 for fewer than two."""
    return _middle(np.diff(time)) if len(time) > 1 else 0.0


def holding_seconds(time: Floats, max_gap: float | None = None) -> Floats:
    """How long the reading at each instant holds. `max_gap` replaces the 1.5 usual intervals.

    >>> holding_seconds(np.array([0.0, 60, 120, 600, 660])).tolist()
    [60.0, 60.0, 60.0, 60.0, 60.0]
    >>> holding_seconds(np.array([0.0, 60, 120, 600, 660]), max_gap=900).tolist()
    [60.0, 60.0, 480.0, 60.0, 60.0]
    """
    if len(time) < 2:
        return np.zeros(len(time))
    seconds = np.empty(len(time))
    steps = np.subtract(time[1:], time[:-1], out=seconds[:-1])
    before, after = _paces(steps)
    bound = GAP * np.maximum(before, after) if max_gap is None else max_gap
    np.minimum(steps, before, out=steps, where=steps > bound + _ROUNDING)
    seconds[-1] = before[-1]
    return seconds


def hold(
    time: Floats, values: Floats, max_gap: float | None = None, ends: Floats | None = None
) -> Held:
    """A column's readings, each held by the pace of that column alone.

    So a daily meter reading does not cut short the minute rows of power around it. No reading
    holds past any of the rising instants in `ends`.

    >>> held = hold(np.array([0.0, 60, 70, 120, 180]), np.array([5, 6, np.nan, 7, 8]))
    >>> held.values.tolist(), held.seconds.tolist()
    ([5.0, 6.0, 6.0, 7.0, 8.0], [60.0, 10.0, 50.0, 60.0, 60.0])
    """
    blank = np.isnan(values)
    if not blank.any():
        return Held(values, holding_seconds(time, max_gap))
    seconds = np.zeros(len(time))
    there = ~blank
    if not there.any():
        return Held(values, seconds)
    # A lone reading has no pace of its own, so it takes the table's.
    taken = time[there]
    own = holding_seconds(taken, max_gap) if len(taken) > 1 else holding_seconds(time)[there]
    if ends is not None and len(ends):
        own = np.minimum(own, np.append(ends, np.inf)[np.searchsorted(ends, taken)] - taken)
    seconds[there] = own
    first = int(there.argmax())
    rows = np.flatnonzero(blank[first:]) + first
    source = np.maximum.accumulate((rows - 1) * there[rows - 1])
    left = time[source] + seconds[source] - time[rows]
    if (repeat := left > _ROUNDING).any():
        values = values.copy()
        values[rows[repeat]] = values[source[repeat]]
        seconds[rows[repeat]] = left[repeat]
    seconds[rows - 1] = np.minimum(seconds[rows - 1], time[rows] - time[rows - 1])
    return Held(values, seconds)


class Pace:
    """The rows of one table, on which many columns are held as `hold` would."""

    def __init__(
        self, time: Floats, max_gap: float | None = None, ends: Floats | None = None
    ) -> None:
        self._time, self._max_gap, self._ends = time, max_gap, ends
        self.seconds = holding_seconds(time, max_gap)
        """For which each row holds. Every complete column shares this array."""

    def hold(self, values: Floats) -> Held:
        blank = np.isnan(values)
        if not blank.any():
            return Held(values, self.seconds)
        if self._keeps_pace(blank):
            return Held(values, self.seconds * ~blank)
        return hold(self._time, values, self._max_gap, self._ends)

    def repeat(self, values: Floats) -> Floats:
        """The values of `hold`, without the work of their seconds."""
        blank = np.isnan(values)
        if not blank.any() or self._keeps_pace(blank):
            return values
        return hold(self._time, values, self._max_gap, self._ends).values

    @cached_property
    def _gaps(self) -> Flags | None:
        """The steps that are gaps, if all the others are exactly the usual one."""
        if self._max_gap is not None or len(self._time) < 2 or np.ptp(self.seconds):
            return None
        steps = np.diff(self._time)
        return None if steps.min() < self.seconds[0] else steps > self.seconds[0]

    def _keeps_pace(self, blank: Flags) -> bool:
        """Whether the blanks are so few and far apart that the column has the table's pace."""
        if self._gaps is None:
            return False
        odd = np.flatnonzero((blank[1:] | self._gaps) & ~blank[:-1])
        blanks = np.flatnonzero(blank)
        few = 4 * len(odd) < len(blank) - len(blanks) - 1
        return few and not _has_run(odd - blanks.searchsorted(odd))


def _has_run(steps: NDArray[np.intp]) -> bool:
    """Whether enough of these rising numbers follow each other to be a pace."""
    reach = _EVEN_RUN - 1
    return bool((steps[reach:] - steps[:-reach] == reach).any())


def _middle(steps: Floats) -> float:
    """The lower median: always a step that occurs, and the more cautious of two."""
    if len(steps) > len(_PICKS):
        steps = steps[(_PICKS * len(steps)).astype(np.intp)]
    return ranked(steps, 0.5)


def ranked(values: Floats, share: float) -> float:
    """The quantile, rounded down to a value that occurs.

    NumPy's own partitions, which takes many times as long as a sort where most values are equal.
    """
    return float(np.sort(values)[int(share * (len(values) - 1))])


def _paces(steps: Floats) -> tuple[Floats, Floats]:
    """The usual interval in force before each step and after it; one value if it never changes."""
    usual = _middle(steps)
    if not _has_run(np.flatnonzero((steps > GAP * usual) | (steps < usual / GAP))):
        return np.array([usual]), np.array([usual])
    pace = _even_runs(steps)
    before, after = _nearest(pace, usual)
    for start, stop in _long_stretches(np.isnan(pace)):
        stretch = steps[start:stop]
        if np.quantile(stretch, 0.1) > GAP * min(before[start], after[start]):
            before[start:stop] = after[start:stop] = _middle(stretch)
    for side in (before, after):
        side[(side <= GAP * usual) & (side >= usual / GAP)] = usual
    return before, after


def _even_runs(steps: Floats) -> Floats:
    """For each step in a long run of nearly equal ones, the run's mean; NaN for the others."""
    breaks = np.abs(np.diff(steps)) > _JITTER * np.maximum(steps[1:], steps[:-1])
    starts = np.concatenate(([0], np.flatnonzero(breaks) + 1))
    lengths = np.diff(starts, append=len(steps))
    means = np.add.reduceat(steps, starts) / lengths
    return np.repeat(np.where(lengths >= _EVEN_RUN, means, np.nan), lengths)


def _nearest(pace: Floats, usual: float) -> tuple[Floats, Floats]:
    """The known pace at or before each step, and at or after it; `usual` where there is none."""
    known = ~np.isnan(pace)
    paces = np.concatenate(([usual], pace[known], [usual]))
    count = np.cumsum(known)
    return paces[count], paces[count + ~known]


def _long_stretches(flags: Flags) -> list[list[int]]:
    bounds = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    stretches: list[list[int]] = bounds[bounds[:, 1] - bounds[:, 0] >= _UNEVEN_RUN].tolist()
    return stretches
