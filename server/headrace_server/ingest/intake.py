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
    """Takes one arrival for each plant. Those named in `unassessed` are only stored, as if late."""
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
    restarted = _advance(connection, fresh, locked)
    # A fresh state gives nearly the derived values that the rework will, which saves it writing.
    guesses = assess_many([_job(arrival, None) for arrival in late]) if late else []
    rows = [a.assessed(found.derived.values) for a, (found, _) in zip(late, guesses, strict=True)]
    changed_from = writing.merge(connection, rows + [arrival.assessed({}) for arrival in bare])
    changed_from = restarted | changed_from
    arrived = {}
    for arrival in arrivals:
        number, last = arrival.stored.number, float(arrival.columns.time[-1])
        newest = last if last > locked[number].time else None
        arrived[number] = present.Arrived(number, newest, changed_from.get(number))
    return arrived


def newest_of(
    stored: StoredPlant, measured: Columns, derived: Columns, state: State
) -> present.Newest:
    """The last row, as the present keeps it."""
    row = {key: column.item(-1) for key, column in measured.values.items()}
    row |= {key: column.item(-1) for key, column in derived.values.items()}
    units = [u.id for u in stored.plant.units if math.isfinite(row.get(f"{u.id}.power", math.nan))]
    power, expected = (
        sum(row.get(f"{unit}.{name}", math.nan) for unit in units) if units else math.nan
        for name in ("power", "expected_power")
    )
    load = row.get("load", math.nan)
    return present.Newest(
        stored.number,
        power if math.isfinite(power) else None,
        expected if math.isfinite(expected) else None,
        load if math.isfinite(load) else None,
        to_json(row, inf_nan_mode="null").decode(),
        state.to_bytes(),
    )


def _advance(
    connection: Connection, arrivals: Sequence[Arrival], locked: Mapping[int, present.Locked]
) -> dict[int, float]:
    """Gives the plants whose state could not be read, as after an upgrade, and from when."""
    if not arrivals:
        return {}
    jobs = [_job(a, State.from_bytes(locked[a.stored.number].state)) for a in arrivals]
    rows, newest, presents = [], [], []
    for arrival, job, (results, state) in zip(arrivals, jobs, assess_many(jobs), strict=True):
        stored, time = arrival.stored, arrival.columns.time.item(-1)
        rows.append(arrival.assessed(results.derived.values))
        newest.append(newest_of(stored, job.columns, results.derived, state))
        presents.append(alarms.Present(stored.number, stored.plant, time, results.findings))
    writing.append(connection, rows)
    present.save(connection, newest)
    findings.save(connection, ((each.number, f) for each in presents for f in each.findings))
    alarms.follow(connection, presents)
    return {
        each.number: job.columns.time.item(0)
        for each, job in zip(presents, jobs, strict=True)
        if locked[each.number].state and job.state and job.state.time is None
    }


def _job(arrival: Arrival, state: State | None) -> Job:
    columns, known = arrival.columns, arrival.stored.layout.measured
    if not columns.values.keys() <= known.keys():  # the edge runs another plant file
        columns = Columns(columns.time, {k: v for k, v in columns.values.items() if k in known})
    return Job(arrival.stored.plant, columns, state)
