"""What the assessment learns by itself: each unit's first figures, and slow trends by the day."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from headrace.assessment.memory import Layout
from headrace.assessment.rows import Array, Rows
from headrace.assessment.unknown import (
    UNKNOWN,
    absent,
    between,
    choose,
    every,
    first_known,
    known,
    some,
)
from headrace.columns import Flags, Floats

_Sum = TypeVar("_Sum", float, Floats)

_GRAIN = 10_000  # sums are of whole numbers of this fraction


class Reference:
    """The mean of a quantity over its first hours in each band. After that it never moves.

    The bands divide the flow or the load, as a share of the design's, from 0 to 1.2.
    """

    def __init__(self, layout: Layout, name: str, hours: float, bands: int = 6) -> None:
        self._bands = bands
        self._sums = layout.totals(f"{name}: first sums", self._bands, of_design=True)
        self._weights = layout.totals(f"{name}: first seconds", self._bands, of_design=True)
        self._needed = 3600 * hours
        self._heaviest = self._needed / 24  # so at least that many rows count

    def learn(
        self, rows: Rows, values: Floats, when: Flags, share: Floats, seconds: Floats
    ) -> Floats:
        """For each row that counts, the mean of those before it, once there are a few."""
        if self._bands == 1 and every(known(settled := self._means(rows))):
            return rows.of_lanes(settled)
        band = between(share * (self._bands / 1.2) + 0.5, 0, self._bands - 1)
        cell = rows.full(rows.lane_of_row * self._bands + first_known(band, 0).astype(np.intp))
        means: Floats = self._means(rows).take(cell)
        learning = np.flatnonzero(when & known(values) & ~known(means))
        if not len(learning):
            return means
        learning = learning[np.argsort(cell[learning], kind="stable")]
        cells, weights = cell[learning], np.minimum(rows.full(seconds)[learning], self._heaviest)
        amounts = np.rint(rows.full(values)[learning] * _GRAIN) * weights
        size = len(rows.lanes) * self._bands
        cell_start = cells.searchsorted(np.arange(size))[cells]

        def so_far(parts: Floats, slots: slice) -> Floats:
            before: Floats = parts.cumsum() - parts
            carried: Floats = rows.memory[:, slots].ravel()[cells]
            return np.add(carried, before - before[cell_start])

        weight, amount = so_far(weights, self._weights), so_far(amounts, self._sums)
        taken = weight < self._needed
        for slots, parts in ((self._sums, amounts), (self._weights, weights)):
            rows.memory[:, slots] += np.bincount(cells, parts * taken, size).reshape(
                -1, self._bands
            )
        early = np.where(weight >= self._needed / 8, amount / (weight * _GRAIN), np.nan)
        means[learning] = np.where(taken, early, self._means(rows)[cells])
        return means

    def is_settled(self, rows: Rows) -> Flags:
        """For each lane: whether every band has had its hours."""
        return cast(Flags, (rows.memory[:, self._weights] >= self._needed).all(axis=1))

    def _means(self, rows: Rows) -> Floats:
        weights = rows.memory[:, self._weights]
        means = rows.memory[:, self._sums] / (weights * _GRAIN)
        return np.where(weights >= self._needed, means, np.nan).ravel()


class Days:
    """The rows cut into stretches: one for each local day of each lane."""

    def __init__(self, rows: Rows, day: Floats, day_before: Floats, seconds: Floats) -> None:
        self.rows = rows
        self.seconds = seconds
        self.dawn = dawn = day > day_before
        self.dawned = some(dawn)
        self.starts = rows.firsts
        if self.dawned:
            cuts = dawn.copy()
            cuts[rows.firsts] = True
            self.starts = np.flatnonzero(cuts)
            lanes = rows.full(rows.lane_of_row)[self.starts].tolist()
            steps = day[self.starts] - day_before[self.starts]
            passed = np.where(dawn[self.starts], steps, 0).astype(int).tolist()
            self.stretches = list(zip(lanes, passed, strict=True))
            """The lane of each, and the days that passed as it began."""

    @cached_property
    def of_row(self) -> NDArray[np.intp]:
        """The number of each row's stretch."""
        return self.in_rows(np.arange(len(self.starts)))

    def sums(self, values: Floats) -> Floats:
        """For each stretch: the sum of the known values over time, and that time."""
        if absent(values):
            return np.zeros((len(self.starts), 2))
        return np.array([np.add.reduceat(part, self.starts) for part in self._amounts(values)]).T

    def hourly_sums(self, values: Floats, hour: NDArray[np.intp]) -> Floats:
        """The same for each hour of the day: 24 sums, then 24 times."""
        cell, size = self.of_row * 24 + hour, len(self.starts) * 24
        sums = [np.bincount(cell, amount, size).reshape(-1, 24) for amount in self._amounts(values)]
        return np.concatenate(sums, axis=1, dtype=np.float64)

    def _amounts(self, values: Floats) -> tuple[Floats, Floats]:
        there = known(values)
        weights = self.rows.full(choose(there, self.seconds, 0.0))
        return choose(there, np.rint(values * _GRAIN), 0.0) * weights, weights

    def carry(
        self, today: slice, sums: Floats, learned: slice, close: Callable[[Floats, int], None]
    ) -> Floats:
        """Adds to the day's sums, and at each midnight lets `close` learn from them.

        `close` gets the lane's memory and the number of days that have passed. The result is what
        had been learned as each stretch began.
        """
        memory = self.rows.memory
        if not self.dawned:
            memory[:, today] += sums
            return memory[:, learned]
        found = np.empty((len(sums), learned.stop - learned.start))
        for number, (lane, passed) in enumerate(self.stretches):
            own = memory[lane]
            if passed:
                close(own, passed)
                own[today] = sums[number]
            else:
                own[today] += sums[number]
            found[number] = own[learned]
        return found

    def in_rows(self, of_stretches: Array) -> Array:
        if self.dawned:
            return cast(Array, of_stretches.repeat(self.rows.lengths(self.starts)))
        return self.rows.spread(of_stretches)


