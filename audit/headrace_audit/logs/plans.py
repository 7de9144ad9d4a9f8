"""Decides, from the headers and the maps, what is to be read from each table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from headrace.columns import Flags
from headrace.errors import InputError
from headrace_audit.logs.long_tables import (
    Strand,
    check_not_long,
    no_row_passes,
    parse_where,
    rows_where,
    strands,
)
from headrace_audit.logs.maps import TIME, Assignment, Map, applies, assign, match_maps, parse_map
from headrace_audit.logs.options import LogOptions
from headrace_audit.logs.proposals import propose, proposed_flags
from headrace_audit.logs.targets import Targets
from headrace_audit.tables import Column, Table
from headrace_audit.tables.columns import find_columns, list_columns
from headrace_audit.tables.time_columns import (
    TimeColumns,
    find_time_columns,
    full_times,
    repeated_times,
)

_READ_FOR_A_HINT = 4 * 2**20  # bytes; a longer table is not read twice only to propose a unit


@dataclass(frozen=True, slots=True)
class Plan:
    table: Table
    times: TimeColumns | None
    rows: Flags | None  # those that --where lets through
    strands: list[Strand]  # with --pivot
    columns: Sequence[Column]  # what a map can name
    assignments: list[Assignment]
    unused: list[Column]

    def source(self, assignment: Assignment) -> Column:
        """The table's column that holds an assignment's values."""
        sources = (strand.columns.get(assignment.column) for strand in self.strands)
        return next(filter(None, sources), assignment.column)


def plan_tables(tables: Sequence[Table], targets: Targets, options: LogOptions) -> list[Plan]:
    """A plan for each table that has times and signals. The others get a note."""
    maps = [parse_map(text, targets) for text in options.map]
    maps += [parse_map(text, targets, is_kept=True) for text in targets.plant.logs.map]
    plans = _with_rows([_plan(table, maps, targets, options) for table in tables], options)
    usable = [plan for plan in plans if plan.assignments]
    for entry in maps:
        if not entry.is_kept and not any(_is_used(entry, plan) for plan in plans):
            for plan in plans:
                _check_for_labels(plan)
            cause = f"--map {entry.text!r}: there is no column {entry.column!r}"
            raise InputError(_explained(cause, plans, targets))
    if not usable:
        for plan in plans:
            _check_for_labels(plan)
        raise InputError(_explained("no column is mapped to a signal", plans, targets))
    for plan in usable:
        if plan.times is None and not any(
            p.times and p.table.file == plan.table.file for p in usable
        ):
            raise InputError(
                f"{plan.table.name}: found no column of times: name it with --map 'COLUMN=time', "
                "and add --start if it holds elapsed seconds. The columns are:\n"
                + list_columns(plan.table.columns)
            )
    for plan in plans:
        _note_unused(plan, targets)
    return [part for plan in usable if plan.times for part in _by_time_column(plan, maps)]


def _with_rows(plans: list[Plan], options: LogOptions) -> list[Plan]:
    """One file of several may lack a station. If all lack it, its name is mistyped."""
    filtered = [plan for plan in plans if plan.rows is not None]
    empty = [plan.table for plan in filtered if plan.rows is not None and not plan.rows.any()]
    if empty and len(empty) == len(filtered):
        raise InputError(no_row_passes(empty, parse_where(options.where)))
    for table in empty:
        table.note("left out, since no row fits --where.")
    return [plan for plan in plans if plan.rows is None or plan.rows.any()]


def _by_time_column(plan: Plan, maps: Sequence[Map]) -> list[Plan]:
    """Where each signal has a time column of its own, each is read as a table of its own."""
    assert plan.times is not None
    table, used = plan.table, plan.times.all
    if any(entry.target == TIME and _is_used(entry, plan) for entry in maps):
        return [plan]
    if plan.strands or not (times := repeated_times(table.columns)):
        if any(column not in used for column in full_times(table.columns)):
            table.note(f"times are from {used[0].label} (--map 'COLUMN=time' names another).")
        return [plan]
    table.note("each signal took its times from the nearest column of times on its left.")
    groups: dict[Column, list[Assignment]] = {}
    for assignment in plan.assignments:
        left = [column for column in times if column.number < assignment.column.number]
        groups.setdefault((left or times[:1])[-1], []).append(assignment)
    return [replace(plan, times=TimeColumns((c,)), assignments=own) for c, own in groups.items()]


def check_filters(tables: Sequence[Table], options: LogOptions) -> None:
    """A flag that names a column must find it in some table."""
    named = [("--where", name) for name in parse_where(options.where)]
    for flag, name in [*named, ("--pivot", options.pivot)]:
        if name is not None and not any(find_columns(table.columns, name) for table in tables):
            raise InputError(
                f"{tables[0].name}: {flag}: there is no column {name!r}. The columns are:\n"
                + list_columns(tables[0].columns)
            )


def _is_used(entry: Map, plan: Plan) -> bool:
    return applies(entry, plan.table, plan.table.columns if entry.target == TIME else plan.columns)


def _plan(table: Table, maps: Sequence[Map], targets: Targets, options: LogOptions) -> Plan:
    matches = match_maps(maps, table, table.columns)
    times = _time_columns(table, matches, targets, options)
    columns: Sequence[Column] = table.columns
    timing = {column.number for column in times.all} if times else set()
    free = [column for column in columns if column.number not in timing]
    rows = rows_where(table, parse_where(options.where))
    found: list[Strand] = []
    if options.pivot and find_columns(columns, options.pivot):
        found = strands(table, table.column(options.pivot), free, rows)
        columns = free = [column for strand in found for column in strand.columns]
        matches = match_maps(maps, table, columns)
    assignments = assign(table, columns, matches, targets)
    taken = {assignment.column for assignment in assignments} | {column for _, column in matches}
    unused = [column for column in free if column not in taken]
    return Plan(table, times, rows, found, columns, assignments, unused)


def _time_columns(
    table: Table, matches: Sequence[tuple[Map, Column]], targets: Targets, options: LogOptions
) -> TimeColumns | None:
    named = [
        replace(column, unit=entry.unit or column.unit, kind=column.kind.replace("text", "time"))
        for entry, column in matches
        if entry.target == TIME
    ]
    if named:
        found = find_time_columns(named, has_start=True)
        return found if found and len(found.all) == len(named) else TimeColumns(tuple(named))
    taken = {column for _, column in matches if column.kind != "time"}
    free = [c for c in table.columns if c not in taken and not targets.of_heading(c.title)]
    found = find_time_columns(free, has_start=options.times.start is not None)
    first = table.columns[0]
    if not found and first in free and not first.name and first.kind == "number":
        return TimeColumns((first,))  # the message that follows asks for --start
    return found


def _check_for_labels(plan: Plan) -> None:
    """In a long table the signals' names are in the rows, so no map of columns can help."""
    if plan.times and not plan.strands:
        texts = plan.table.read([], plan.times.all).texts
        time = sum(series.hash(seed).to_numpy() >> 16 for seed, series in texts.items())
        rows = np.ones(len(np.atleast_1d(time)), np.bool_) if plan.rows is None else plan.rows
        labels = [column for column in plan.unused if column.kind == "text"]
        check_not_long(plan.table, labels, np.asarray(time, np.float64), rows)


