"""Whole numbers at one byte each. Those too large for a byte follow, in two lists by size.

Unlike varints, this is decoded by a few operations on whole arrays.
"""

import struct
from collections.abc import Iterable

UNKNOWN, SHORT, LONG = 0x80, 0x81, 0x82  # as signed bytes: -128, -127 and -126
_SMALLEST = -125


def pack_cells(numbers: Iterable[int | None]) -> bytes:
    cells = bytearray()
    shorts, longs = [], []
    for number in numbers:
        if number is None:
            cells.append(UNKNOWN)
        elif _SMALLEST <= number < 128:
            cells.append(number & 0xFF)
        elif -32768 <= number < 32768:
            cells.append(SHORT)
            shorts.append(number)
        else:
            cells.append(LONG)
            longs.append(number)
    return bytes(cells) + struct.pack(f"<{len(shorts)}h{len(longs)}q", *shorts, *longs)


def unpack_cells(data: bytes, count: int) -> list[int | None]:
    """Undoes `pack_cells`. Raises struct.error where the data does not fit the count."""
    cells = data[:count]
    shorts = cells.count(SHORT)
    wide = struct.unpack(f"<{shorts}h{cells.count(LONG)}q", data[count:])
    lists = {SHORT - 256: iter(wide), LONG - 256: iter(wide[shorts:]), UNKNOWN - 256: iter(())}
    return [
        cell if cell >= _SMALLEST else next(lists[cell], None)
        for cell in struct.unpack(f"{count}b", cells)
    ]
