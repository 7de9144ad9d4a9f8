"""Reads log files: tables, then maps, then times, then one set of columns."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from headrace.columns import Columns
from headrace.errors import InputError
from headrace.ledger.holding import holding_seconds
from headrace.plant import Plant
from headrace.quantities import Kind
from headrace_audit.logs.energy import as_power, told_apart
from headrace_audit.logs.magnitudes import check_not_too_small
from headrace_audit.logs.merging import Series, join_signals, on_shared_rows
from headrace_audit.logs.options import LogOptions
from headrace_audit.logs.pieces import Piece, pieces_of
from headrace_audit.logs.plans import Plan, check_filters, plan_tables
from headrace_audit.logs.scales import check_scales
from headrace_audit.logs.targets import Targets
from headrace_audit.tables import Source, Upload, read_tables
from headrace_audit.tables.body import POLARS_FAILURES, Cells, Progress
from headrace_audit.tables.times import TableTimes, instants, settle_orders
from headrace_audit.tables.wording import naming
from headrace_audit.tables.written_times import read_written
from headrace_audit.tables.zones import parse_zone


@dataclass(frozen=True, slots=True)
class Log:
    columns: Columns
    notes: list[str]  # all that was assumed, skipped or averaged
    files: list[str]

    @property
    def rows(self) -> int:
        return len(self.columns)


def read_logs(
    plant: Plant,
    paths: Iterable[Source],
    options: LogOptions | None = None,
    progress: Callable[[float], None] | None = None,
) -> Log:
    """The readings in a plant's log files, whatever their order. `progress` goes from 0 to 1."""
    options, targets = options or LogOptions(), Targets(plant)
    paths = list(paths)
    try:
        pieces, notes, files = _read_pieces(paths, targets, options, progress)
    except POLARS_FAILURES as error:
        names = ", ".join(path.name if isinstance(path, Upload) else str(path) for path in paths)
        raise InputError(f"{names}: the rows cannot be read: save them again as CSV") from error
    options = options.over(plant.logs)
    signals = join_signals(pieces, notes, average=options.average_repeats)
    signals = told_apart(_with_values(signals, notes), notes)
    for series in signals.values():
        if series.target.channel.kind is not Kind.ENERGY:
            check_not_too_small(series.assignment, series.values)
    check_scales(signals, plant)
    if options.interval_end:
        signals = _from_interval_starts(signals)
    columns = on_shared_rows(as_power(signals, targets, notes), notes)
    return Log(columns, list(dict.fromkeys(notes)), files)


def _read_pieces(
    paths: Sequence[Source], targets: Targets, options: LogOptions, progress: Progress | None
) -> tuple[list[Piece], list[str], list[str]]:
    """The files' bytes are let go when this returns."""
    if not paths:
        raise InputError("no log file was given")
    flags, options = options, options.over(targets.plant.logs)
    tables = [table for path in paths for table in read_tables(path, options.table)]
    tables.sort(key=lambda table: table.file)
    check_filters(tables, flags)
    plans = plan_tables(tables, targets, options)
    sizes = np.cumsum([0, *(len(plan.table.body.data) for plan in plans)])
    read = [
        _read(plan, targets.plant, options, _part_of(progress, *sizes[i : i + 2] / sizes[-1]))
        for i, plan in enumerate(plans)
    ]
    orders = settle_orders([times for _, times in read], options.times)
    pieces: list[Piece] = []
    for plan, (cells, times), order in zip(plans, read, orders, strict=True):
        time = instants(times, order, options.times, targets.plant.zone)
        pieces += pieces_of(plan, cells, time, options)
    notes = [note for table in tables for note in table.notes]
    return pieces, notes, list(dict.fromkeys(plan.table.file for plan in plans))


def _part_of(progress: Progress | None, start: float, end: float) -> Progress | None:
    return (lambda done: progress(float(start + done * (end - start)))) if progress else None


def _read(
    plan: Plan, plant: Plant, options: LogOptions, progress: Progress | None
) -> tuple[Cells, TableTimes]:
    assert plan.times is not None
    numbers = list(dict.fromkeys(plan.source(assignment) for assignment in plan.assignments))
    cells = plan.table.read(numbers, plan.times.all, progress)
    given = options.times
    zone = parse_zone(given.timezone, plant.zone) if given.timezone else plant.zone
    with naming(plan.table.name):
        written = read_written(plan.times, cells.texts, zone, has_start=given.start is not None)
    return cells, TableTimes(plan.table, plan.times, written)


def _with_values(signals: dict[str, Series], notes: list[str]) -> dict[str, Series]:
    empty = {
        key: f"{series.assignment.place} holds no numbers"
        for key, series in signals.items()
        if np.isnan(series.values[0]) and np.isnan(series.values).all()
    }
    if len(empty) == len(signals):
        cause = next(iter(empty.values()), "no row with a time has a mapped signal")
        raise InputError(f"{cause}: map another column with --map")
    notes += [f"{cause}." for cause in empty.values()]
    return {key: series for key, series in signals.items() if key not in empty}


def _from_interval_starts(signals: dict[str, Series]) -> dict[str, Series]:
    """Moves each reading to the start of its interval. A meter's is of an instant, and stays."""
    times = {id(series.time): series.time for series in signals.values()}
    starts = {key: time - holding_seconds(-time[::-1])[::-1] for key, time in times.items()}
    return {
        key: series if series.target.is_counter else replace(series, time=starts[id(series.time)])
        for key, series in signals.items()
    }
