"""A plant's local day and hour, for whole arrays of instants."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

DAY = 86400
_STRIDE = 7 * DAY  # no zone in use changes its clocks there and back within a week
_EARLIEST, _LATEST = -2_208_988_800, 7_258_118_400  # 1900 and 2200


@dataclass(frozen=True)
class LocalTime:
    """Instants as a zone's clocks showed them. Each field is worked out when first asked for."""

    seconds: NDArray[np.float64]  # since 1970-01-01 00:00 on those clocks

    @cached_property
    def day(self) -> NDArray[np.int64]:
        """Days since 1970-01-01; `.astype("datetime64[D]")` gives dates."""
        return np.floor(self.seconds / DAY).astype(np.int64)

    @cached_property
    def hour(self) -> NDArray[np.float64]:
        """Hours since midnight, with their fraction."""
        return (self.seconds - self.day * DAY) / 3600

    @cached_property
    def weekday(self) -> NDArray[np.int64]:
        """0 for Monday."""
        return (self.day + 3) % 7

    @cached_property
    def month_count(self) -> NDArray[np.int64]:
        """Months since January 1970; `.astype("datetime64[M]")` gives `2014-01`."""
        first, last = (self.day.min(), self.day.max()) if self.day.size else (0, 0)
        if last - first >= self.day.size:
            return _months_of(self.day)
        # NumPy's calendar is slow, and a log has far fewer days than rows.
        return _months_of(np.arange(first, last + 1))[self.day - first]

    @cached_property
    def month(self) -> NDArray[np.int64]:
        """1 for January."""
        return self.month_count % 12 + 1


def local_time(times: ArrayLike, zone: tzinfo) -> LocalTime:
    """Epoch seconds, in any order, on a zone's clocks.

    >>> from zoneinfo import ZoneInfo
    >>> local = local_time([1_700_000_100], ZoneInfo("Asia/Kathmandu"))
    >>> local.hour, local.month
    (array([4.]), array([11]))
    """
    seconds = np.asarray(times, dtype=np.float64)
    if not seconds.size:
        return LocalTime(seconds)
    first, last = (int(min(max(end, _EARLIEST), _LATEST)) for end in (seconds.min(), seconds.max()))
    changes, offsets = _clock_changes(zone, first // _STRIDE, last // _STRIDE + 1)
    if not changes:
        return LocalTime(seconds + offsets[0])
    return LocalTime(seconds + np.take(offsets, np.searchsorted(changes, seconds, side="right")))


def within(hour: ArrayLike, parts: Sequence[tuple[float, float]]) -> NDArray[np.bool_]:
    """Whether each local hour lies in one of these parts of the day. None given means all day."""
    hours = np.asarray(hour)
    inside = np.full(hours.shape, not parts)
    for start, end in parts:
        after, before = hours >= start, hours < end
        inside |= (after & before) if start < end else (after | before)
    return inside


def _months_of(days: NDArray[np.int64]) -> NDArray[np.int64]:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


@lru_cache(maxsize=256)
def _clock_changes(zone: tzinfo, first: int, last: int) -> tuple[list[int], list[float]]:
    """The instants when the offset changed between two strides, and the offsets around them."""
    changes, offsets = [], [_offset(zone, first * _STRIDE)]
    for end in range((first + 1) * _STRIDE, (last + 1) * _STRIDE, _STRIDE):
        if _offset(zone, end) == offsets[-1]:
            continue
        before, after = end - _STRIDE, end
        while after - before > 1:
            middle = (before + after) // 2
            unchanged = _offset(zone, middle) == offsets[-1]
            before, after = (middle, after) if unchanged else (before, middle)
        changes.append(after)
        offsets.append(_offset(zone, end))
    return changes, offsets


def _offset(zone: tzinfo, instant: int) -> float:
    offset = datetime.fromtimestamp(instant, zone).utcoffset()
    return offset.total_seconds() if offset else 0.0
