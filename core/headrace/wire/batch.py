"""Writes a batch: a header, a layout, and each column as differences from row to row."""

import secrets
import struct
from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from itertools import chain, pairwise
from typing import NamedTuple

from headrace.wire.cells import pack_cells
from headrace.wire.layout import Layout
from headrace.wire.signing import deflate

VERSION = 1
MAX_ROWS = 3600
MAX_CELLS = 48_000  # even at nine bytes each, they fit in a message

# Version, flags, nonce, boot, first sequence, first time in ms, rows, length of the layout.
HEADER = struct.Struct("<BB4sqIqHH")
CLOCK_BITS, BACKLOG, DEFLATED = 0x03, 0x04, 0x08


class Clock(IntEnum):
    """How sure a row's time is."""

    SURE = 0  # the edge's clock agreed with the server's
    CORRECTED = 1  # it did not, and the time was worked out from the time since boot
    UNCERTAIN = 2  # the edge lost power before it could ask: the time is a guess


class Row(NamedTuple):
    time: float  # the start of its span, kept to the millisecond
    span: float
    steps: Sequence[int | None]  # from `Layout.steps`


def most_rows(layout: Layout) -> int:
    """How many rows of this layout a batch can hold."""
    return min(MAX_ROWS, MAX_CELLS // (len(layout.keys) + 2))


def encode_batch(
    layout: Layout,
    rows: Sequence[Row],
    *,
    boot: int,
    sequence: int,
    clock: Clock = Clock.SURE,
    backlog: bool = False,
) -> bytes:
    """The body of a batch whose rows are numbered from `sequence` within `boot`."""
    if not 1 <= len(rows) <= most_rows(layout):
        raise ValueError(f"a batch holds from 1 to {most_rows(layout)} rows, not {len(rows)}")
    times = [round(row.time * 1000) for row in rows]
    intervals = [0, *(after - before for before, after in pairwise(times))]
    spans = [max(1, round(row.span * 1000)) for row in rows]
    columns = [intervals, spans, *zip(*(row.steps for row in rows), strict=True)]
    plain = layout.encoded + pack_cells(chain.from_iterable(map(_differences, columns)))
    content = min(plain, deflate(plain), key=len)
    flags = clock | BACKLOG * backlog | DEFLATED * (content is not plain)
    nonce = secrets.token_bytes(4)
    fields = (boot, sequence, times[0], len(rows), len(layout.encoded))
    return HEADER.pack(VERSION, flags, nonce, *fields) + content


def _differences(column: Iterable[int | None]) -> Iterator[int | None]:
    last = 0
    for number in column:
        if number is None:
            yield None
        else:
            yield number - last
            last = number
