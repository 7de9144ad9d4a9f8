"""Fetches rows as one array for each column: far quicker to send and to read than rows."""

from collections.abc import Mapping
from datetime import timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from psycopg import sql

from headrace.columns import Columns, Floats
from headrace_server.store import precision
from headrace_server.store.binary import decode_array, decode_times
from headrace_server.store.database import Connection
from headrace_server.store.layout import COUNTERS, QUARTER, READINGS, ROLLUPS, Place, Table
from headrace_server.store.times import moment

_OF_PART = "plant = %(plant)s AND part = %(part)s"
_ROWS = f"""
    SELECT time, {{columns}} FROM {{table}}
    WHERE {_OF_PART} AND time >= %(start)s AND time < %(end)s"""
_LAST_ROWS = f"{_ROWS} ORDER BY time DESC LIMIT %(rows)s"
_QUARTERS = f"""
    SELECT time, {{columns}} FROM rollups WHERE {_OF_PART} AND time >= %(start)s AND time < %(edge)s
    UNION ALL
    SELECT date_bin('{QUARTER} s', time, %(origin)s), {{summed}} FROM readings
    WHERE {_OF_PART} AND time >= %(edge)s AND time < %(end)s GROUP BY 1"""
_STEPS = "SELECT date_bin(%(width)s, time, %(origin)s) AS time, {summed} FROM ({rows}) r GROUP BY 1"


class Steps(NamedTuple):
    """Equal periods, each of which becomes one row."""

    origin: float
    width: float
    rolled_until: float = 0  # for steps of rollups: from here on, they are made from readings


def fetch(
    connection: Connection,
    table: Table,
    number: int,
    places: Mapping[str, Place],
    start: float,
    end: float,
    *,
    steps: Steps | None = None,
    last_rows: int | None = None,
) -> Columns:
    """A key with no value is left out. `last_rows` counts for each part."""
    by_part: dict[str, dict[str, Place]] = {}
    for key, place in places.items():
        by_part.setdefault(place.part, {})[key] = place
    asked: dict[str, object] = {
        "plant": number,
        "start": moment(start),
        "end": moment(end),
        "rows": last_rows,
    }
    if steps:
        asked |= {"origin": moment(steps.origin), "width": timedelta(seconds=steps.width)}
        asked["edge"] = moment(steps.rolled_until)
    found = []
    for part, wanted in by_part.items():
        names = tuple(place.column for place in wanted.values())
        times, *arrays = connection.execute(
            _select(table, names, steps is not None, last_rows is not None),
            {**asked, "part": part},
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
def _select(table: Table, names: tuple[str, ...], stepped: bool, limited: bool) -> bytes:
    rows = _LAST_ROWS if limited else _ROWS
    if stepped:
        rows = _STEPS.replace("{rows}", _QUARTERS if table is ROLLUPS else _ROWS)
    array = "CASE WHEN count({0}) > 0 THEN array_send(array_agg(coalesce({0}, 'NaN'))) END"
    statement = sql.SQL(f"SELECT array_send(array_agg(time)), {{arrays}} FROM ({rows}) chosen")
    return statement.format(
        arrays=sql.SQL(", ").join(sql.SQL(array).format(sql.Identifier(name)) for name in names),
        columns=sql.SQL(", ").join(map(sql.Identifier, names)),
        summed=sql.SQL(", ").join(map(_summed_up, names)),
        table=sql.Identifier(table.name),
    ).as_bytes()


def _summed_up(name: str) -> sql.Composable:
    if name.endswith("_min"):
        how = "min({0})"
    elif name.endswith("_max") or name in COUNTERS:
        how = "max({0})"
    else:
        how = "avg({0})" if name == "value" else "avg({0})::real"
    return sql.SQL(how + " AS {0}").format(sql.Identifier(name))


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
