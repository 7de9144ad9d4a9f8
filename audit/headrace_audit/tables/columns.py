"""A table's columns: their names, their units and what they hold."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from headrace.quantities import kinds_of
from headrace_audit.tables.cells import Holds, holds
from headrace_audit.tables.numerals import (
    AMBIGUOUS,
    SIMPLE_NUMBER,
    SWITCH,
    decimal_mark,
    plain,
    split_number,
)
from headrace_audit.tables.stamps import Stamp, parse_stamp

_LONGEST_NAME = 200
_BRACKETED = re.compile(r"(.*?)\s*[(\[{]([^()\[\]{}]{0,60})[)\]}]([^()\[\]{}]*)")
_TRAILING = (
    re.compile(r"(.+?)(?: in |, ?| / |[ _])([^ _,]+)"),
    re.compile(r"([^/]{3,})/(.+)"),
)
_BY_NUMBER = re.compile(r"(?:#|\$|@|col(?:umn)?[\s_#-]*)?(\d{1,4})", re.I)
_OTHER_UNITS = {"kva", "va", "mva", "kw/h", "kvah", "kvarh", "deg c", "dimensionless"}
# After a name these are more often a phase, a statistic or a word than a unit.
_NOT_TRAILING = {"a", "b", "c", "d", "f", "h", "k", "l", "s", "y", "1", "-", "in", "min", "day"}
_NOT_TRAILING |= {"meter", "meters", "hour", "hours"}


@dataclass(frozen=True, slots=True)
class Column:
    number: int  # from 1
    name: str  # as the header has it; empty if there is none
    title: str  # the name less its unit
    unit: str | None
    kind: str  # "number", "time", "text" or "empty", by a sample of its cells
    other_names: tuple[str, ...] = ()  # from further rows of the header
    decimal: str | None = None
    is_ambiguous: bool = False  # its cells are like 1.250, so the mark may group thousands
    is_switch: bool = False  # its words are on and off, or the like
    example: str = ""  # a typical cell, which tells how the others are written
    first: str = ""  # the first cell, which a person knows the column by

    @property
    def label(self) -> str:
        return (
            f"column {self.number} ({self.name[:60]!r})" if self.name else f"column {self.number}"
        )


def fold(text: str) -> str:
    """Text for comparing: letter case, spacing and the form of accents make no difference."""
    return "".join(unicodedata.normalize("NFKC", plain(text)).casefold().split())


def is_unit(text: str) -> bool:
    return bool(text) and (bool(kinds_of(text)) or text.lower() in _OTHER_UNITS)


def split_unit(name: str) -> tuple[str, str | None]:
    """A heading's title and unit. What is in brackets is a unit, known or not.

    >>> split_unit("Flow (l/s)"), split_unit("u1.power_kW"), split_unit("Phase A")
    (('Flow', 'l/s'), ('u1.power', 'kW'), ('Phase A', None))
    """
    if match := _BRACKETED.fullmatch(name):
        title, inside = f"{match[1]}{match[3]}".strip(), match[2].strip().removeprefix("in ")
        if inside.isdigit():
            return name, None
        if is_unit(inside):
            return title, inside
        title, unit = split_unit(title)
        return title, unit or inside or None
    for pattern in _TRAILING:
        match = pattern.fullmatch(name)
        if match and is_unit(match[2]) and match[2].lower() not in _NOT_TRAILING:
            return match[1], match[2]
    return name, name if is_unit(name) and len(
        name
    ) > 1 and name.lower() not in _NOT_TRAILING else None


def describe_column(number: int, names: Sequence[str], unit: str, cells: Sequence[str]) -> Column:
    """A column, from its headings, the cell of its units row and a sample of its cells."""
    if cells and all(map(SIMPLE_NUMBER.fullmatch, cells)):  # as most columns are
        filled, counts = list(cells), Counter({Holds.NUMBER: len(cells)})
    else:
        kinds = [(cell, kind) for cell in cells if (kind := holds(cell)) is not Holds.NOTHING]
        filled, counts = [plain(cell) for cell, _ in kinds], Counter(kind for _, kind in kinds)
    is_switch = bool(filled) and all(cell.lower() in SWITCH for cell in filled)
    kind = counts.most_common(1)[0][0] if counts else Holds.NOTHING
    if is_switch or (kind is Holds.TEXT and counts[Holds.NUMBER] * 4 > len(filled)):
        kind = Holds.NUMBER
    if counts[Holds.TIME] * 3 > len(filled):
        kind = Holds.TIME
    decimal = decimal_mark(filled)
    names = [name[:_LONGEST_NAME] for name in names]
    name = names[0] if names else ""
    title, named_unit = split_unit(name)
    written = next((parts[3] for cell in filled[:5] if (parts := split_number(cell))), "")
    stated = unit.strip("[]() ").removeprefix("in ")
    return Column(
        number=number,
        name=name,
        title=title,
        unit=(stated if stated != "-" else "") or named_unit or written or None,
        kind=kind.value,
        other_names=tuple(names[1:]),
        decimal=decimal,
        is_ambiguous=not decimal and any(map(AMBIGUOUS.fullmatch, filled)),
        is_switch=is_switch,
        example=_example(filled, kind),
        first=next((cell[:60] for cell in filled if holds(cell) is kind), ""),
    )


def _example(cells: list[str], kind: Holds) -> str:
    """A typical cell. Of times it is one past midnight, which spreadsheets write as a bare date."""
    typical = [cell for cell in cells[:30] if holds(cell) is kind] or cells
    if kind is Holds.TIME:
        typical = [cell for cell in typical if (parse_stamp(cell) or Stamp()).seconds] or typical
    return typical[0][:60] if typical else ""


def find_columns(columns: Sequence[Column], text: str) -> list[Column]:
    """The columns that a user may mean: by name, else by name less unit, else by number."""
    wanted = fold(text)
    found = (
        [column for column in columns if column.name == text.strip()]
        or [column for column in columns if fold(column.name) == wanted]
        or [column for column in columns if wanted in _spellings(column)]
        or [column for column in columns if is_unit(text) and column.unit == text and text != "1"]
    )
    if not found and (match := _BY_NUMBER.fullmatch(text.strip())):
        return [column for column in columns if column.number == int(match[1])]
    return found


def _spellings(column: Column) -> set[str]:
    names = [column.title, *column.other_names, *(split_unit(n)[0] for n in column.other_names)]
    if column.unit:
        names += [f"{column.title}[{column.unit}]", f"{column.title}({column.unit})"]
    return {fold(name) for name in names if name}


def list_columns(columns: Sequence[Column]) -> str:
    """For a message: one line for each column."""
    lines = [
        f"  {column.number}: {repr(column.name[:60]) if column.name else '(no name)'}"
        + (f" in {column.unit!r}" if column.unit and column.unit not in column.name else "")
        + (f", such as {column.first or column.example!r}" if column.example else "")
        + (", empty" if column.kind == "empty" else "")
        for column in columns[:80]
    ]
    return "\n".join(lines + ["  ..."] * (len(columns) > 80))