def daily_mean(amount: _Sum, seconds: _Sum) -> _Sum:
    """From what `Days.sums` gave."""
    return amount / (seconds * _GRAIN)


class Daily(ABC):
    """Figures that are learned from each day's mean of one quantity."""

    _LEAST_HOURS = 1  # of a day, for it to count

    def __init__(self, layout: Layout, name: str, width: int) -> None:
        self._today = layout.totals(f"{name}: today", 2, of_design=True)
        self.learned = layout.totals(f"{name}: learned", width, of_design=True)

    def learn(self, days: Days, values: Floats) -> Floats | None:
        """The figures as each stretch began; None if these rows cannot change them."""
        memory = days.rows.memory
        if absent(values) and not (days.dawned and memory[:, self._today].any()):
            return None
        if not days.dawned:
            memory[:, self._today] += days.sums(values)
            return memory[:, self.learned]
        # As `Days.carry`, but in plain floats: NumPy is slow on a few numbers at a time.
        todays, learned = memory[:, self._today].tolist(), memory[:, self.learned].tolist()
        found = []
        for (lane, passed), sums in zip(days.stretches, days.sums(values).tolist(), strict=True):
            amount, seconds = todays[lane]
            if passed and seconds >= 3600 * self._LEAST_HOURS:
                learned[lane] = self.after(daily_mean(amount, seconds), *learned[lane])
            todays[lane] = sums if passed else (amount + sums[0], seconds + sums[1])
            found.append(learned[lane])
        memory[:, self._today], memory[:, self.learned] = todays, learned
        return np.array(found, np.float64)

    def follow(self, days: Days, values: Floats) -> Floats:
        """Learns, and gives the first of the figures as it stood at each row."""
        if (learned := self.learn(days, values)) is None:
            return days.rows.recall(self.learned.start)
        return days.in_rows(learned[:, 0])

    @abstractmethod
    def after(self, mean: float, *figures: float) -> tuple[float, ...]:
        """The figures after a day with that mean. They are zero at first."""


class Drift(Daily):
    """Follows the daily mean, but no faster than `pace` a day."""

    def __init__(self, layout: Layout, name: str, pace: float) -> None:
        super().__init__(layout, name, 1)
        self._pace = pace

    def after(self, mean: float, *figures: float) -> tuple[float, ...]:
        return (figures[0] + min(max(mean - figures[0], -self._pace), self._pace),)


class Swing(Drift):
    """The height of a daily wave, learned from a quantity times the wave's shape, a cosine.

    Only whole days count: in part of one, a rise that lasts would pass for the wave's crest.
    """

    _LEAST_HOURS = 22

    def __init__(self, layout: Layout, name: str, pace: float, most: float) -> None:
        super().__init__(layout, name, pace)
        self._most = most

    def after(self, mean: float, *figures: float) -> tuple[float, ...]:
        [height] = super().after(2 * mean, *figures)  # the mean square of a cosine is a half
        return (min(max(height, 0.0), self._most),)


class Recent(Daily):
    """The mean of the last few days, with most weight on the last."""

    def __init__(self, layout: Layout, name: str) -> None:
        super().__init__(layout, name, 1)

    def after(self, mean: float, *figures: float) -> tuple[float, ...]:
        return (0.7 * mean + 0.3 * figures[0] if figures[0] else mean,)


class Trend(Daily):
    """The days until a rising quantity reaches zero, by Holt's smoothing of its daily means."""

    HORIZON = 90.0
    _LEAST_DAYS = 5

    def __init__(self, layout: Layout, name: str) -> None:
        super().__init__(layout, name, 5)

    def days_left(self, days: Days, values: Floats) -> Floats:
        """Unknown where it is not clearly rising, or would take longer than the horizon."""
        left = self.follow(days, values)
        return choose(left > 0, left, UNKNOWN)

    def after(self, mean: float, *figures: float) -> tuple[float, ...]:
        _, level, slope, scatter, count = figures
        if not count:
            return 0, mean, 0, 0, 1
        surprise = mean - (level + slope)
        level, slope = level + slope + 0.5 * surprise, slope + 0.15 * surprise
        scatter += (abs(surprise) - scatter) / min(count, 7)
        # A step is no trend: it leaves the scatter above the slope.
        rising = count >= self._LEAST_DAYS - 1 and slope > 0.6 * scatter and level < 0
        left = -level / slope if rising and -level < self.HORIZON * slope else 0
        return left, level, slope, scatter, min(count + 1, 7)
