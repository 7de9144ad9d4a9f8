"""Which column holds which signal: by `--map`, by the plant file, or by the column's own name."""

import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import PurePath
from typing import NamedTuple

from headrace.errors import InputError
from headrace.quantities import Conversion, kinds_of
from headrace_audit.logs.targets import Target, Targets, is_apparent
from headrace_audit.tables import Column, Table
from headrace_audit.tables.columns import find_columns, fold, list_columns, split_unit
from headrace_audit.tables.wording import naming

TIME, IGNORE = "time", "ignore"
_ROLES = {
    **dict.fromkeys(("time", "timestamp", "datetime", "date"), TIME),
    **dict.fromkeys(("ignore", "skip", "none", "-"), IGNORE),
}


class Map(NamedTuple):
    """One `COLUMN=SIGNAL[:UNIT]`."""

    text: str
    column: str
    target: Target | str  # or a role
    unit: str | None
    is_kept: bool  # it is from the plant file, and so may be meant for other files


@dataclass(frozen=True, slots=True)
class Assignment:
    column: Column
    target: Target
    conversion: Conversion
    has_unit: bool  # the map or the file states it
    place: str  # the file and the column, for messages
    spelling: str  # the column, as a map would name it

    def flag(self, unit: str | None = None, key: str | None = None) -> str:
        return map_flag(self.spelling, key or self.target.key, unit)


def map_flag(column: str, key: str, unit: str | None = None) -> str:
    """A flag that is safe to paste into a shell, whatever the heading holds."""
    quoted = shlex.quote(f"{column}={key}" + (f":{unit}" if unit else ""))
    return f"--map {quoted}" if quoted.startswith("'") else f"--map '{quoted}'"


def parse_map(text: str, targets: Targets, *, is_kept: bool = False) -> Map:
    with naming(f"logs.map {text!r}" if is_kept else f"--map {text!r}"):
        column, equals, right = text.rpartition("=")
        if not equals or not right.strip():
            raise InputError("write it as COLUMN=SIGNAL or COLUMN=SIGNAL:UNIT")
        signal, _, written = right.partition(":")
        unit = written.strip() or None
        if unit is None and signal.rstrip().endswith(("]", ")")):
            signal, unit = split_unit(signal.strip())
        if role := _ROLES.get(signal.strip().lower()):
            return Map(text, column, role, unit, is_kept)
        target = targets.named(signal)
        targets.in_unit(target, unit)
    return Map(text, column, target, unit, is_kept)


def match_maps(
    maps: Sequence[Map], table: Table, columns: Sequence[Column]
) -> list[tuple[Map, Column]]:
    """The maps that apply to a table. A flag beats a kept map, and one file beats all."""
    ranked = []
    for entry in maps:
        found, is_for_file = _columns_meant(entry, table, columns)
        if len(found) > 1:
            raise InputError(
                f"{table.name}: --map {entry.text!r} fits several columns: name one by its "
                f"number:\n{list_columns(found)}"
            )
        ranked += [((entry.is_kept, not is_for_file), entry, column) for column in found]
    return [
        (entry, column)
        for rank, entry, column in ranked
        if not any(
            other_rank < rank and (other_column == column or other.target == entry.target)
            for other_rank, other, other_column in ranked
        )
    ]


def applies(entry: Map, table: Table, columns: Sequence[Column]) -> bool:
    return bool(_columns_meant(entry, table, columns)[0])


def _columns_meant(
    entry: Map, table: Table, columns: Sequence[Column]
) -> tuple[list[Column], bool]:
    if found := find_columns(columns, entry.column):
        return found, False
    for file, column in _splits(entry.column):
        if _is_file(file, table) and (found := find_columns(columns, column)):
            return found, True
    if _is_file(entry.column, table):  # a file of one signal needs no column
        return [c for c in columns[1:] if c.kind == "number"], True
    return [], False


