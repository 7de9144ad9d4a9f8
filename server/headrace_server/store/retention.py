"""Deletes old readings and rollups, where the user has asked for that. Nothing else is deleted."""

from datetime import datetime, timedelta
from typing import NamedTuple

from psycopg import sql

from headrace.errors import InputError
from headrace_server.store import timescale
from headrace_server.store.database import Connection, Database, limit_waiting

SHORTEST = timedelta(days=1)


class Retention(NamedTuple):
    """How long each is kept; None is for ever."""

    readings: timedelta | None
    rollups: timedelta | None


def get(connection: Connection) -> Retention:
    found = connection.execute("SELECT keep_readings, keep_rollups FROM installation")
    return Retention(*found.fetchall()[0])


def put(connection: Connection, retention: Retention) -> None:
    readings, rollups = retention
    if any(kept is not None and kept < SHORTEST for kept in retention):
        raise InputError("keep readings and rollups for a day at least")
    if rollups is not None and (readings is None or rollups < readings):
        raise InputError("rollups outlive readings: keep them for at least as long as --readings")
    connection.execute("UPDATE installation SET keep_readings = %s, keep_rollups = %s", retention)


def prune(database: Database) -> None:
    """Deletes whole days that are past their time, but no reading that is not yet rolled up."""
    with database.connection() as connection:
        # The mark is committed first: from then on, rollups before it are never replaced.
        moved = connection.execute(
            """WITH safe AS (
                   SELECT date_trunc('day', least(now() - keep_readings, (
                       SELECT min(least(late_from, coalesce(since, '-infinity')))
                       FROM plants JOIN settled ON plant = number WHERE settle_at IS NOT NULL
                   ))) AS cut FROM installation WHERE keep_readings IS NOT NULL)
               UPDATE installation SET readings_from = greatest(readings_from, cut)
               FROM safe WHERE isfinite(cut)
               RETURNING cut, date_trunc('day', now() - keep_rollups)"""
        ).fetchone()
    if not moved:
        return
    readings_from, rollups_from = moved
    _delete(database, "readings", readings_from)
    if rollups_from:
        _delete(database, "rollups", rollups_from)
    with database.connection() as connection:
        connection.execute(
            """DELETE FROM checkpoints old WHERE EXISTS (SELECT FROM checkpoints newer
               WHERE newer.plant = old.plant AND newer.since > old.since AND newer.since <= %s)""",
            [readings_from],
        )


def _delete(database: Database, table: str, before: datetime) -> None:
    with database.connection() as connection:
        if table in timescale.hypertables(connection):
            limit_waiting(connection, 2)  # a backup may hold the chunks
            connection.execute("SELECT drop_chunks(%s::regclass, %s)", [table, before])
            return
        numbers = connection.execute("SELECT number FROM plants").fetchall()
    statement = sql.SQL("DELETE FROM {} WHERE plant = %s AND time < %s")
    for (number,) in numbers:
        with database.connection() as connection:
            connection.execute(statement.format(sql.Identifier(table)), [number, before])
