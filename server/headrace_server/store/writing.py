"""Writes readings and rollups, by binary COPY."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from psycopg import sql

from headrace.columns import Columns, Floats
from headrace_server.store import precision
from headrace_server.store.binary import RowFormat, copy_rows, row_format
from headrace_server.store.database import Connection
from headrace_server.store.layout import DERIVED, MEASURED, READINGS, ROLLUPS, WHOLE, Column, Layout
from headrace_server.store.plants import StoredPlant
from headrace_server.store.times import moment


@dataclass(frozen=True, slots=True)
class Rows:
    """Some of a plant's readings, assessed."""

    stored: StoredPlant
    measured: Columns
    derived: Mapping[str, Floats]
    span: Floats  # the seconds that each row sums up; NaN where that is not known
    clock: Floats  # how sure each row's time is


def append(connection: Connection, rows: Sequence[Rows]) -> None:
    """Writes rows that are newer than any of their plant's, and so can be no duplicates."""
    if rows:
        copy_rows(connection, "readings", READINGS, encode(rows))


def merge(connection: Connection, rows: Sequence[Rows]) -> dict[int, float]:
    """Writes rows that may meet others: at one instant, each known value replaces the old one.

    Gives the time of the oldest row that changed anything, by plant.
    """
    if not rows:
        return {}
    _stage(connection, rows)
    return {plant: time.timestamp() for plant, time in connection.execute(_merge_statement())}


def mend_derived(connection: Connection, rows: Rows) -> None:
    """Replaces the derived values of rows that are stored, where they differ."""
    _stage(connection, [rows])
    time = rows.measured.time
    bounds = [rows.stored.number, moment(time[0]), moment(time[-1])]
    # Statistics know nothing of rows just imported. Expecting one, the planner would compare each
    # stored row with each staged one: minutes, with the plant locked.
    connection.execute("SET LOCAL enable_nestloop = off")
    connection.execute(_mend_statement(), bounds, prepare=False)
    connection.execute("RESET enable_nestloop")


def replace_rollups(
    connection: Connection, stored: StoredPlant, rollups: Columns, start: float, kept_from: float
) -> None:
    """Replaces the plant's rollups from `start` to the last of these.

    Those from before `kept_from` rest on readings that are gone: they are only ever added to.
    """
    if not len(rollups):
        return
    number, first, last = stored.number, rollups.time[0], rollups.time[-1]
    connection.execute(
        "DELETE FROM rollups WHERE plant = %s AND part = ANY(%s) AND time BETWEEN %s AND %s",
        [number, list(stored.layout.parts), moment(max(start, kept_from)), moment(last)],
        prepare=False,
    )
    if first < kept_from:
        kept = connection.execute(
            "SELECT DISTINCT time FROM rollups WHERE plant = %s AND time BETWEEN %s AND %s",
            [number, moment(first), moment(last)],
        )
        rollups = rollups.rows(~np.isin(rollups.time, [time.timestamp() for (time,) in kept]))
    copy_rows(connection, "rollups", ROLLUPS, _encode_rollups(stored, rollups))


def encode(rows: Sequence[Rows]) -> Iterator[bytes]:
    """The rows as COPY takes them. Plants that are laid out alike are encoded in one pass."""
    alike: dict[tuple[Layout, tuple[str, ...], tuple[str, ...]], list[Rows]] = {}
    for each in rows:
        keys = each.stored.layout, tuple(each.measured.values), tuple(each.derived)
        alike.setdefault(keys, []).append(each)
    for keys, group in alike.items():
        yield from _shape(*keys).encode(group)


