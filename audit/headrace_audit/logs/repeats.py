"""Makes one row of the rows that share a time."""

import numpy as np

from headrace.columns import Flags, Floats
from headrace.signals import Averaging
from headrace_audit.logs.targets import Target

_SAME = 1e-3  # two exports of one reading may be rounded differently


class Repeats:
    """The runs of equal times in sorted rows. Each method gives one value for each run."""

    def __init__(self, time: Floats) -> None:
        self._starts = np.flatnonzero(np.diff(time, prepend=-np.inf))
        self.time = time[self._starts]
        self.sizes = np.diff(self._starts, append=len(time))
        self.count = len(time) - len(self.time)

    def lowest(self, values: Floats) -> Floats:
        return np.asarray(np.fmin.reduceat(values, self._starts))

    def highest(self, values: Floats) -> Floats:
        return np.asarray(np.fmax.reduceat(values, self._starts))

    def differ(self, values: Floats) -> Flags:
        low, high = self.lowest(values), self.highest(values)
        return high - low > _SAME * np.abs(high)

    def joined(self, values: Floats, target: Target, parts: Flags | None = None) -> Floats:
        """The runs in `parts` are successive readings, so their energies add up."""
        low, high = self.lowest(values), self.highest(values)
        if target.key in target.channel.extreme_keys:
            return low if target.key.endswith("_min") else high
        if target.is_counter:
            return low  # the first of them, which is nearest to the time that they share
        if target.channel.averaging is Averaging.STATE:
            return high
        known = ~np.isnan(values)
        count = np.add.reduceat(known, self._starts, dtype=np.float64)
        total = np.add.reduceat(np.where(known, values, 0), self._starts)
        mean = np.where(high > low, total / np.maximum(count, 1), low)
        return (
            np.where(parts, mean * count, mean)
            if target.is_per_interval and parts is not None
            else mean
        )
