"""Between the core's seconds since the epoch and PostgreSQL's timestamps."""

from datetime import UTC, datetime, timedelta

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
FIRST = datetime(1800, 1, 1, tzinfo=UTC).timestamp()
LAST = datetime(9000, 1, 1, tzinfo=UTC).timestamp()
TICK = 1e-6
"""The finest step of a stored time."""


def moment(time: float) -> datetime:
    """The timestamp of a time. Infinities stand for times before and after every reading."""
    return _EPOCH + timedelta(microseconds=round(min(max(time, FIRST), LAST) * 1e6))


def seconds(timestamp: datetime | None) -> float | None:
    return None if timestamp is None else timestamp.timestamp()