class _Shape:
    """Where the values of a set of keys go. Its matrix has a line for each, after two others."""

    def __init__(self, layout: Layout, measured: tuple[str, ...], derived: tuple[str, ...]) -> None:
        self._measured = measured
        self._derived = tuple(key for key in derived if key in layout.derived)
        places = [layout.place(key) for key in measured]
        self._decimals = np.array([place.decimals for place in places], np.int64)[:, None]
        places += [layout.derived[key] for key in self._derived]
        self._parts: list[tuple[RowFormat, NDArray[np.intp], NDArray[np.intp]]] = []
        for part in dict.fromkeys(place.part for place in places[: len(measured)]):
            chosen = [index for index, place in enumerate(places) if place.part == part]
            names = ("span", "clock", *(places[index].column for index in chosen))
            lines = np.array([0, 1, *(index + 2 for index in chosen)])
            read = np.array([index for index in chosen if index < len(measured)])
            self._parts.append((row_format(READINGS, part, names), lines, read))

    def encode(self, group: list[Rows]) -> Iterator[bytes]:
        time = np.concatenate([rows.measured.time for rows in group])
        numbers = np.array([rows.stored.number for rows in group], np.int32)
        plant = numbers.repeat([len(rows.span) for rows in group])
        pieces = [rows.span for rows in group] + [rows.clock for rows in group]
        measured = [rows.measured.values for rows in group]
        derived = [rows.derived for rows in group]
        pieces += [values[key] for key in self._measured for values in measured]
        pieces += [values[key] for key in self._derived for values in derived]
        matrix = np.concatenate(pieces, dtype=np.float64).reshape(-1, len(time))
        split = 2 + len(self._measured)
        matrix[2:split] = precision.pack(matrix[2:split], self._decimals)
        matrix[split:] = precision.shorten(matrix[split:])
        unknown = np.isnan(matrix[2:split])
        for row, lines, read in self._parts:
            there = ~unknown[read].all(axis=0)
            if there.all():
                yield row.encode(time, plant, matrix[lines])
            elif there.any():
                yield row.encode(time[there], plant[there], matrix[lines][:, there])
        # A row that knows nothing still ends the hold of the one before.
        if (empty := unknown.all(axis=0)).any():
            row = row_format(READINGS, WHOLE, ("span", "clock"))
            yield row.encode(time[empty], plant[empty], matrix[:2, empty])


_shape = lru_cache(maxsize=4096)(_Shape)


def _encode_rollups(stored: StoredPlant, rollups: Columns) -> Iterator[bytes]:
    by_part: dict[str, dict[str, Floats]] = {}
    for key, values in rollups.values.items():
        place = stored.layout.places[key]
        by_part.setdefault(place.part, {})[place.column] = values
    for part, columns in by_part.items():
        matrix = np.array(list(columns.values()))
        if (there := ~np.isnan(matrix).all(axis=0)).any():
            plant = np.full(there.sum(), stored.number, np.int32)
            row = row_format(ROLLUPS, part, tuple(columns))
            yield row.encode(rollups.time[there], plant, matrix[:, there])


def _stage(connection: Connection, rows: Sequence[Rows]) -> None:
    connection.execute(
        "CREATE TEMPORARY TABLE IF NOT EXISTS incoming (LIKE readings) ON COMMIT DELETE ROWS"
    )
    copy_rows(connection, "incoming", READINGS, encode(rows))


def _each(template: str, columns: Sequence[Column]) -> sql.Composed:
    return sql.SQL(", ").join(
        sql.SQL(template).format(sql.Identifier(column.name)) for column in columns
    )


@cache
def _merge_statement() -> bytes:
    statement = sql.SQL(
        """WITH changed AS (
               INSERT INTO readings AS old SELECT * FROM incoming
               ON CONFLICT (plant, part, time) DO UPDATE SET ({0}) = ({1})
               WHERE ({2}) IS DISTINCT FROM ({1})
               RETURNING plant, time)
           SELECT plant, min(time) FROM changed GROUP BY plant"""
    )
    merged = _each("coalesce(excluded.{0}, old.{0})", MEASURED)
    return statement.format(_each("{}", MEASURED), merged, _each("old.{}", MEASURED)).as_bytes()


@cache
def _mend_statement() -> bytes:
    statement = sql.SQL(
        """UPDATE readings AS old SET ({0}) = ({1}) FROM incoming AS new
           WHERE old.plant = %s AND old.time >= %s AND old.time <= %s
             AND (old.plant, old.part, old.time) = (new.plant, new.part, new.time)
             AND ({2}) IS DISTINCT FROM ({1})"""
    )
    names = (_each(template, DERIVED) for template in ("{}", "new.{}", "old.{}"))
    return statement.format(*names).as_bytes()
