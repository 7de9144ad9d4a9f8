"""Periods and durations as a person writes them, on the plant's clocks."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

import numpy as np

from headrace.columns import Columns
from headrace.errors import InputError
from headrace.quantities import Kind, parse_quantity
from headrace_audit.phrases import moment


@dataclass(frozen=True)
class Period:
    flag: str  # that gave it, for messages
    text: str
    start: float
    end: float  # not included
    zone: tzinfo

    def of(self, columns: Columns) -> Columns:
        """The rows inside it."""
        first, last = np.searchsorted(columns.time, [self.start, self.end]).tolist()
        if first == last:
            ends = " to ".join(moment(columns.time[row], self.zone) for row in (0, -1))
            raise InputError(
                f"{self.flag} {self.text}: no rows lie in it; the log runs from {ends}"
            )
        return columns.rows(slice(first, last))


def parse_period(flag: str, text: str, zone: tzinfo) -> Period:
    """Each end is a year, a month, a day or a time, or is left open. TO's whole day counts.

    >>> from datetime import UTC
    >>> period = parse_period("--period", "2024-02..2024-03-10", UTC)
    >>> (period.end - period.start) / 86400
    39.0
    """
    first, dots, last = (part.strip() for part in text.partition(".."))
    try:
        start = _bounds(first, zone)[0] if first else -np.inf
        end = _bounds(last, zone)[1] if last else np.inf
    except (ValueError, OverflowError):
        dots = ""
    if not dots:
        raise InputError(f"{flag} {text!r} is not a period: write it like 2024-01-01..2024-03-31")
    if start >= end:
        raise InputError(f"{flag} {text}: it ends before it starts")
    return Period(flag, f"{first}..{last}", start, end, zone)


def parse_gap(text: str) -> float:
    """The seconds of a duration, such as `90 min`. A bare number is seconds.

    >>> parse_gap("90"), parse_gap("30m"), parse_gap("1.5 h")
    (90.0, 1800.0, 5400.0)
    """
    spelled = f"{text} s" if text.strip().isdecimal() else re.sub(r"(?<=\d) ?m$", " min", text)
    try:
        seconds = parse_quantity(spelled, Kind.DURATION)
    except InputError as error:
        raise InputError(f"--max-gap: {error}") from None
    if not seconds > 0:
        raise InputError(f"--max-gap {text}: it must be longer than zero")
    return seconds


def _bounds(text: str, zone: tzinfo) -> tuple[float, float]:
    """When the year, month or day begins and ends; a time does both at once."""
    if re.fullmatch(r"\d{4}(-\d\d){0,2}", text):
        named = np.datetime64(text)
        ends = [datetime(1970, 1, 1, tzinfo=zone) + _since_1970(named + step) for step in (0, 1)]
    else:
        instant = datetime.fromisoformat(text)
        ends = 2 * [instant if instant.tzinfo else instant.replace(tzinfo=zone)]
    return ends[0].timestamp(), ends[1].timestamp()


def _since_1970(date: np.datetime64) -> timedelta:
    return timedelta(days=int(date.astype("datetime64[D]").astype(np.int64)))
