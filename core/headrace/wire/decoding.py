"""Reads a batch into arrays, in a fixed number of NumPy calls however many columns it has."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from headrace.columns import Columns, Floats
from headrace.wire import batch
from headrace.wire.batch import HEADER, Clock
from headrace.wire.cells import LONG, SHORT, UNKNOWN
from headrace.wire.layout import Layout, parse_layout
from headrace.wire.signing import MAX_MESSAGE_BYTES, WireError, check_version, inflate

_LAST_TIME = 2**42  # ms: the year 2109
_LONGEST_SPAN = 86_400.0
_CLOCKS = tuple(Clock)


@dataclass(frozen=True, slots=True)
class Batch:
    """Row `i` is known for ever as (`boot`, `sequence + i`), whatever its time."""

    boot: int
    sequence: int
    clock: Clock
    backlog: bool
    layout: Layout
    time: Floats  # strictly rising
    span: Floats
    values: Floats  # one line for each of `layout.keys`; NaN is unknown

    def __len__(self) -> int:
        return len(self.time)

    @property
    def columns(self) -> Columns:
        return Columns(self.time, dict(zip(self.layout.keys, self.values, strict=False)))


def decode_batch(body: bytes) -> Batch:
    """The batch in a verified body. Any other bytes raise WireError."""
    check_version(body, batch.VERSION, HEADER.size)
    _, flags, _, boot, sequence, start, rows, layout_bytes = HEADER.unpack_from(body)
    clock = flags & batch.CLOCK_BITS
    if flags >= 2 * batch.DEFLATED or clock >= len(_CLOCKS) or boot < 0 or not rows:
        raise WireError("malformed", "its header is damaged")
    content = body[HEADER.size :]
    if flags & batch.DEFLATED:
        content = inflate(content, MAX_MESSAGE_BYTES)
    layout, divisors, most_rows = _prepared(content[:layout_bytes])
    if rows > most_rows:
        raise WireError("oversized", f"a batch of these columns may have {most_rows} rows")
    matrix = _matrix(content[layout_bytes:], len(divisors), rows)
    time = _times(start, matrix[0])
    matrix /= divisors
    span = matrix[1]
    shortest, longest = (span[0], span[0]) if rows == 1 else (span.min(), span.max())
    if not 0 < shortest <= longest <= _LONGEST_SPAN:
        raise WireError("malformed", "a row's span is not between a millisecond and a day")
    backlog = bool(flags & batch.BACKLOG)
    return Batch(boot, sequence, _CLOCKS[clock], backlog, layout, time, span, matrix[2:])


@lru_cache(maxsize=1024)
def _prepared(encoded: bytes) -> tuple[Layout, Floats, int]:
    layout = parse_layout(encoded)
    divisors = np.array([1.0, 1000.0, *(10.0**decimals for decimals in layout.decimals)])
    return layout, divisors[:, np.newaxis], batch.most_rows(layout)


def _matrix(data: bytes, columns: int, rows: int) -> Floats:
    count = columns * rows
    if len(data) < count:
        raise WireError("malformed", "it is cut short")
    cells = np.frombuffer(data, np.int8, count)
    numbers = cells.astype(np.float64)
    position = count
    for mark, kind, size in ((SHORT, "<i2", 2), (LONG, "<i8", 8)):
        places = (cells == mark - 256).nonzero()[0]
        start, position = position, position + size * len(places)
        if position > len(data):
            raise WireError("malformed", "it is cut short")
        numbers[places] = np.frombuffer(data, kind, len(places), start)
    if position < len(data):
        raise WireError("malformed", "it has bytes left over")
    unknown = cells == UNKNOWN - 256 if data.find(UNKNOWN, 0, count) >= 0 else None
    matrix = numbers.reshape(columns, rows)
    if rows > 1:
        if unknown is not None:
            numbers[unknown] = 0
        np.cumsum(matrix, axis=1, out=matrix)
    if unknown is not None:
        numbers[unknown] = np.nan
    return matrix


def _times(start: int, intervals: Floats) -> Floats:
    if intervals[0] != 0 or (len(intervals) > 1 and not intervals[1:].min() > 0):
        raise WireError("malformed", "its times do not rise")
    elapsed = intervals.cumsum() if len(intervals) > 1 else intervals
    if not 0 <= start <= _LAST_TIME - elapsed[-1]:
        raise WireError("malformed", "its times are not between the years 1970 and 2109")
    return (elapsed + start) / 1000
