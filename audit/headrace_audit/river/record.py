"""From a table to a river's flows, with an account of what was taken and left."""

from calendar import month_abbr
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from headrace.design.river import RiverFlows
from headrace.errors import InputError
from headrace.ledger.holding import holding_seconds
from headrace.local_time import LocalTime
from headrace.models.arrays import Array
from headrace_audit.river.headings import flow_column, stated_unit, to_flow
from headrace_audit.tables import (
    Column,
    Source,
    Table,
    TableOptions,
    TimeOptions,
    local_times,
    read_table,
)
from headrace_audit.tables.wording import counted

_MONTHS = {name.lower(): number for number, name in enumerate(month_abbr) if name}
_EVEN = 1.15  # months of 28 and 31 days count as evenly spaced


@dataclass(frozen=True)
class RiverOptions:
    """Each is found from the file where it is None."""

    column: str | None = None  # by name, or by number from 1
    unit: str | None = None
    table: TableOptions = field(default_factory=TableOptions)
    times: TimeOptions = field(default_factory=TimeOptions)


@dataclass(frozen=True)
class RiverRecord:
    river: RiverFlows
    column: str
    unit: str
    notes: list[str]  # the first says what was taken


class _Series(NamedTuple):
    values: Array
    months: NDArray[np.int64] | None = None
    weights: Array | None = None
    span: str = ""


def read_river(source: Source, options: RiverOptions | None = None) -> RiverRecord:
    """The flows in a text file or a workbook: in one column, or in one for each month."""
    options = options or RiverOptions()
    table = read_table(source, options.table)
    by_month = {} if options.column else _month_columns(table)
    if by_month:
        column, label = by_month[1], "the twelve months' columns"
        series = _from_months(table, by_month)
    elif not options.column and (row := _only_row(table)) is not None:
        column, label, series = table.columns[0], "its one row", _undated(table, row)
    else:
        column = table.column(options.column) if options.column else flow_column(table)
        label, series = column.label, _from_column(table, column, options.times)
    if not series.values.size:
        raise InputError(f"{table.name}: {label} holds no flows: name another with --column")
    stated = options.unit or stated_unit(table, column)
    unit = stated or "m3/s"
    why = "as --unit says" if options.unit else "as the file says" if stated else "none is stated"
    flows = series.values * to_flow(unit).factor
    took = f"took {counted(flows.size, 'flow')}{series.span} from {label}, in {unit} ({why})"
    river = RiverFlows(table.file, flows, series.months, series.weights)
    if np.isnan(river.by_month(flows)).any():
        table.note("the flows do not cover all twelve months by date, so a year is their mean.")
    first = f"{table.name}: {took}. --column and --unit say otherwise."
    return RiverRecord(river, column.name or label, unit, [first, *table.notes])


def _flows(table: Table, column: Column) -> Array:
    values = table.numbers(column)
    if negative := np.count_nonzero(values < 0):
        table.note(f"{column.label}: left out {counted(int(negative), 'value')} below zero.")
    return np.where(values < 0, np.nan, values)


def _from_column(table: Table, column: Column, options: TimeOptions) -> _Series:
    values = _flows(table, column)
    known = np.isfinite(values)
    try:
        times = local_times(table, options)
    except InputError as error:
        # Duration and annual energy hardly depend on dates, so doubtful ones are no reason to stop.
        table.notes.append(f"{error}. The dates were not used.")
        return _Series(values[known])
    if times is not None and np.isfinite(times[known]).any():
        return _dated(table, times[known], values[known])
    months = _named_months(table, column, values.size)
    if months is not None:
        known &= months > 0
        return _Series(values[known], months[known])
    return _undated(table, values[known])


def _only_row(table: Table) -> Array | None:
    """The flows of a file that is one line of numbers."""
    body, columns = table.body, table.columns
    if len(columns) < 3 or any(column.name or column.kind != "number" for column in columns):
        return None
    if b"\n" in body.data[body.offset :].strip():
        return None
    cells = table.read(columns, []).numbers
    values = np.concatenate([cells[column.number] for column in columns])
    if negative := np.count_nonzero(values < 0):
        table.note(f"left out {counted(int(negative), 'value')} below zero.")
    return values[values >= 0]


def _undated(table: Table, values: Array) -> _Series:
    if len(values) != len(_MONTHS):
        return _Series(values)
    table.note("twelve flows with no dates were taken as January to December.")
    return _Series(values, np.arange(1, 13))


def _dated(table: Table, times: Array, values: Array) -> _Series:
    dated = np.isfinite(times)
    if not dated.all():
        table.note(f"left out {counted(int((~dated).sum()), 'row')} with no date.")
    times, places, counts = np.unique(times[dated], return_inverse=True, return_counts=True)
    if repeats := int((counts > 1).sum()):
        table.note(f"averaged the flows of {counted(repeats, 'date')} with more than one.")
    means = np.bincount(places, values[dated]) / counts
    local = LocalTime(times)
    first, last = local.day[[0, -1]].astype("datetime64[D]")
    weights = holding_seconds(times)
    is_even = not weights.min() or weights.max() <= _EVEN * weights.min()
    return _Series(means, local.month, None if is_even else weights, f" ({first} to {last})")


def _month_of(text: str) -> int:
    """From a month's English name or its number; else 0."""
    word = text.strip().lower()
    if word.isdecimal():
        return int(word) if len(word) < 3 and int(word) <= len(_MONTHS) else 0
    return _MONTHS.get(word[:3], 0) if len(word) <= len("september") else 0


def _named_months(table: Table, flows: Column, rows: int) -> NDArray[np.int64] | None:
    """Each row's month, where a column names them; 0 for a row such as the mean."""
    for column in table.columns:
        is_named = column.kind != "number" or column.title.lower().startswith("month")
        if column != flows and is_named and _month_of(column.example):
            texts = table.read([], [column]).texts[column.number]
            return np.fromiter((_month_of(text or "") for text in texts), np.int64, rows)
    return None


def _month_columns(table: Table) -> dict[int, Column]:
    named = {_month_of(c.title): c for c in table.columns if not c.title.strip().isdecimal()}
    named.pop(0, None)
    return named if len(named) == len(_MONTHS) else {}


def _from_months(table: Table, columns: dict[int, Column]) -> _Series:
    """A yearbook's page. Its rows of means and extremes have a word in place of a day or year."""
    values = np.array([_flows(table, column) for column in columns.values()])
    first = table.columns[0]
    if first.kind == "number" and first not in columns.values():
        values[:, np.isnan(table.numbers(first))] = np.nan
    months = np.broadcast_to(np.array(list(columns))[:, None], values.shape)
    return _Series(values[np.isfinite(values)], months[np.isfinite(values)])
