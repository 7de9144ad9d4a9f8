"""Which column of a table holds a river's flows, and in which unit."""

import re
import unicodedata
from collections.abc import Iterator

import numpy as np

from headrace.errors import InputError
from headrace.quantities import Conversion, Kind, conversion, kinds_of
from headrace_audit.tables import Column, Table
from headrace_audit.tables.columns import list_columns
from headrace_audit.tables.time_columns import find_time_columns

_FLOW = re.compile(
    r"flow|discharge|runoff|abfluss|durchfluss|caudal|d[eé]bit|portata|vaz[aã]o|vannf|afvoer"
    r"|बहाव|\bq(\d*|obs|sim|mean|avg|day|in|m|d)\b",
    re.I,
)
_OTHER_QUANTITY = re.compile(
    r"\b(stage|level|height|depth|rain|precip|temp|wasserstand|nivel|niveau|hauteur|veloc|area)"
    r"|\b(h|wl|lat|lon|latitude|longitude)\b",
    re.I,
)
_QUALITY = re.compile(r"quality|flag|symbol|grade|status|\b(cd|code|qc|qa)\b", re.I)
_LABEL = re.compile(r"\b(id|no|nr|s ?n|station|site|param|year|month|day|doy|index|row)\b", re.I)
_STATED_RATE = re.compile(r"units?\W+([\w-]+/(?:s|sec|d|day|h))\b", re.I)
_EXTREME = re.compile(r"\b(max|min|peak)(imum)?\b", re.I)
_COUNTING = (0, 1, -11, -23, -27, -28, -29, -30, -364, -365)  # steps of months, hours and days
_LONGEST_UNIT = 4  # words, as in "cubic feet per second"
_LONGEST_LINE = 400


def flow_column(table: Table) -> Column:
    """The first column that the file calls a flow; else the first that could be one."""
    times = find_time_columns(table.columns, has_start=False)
    numbers = [c for c in table.columns if c.kind == "number" and not c.is_switch]
    numbers = [c for c in numbers if not (times and c in times.all)]
    in_flow_units = [c for c in numbers if Kind.FLOW in kinds_of(c.unit or "?")]
    possible = [c for c in numbers if c in in_flow_units or not _is_something_else(table, c)]
    called = [c for c in possible if c in in_flow_units or _FLOW.search(_about(table, c))]
    means = [column for column in called if not _EXTREME.search(_words(column.title))]
    if means:
        return means[0]
    if possible:
        return next((c for c in possible if not _is_label(table, c)), possible[-1])
    raise InputError(
        f"{table.name}: no column holds flows. If one of these does, name it with --column:\n"
        + list_columns(table.columns)
    )


def stated_unit(table: Table, column: Column) -> str | None:
    """The unit that the file gives, nearest to the column first."""
    if column.unit and Kind.FLOW in kinds_of(column.unit):
        return column.unit
    if column.unit and (kinds_of(column.unit) or "/" in column.unit):
        raise InputError(
            f"{table.name}: {column.label} is in {column.unit!r}, which is not a known unit of "
            "flow: name another column with --column, or its unit with --unit"
        )
    headings = [f"{c.name} {c.example}" for c in table.columns if c.kind != "number"]
    marked = [line for line in table.preamble if re.search(r"\bunit|einheit", line, re.I)]
    named = [line for line in table.preamble if _FLOW.search(line)]
    for texts in [_about(table, column)], marked, headings, named, table.preamble:
        found = {conversion(u, Kind.FLOW): u for text in texts for u in _flow_units(text)}
        if len(found) > 1:
            units = " and ".join(found.values())
            raise InputError(f"{table.name}: the file names both {units}: say which with --unit")
        if found:
            return found.popitem()[1]
    if odd := _STATED_RATE.search(" ".join(marked)):
        raise InputError(f"{table.name}: {odd[1]!r} is not a known unit of flow: give --unit")
    return None


def to_flow(unit: str) -> Conversion:
    try:
        return conversion(unit, Kind.FLOW)
    except InputError as error:
        raise InputError(f"--unit: {error}") from None


def _words(text: str) -> str:
    return re.sub(r"[\W_]+", " ", text).strip()


def _about(table: Table, column: Column) -> str:
    """A column's headings and, for a name that is a code, the line above that explains it."""
    codes = set(re.findall(r"\d{4,}", column.name))
    lines = (line for line in table.preamble if codes and codes <= set(_words(line).split()))
    return " ".join([column.name.replace("_", " "), *column.other_names, *lines])


def _is_something_else(table: Table, column: Column) -> bool:
    about = _words(_about(table, column))
    is_other = _OTHER_QUANTITY.search(about) or (column.unit and kinds_of(column.unit))
    return bool(_QUALITY.search(about) or (is_other and not _FLOW.search(about)))


def _is_label(table: Table, column: Column) -> bool:
    """A station's number stays the same, and a row's, a day's or a year's counts up."""
    if _LABEL.search(_words(column.title)):
        return True
    values = table.numbers(column)
    known = values[np.isfinite(values)]
    steps = np.diff(known)
    return bool((known % 1 == 0).all() and np.isin(steps, _COUNTING).all())


def _flow_units(text: str) -> Iterator[str]:
    plain = unicodedata.normalize("NFKC", text[:_LONGEST_LINE])
    words = re.findall(r"""[^\s,;:=|"'()\[\]{}]+""", plain)
    start = 0
    while start < len(words):
        phrases = (" ".join(words[start : start + n]) for n in range(_LONGEST_UNIT, 0, -1))
        unit = next((phrase for phrase in phrases if Kind.FLOW in kinds_of(phrase)), None)
        if unit:
            yield unit.rstrip(".")
        start += len(unit.split()) if unit else 1
