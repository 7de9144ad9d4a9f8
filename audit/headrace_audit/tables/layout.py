"""Finds where a table's rows start, and which lines above them are its header."""

import re
from collections import Counter
from itertools import pairwise, zip_longest
from typing import NamedTuple

from headrace_audit.tables.cells import Holds, holds, is_comment
from headrace_audit.tables.columns import is_unit
from headrace_audit.tables.numerals import plain

_HEADER_ROWS = 5
_TELLING_CELLS = 100  # of a row; looking at more would only slow the refusal of a wide mess
# Rows that say how a column is stored or sampled: `14n` from the USGS, `Avg` from Campbell.
_TECHNICAL = re.compile(r"\d*[sdn]|Smp|Avg|Tot|Max|Min|Std|WVc|TM[xn]|[-=_:+ ]+")
_TIME_UNIT = re.compile(r"TS|RN|UTC.*|GMT.*|local|[dmyhjts]{1,4}([-/.: ]+[dmyhjts]{1,4})+", re.I)

Row = list[str]


class Layout(NamedTuple):
    """Rows count from 0."""

    top: int  # the first row after the preamble
    start: int  # the first row of data
    names: list[list[str]]  # for each column, its headings, the fullest first
    units: Row


def find_layout(rows: list[Row], header_row: int | None) -> Layout | None:
    """The layout of a file with these first rows; None if none of them looks like data."""
    kinds = [
        [] if index < (header_row or 0) or _is_remark(row) else _kinds(row)
        for index, row in enumerate(rows)
    ]
    if (start := _first_data_row(kinds)) is None:
        return None
    if header_row is None:
        above = _header_rows(rows, kinds, start)
    elif header_row == 0:
        above = []
    else:
        further = range(header_row, min(start, header_row + _HEADER_ROWS))
        above = [header_row - 1, *(index for index in further if _is_units(rows[index]))]
    header = [_cleaned(rows[index]) for index in above]
    named = header[:1] + [row for row in header[1:] if not _is_technical(row)]
    units = next((row for row in named[1:] if _is_units(row)), [])
    names = _names([row for row in named if row is not units])
    return Layout(above[0] if above else start, above[-1] + 1 if above else start, names, units)


def _kinds(row: Row) -> list[Holds]:
    return [holds(cell) for cell in row[:_TELLING_CELLS]]


def _is_remark(row: Row) -> bool:
    return is_comment(row[0]) or all(re.fullmatch(r"\d+[sdn]\s*", cell) for cell in row)