def _explained(cause: str, plans: Sequence[Plan], targets: Targets) -> str:
    """A message that lists the columns and proposes the flags."""
    lines, flags, seen = [], [], set()
    for plan in plans[:20]:
        names = tuple(column.name for column in plan.columns)
        if names not in seen or not any(names):
            seen.add(names)
            lines += [f"{plan.table.name} has the columns:", list_columns(plan.columns)]
            proposed = propose(plan.table, plan.columns, plan.unused, targets)
            flags += proposed_flags(plan.table, plan.columns, proposed, read=not plan.strands)
    if flags:
        advice = "Check these, then add them:\n  " + " ".join(dict.fromkeys(flags))
    else:
        advice = f"Say what a column holds, as in --map '2={targets.plant.units[0].id}.power:kW'."
    return "\n".join([f"{cause}.", *lines, advice])


def _note_unused(plan: Plan, targets: Targets) -> None:
    table = plan.table
    unused = [column for column in plan.unused if column.kind == "number"]
    taken = {assignment.target for assignment in plan.assignments}
    proposed = propose(table, plan.columns, unused, targets)
    proposed = {column: target for column, target in proposed.items() if target not in taken}
    read = not plan.strands and len(table.body.data) < _READ_FOR_A_HINT
    flags = " ".join(proposed_flags(table, plan.columns, proposed, read=read)[:12])
    advice = f" They may be {flags}" if flags else ""
    if not plan.assignments or not plan.times:
        lacks = "mapped column" if plan.times else "column of times"
        table.note(f"left out, since it has no {lacks}.{advice}")
    elif unused:
        names = ", ".join(repr(c.name[:40]) if c.name else str(c.number) for c in unused[:12])
        table.note(
            f"columns with no map were not used: {names}{', ...' * (len(unused) > 12)}.{advice}"
        )
