"""Joins the pieces of a log: first each signal's, then all signals on one set of rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from headrace.columns import Columns, Flags, Floats
from headrace.errors import InputError
from headrace.ledger.holding import GAP, holding_seconds, usual_interval
from headrace.quantities import Kind
from headrace.signals import Averaging
from headrace_audit.logs.maps import Assignment
from headrace_audit.logs.pieces import Piece
from headrace_audit.logs.repeats import Repeats
from headrace_audit.logs.targets import Target
from headrace_audit.tables.wording import counted

_KEPT_SPARSE = {Kind.FLOW, Kind.PRESSURE, Kind.PERCENTAGE}  # these are held against the power


@dataclass(frozen=True, slots=True)
class Series:
    """One signal from all files. Signals from the same files share one array of times."""

    target: Target
    time: Floats
    values: Floats
    assignment: Assignment


def join_signals(pieces: Sequence[Piece], notes: list[str], *, average: bool) -> dict[str, Series]:
    """Each signal's readings. The pieces are emptied, so that no column is held twice."""
    pieces = sorted(pieces, key=lambda piece: (piece.time[0], piece.time[-1], piece.name))
    groups: dict[tuple[int, ...], list[str]] = {}
    for key in sorted({key for piece in pieces for key in piece.values}):
        holders = tuple(index for index, piece in enumerate(pieces) if key in piece.values)
        groups.setdefault(holders, []).append(key)
    joined: dict[str, Series] = {}
    for holders, keys in groups.items():
        joined |= _join([pieces[index] for index in holders], keys, notes, average=average)
    return joined


def _join(
    pieces: list[Piece], keys: list[str], notes: list[str], *, average: bool
) -> dict[str, Series]:
    time = np.concatenate([piece.time for piece in pieces])
    order = None if np.all(time[1:] > time[:-1]) else np.argsort(time, kind="stable")
    repeats = None if order is None else Repeats(time[order])
    joined = {}
    for key in keys:
        parts = [piece.values.pop(key) for piece in pieces]
        values = parts[0] if len(parts) == 1 else np.concatenate(parts)
        assignment = min((piece.assignments[key] for piece in pieces), key=lambda a: a.has_unit)
        if repeats is not None:
            values = values[order]
            if len(clashes := repeats.time[repeats.differ(values)]):
                notes.append(_clash(pieces, key, clashes, average=average))
            values = repeats.joined(values, assignment.target)
        joined[key] = Series(
            assignment.target, repeats.time if repeats else time, values, assignment
        )
    if repeats and repeats.count:
        notes.append(f"The files overlap: {counted(repeats.count, 'repeated row')} counted once.")
    return joined


def _clash(pieces: list[Piece], key: str, times: Floats, *, average: bool) -> str:
    """A note on files that disagree here and there; an error if they are different things."""
    involved = [piece for piece in pieces if times[0] in piece.time]
    both = f"{involved[0].name} and {involved[1].name}"
    if not average and len(times) > max(2, min(len(piece.time) for piece in involved) / 2):
        raise InputError(
            f"{both} give different readings of {key} for the same times: if they are different "
            "signals, map each within its file, as in --map 'FILE:COLUMN=SIGNAL'; to average "
            "them add --average-repeats"
        )
    return f"{both} disagree on {key} at {counted(len(times), 'time')}; the readings were averaged."


def on_shared_rows(signals: dict[str, Series], notes: list[str]) -> Columns:
    """Signals that were logged at other times are brought onto the rows of the power.

    A row of all of them is what the assessment needs. Counters keep their own times, as do
    readings from when the power was not logged.
    """
    grids = list({id(series.time): series.time for series in signals.values()}.values())
    if all(np.array_equal(grid, grids[0]) for grid in grids[1:]):
        return Columns(grids[0], {key: series.values for key, series in sorted(signals.items())})
    lead = min(signals.values(), key=_precedence).time
    lead_ends = lead + holding_seconds(lead)
    extra = [
        series.time
        if series.target.is_counter
        else series.time[~_covered(series.time, lead, lead_ends)]
        for series in signals.values()
    ]
    time = np.unique(np.concatenate([lead, *extra]))
    values, moved = {}, []
    for key, series in sorted(signals.items()):
        column = values[key] = np.full(len(time), np.nan)
        own = np.isin(series.time, time, assume_unique=True)
        column[np.searchsorted(time, series.time[own])] = series.values[own]
        is_slower = usual_interval(series.time) > GAP * usual_interval(lead)
        if not series.target.is_counter and (is_slower or not own.all()) and len(lead) > 1:
            is_repeated = series.target.channel.kind not in _KEPT_SPARSE or not is_slower
            resample = _resampled if is_repeated else _on_covering_rows
            column[np.searchsorted(time, lead)] = resample(series, lead, lead_ends)
            moved.append(key)
    if moved:
        notes.append(f"Logged at other times, and brought onto shared rows: {', '.join(moved)}.")
    return Columns(time, values)


def _precedence(series: Series) -> tuple[bool, bool, float, int, str]:
    is_power = series.target.channel.kind is Kind.POWER
    pace = usual_interval(series.time) or np.inf
    return series.target.is_counter, not is_power, pace, -len(series.time), series.target.key


def _covered(time: Floats, starts: Floats, ends: Floats) -> Flags:
    before = np.searchsorted(starts, time, side="right") - 1
    return np.asarray((before >= 0) & (time < ends[before]))


def _on_covering_rows(series: Series, starts: Floats, ends: Floats) -> Floats:
    """Each reading once, on the row that covers its time, so that its age can still be told."""
    values = np.full(len(starts), np.nan)
    covered = _covered(series.time, starts, ends)
    values[np.searchsorted(starts, series.time[covered], side="right") - 1] = series.values[covered]
    return values


def _resampled(series: Series, starts: Floats, ends: Floats) -> Floats:
    """The mean over each span, which keeps a power's energy; for a state, its first value."""
    time, values, target = series.time, series.values, series.target
    held = holding_seconds(time) * ~np.isnan(values)
    if target.channel.averaging is Averaging.STATE or target.key != target.channel.key:
        before = np.searchsorted(time, starts, side="right") - 1
        return np.where(_covered(starts, time, time + held), values[before], np.nan)

    def integral(rate: Floats, until: Floats) -> Floats:
        before = np.maximum(np.searchsorted(time, until, side="right") - 1, 0)
        whole = np.concatenate(([0], np.cumsum(rate * held)))
        return np.asarray(
            whole[before] + rate[before] * np.clip(until - time[before], 0, held[before])
        )

    ones, rate = np.ones(len(time)), np.nan_to_num(values)
    known = integral(ones, ends) - integral(ones, starts)
    total = integral(rate, ends) - integral(rate, starts)
    return np.where(known > 1e-3, total / np.maximum(known, 1e-3), np.nan)
