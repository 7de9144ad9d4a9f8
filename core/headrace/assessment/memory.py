"""What the assessment remembers of a plant and of each unit: a row of numbers, in named slots.

A module declares the slots that it needs where it uses them.
"""

import zlib
from functools import cached_property

import numpy as np

from headrace.columns import Flags, Floats


class Layout:
    """`of_design` marks what was learned against the design, and is forgotten when that changes."""

    def __init__(self) -> None:
        self._names: list[str] = []
        self._blank: list[float] = []
        self._of_design: list[bool] = []

    def value(self, name: str) -> int:
        """A slot that is unknown at first."""
        return self.values(name, 1).start  # type: ignore[no-any-return]

    def total(self, name: str) -> int:
        """A slot that is zero at first."""
        return self.totals(name, 1).start  # type: ignore[no-any-return]

    def values(self, name: str, width: int) -> slice:
        return self._add(name, width, np.nan, of_design=False)

    def totals(self, name: str, width: int, *, of_design: bool = False) -> slice:
        return self._add(name, width, 0.0, of_design=of_design)

    def _add(self, name: str, width: int, blank: float, *, of_design: bool) -> slice:
        assert "blank" not in vars(self), "slots are declared on import, before any state is made"
        start = len(self._blank)
        self._names.append(f"{name}:{width}")
        self._blank += [blank] * width
        self._of_design += [of_design] * width
        return slice(start, start + width)

    @cached_property
    def blank(self) -> Floats:
        return np.array(self._blank)

    @cached_property
    def of_design(self) -> Flags:
        return np.array(self._of_design)

    @cached_property
    def checksum(self) -> int:
        """Differs between versions of Headrace that would misread each other's memory."""
        return zlib.crc32(" ".join(self._names).encode())


SITE = Layout()
UNIT = Layout()

SITE_DESIGN = SITE.value("checksum of the whole design")
UNIT_DESIGN = UNIT.value("checksum of the design")
