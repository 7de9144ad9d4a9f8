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
    settled, kept_from = connection.execute(
        "SELECT since, readings_from FROM settled, installation WHERE plant = %s", [stored.number]
    ).fetchall()[0]
    step, number = (end - start) / points, stored.number
    if kept_from is None or kept_from.timestamp() <= start:
        if time_of_row(connection, stored, points, start, end) is None:
            return Series(fetch(connection, READINGS, number, places, start, end), 0)
        if step < QUARTER / 3:
            steps = Steps(start, math.ceil(step))
            found = fetch(connection, READINGS, number, places, start, end, steps=steps)
            return Series(found, steps.width)
    steps = Steps(max(start, FIRST) // QUARTER * QUARTER, math.ceil(step / QUARTER) * QUARTER)
    known_until = max((time.timestamp() for time in (settled, kept_from) if time), default=FIRST)
    edge = min(max(known_until // QUARTER * QUARTER, steps.origin), end)
    rolled = fetch(connection, ROLLUPS, number, places, steps.origin, edge, steps=steps)
    recent = fetch(connection, READINGS, number, places, edge, end, steps=steps)
    return Series(_overlaid(rolled, recent), steps.width)


def latest(connection: Connection, stored: StoredPlant) -> Latest:
    """The newest row, and the last recent value of each channel that it lacks."""
    last_seen, newest = connection.execute(
        "SELECT last_seen, latest FROM plants JOIN present ON plant = number WHERE number = %s",
        [stored.number],
    ).fetchall()[0]
    if last_seen is None:
        return Latest(None, {}, {})
    time = last_seen.timestamp()
    values = {key: value for key, value in newest.items() if value is not None}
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


def extent(connection: Connection, stored: StoredPlant) -> tuple[float, float] | None:
    """The times of the plant's oldest and newest reading."""
    first = time_of_row(connection, stored, 0)
    (last,) = connection.execute(
        "SELECT last_seen FROM plants WHERE number = %s", [stored.number]
    ).fetchall()[0]
    return None if first is None or last is None else (first, last.timestamp())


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
    found = connection.execute(
        """SELECT max(time) FROM unnest(%s::text[]) parts (name), LATERAL (
               SELECT time FROM readings WHERE plant = %s AND part = name AND time < %s
               ORDER BY time DESC OFFSET %s LIMIT 1) nth""",
        [list(stored.layout.parts), stored.number, moment(end), rows - 1],
        prepare=False,
    )
    (time,) = found.fetchall()[0]
    return -math.inf if time is None else float(time.timestamp())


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


def _overlaid(first: Columns, second: Columns) -> Columns:
    """One after the other. In a step that they share, the first counts where it knows."""
    if not (len(first) and len(second) and first.time[-1] == second.time[0]):
        return join([first, second])
    both = join([first, second.rows(slice(1, None))])
    values = {key: both[key].copy() for key in {**first.values, **second.values}}
    for key, column in second.values.items():
        if np.isnan(values[key][len(first) - 1]):
            values[key][len(first) - 1] = column[0]
    return Columns(both.time, values)