def _splits(text: str) -> Iterator[tuple[str, str]]:
    """Each way to read it as a file and a column: either may have a colon in its name."""
    for mark in re.finditer(r"[:#!/@]+", text):
        yield text[: mark.start()], text[mark.end() :]
        yield text[mark.end() :], text[: mark.start()]


def _is_file(text: str, table: Table) -> bool:
    path = PurePath(table.file.replace("\\", "/"))
    names = ["/".join(path.parts[start:]) for start in range(len(path.parts))]
    names += [str(path), path.stem]
    if table.sheet is not None:
        names += [table.sheet, *(f"{name}:{table.sheet}" for name in names)]
    wanted = text.strip().replace("\\", "/").removeprefix("./").casefold()
    return bool(wanted) and any(
        name.casefold() == wanted or ("*" in wanted and fnmatchcase(name.casefold(), wanted))
        for name in names
    )


def assign(
    table: Table,
    columns: Sequence[Column],
    matches: Sequence[tuple[Map, Column]],
    targets: Targets,
) -> list[Assignment]:
    """What each of the columns holds, where a map or its heading says."""
    mapped = [
        _assignment(table, columns, column, targets, entry.target, entry.unit)
        for entry, column in matches
        if isinstance(entry.target, Target)
    ]
    taken = {column for _, column in matches}
    keys = {assignment.target.key for assignment in mapped}
    for column in columns:
        target = None if column in taken else _named_by_heading(column, targets)
        if target and target.key not in keys:
            mapped.append(_assignment(table, columns, column, targets, target, None))
    chosen: dict[str, Assignment] = {}
    for assignment in mapped:
        first = chosen.setdefault(assignment.target.key, assignment)
        if first.column != assignment.column:
            raise InputError(
                f"{first.place} and {assignment.column.label} both give {first.target.key}: "
                f"leave one out, as with {assignment.flag(key=IGNORE)}"
            )
    return list(chosen.values())


def _named_by_heading(column: Column, targets: Targets) -> Target | None:
    titles = (column.name, column.title, *(split_unit(name)[0] for name in column.other_names))
    return next(filter(None, map(targets.of_heading, filter(None, titles))), None)


def spelling(table: Table, columns: Sequence[Column], column: Column) -> str:
    """How a map can name this column."""
    usable = column.name.isprintable() and 0 < len(column.name) < 80 and column.name[0] != "-"
    if usable and find_columns(columns, column.name) == [column]:
        return column.name
    return f"{table.sheet or PurePath(table.file).name}:{column.number}"


def _is_aside(text: str, column: Column) -> bool:
    """Whether what looks like a unit in a heading is none, as in `Power (mean)`, `Pa` or `Va`."""
    if f"({text})" in column.name:
        return not re.fullmatch(r"\S+/\S+", text) and not kinds_of(text)
    return column.name.endswith(text) and text.lower() in {"pa", "va", "ma", "ka", "ms", "ha"}


def _assignment(
    table: Table,
    columns: Sequence[Column],
    column: Column,
    targets: Targets,
    target: Target,
    unit: str | None,
) -> Assignment:
    name, place = spelling(table, columns, column), f"{table.name}: {column.label}"
    if unit and column.unit and kinds_of(column.unit) and fold(unit) != fold(column.unit):
        table.note(f"{column.label} was read in {unit}, as the map says, not in {column.unit}.")
    # A signal's own name may end in what looks like a unit, as `gate_mm` does.
    if not unit and (fold(column.name) != fold(target.key) or column.title == column.name):
        unit = column.unit
    try:
        target, conversion = targets.in_unit(target, unit)
    except InputError as error:
        if not _is_aside(unit or "", column):
            raise InputError(
                f"{place}: {error}: give the unit, as in "
                f"{map_flag(name, target.key, target.channel.unit or '1')}"
            ) from None
        table.note(f"{column.label} was read in {target.channel.unit}: {unit!r} is not its unit.")
        unit, conversion = None, Conversion(1)
    if is_apparent(unit):
        table.note(f"{column.label} is apparent power, so true power and energy may be lower.")
    return Assignment(column, target, conversion, unit is not None, place, name)
