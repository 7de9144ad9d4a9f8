"""Many readings of one channel become one row's value."""

import math

from headrace.channels import Channel
from headrace.signals import Averaging


class Average:
    """Each reading counts for the time that it held, so sensors of any pace average truly."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        # A power factor's sign tells lead from lag: 0.99 and -0.99 must not average to 0.
        self._by_size = channel.signal is not None and channel.signal.name == "power_factor"
        self._value: float | None = None
        self._since = self._until = 0.0
        self._begin()

    def _begin(self) -> None:
        self._seconds = self._sum = self._sum_of_sizes = 0.0
        self._low, self._high = math.inf, -math.inf
        self._last: float | None = None

    def present(self, now: float) -> float | None:
        return self._value if now <= self._until else None

    def add(self, value: float | None, now: float, hold: float) -> None:
        self._count_until(now)
        self._value, self._until = value, now + hold

    def close(self, end: float) -> dict[str, float]:
        """The row's columns for this channel: none if it was unknown throughout."""
        self._count_until(end)
        columns = {}
        if self._last is not None:
            columns = dict(zip(self._channel.extreme_keys, (self._low, self._high), strict=False))
            columns[self._channel.key] = self._result(self._last)
        self._begin()
        return columns

    def _result(self, last: float) -> float:
        if self._channel.averaging is not Averaging.MEAN:
            return last
        total = math.copysign(self._sum_of_sizes, self._sum) if self._by_size else self._sum
        return total / self._seconds

    def _count_until(self, now: float) -> None:
        seconds = min(now, self._until) - self._since
        self._since = max(now, self._since)
        if (value := self._value) is not None and seconds > 0:
            self._seconds += seconds
            self._sum += value * seconds
            self._sum_of_sizes += abs(value) * seconds
            self._low, self._high, self._last = min(self._low, value), max(self._high, value), value
