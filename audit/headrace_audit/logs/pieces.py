"""One table's readings, in order of time, with no time twice."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from headrace.columns import Flags, Floats
from headrace.errors import InputError
from headrace.quantities import Kind
from headrace_audit.logs.long_tables import check_not_long, labels_of, note_mixed_labels
from headrace_audit.logs.magnitudes import blank_impossible_codes, check_not_too_large, is_reversed
from headrace_audit.logs.maps import Assignment
from headrace_audit.logs.options import LogOptions
from headrace_audit.logs.plans import Plan
from headrace_audit.logs.repeats import Repeats
from headrace_audit.tables import Table
from headrace_audit.tables.body import Cells
from headrace_audit.tables.cells import split_line
from headrace_audit.tables.columns import fold
from headrace_audit.tables.wording import counted

_LINES_CHECKED = 200
_APART = 5 * 365 * 86400
_SLIP = 20 * 86400
_QUALITY = re.compile(r"qualit|valid|flag|^qc$")
_BAD = r"(?i)^(bad|invalid|uncertain|suspect)"


class Piece(NamedTuple):
    """Readings in catalogue units, by target key."""

    name: str
    time: Floats
    values: dict[str, Floats]
    assignments: dict[str, Assignment]


def pieces_of(plan: Plan, cells: Cells, time: Floats, options: LogOptions) -> Iterator[Piece]:
    """One piece for a table, or one for each of its strands."""
    table = plan.table
    usable = _usable_rows(plan, cells, time)
    if not plan.strands and not options.average_repeats:
        if not _is_rising(time[usable]):
            check_not_long(table, plan.unused, time, usable)
        note_mixed_labels(table, plan.unused, usable)
    _note_bad_quality(plan, usable)
    groups = [
        (strand.rows & usable, [a for a in plan.assignments if a.column in strand.columns])
        for strand in plan.strands
    ] or [(usable, plan.assignments)]
    for chosen, assignments in groups:
        if not assignments or not chosen.any():
            continue
        rows = np.flatnonzero(chosen)
        sources = [plan.source(assignment).number for assignment in assignments]
        values = {}
        for count, (assignment, source) in enumerate(zip(assignments, sources, strict=True), 1):
            # A year of rows is large, so the last user of a column takes it and makes no copy.
            is_last = not plan.strands and source not in sources[count:]
            raw = cells.numbers.pop(source) if is_last else cells.numbers[source]
            own = raw if is_last and len(rows) == len(raw) else raw[rows]
            values[assignment.target.key] = _converted(table, assignment, own)
        by_key = {assignment.target.key: assignment for assignment in assignments}
        yield _in_order(table, Piece(table.name, time[rows], values, by_key), rows, options)


def _is_rising(time: Floats) -> bool:
    return bool(np.all(time[1:] > time[:-1]))


def _usable_rows(plan: Plan, cells: Cells, time: Floats) -> Flags:
    table = plan.table
    wanted = np.ones(len(time), np.bool_) if plan.rows is None else plan.rows.copy()
    if plan.rows is not None:
        table.note(f"--where kept {counted(int(wanted.sum()), 'row')} of {len(wanted):,}.")
    timeless = np.flatnonzero(np.isnan(time) & wanted)
    filled = np.zeros(len(timeless), np.bool_)
    for values in cells.numbers.values():
        filled |= ~np.isnan(values[timeless])
    for texts in cells.texts.values() if len(timeless) else ():
        filled |= (texts.gather(timeless).fill_null("").str.strip_chars() != "").to_numpy()
    _check_one_header(table, timeless[filled])
    faults = {
        "whose time cannot be read": timeless[filled],
        "whose time is years from all others, as from a clock that was not set": _strays(time),
        "whose date seems mistyped, far from those of the rows around it": _slips(time),
        "with more numbers than the table has columns": np.flatnonzero(cells.overlong & wanted),
    }
    for cause, rows in faults.items():
        if len(rows := rows[wanted[rows]]):
            wanted[rows] = False
            text = table.body.lines(rows[:1])[0][:60]
            first = f"the first on line {table.body.first_line + rows[0]} ({text!r})"
            table.note(f"skipped {counted(len(rows), 'row')} {cause}, {first}.")
            if 2 * len(rows) > len(time) - np.count_nonzero(~filled) and len(rows) > 3:
                raise InputError(f"{table.name}: most of it is rows {cause}, {first}")
    wanted[timeless] = False
    if not wanted.any():
        raise InputError(
            f"{table.name}: no row has a time that can be read: write it 2024-03-01 06:00"
        )
    return wanted


def _strays(time: Floats) -> NDArray[np.intp]:
    """A few rows that lie years from the rest would stretch the period over those years."""
    if np.fmax.reduce(time, initial=-np.inf) - np.fmin.reduce(time, initial=np.inf) < _APART:
        return np.empty(0, np.intp)
    rows = np.argsort(time)[: np.count_nonzero(~np.isnan(time))]
    groups = np.split(rows, np.flatnonzero(np.diff(time[rows]) > _APART) + 1)
    few = [g for g in groups if len(g) * 20 < len(rows) or np.abs(time[g]).max() < _APART]
    return np.sort(np.concatenate([rows[:0], *few]))


def _slips(time: Floats) -> NDArray[np.intp]:
    """A logbook's row with the wrong month or year, out of order and outside all the others."""
    rows = np.flatnonzero(~np.isnan(time))
    steps = np.diff(time[rows])
    far = np.abs(steps) > _SLIP
    returns = np.abs(steps[:-1] + steps[1:]) * 10 < np.abs(steps[1:])
    if not len(slips := rows[1:-1][far[:-1] & far[1:] & returns]):
        return slips
    others = time[np.setdiff1d(rows, slips)]
    outside = (time[slips] < others.min() - _SLIP) | (time[slips] > others.max() + _SLIP)
    return slips[np.flatnonzero(outside)]


