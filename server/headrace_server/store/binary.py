"""PostgreSQL's binary formats, written and read a whole array at a time."""

import struct
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from psycopg import sql

from headrace.columns import Floats
from headrace_server.store.database import Connection
from headrace_server.store.layout import Table

_EPOCH = 946_684_800_000_000  # PostgreSQL counts microseconds from the year 2000
_SIGNATURE = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_NULL = struct.pack("!i", -1)
_TYPES = {"real": ">f4", "float8": ">f8", "smallint": ">i2"}
_ARRAY_HEADER = 20


class RowFormat:
    """The bytes of a table's row for one part, in which only some of the columns are given."""

    def __init__(self, table: Table, part: str, given: tuple[str, ...]) -> None:
        name = part.encode()
        row = bytearray(struct.pack("!hiqiii", len(table.columns) + 3, 8, 0, 4, 0, len(name)))
        row += name
        starts: dict[np.dtype[np.generic], dict[int, int]] = {}
        for column in table.columns:
            if column.name in given:
                dtype = np.dtype(_TYPES[column.type])
                starts.setdefault(dtype, {})[given.index(column.name)] = len(row) + 4
                row += struct.pack("!i", dtype.itemsize) + bytes(dtype.itemsize)
            else:
                row += _NULL
        self._blank = np.frombuffer(row, np.uint8)
        self._fields = [
            (dtype, np.array(list(found)), np.array(list(found.values())))
            for dtype, found in starts.items()
        ]

    def encode(self, time: Floats, plant: NDArray[np.int32], values: Floats) -> bytes:
        """`values` has one line for each given column. NaN becomes NULL."""
        rows = np.empty((len(time), len(self._blank)), np.uint8)
        rows[:] = self._blank
        rows[:, 6:14] = _bytes(np.rint(time * 1e6).astype(np.int64) - _EPOCH, ">i8")
        rows[:, 18:22] = _bytes(plant, ">i4")
        sent = None
        for dtype, lines, starts in self._fields:
            block = values[lines].T
            offsets = starts[:, None] + np.arange(dtype.itemsize)
            rows[:, offsets.ravel()] = _bytes(block, dtype)
            row, field = np.nonzero(np.isnan(block))
            if len(row):
                sent = np.ones(rows.shape, bool) if sent is None else sent
                rows[row[:, None], starts[field, None] - np.arange(1, 5)] = 0xFF
                sent[row[:, None], offsets[field]] = False
        return (rows if sent is None else rows[sent]).tobytes()


row_format = lru_cache(maxsize=4096)(RowFormat)


def copy_rows(connection: Connection, into: str, table: Table, rows: Iterable[bytes]) -> None:
    """Writes rows that are encoded for `table` into it, or into a table like it."""
    with connection.cursor().copy(_copy_statement(into, table)) as copy:
        copy.write(_SIGNATURE)
        for block in rows:
            copy.write(block)
        copy.write(struct.pack("!h", -1))


def decode_array(data: bytes, element: str) -> NDArray[np.floating]:
    """What `array_send` gives for a list with no NULL. `element` is a NumPy type."""
    return np.frombuffer(data, [("size", ">i4"), ("value", element)], offset=_ARRAY_HEADER)["value"]


def decode_times(data: bytes) -> Floats:
    return np.asarray((decode_array(data, ">i8") + _EPOCH) / 1e6)


def _bytes(values: NDArray[np.generic], dtype: str | np.dtype[np.generic]) -> NDArray[np.uint8]:
    with np.errstate(over="ignore"):  # what is worked out from a wild reading may be infinite
        return values.astype(dtype, order="C").view(np.uint8).reshape(len(values), -1)


@lru_cache
def _copy_statement(into: str, table: Table) -> bytes:
    names = ["time", "plant", "part", *(column.name for column in table.columns)]
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT binary)")
    return statement.format(
        sql.Identifier(into), sql.SQL(", ").join(map(sql.Identifier, names))
    ).as_bytes()
