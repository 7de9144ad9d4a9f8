"""A plant's readings and rollups, for audits, charts and pages."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from headrace.columns import Columns
from headrace.errors import InputError, suggestion
from headrace_server.store.arrays import Steps, fetch
from headrace_server.store.database import Connection
from headrace_server.store.layout import QUARTER, READINGS, ROLLUPS, Place
from headrace_server.store.plants import StoredPlant
from headrace_server.store.times import FIRST, TICK, moment, seconds

_ROWS_AT_ONCE = 200_000
_NEAR = 86_400  # a search looks this far first, since planning costs time for every chunk in range
_LATEST_ROWS, _LATEST_AGE = 400, 35 * 86_400


@dataclass(frozen=True, slots=True)
class Series:
    """Values for a chart. A step in which nothing is known has no row."""

    columns: Columns
    step: float  # the seconds that each row sums up; 0 where the rows are the readings themselves


@dataclass(frozen=True, slots=True)
class Latest:
    time: float | None  # of the newest row
    values: dict[str, float]  # the last known value of each channel, and what is derived now
    times: dict[str, float]  # when each of those was read


def read(
    connection: Connection,
    stored: StoredPlant,
    start: float = -math.inf,
    end: float = math.inf,
    keys: Iterable[str] | None = None,
) -> Columns:
    """The readings from `start` up to `end`: all that was measured, or the keys named.

    Keys may name derived values, as `u1.expected_power`. A key with no value is left out.
    """
    layout = stored.layout
    places = layout.measured if keys is None else _chosen(layout.measured | layout.derived, keys)
    pieces = []
    while start < end:
        stop = end
        if end - start > 86_400:
            stop = time_of_row(connection, stored, _ROWS_AT_ONCE, start, end) or end
        pieces.append(fetch(connection, READINGS, stored.number, places, start, stop))
        start = stop
    return join(pieces)


def rollups(
    connection: Connection,
    stored: StoredPlant,
    start: float = -math.inf,
    end: float = math.inf,
    keys: Iterable[str] | None = None,
) -> Columns:
    """The quarters of an hour that begin from `start` up to `end`.

    They have the readings' keys, and totals such as `u1.generated_kwh`.
    """
    places = stored.layout.places if keys is None else _chosen(stored.layout.places, keys)
    return fetch(connection, ROLLUPS, stored.number, places, start, end)


def series(
    connection: Connection,
    stored: StoredPlant,
    keys: Iterable[str] | None,
    start: float,
    end: float,
    points: int = 1000,
) -> Series:
    """About `points` rows at most, from the readings or the rollups, whichever suits the range."""
    known = stored.layout.measured | stored.layout.derived
    places = known if keys is None else _chosen(known, keys)
    number, step = stored.number, (end - start) / points
    settled, kept_from, last = (
        FIRST if time is None else time.timestamp()
        for time in connection.execute(
            """SELECT since, readings_from, last_seen
               FROM settled JOIN plants ON number = plant, installation WHERE plant = %s""",
            [number],
        ).fetchall()[0]
    )
    if kept_from <= max(start, FIRST):
        starts = dict.fromkeys([max(start, min(end, last) - _NEAR), start])
        if all(time_of_row(connection, stored, points, each, end) is None for each in starts):
            return Series(fetch(connection, READINGS, number, places, start, end), 0)
        if step < QUARTER / 3:
            steps = Steps(start, math.ceil(step))
            found = fetch(connection, READINGS, number, places, start, end, steps=steps)
            return Series(found, steps.width)
    first = max(start, FIRST) // QUARTER * QUARTER
    rolled_until = min(max(settled, kept_from, first) // QUARTER * QUARTER, end)
    steps = Steps(first, math.ceil(step / QUARTER) * QUARTER, rolled_until)
    return Series(fetch(connection, ROLLUPS, number, places, first, end, steps=steps), steps.width)


def latest(connection: Connection, stored: StoredPlant) -> Latest:
    """The newest row, and the last recent value of each channel that it lacks."""
    last_seen, row = connection.execute(
        "SELECT last_seen, latest FROM plants JOIN present ON plant = number WHERE number = %s",
        [stored.number],
    ).fetchall()[0]
    if last_seen is None:
        return Latest(None, {}, {})
    time = last_seen.timestamp()
    values = {key: value for key, value in row.items() if value is not None}
    times = dict.fromkeys(values, time)
    lacking = {key: place for key, place in stored.layout.measured.items() if key not in values}
    earlier = fetch(
        connection,
        READINGS,
        stored.number,
        lacking,
        time - _LATEST_AGE,
        time + TICK,
        last_rows=_LATEST_ROWS,
    )
    for key, column in earlier.values.items():
        row = np.flatnonzero(~np.isnan(column))[-1]
        values[key], times[key] = float(column[row]), float(earlier.time[row])
    return Latest(time, values, times)


def newest(connection: Connection, stored: StoredPlant) -> float | None:
    """The time of the plant's newest reading."""
    found = connection.execute("SELECT last_seen FROM plants WHERE number = %s", [stored.number])
    return seconds(found.fetchall()[0][0])


def extent(connection: Connection, stored: StoredPlant) -> tuple[float, float] | None:
    """The times of the oldest and the newest reading. Finding the oldest opens every chunk."""
    first, last = time_of_row(connection, stored, 0), newest(connection, stored)
    return None if first is None or last is None else (first, last)


def time_of_row(
    connection: Connection,
    stored: StoredPlant,
    skipped: int,
    start: float = -math.inf,
    end: float = math.inf,
) -> float | None:
    """The time before which no part has more than `skipped` rows; None if that is all of them."""
    found = connection.execute(
        """SELECT min(time) FROM unnest(%s::text[]) parts (name), LATERAL (
               SELECT time FROM readings
               WHERE plant = %s AND part = name AND time >= %s AND time < %s
               ORDER BY time OFFSET %s LIMIT 1) nth""",
        [list(stored.layout.parts), stored.number, moment(start), moment(end), skipped],
        prepare=False,
    )
    return seconds(found.fetchall()[0][0])


def time_before(connection: Connection, stored: StoredPlant, rows: int, end: float) -> float:
    """The time from which the busiest part has that many rows before `end`, if any has."""
    for start in (end - _NEAR, -math.inf):
        (time,) = connection.execute(
            """SELECT max(time) FROM unnest(%s::text[]) parts (name), LATERAL (
                   SELECT time FROM readings
                   WHERE plant = %s AND part = name AND time >= %s AND time < %s
                   ORDER BY time DESC OFFSET %s LIMIT 1) nth""",
            [list(stored.layout.parts), stored.number, moment(start), moment(end), rows - 1],
            prepare=False,
        ).fetchall()[0]
        if time is not None:
            return float(time.timestamp())
    return -math.inf


def join(pieces: Iterable[Columns]) -> Columns:
    """One after the other."""
    pieces = [piece for piece in pieces if len(piece)]
    if len(pieces) < 2:
        return pieces[0] if pieces else Columns(np.empty(0), {})
    keys = dict.fromkeys(key for piece in pieces for key in piece.values)
    return Columns(
        np.concatenate([piece.time for piece in pieces]),
        {key: np.concatenate([piece[key] for piece in pieces]) for key in keys},
    )


def _chosen(places: Mapping[str, Place], keys: Iterable[str]) -> dict[str, Place]:
    try:
        return {key: places[key] for key in keys}
    except KeyError as error:
        (key,) = error.args
        raise InputError(f"unknown signal {key!r}: {suggestion(key, places)}") from None
