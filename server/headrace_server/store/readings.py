"""Reads a plant's readings and rollups as arrays."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from psycopg import sql

from headrace.columns import Columns, Floats
from headrace.errors import InputError, suggestion
from headrace_server.store import precision
from headrace_server.store.binary import decode_array, decode_times
from headrace_server.store.database import Connection
from headrace_server.store.layout import QUARTER, READINGS, ROLLUPS, Place, Table
from headrace_server.store.plants import StoredPlant
from headrace_server.store.times import TICK, moment, seconds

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
        pieces.append(_fetch(connection, READINGS, stored.number, places, start, stop))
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
    return _fetch(connection, ROLLUPS, stored.number, places, start, end)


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
    step = (end - start) / points
    if kept_from is None or kept_from.timestamp() <= start:
        if time_of_row(connection, stored, points, start, end) is None:
            return Series(_fetch(connection, READINGS, stored.number, places, start, end), 0)
        if step < QUARTER / 3:
            found = _fetch(connection, READINGS, stored.number, places, start, end)
            return _binned(found, start, math.ceil(step))
    first = start // QUARTER * QUARTER
    edge = min(max((seconds(settled) or first) // QUARTER * QUARTER, first), end)
    if kept_from is not None:
        edge = min(max(edge, kept_from.timestamp()), end)
    rolled = _fetch(connection, ROLLUPS, stored.number, places, first, edge)
    recent = _binned(_fetch(connection, READINGS, stored.number, places, edge, end), edge, QUARTER)
    return _binned(join([rolled, recent.columns]), first, math.ceil(step / QUARTER) * QUARTER)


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
    earlier = _fetch(
        connection, READINGS, stored.number, lacking, time - _LATEST_AGE, time + TICK, _LATEST_ROWS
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


def _fetch(
    connection: Connection,
    table: Table,
    number: int,
    places: Mapping[str, Place],
    start: float,
    end: float,
    last_rows: int | None = None,
) -> Columns:
    by_part: dict[str, dict[str, Place]] = {}
    for key, place in places.items():
        by_part.setdefault(place.part, {})[key] = place
    found = []
    for part, wanted in by_part.items():
        names = tuple(place.column for place in wanted.values())
        times, *arrays = connection.execute(
            _select(table, names, last_rows),
            [number, part, moment(start), moment(end)],
            binary=True,
            prepare=False,  # a plan for any time would open every chunk
        ).fetchall()[0]
        if times is not None:
            values = {
                key: _decoded(data, place, table)
                for (key, place), data in zip(wanted.items(), arrays, strict=True)
                if data is not None
            }
            found.append((decode_times(times), values))
    return _aligned(found)


@lru_cache(maxsize=512)
def _select(table: Table, names: tuple[str, ...], last_rows: int | None) -> bytes:
    """One array for each column: far quicker to send and to read than rows."""
    array = sql.SQL("CASE WHEN count({0}) > 0 THEN array_send(array_agg(coalesce({0}, 'NaN'))) END")
    columns = [sql.Identifier(name) for name in names]
    statement = sql.SQL(
        """SELECT array_send(array_agg(time)), {} FROM (
               SELECT time, {} FROM {} WHERE plant = %s AND part = %s AND time >= %s AND time < %s
               {}) chosen"""
    )
    return statement.format(
        sql.SQL(", ").join(array.format(column) for column in columns),
        sql.SQL(", ").join(columns),
        sql.Identifier(table.name),
        sql.SQL("ORDER BY time DESC LIMIT {}").format(last_rows) if last_rows else sql.SQL(""),
    ).as_bytes()


def _decoded(data: bytes, place: Place, table: Table) -> Floats:
    stored = decode_array(data, ">f4" if data[23] == 4 else ">f8")  # the first element's size
    if table is READINGS and place.decimals is not None:
        return precision.unpack(stored, place.decimals)
    return precision.widen(stored)


def _aligned(parts: list[tuple[Floats, dict[str, Floats]]]) -> Columns:
    """Puts the parts' rows, each in any order, on shared instants."""
    if not parts:
        return Columns(np.empty(0), {})
    time = np.unique(np.concatenate([times for times, _ in parts]))
    aligned: dict[str, Floats] = {}
    for times, values in parts:
        if np.array_equal(times, time):
            aligned |= values
            continue
        rows = np.searchsorted(time, times)
        for key, column in values.items():
            aligned[key] = np.full(len(time), np.nan)
            aligned[key][rows] = column
    return Columns(time, aligned)


def _binned(columns: Columns, origin: float, step: float) -> Series:
    if not len(columns):
        return Series(columns, step)
    bins, starts = np.unique((columns.time - origin) // step, return_index=True)
    values = {}
    for key, column in columns.values.items():
        if key.endswith("_min"):
            values[key] = np.fmin.reduceat(column, starts)
        elif key.endswith(("_max", ".energy", "load_energy")):
            values[key] = np.fmax.reduceat(column, starts)
        else:
            known = ~np.isnan(column)
            count = np.add.reduceat(known, starts, dtype=float)
            total = np.add.reduceat(np.where(known, column, 0), starts)
            values[key] = total / np.where(count, count, np.nan)
    return Series(Columns(origin + bins * step, values), step)