def _note_bad_quality(plan: Plan, rows: Flags) -> None:
    """Historians export a value even where they mark it as bad."""
    for column in plan.unused:
        if column.kind == "text" and _QUALITY.search(fold(column.name)):
            labels = labels_of(plan.table, column).filter(rows)
            if count := int(labels.str.contains(_BAD).sum()):
                plan.table.note(
                    f"{column.label} marks {counted(count, 'row')} as bad, and they were read "
                    "all the same: --where COLUMN=VALUE keeps only the good ones."
                )


def _check_one_header(table: Table, rows: NDArray[np.intp]) -> None:
    """Files that were joined repeat their header, which is harmless unless the columns change."""
    names = [fold(column.name) for column in table.columns]
    rows = rows[:_LINES_CHECKED]
    for row, line in zip(rows, table.body.lines(rows), strict=True):
        cells = [fold(cell) for cell in split_line(line, table.body.separator)]
        differs = any(cell != name for cell, name in zip(cells, names, strict=False) if cell)
        if differs and len(set(cells) & set(names) - {""}) >= min(2, len(names) - 1) > 0:
            raise InputError(
                f"{table.name}: line {table.body.first_line + row} starts another table with "
                "other columns: put each table in a file of its own"
            )


def _converted(table: Table, assignment: Assignment, values: Floats) -> Floats:
    if count := blank_impossible_codes(values, assignment):
        table.note(
            f"{assignment.column.label}: left unknown {counted(count, 'missing-value code')} "
            "such as 9999, which this signal cannot read."
        )
    factor, offset = assignment.conversion
    if factor != 1:
        values *= factor
    if offset:
        values += offset
    if assignment.target.channel.kind is not Kind.ENERGY:
        check_not_too_large(assignment, values)
    if is_reversed(assignment.target, values):
        table.note(
            f"{assignment.column.label} is mostly negative. If the meter counts output as "
            f"negative, add {assignment.flag(f'{-factor:g} kW')}."
        )
    return values


def _in_order(table: Table, piece: Piece, rows: NDArray[np.intp], options: LogOptions) -> Piece:
    if _is_rising(piece.time):
        return piece
    steps = np.diff(piece.time)
    order = np.arange(len(rows))
    if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0):
        order = order[::-1]  # newest first
    order = order[np.argsort(piece.time[order], kind="stable")]
    repeats = Repeats(piece.time[order])
    for key, column in piece.values.items():
        piece.values[key] = column[order]
    if repeats.count:
        _settle_repeats(table, piece, repeats, rows[order], options)
    return Piece(piece.name, repeats.time, piece.values, piece.assignments)


def _settle_repeats(
    table: Table, piece: Piece, repeats: Repeats, rows: NDArray[np.intp], options: LogOptions
) -> None:
    differing = np.zeros(len(repeats.time), np.bool_)
    for column in piece.values.values():
        differing |= repeats.differ(column)
    # Neighbours in the file have no row with another time between them.
    rank = np.argsort(np.argsort(rows)).astype(np.float64)
    apart = repeats.highest(rank) - repeats.lowest(rank) >= repeats.sizes
    line = table.body.first_line + repeats.lowest(rows.astype(np.float64)).astype(np.intp)
    clashing = differing & apart
    if np.count_nonzero(clashing) * 4 > len(clashing) and not options.average_repeats:
        raise InputError(
            f"{table.name}: times repeat with different readings, the first on line "
            f"{line[clashing].min()}, as when several stations or signals share a table or a "
            "12-hour clock lacks AM and PM: pick rows with --where COLUMN=VALUE, name the column "
            "of signals with --pivot COLUMN, or add --average-repeats"
        )
    # Where many neighbours differ the clock is coarse, and equal ones are readings too.
    is_coarse = np.count_nonzero(differing) * 10 > len(differing)
    coarse = (repeats.sizes > 1) & ~apart & (differing | is_coarse)
    for which, what in (
        (coarse, "averaged {} with a neighbour that shares the timestamp"),
        (clashing, "averaged {} with an earlier one that repeats the time"),
        ((repeats.sizes > 1) & ~coarse & ~clashing, "left out {} as duplicates"),
    ):
        if which.any():
            count = counted(int(np.sum(repeats.sizes[which] - 1)), "row")
            table.note(f"{what.format(count)}, the first on line {line[which].min()}.")
    for key, column in piece.values.items():
        piece.values[key] = repeats.joined(column, piece.assignments[key].target, parts=coarse)
