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

from headrace.assessment.unknown import UNKNOWN, absent, choose, every, known, some
from headrace.columns import Flags, Floats

Array = TypeVar("Array", bound=NDArray[Any])


class Lane(NamedTuple):
    job: int
    unit: str | None  # None for a plant as a whole
    start: int
    stop: int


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
        return self.spread(self.memory[:, slot].copy())

    def latest(self, slot: int, when: Flags, values: Floats) -> Floats:
        """The value in the last row that was flagged, up to and including each row."""
        when = when & known(values)
        if every(when):
            found = values
        elif not some(when):
            return self.recall(slot)
        else:
            found = self._held(when, values, self.recall(slot))
        self.memory[:, slot] = found[self.lasts] if found.ndim else found
        return found

    def before(self, slot: int, values: Floats) -> Floats:
        """The last value that was known before each row."""
        if absent(values):
            return self.recall(slot)
        carried = self.memory[:, slot].copy()
        found = self.latest(slot, np.True_, self.full(values))  # type: ignore[arg-type]
        shifted = np.empty(self.size)
        shifted[1:] = found[:-1] if found.ndim else found
        shifted[self.firsts] = carried
        return shifted

    def total(self, slot: int, amounts: Floats | Flags, reset: Flags | None = None) -> Floats:
        """The running sum of whole numbers, which is zero again in a row that resets it."""
        amounts = self.full(amounts).astype(np.float64, copy=False)
        sums = amounts.cumsum()
        sums += self.spread(self.memory[:, slot] - (sums[self.firsts] - amounts[self.firsts]))
        if reset is not None and some(reset):
            sums = sums - self._held(self.full(reset), sums, np.zeros(()))
        self.memory[:, slot] = sums[self.lasts]
        return sums

    def streak(self, slot: int, flags: Flags) -> Floats:
        """How many rows running have been flagged, up to and including each row."""
        if not some(flags):
            self.memory[:, slot] = 0
            return cast(Floats, np.float64(0))
        first = self.spread(self.firsts)
        broken = np.maximum.accumulate(np.where(flags, first - 1, self.index))
        lengths: Floats = self.index - broken + (broken < first) * self.recall(slot)
        self.memory[:, slot] = lengths[self.lasts]
        return lengths

    def _held(self, when: Flags, values: Floats, carried: Floats) -> Floats:
        if self._one_each:
            return choose(when, values, carried)
        source = np.maximum.accumulate(np.where(when, self.index, -1))
        held = values[source] if values.ndim else values
        return choose(source >= self.spread(self.firsts), held, carried)
