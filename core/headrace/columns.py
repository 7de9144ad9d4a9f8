"""Readings as the assessment takes them: one array per channel, on shared instants."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True, slots=True)
class Columns:
    """Rows of one plant's readings.

    `time` is in seconds since the epoch, strictly rising; a reading holds from its time until the
    next. `values` is keyed by channel (`u1.power`, `load`, `u1.speed_max`), in catalogue units.
    NaN is unknown, and a channel that is left out is the same as one that is all NaN.
    """

    time: Floats
    values: Mapping[str, Floats]

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, key: str) -> Floats:
        found = self.values.get(key)
        return np.full(len(self), np.nan) if found is None else found

    def rows(self, which: slice | Flags | NDArray[np.intp]) -> Self:
        """Some of the rows."""
        values = {key: column[which] for key, column in self.values.items()}
        return type(self)(self.time[which], values)
