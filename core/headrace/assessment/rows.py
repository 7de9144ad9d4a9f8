"""The rows of many plants, or of many units, laid end to end in lanes, with each lane's memory.

However the rows are cut into batches, each method here gives the same numbers to the last bit:
that is why totals are of whole numbers. A rule that looks back does so only through these, and
leaving out a call whose input is wholly unknown leaves the memory as the call would have.
"""

from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from headrace.assessment.unknown import (
    ALWAYS,
    NEVER,
    UNKNOWN,
    absent,
    all_of,
    choose,
    every,
    known,
    only,
    some,
)
from headrace.columns import Flags, Floats

Array = TypeVar("Array", bound=NDArray[Any])


class Lane(NamedTuple):
    job: int
    unit: str | None  # None for a plant as a whole
    start: int
    stop: int


class Streaks(NamedTuple):
    rows: NDArray[np.intp]
    length: Floats  # of the run so far, in each of those
    first: Floats  # the value in the run's first row


def pick(values: Array, rows: NDArray[np.intp]) -> Array:
    return cast(Array, values.take(rows)) if values.ndim else values


class Rows:
    def __init__(self, owners: list[tuple[int, str | None]], counts: list[int], memory: Floats):
        stops = list(accumulate(counts))
        self.lanes = [
            Lane(*owner, stop - count, stop)
            for owner, count, stop in zip(owners, counts, stops, strict=True)
        ]
        self.size = stops[-1]
        self.memory = memory  # a row for each lane, changed in place
        self.signals: dict[str, Floats] = {}
        self.counts = np.array(counts)
        self.lasts = np.array(stops) - 1
        self.firsts = self.lasts + 1 - self.counts
        self._one_each = self.size == len(counts)

    def __getitem__(self, name: str) -> Floats:
        return self.signals.get(name, UNKNOWN)

    @cached_property
    def index(self) -> NDArray[np.intp]:
        return np.arange(self.size)

    @cached_property
    def lane_of_row(self) -> NDArray[np.intp]:
        return self.spread(np.arange(len(self.lanes)))

    def spread(self, of_lanes: Array) -> Array:
        """From a value for each lane, along the last axis, to one for each row."""
        if len(self.lanes) == 1:
            return cast(Array, of_lanes[0] if of_lanes.ndim == 1 else of_lanes[..., 0])
        return of_lanes if self._one_each else cast(Array, of_lanes.repeat(self.counts, axis=-1))

    def full(self, values: Array) -> Array:
        """With a value in each row, where one stood for all."""
        return values if values.ndim else cast(Array, np.full(self.size, values))

    def recall(self, slot: int) -> Floats:
        """What the slot held before these rows, if nothing has written to it since."""
        return self.of_lanes(self.memory[:, slot])

    def of_lanes(self, values: Floats) -> Floats:
        """As `spread`, for a copy of them."""
        held = values.copy()
        bits = held.view(np.int64)
        # One number, where the lanes agree, spares the arithmetic on rows that are all unknown.
        return cast(Floats, held[0]) if every(bits == bits[0]) else self.spread(held)

    def latest(self, slot: int, when: Flags, values: Floats) -> Floats:
        """The value in the last row that was flagged, up to and including each row."""
        when = all_of(when, known(values))
        if every(when):
            found = values
        elif not some(when):
            return self.recall(slot)
        else:
            found = self._held(when, values, self.memory[:, slot].copy())
        self.memory[:, slot] = found[self.lasts] if found.ndim else found
        return found

    def before(self, slot: int, values: Floats) -> Floats:
        """The last value that was known before each row."""
        if absent(values):
            return self.recall(slot)
        carried = self.memory[:, slot].copy()
        found = self.latest(slot, ALWAYS, self.full(values))
        shifted = np.empty(self.size)
        shifted[1:] = found[:-1] if found.ndim else found
        shifted[self.firsts] = carried
        return shifted

    def rise(self, slot: int, values: Floats) -> Floats:
        """The values less what `before` gives."""
        if absent(values):
            return UNKNOWN
        values, rise = self.full(values), np.empty(self.size)
        opening = values[self.firsts] - self.memory[:, slot]
        np.subtract(values[1:], self.full(self.latest(slot, ALWAYS, values))[:-1], out=rise[1:])
        rise[self.firsts] = opening
        return rise

    def total(self, slot: int, amounts: NDArray[Any], reset: Flags | None = None) -> Floats:
        """The running sum of whole numbers, which is zero again in a row that resets it."""
        whole = self.full(amounts).astype(np.int64)
        sums = whole.cumsum().astype(np.float64)
        sums += self.spread(self.memory[:, slot] - (sums[self.firsts] - whole[self.firsts]))
        if reset is not None and some(reset):
            sums = sums - self._held(self.full(reset), sums, 0.0)
        self.memory[:, slot] = sums[self.lasts]
        return sums

    def streaks(self, slots: slice, flags: Flags, values: Floats, least: int) -> Streaks:
        """Each run of flagged rows, from its `least`th on. The slots carry one between batches."""
        carried, carried_first = self.memory[:, slots].T.copy()
        self.memory[:, slots] = np.nan
        if not some(flags):
            return Streaks(self.index[:0], np.zeros(0), np.zeros(0))
        flags = self.full(flags)
        starts, stops = self._runs(flags)
        origins, first = starts.copy(), self.full(values).take(starts)

        going_on = (flags[self.firsts] & known(carried)).nonzero()[0]
        runs = starts.searchsorted(self.firsts[going_on])
        origins[runs] -= carried[going_on].astype(np.intp)
        first[runs] = carried_first[going_on]

        open_ended = flags[self.lasts].nonzero()[0]
        runs = stops.searchsorted(self.lasts[open_ended] + 1)
        self.memory[open_ended, slots.start] = stops[runs] - origins[runs]
        # An unknown value is of one sign, so that equal states are equal bytes.
        self.memory[open_ended, slots.start + 1] = only(known(first[runs]), first[runs])

        runs = (stops - origins >= least).nonzero()[0]
        origins, stops = origins[runs], stops[runs]
        counts = stops - np.maximum(starts[runs], origins + (least - 1))
        rows = np.arange(counts.sum()) + (stops - counts.cumsum()).repeat(counts)
        return Streaks(rows, rows - (origins - 1.0).repeat(counts), first[runs].repeat(counts))

    def _runs(self, flags: Flags) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Where each starts and stops. None goes on into the next lane."""
        joined = np.empty(self.size + 1, np.bool_)
        np.logical_and(flags[1:], flags[:-1], out=joined[1:-1])
        joined[self.firsts] = joined[-1] = False
        return (flags > joined[:-1]).nonzero()[0], (flags > joined[1:]).nonzero()[0] + 1

    def lengths(self, starts: NDArray[np.intp]) -> NDArray[np.intp]:
        """Of the stretches that begin in those rows, the first of them in row 0."""
        stops = np.empty_like(starts)
        stops[:-1], stops[-1] = starts[1:], self.size
        return stops - starts

    def flagged(self, rows: NDArray[np.intp]) -> Flags:
        if not len(rows):
            return NEVER
        flags = np.zeros(self.size, np.bool_)
        flags[rows] = True
        return flags

    def _held(self, when: Flags, values: Floats, carried: Floats | float) -> Floats:
        """Each flagged value until the next. Before its first, a lane has what it carried."""
        if self._one_each:
            return choose(when, values, carried)
        opening = np.where(when[self.firsts], pick(values, self.firsts), carried)
        fresh = when.copy()
        fresh[self.firsts] = True
        # The work goes by the fresh rows or by the stale ones, whichever are fewer.
        if 2 * np.count_nonzero(fresh) < self.size:
            rows = fresh.nonzero()[0]
            held = values.take(rows) if values.ndim else np.full(len(rows), values)
            held[rows.searchsorted(self.firsts)] = opening
            return held.repeat(self.lengths(rows))
        held, rows = self.full(values).copy(), (~fresh).nonzero()[0]
        held[self.firsts] = opening
        held[rows] = held[np.maximum.accumulate((rows - 1) * fresh[rows - 1])]
        return held