def _first_data_row(kinds: list[list[Holds]]) -> int | None:
    """Data rows share a column of times, else a column of numbers. Preambles do not."""
    numeric = [row for row in kinds if Holds.NUMBER in row]
    timed = [row for row in numeric if Holds.TIME in row]
    if not numeric:
        numeric = timed = [row for row in kinds if row[:1] == [Holds.TIME]]
    anchor, body = (Holds.TIME, timed) if len(timed) * 3 > len(numeric) else (Holds.NUMBER, numeric)
    if not body:
        return None
    late = body[len(body) // 2 :]
    counts = Counter(at for row in late for at, kind in enumerate(row) if kind is anchor)
    place = counts.most_common(1)[0][0]
    counts = Counter(at for row in late for at, kind in enumerate(row) if kind is Holds.NUMBER)
    values = [at for at, count in counts.items() if count * 2 >= max(counts.values())]

    if anchor is Holds.NUMBER:
        place = min(values)

    def anchored(row: list[Holds]) -> bool:
        return row[place : place + 1] == [anchor]

    def is_data(row: list[Holds]) -> bool:
        cells = [row[at] for at in values if at < len(row)]
        if anchor is Holds.TIME:
            return anchored(row) and (Holds.NUMBER in cells or not values)
        return anchored(row) and Holds.TEXT not in cells and len(cells) * 2 > len(values)

    def is_header(row: list[Holds]) -> bool:
        return all(row[at : at + 1] == [Holds.TEXT] for at in (place, *values))

    data = [index for index, row in enumerate(kinds) if is_data(row)]
    header = next((index for index, row in enumerate(kinds) if is_header(row)), -1)
    if not data:
        return None
    # A line or two above the first header, such as the day of the report, is not yet data.
    start = next((index for index in data[:3] if index > header), data[0])
    return _first_timed_row(kinds, start, place, anchor)


def _first_timed_row(kinds: list[list[Holds]], start: int, place: int, anchor: Holds) -> int:
    """The first rows may have a time and no values."""
    for index in reversed(range(start)):
        row = kinds[index]
        is_bare = len(row) == len(kinds[start]) and Holds.TEXT not in row
        if row[place : place + 1] == [anchor] and (anchor is Holds.TIME or is_bare):
            start = index
        elif set(kinds[index]) - {Holds.NOTHING}:
            break
    return start


def _header_rows(rows: list[Row], kinds: list[list[Holds]], start: int) -> list[int]:
    body = [row for row in kinds[start : start + 30] if Holds.NUMBER in row] or [kinds[start]]
    used = {at for row in body for at, kind in enumerate(row) if kind is not Holds.NOTHING}
    found: list[int] = []
    has_names = False
    for index in reversed(range(max(0, start - 30), start)):
        row = _cleaned(rows[index])
        if not any(row):
            if has_names:
                break
        elif _is_heading(row, used, len(rows[start]) if is_comment(rows[index][0]) else None):
            found.insert(0, index)
            has_names = has_names or not (_is_units(row) or _is_technical(row))
        elif has_names or Holds.TIME in kinds[index][1:]:
            break
    found = found[-_HEADER_ROWS:]
    while len(found) > 1 and _is_title(rows[found[0]], [rows[i] for i in found[1:]], used):
        del found[0]
    return found


def _is_heading(row: Row, used: set[int], comment_width: int | None) -> bool:
    if comment_width not in (None, len(row)) or (comment_width == 1):
        return False
    if _is_technical(row):
        return True
    kinds = _kinds(row)
    filled = {at for at, cell in enumerate(row) if cell}
    if Holds.TIME in kinds or row[0].lower().startswith("sep="):
        return False
    if len(used) > 1 and not filled & (used - {min(used)}):
        return False
    if Holds.NUMBER in kinds and kinds.count(Holds.TEXT) <= 1:  # `Station, 1234`
        return len(filled) > 2 and kinds[0] is Holds.TEXT and _count_up(row[1:])
    return not row[0].endswith(":") or len(filled) > 2 or row[-1].endswith(":")


def _count_up(cells: Row) -> bool:
    """Whether the cells number channels: 1, 2, 3."""
    numbers = [int(cell) if cell.isdecimal() else -9 for cell in cells if cell]
    return all(after == before + 1 for before, after in pairwise(numbers))


def _is_title(row: Row, below: list[Row], used: set[int]) -> bool:
    """Whether a row only stands above a header that is whole without it."""
    for other in below:
        if not (_is_units(other) or _is_technical(other)):
            names = [other[at].strip() if at < len(other) else "" for at in sorted(used)]
            is_whole = all(names[1:]) and len(set(names)) == len(names)
            is_twin = len(row) == len(other) and all(map(str.strip, row[1:])) and len(row) > 2
            return is_whole and not is_twin and bool(names[0] or row[0].strip() == "")
    return False


def _cleaned(row: Row) -> Row:
    cells = [" ".join(cell.replace("\u200b", "").split()).strip("'\"") for cell in row]
    return [cells[0].lstrip("#/%! "), *cells[1:]]


def _is_technical(row: Row) -> bool:
    return all(_TECHNICAL.fullmatch(cell) for cell in row if cell)


def _is_units(row: Row) -> bool:
    cells = [plain(cell) for cell in row[1:] if cell.strip()] or [plain(row[0])]
    if any(cell.lower() in {"year", "day", "hour", "minute"} for cell in cells):
        return False
    known = sum(
        is_unit(cell.strip("[]() ").removeprefix("in "))
        or cell.startswith(("[", "("))
        or bool(_TIME_UNIT.fullmatch(cell))
        for cell in cells
    )
    return row[0].strip() == "TS" or known * 2 >= len(cells)


def _names(rows: list[Row]) -> list[list[str]]:
    """Each column's headings. One that is merged over several columns joins those below it."""
    if not rows:
        return []
    *upper, lowest = rows
    if not upper:
        return [[name] for name in lowest]
    filled = [name for name in lowest if name]
    repeats = len(set(filled)) < len(filled)
    names, group = [], ""
    for *above, name in zip_longest(*upper, lowest, fillvalue=""):
        group = above[-1] or (group if name else "")
        joined = f"{group} {name}".strip()
        spellings = [joined, name] if repeats or not name else [name, joined]
        names.append([text for text in dict.fromkeys(spellings + above) if text])
    return names
