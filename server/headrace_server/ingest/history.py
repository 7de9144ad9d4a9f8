"""Readings that come by hand, and a second look at those that are stored."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from headrace.columns import Columns, Floats
from headrace.errors import InputError, suggestion
from headrace.wire.carried import read_carried
from headrace.wire.topics import Topic
from headrace_server.ingest.groups import Ingest, Outcome
from headrace_server.ingest.inbox import Message
from headrace_server.ingest.intake import Arrival, take_in
from headrace_server.ingest.settling import STEP_ROWS, STEP_SECONDS, settle
from headrace_server.ingest.verifying import AHEAD
from headrace_server.store import Connection, Database, plants, precision, present, settled
from headrace_server.store.layout import COUNTERS, Layout, Place
from headrace_server.store.times import FIRST, TICK, moment

_BATCHES_AT_ONCE = 20
_LARGEST = 1e30


class Imported(NamedTuple):
    rows: int
    changed: bool  # False where all of it was stored already


class Carried(NamedTuple):
    plant: str
    rows: int
    repeated_rows: int  # that the server had already
    refused: Counter[str]  # batches, by reason


def import_columns(
    database: Database,
    plant_id: str,
    columns: Columns,
    progress: Callable[[float], object] | None = None,
) -> Imported:
    """Stores and assesses readings, and settles the plant. A known value replaces a stored one.

    It commits as it goes: after a failure, the same import again finishes the job.
    """
    with database.connection() as connection:
        stored = plants.get(connection, plant_id)
    columns = _checked(columns, stored.layout)
    changed = False
    for rows in _steps(columns.time):
        arrived = database.persist(partial(_take_in, plant_id, columns.rows(rows)))
        changed |= arrived.newest is not None or arrived.oldest_late is not None
        if progress:
            progress(rows.stop / len(columns))
    settle(database, stored.number)
    return Imported(len(columns), changed)


def import_carried(database: Database, path: Path, expected: str | None = None) -> Carried:
    """Stores an edge's exported spool, by the same way as its batches over the link."""
    ingest, outcome = Ingest(database, live=False), Outcome()
    with path.open("rb") as file:
        plant_id, payloads = read_carried(file, str(path))
        if expected not in (None, plant_id):
            raise InputError(f"{path}: holds readings of {plant_id}, not of {expected}")
        with database.connection() as connection:
            stored = plants.get(connection, plant_id)
        messages = (Message(plant_id, Topic.BATCH, payload) for payload in payloads)
        group: list[Message] = []
        try:
            for message in messages:
                group.append(message)
                if len(group) >= _BATCHES_AT_ONCE:
                    group = _store(ingest, group, outcome)
        finally:  # the batches before a damaged one are good
            while group:
                group = _store(ingest, group, outcome)
    settle(database, stored.number)
    return Carried(plant_id, outcome.rows, outcome.repeated_rows, outcome.refused)


def reassess(database: Database, plant_id: str, start: float = -math.inf) -> None:
    """Applies the newest plant file to the readings from `start` on, but to no alarm."""
    with database.connection() as connection:
        number = plants.get(connection, plant_id).number
        settled.claim(connection, number)
        plants.lock(connection, number)
        plants.backdate(connection, plants.get(connection, plant_id), start - TICK)
        settled.rewind(connection, number, start)
    settle(database, number)


def _take_in(plant_id: str, columns: Columns, connection: Connection) -> present.Arrived:
    locked = present.lock(connection, [plants.get(connection, plant_id).number], wait=True)
    stored = plants.get(connection, plant_id)  # its file may have changed while this waited
    piece = _as_stored(columns, stored.layout)
    arrival = Arrival(stored, piece, np.full(len(piece), np.nan), np.zeros(len(piece)))
    (arrived,) = take_in(connection, [arrival], locked).values()
    present.note(connection, [arrived], from_edge=False)
    return arrived


def _store(ingest: Ingest, group: list[Message], total: Outcome) -> list[Message]:
    outcome = ingest.process(group)
    deferred, outcome.deferred, outcome.done = outcome.deferred, [], []
    total.add(outcome)
    return deferred


def _checked(columns: Columns, layout: Layout) -> Columns:
    if unknown := sorted(columns.values.keys() - layout.measured.keys()):
        hint = suggestion(unknown[0], layout.measured)
        raise InputError(f"unknown signal {unknown[0]!r}: {hint}")
    if not len(columns):
        return columns
    if not FIRST < columns.time.min() <= columns.time.max() <= time.time() + AHEAD:
        first, last = (
            f"{moment(each):%Y-%m-%d %H:%M}" for each in np.nan_to_num(columns.time[[0, -1]])
        )
        raise InputError(
            f"the readings run from {first} to {last} UTC, which is not all in the past: "
            "check their dates, their time zone and the order of day and month"
        )
    instants, rows = np.unique(np.rint(columns.time * 1e6) / 1e6, return_index=True)
    in_order = np.array_equal(rows, np.arange(len(columns)))
    return Columns(instants, (columns if in_order else columns.rows(rows)).values)


def _steps(time: Floats) -> Iterator[slice]:
    start = 0
    while start < len(time):
        stop = min(start + STEP_ROWS, int(np.searchsorted(time, time[start] + STEP_SECONDS)))
        yield slice(start, stop)
        start = stop


def _as_stored(columns: Columns, layout: Layout) -> Columns:
    """The values as they will be read back, so that a later rework sees the very same."""
    values = {key: _kept(column, layout.place(key)) for key, column in columns.values.items()}
    return Columns(columns.time, values)


def _kept(column: Floats, place: Place) -> Floats:
    decimals = place.decimals or 0
    packed = precision.pack(np.where(np.abs(column) < _LARGEST, column, np.nan), decimals)
    double = place.column in COUNTERS or place.column == "value"
    return precision.unpack(packed if double else packed.astype(np.float32), decimals)
