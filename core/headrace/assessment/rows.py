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

    def total(self, slot: int, amounts: Floats | Flags, reset: Flags | None = None) -> Floats:
        """The running sum of whole numbers, which is zero again in a row that resets it."""
        whole = self.full(amounts).astype(np.int64)
        sums = whole.cumsum().astype(np.float64)
        sums += self.spread(self.memory[:, slot] - (sums[self.firsts] - whole[self.firsts]))
        if reset is not None and some(reset):
            sums = sums - self._held(self.full(reset), sums, 0.0)
        self.memory[:, slot] = sums[self.lasts]
        return sums

    def streaks(self, slots: slice, flags: Flags, values: Floats) -> Streaks:
        """The flagged rows that follow a flagged row. The two slots carry a run between batches."""
        lengths, firsts = self.memory[:, slots].T.copy()
        self.memory[:, slots] = np.nan
        if not some(flags):
            return Streaks(self.index[:0], np.zeros(0), np.zeros(0))
        flags = self.full(flags)
        again = np.empty(self.size, np.bool_)
        np.logical_and(flags[1:], flags[:-1], out=again[1:])
        again[self.firsts] = flags[self.firsts] & known(lengths)
        rows = np.flatnonzero(again)
        begins = again.copy()
        begins[1:] &= ~again[:-1]
        begins[self.firsts] = again[self.firsts]
        starts = np.flatnonzero(begins[again])
        counts, opening = np.diff(starts, append=len(rows)), rows[starts]
        lanes = np.searchsorted(self.lasts, opening)
        carried = opening == self.firsts[lanes]
        before = np.where(carried, lengths[lanes], 1)
        first = np.where(carried, firsts[lanes], pick(values, opening - 1))
        length = np.arange(1.0, len(rows) + 1) + (before - starts).repeat(counts)

        ends = np.flatnonzero(flags[self.lasts])
        self.memory[ends, slots.start] = 1
        self.memory[ends, slots.start + 1] = pick(values, self.lasts[ends])
        last = opening + counts - 1 == self.lasts[lanes]
        self.memory[lanes[last], slots.start] = (before + counts)[last]
        self.memory[lanes[last], slots.start + 1] = first[last]
        held = self.memory[:, slots.start + 1]
        held[~known(held)] = np.nan  # of one sign, so that equal states are equal bytes
        return Streaks(rows, length, first.repeat(counts))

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
        held, fresh = self.full(values).copy(), when.copy()
        held[self.firsts] = np.where(when[self.firsts], held[self.firsts], carried)
        fresh[self.firsts] = True
        # The work goes by the fresh rows or by the stale ones, whichever are fewer.
        if 2 * np.count_nonzero(fresh) < self.size:
            rows = np.flatnonzero(fresh)
            return held[rows].repeat(np.diff(rows, append=self.size))
        rows = np.flatnonzero(~fresh)
        held[rows] = held[np.maximum.accumulate((rows - 1) * fresh[rows - 1])]
        return held
