"""Tables in which several stations or signals take turns, row by row."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from headrace.columns import Flags, Floats
from headrace.errors import InputError
from headrace_audit.tables import Column, Table, limits
from headrace_audit.tables.columns import find_columns, fold, split_unit

_LABEL_NAME = re.compile(
    r"station|site|plant|tag|signal|param|variable|sensor|device|unit|name|id$"
)
_VALUE_NAME = re.compile(r"(_|var|tag)?(value|val|wert|valor|valeur|reading)")
_FINER_TIME = re.compile(r"^(ms|s|sec|seconds?|min|minutes?)$|milli|msec|shift|remark")
_MOST_LABELS = 500


@dataclass(frozen=True, slots=True)
class Strand:
    """The rows of a long table that have one label, with their values as columns of their own."""

    rows: Flags
    columns: dict[Column, Column]  # each new column, and the table's column that holds its values


def labels_of(table: Table, column: Column) -> pl.Series:
    return table.read([], [column]).texts[column.number].fill_null("").str.strip_chars()


def parse_where(texts: Sequence[str]) -> dict[str, list[str]]:
    """The values that are wanted in each column."""
    wanted: dict[str, list[str]] = {}
    for text in texts:
        column, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--where {text!r}: write it as COLUMN=VALUE")
        wanted.setdefault(column, []).append(value)
    return wanted


def rows_where(table: Table, wanted: dict[str, list[str]]) -> Flags | None:
    """The rows that pass, or None if the table has none of the columns."""
    passing = None
    for name, values in wanted.items():
        if not find_columns(table.columns, name):
            continue
        labels = labels_of(table, table.column(name))
        folded = {fold(value) for value in values}
        rows = labels.is_in([label for label in labels.unique() if fold(label) in folded])
        passing = rows.to_numpy() if passing is None else passing & rows.to_numpy()
    return passing


def no_row_passes(tables: Sequence[Table], wanted: dict[str, list[str]]) -> str:
    """Why --where lets nothing through, and what it could take."""
    place = tables[0].name + (f" and {len(tables) - 1} more" if len(tables) > 1 else "")
    for name, values in wanted.items():
        found = [labels_of(t, t.column(name)) for t in tables if find_columns(t.columns, name)]
        known = pl.concat(found).unique(maintain_order=True).to_list() if found else []
        if known and not set(map(fold, known)) & set(map(fold, values)):
            return (
                f"{place}: no row has {values[0]!r} in column {name!r}: "
                f"--where can take {_some(known)}"
            )
    return f"{place}: no row fits every --where at once: leave one out"


def strands(
    table: Table, pivot: Column, free: Sequence[Column], rows: Flags | None
) -> list[Strand]:
    """A label `P` gives the column `P`; beside several columns of values, `P.flow` and so on."""
    values = [column for column in free if column.kind == "number" and column != pivot]
    values = [column for column in values if _VALUE_NAME.fullmatch(fold(column.title))] or values
    labels = labels_of(table, pivot)
    names = sorted(set((labels if rows is None else labels.filter(rows)).unique()) - {""})
    if len(names) > _MOST_LABELS or len(names) * len(values) > limits.COLUMNS:
        raise InputError(f"{table.name}: {pivot.label} has too many different values for --pivot")
    unit_columns = [c for c in free if c != pivot and fold(c.name) in {"unit", "units", "uom"}]
    units = labels_of(table, unit_columns[0]) if unit_columns else None
    found: list[Strand] = []
    for name in names:
        own = (labels == name).to_numpy()
        own = own if rows is None else own & rows
        stated = _one_unit(table, name, units.filter(own)) if units is not None else None
        number = len(table.columns) + len(found) * len(values)
        columns = {
            _strand_column(name, column, number + count, stated, is_alone=len(values) == 1): column
            for count, column in enumerate(values, 1)
        }
        found.append(Strand(own, columns))
    return found


def _one_unit(table: Table, label: str, cells: pl.Series) -> str | None:
    units = sorted(set(cells.unique()) - {""})
    if len(units) > 1:
        raise InputError(f"{table.name}: {label!r} is in {_some(units)}: pick one with --where")
    return units[0] if units else None


def _strand_column(
    label: str, column: Column, number: int, unit: str | None, *, is_alone: bool
) -> Column:
    joined = f"{label}.{column.name}"
    name = label if is_alone else joined
    title, own_unit = split_unit(name)
    unit = unit or own_unit or column.unit
    return replace(
        column, number=number, name=name, title=title, unit=unit, other_names=(joined,), example=""
    )


def check_not_long(table: Table, candidates: Sequence[Column], time: Floats, rows: Flags) -> None:
    """Refuses a table whose times repeat because a column of labels tells its rows apart."""
    distinct = len(np.unique(time[rows]))
    repeats = np.count_nonzero(rows) - distinct
    suspects = [c for c in candidates if c.kind == "text" or _LABEL_NAME.search(fold(c.name))]
    suspects += [c for c in candidates if c not in suspects and c.example.isdigit()]
    suspects = [column for column in suspects if not _FINER_TIME.search(fold(column.name))]
    for column in suspects[:12] if repeats * 10 > distinct else ():
        labels = labels_of(table, column).filter(rows)
        names = labels.unique(maintain_order=True).to_list()
        pairs = pl.DataFrame({"time": time[rows], "label": labels}).n_unique()
        is_named = column.kind == "text" or _LABEL_NAME.search(fold(column.name))
        most = _MOST_LABELS if is_named else 2 * len(labels) / distinct
        if (pairs - distinct) > 0.9 * repeats and len(names) <= min(most, len(labels) / 2 + 1):
            name = column.name or str(column.number)
            raise InputError(
                f"{table.name}: times repeat because several stations or signals share the table: "
                f"{column.label} has {_some(names)}. For one station add "
                f"--where {shlex.quote(f'{name}={names[0]}')}; for several signals or units add "
                f"--pivot {shlex.quote(name)}; to average them add --average-repeats"
            )


def note_mixed_labels(table: Table, candidates: Sequence[Column], rows: Flags) -> None:
    """Stations whose clocks differ by a second share a table without any time repeating."""
    for column in candidates:
        if column.kind == "text" and _LABEL_NAME.search(fold(column.name)):
            names = labels_of(table, column).filter(rows).unique(maintain_order=True).to_list()
            if len(names) > 1:
                table.note(
                    f"{column.label} has {_some(names)}, and all were read as one: "
                    "--where or --pivot tells them apart."
                )


def _some(labels: Sequence[str]) -> str:
    return ", ".join(repr(label[:40]) for label in labels[:8]) + (
        ", ..." if len(labels) > 8 else ""
    )
