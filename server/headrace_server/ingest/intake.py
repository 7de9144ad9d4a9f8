"""Stores and assesses the rows of many plants, in the caller's transaction.

Rows after a plant's present advance it, and its alarms. Rows before it are late: they are stored
and marked, and `settling` works the findings out again around them.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic_core import to_json

from headrace.assessment import Job, State, assess_many
from headrace.columns import Columns, Flags, Floats
from headrace_server import alarms
from headrace_server.store import Connection, findings, present, writing
from headrace_server.store.plants import StoredPlant
from headrace_server.store.readings import join


@dataclass(frozen=True, slots=True)
class Arrival:
    """Readings of one plant, at least one row."""

    stored: StoredPlant
    columns: Columns
    span: Floats
    clock: Floats

    def rows(self, which: slice | Flags) -> Self:
        return type(self)(
            self.stored, self.columns.rows(which), self.span[which], self.clock[which]
        )

    def assessed(self, derived: Mapping[str, Floats]) -> writing.Rows:
        return writing.Rows(self.stored, self.columns, derived, self.span, self.clock)


def combine(arrivals: Sequence[Arrival]) -> Arrival:
    """One plant's arrivals in time order. At a shared instant, the later known value counts."""
    if len(arrivals) == 1:
        return arrivals[0]
    joined = join(arrival.columns for arrival in arrivals)
    span = np.concatenate([arrival.span for arrival in arrivals])
    clock = np.concatenate([arrival.clock for arrival in arrivals])
    if (np.diff(joined.time) > 0).all():
        return Arrival(arrivals[0].stored, joined, span, clock)
    time, slots = np.unique(joined.time, return_inverse=True)

    def merged(column: Floats) -> Floats:
        result, known = np.full(len(time), np.nan), ~np.isnan(column)
        result[slots[known]] = column[known]
        return result

    values = {key: merged(column) for key, column in joined.values.items()}
    return Arrival(arrivals[0].stored, Columns(time, values), merged(span), merged(clock))


def take_in(
    connection: Connection,
    arrivals: Sequence[Arrival],
    locked: Mapping[int, present.Locked],
    unassessed: frozenset[str] = frozenset(),
) -> dict[int, present.Arrived]:
    """Takes one arrival for each plant. Gives what the caller must `present.note`.

    The rows of plants that are named in `unassessed` are only stored, as if late.
    """
    fresh, late, bare = [], [], []
    for arrival in arrivals:
        now, time = locked[arrival.stored.number].time, arrival.columns.time
        if arrival.stored.plant.id in unassessed:
            bare.append(arrival)
        elif time[0] > now:
            fresh.append(arrival)
        elif time[-1] <= now:
            late.append(arrival)
        else:
            fresh.append(arrival.rows(time > now))
            late.append(arrival.rows(time <= now))
    newest, restarted = _advance(connection, fresh, locked)
    for arrival in bare:
        held = locked[arrival.stored.number]
        if arrival.columns.time[-1] > held.time:  # old figures must not pass for the new row's
            shown = newest_of(arrival.stored, _known(arrival), {}, held.state)
            newest[shown.plant] = shown
    # A fresh state gives nearly the derived values that the rework will, which saves it writing.
    guesses = assess_many([_job(arrival, None) for arrival in late]) if late else []
    rows = [a.assessed(found.derived.values) for a, (found, _) in zip(late, guesses, strict=True)]
    changed_from = writing.merge(connection, rows + [arrival.assessed({}) for arrival in bare])
    changed_from = restarted | changed_from
    numbers = (arrival.stored.number for arrival in arrivals)
    return {n: present.Arrived(n, newest.get(n), changed_from.get(n)) for n in numbers}


def newest_of(
    stored: StoredPlant, measured: Columns, derived: Mapping[str, Floats], state: bytes | None
) -> present.Newest:
    """The last row, as the present keeps it."""
    row = {key: column.item(-1) for key, column in measured.values.items()}
    row |= {key: column.item(-1) for key, column in derived.items()}
    units = [u.id for u in stored.plant.units if math.isfinite(row.get(f"{u.id}.power", math.nan))]
    power, expected = (
        sum(row.get(f"{unit}.{name}", math.nan) for unit in units) if units else math.nan
        for name in ("power", "expected_power")
    )
    load = row.get("load", math.nan)
    powers = (each if math.isfinite(each) else None for each in (power, expected, load))
    values = to_json(row, inf_nan_mode="null").decode()
    time = measured.time.item(-1)
    return present.Newest(stored.number, time, present.Powers(*powers), values, state)


def _advance(
    connection: Connection, arrivals: Sequence[Arrival], locked: Mapping[int, present.Locked]
) -> tuple[dict[int, present.Newest], dict[int, float]]:
    """Also gives the plants whose state could not be read, as after an upgrade, and from when."""
    if not arrivals:
        return {}, {}
    states = (State.from_bytes(locked[arrival.stored.number].state) for arrival in arrivals)
    jobs = list(map(_job, arrivals, states))
    rows, newest, presents = [], {}, []
    for arrival, job, (results, state) in zip(arrivals, jobs, assess_many(jobs), strict=True):
        stored, derived = arrival.stored, results.derived.values
        rows.append(arrival.assessed(derived))
        newest[stored.number] = shown = newest_of(stored, job.columns, derived, state.to_bytes())
        presents.append(alarms.Present(stored.number, stored.plant, shown.time, results.findings))
    writing.append(connection, rows)
    findings.save(connection, ((each.number, f) for each in presents for f in each.findings))
    alarms.follow(connection, presents)
    return newest, {
        each.number: job.columns.time.item(0)
        for each, job in zip(presents, jobs, strict=True)
        if locked[each.number].state and job.state and job.state.time is None
    }


def _job(arrival: Arrival, state: State | None) -> Job:
    return Job(arrival.stored.plant, _known(arrival), state)


def _known(arrival: Arrival) -> Columns:
    """Without what the plant file lacks, where the edge runs another."""
    columns, known = arrival.columns, arrival.stored.layout.measured
    if columns.values.keys() <= known.keys():
        return columns
    return Columns(columns.time, {k: v for k, v in columns.values.items() if k in known})
