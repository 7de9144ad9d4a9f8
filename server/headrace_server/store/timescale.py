"""Where TimescaleDB is at hand, `readings` and `rollups` are compressed hypertables."""

import logging
from datetime import timedelta

import psycopg
from psycopg import sql

from headrace.errors import InputError
from headrace_server.store.database import Connection

log = logging.getLogger(__name__)

OLDEST = (2, 18, 1)  # before it, ON CONFLICT on a compressed chunk stopped at the first duplicate

# The width of a chunk, and the age at which it is compressed.
_HYPERTABLES = {
    "readings": (timedelta(days=7), timedelta(days=2)),
    "rollups": (timedelta(days=14), timedelta(days=2)),
}
_LARGE_FLEET = 200


def version(connection: Connection) -> str | None:
    """Of the extension in this database; None on plain PostgreSQL."""
    found = connection.execute("SELECT extversion FROM pg_extension WHERE extname = 'timescaledb'")
    return next((str(number) for (number,) in found), None)


def is_recent(number: str) -> bool:
    return tuple(int(part) for part in number.partition("-")[0].split(".")) >= OLDEST


def adopt(connection: Connection) -> None:
    """Makes hypertables of the tables, with whatever rows they hold, if that can be done."""
    installed = version(connection) or _install(connection)
    if not installed:
        return
    if not is_recent(installed):
        raise InputError(
            f"TimescaleDB {installed} can lose late readings: upgrade it to "
            f"{'.'.join(map(str, OLDEST))} or later, then run ALTER EXTENSION timescaledb UPDATE"
        )
    for table in _HYPERTABLES.keys() - hypertables(connection):
        _convert(connection, table)


def hypertables(connection: Connection) -> set[str]:
    if not version(connection):
        return set()
    found = connection.execute(
        """SELECT hypertable_name FROM timescaledb_information.hypertables
           WHERE hypertable_schema = current_schema()"""
    )
    return {name for (name,) in found}


def chunks(connection: Connection) -> set[tuple[str, str]]:
    """The schema and name of each."""
    if not version(connection):
        return set()
    return set(
        connection.execute(
            """SELECT chunk_schema, chunk_name FROM timescaledb_information.chunks
               WHERE hypertable_schema = current_schema() AND hypertable_name = ANY(%s)""",
            [list(_HYPERTABLES)],
        )
    )


def hold(connection: Connection, held: set[tuple[str, str]]) -> None:
    """Keeps those chunks from being compressed or dropped, but not from being read or written."""
    if held:
        names = sql.SQL(", ").join(sql.Identifier(*chunk) for chunk in sorted(held))
        connection.execute(sql.SQL("LOCK TABLE {} IN SHARE UPDATE EXCLUSIVE MODE").format(names))


def fit_chunks(connection: Connection) -> None:
    """Narrows new chunks for a large fleet, whose uncompressed week would fill the disk."""
    if "readings" in hypertables(connection):
        connection.execute(
            """SELECT set_chunk_time_interval('readings', interval '1 day')
               FROM timescaledb_information.dimensions
               WHERE hypertable_name = 'readings' AND time_interval > interval '1 day'
                 AND (SELECT count(*) FROM plants) > %s""",
            [_LARGE_FLEET],
        )


def compress(connection: Connection) -> None:
    """Compresses every chunk now, without waiting for the policy."""
    for table in hypertables(connection):
        connection.execute(
            "SELECT compress_chunk(chunk, true) FROM show_chunks(%s::regclass) chunk", [table]
        )


def _install(connection: Connection) -> str | None:
    # Its settings exist only where the library is preloaded; elsewhere, creating it is fatal.
    offered = connection.execute(
        """SELECT default_version FROM pg_available_extensions WHERE name = 'timescaledb'
           AND EXISTS (SELECT FROM pg_settings WHERE name LIKE 'timescaledb.%')"""
    ).fetchone()
    if not offered:
        return None
    if not is_recent(offered[0]):
        log.warning("TimescaleDB is too old, and is not used", extra={"version": offered[0]})
        return None
    try:
        with connection.transaction():
            connection.execute("CREATE EXTENSION timescaledb")
    except psycopg.errors.InsufficientPrivilege:
        log.warning("TimescaleDB is not used until a superuser runs CREATE EXTENSION timescaledb")
    return version(connection)


def _convert(connection: Connection, table: str) -> None:
    width, age = _HYPERTABLES[table]
    connection.execute(
        """SELECT create_hypertable(%s::regclass, by_range('time', %s),
                                    create_default_indexes => false, migrate_data => true)""",
        [table, width],
    )
    segments = sql.SQL(
        """ALTER TABLE {} SET (timescaledb.compress,
           timescaledb.compress_segmentby = 'plant, part', timescaledb.compress_orderby = 'time')"""
    )
    try:
        with connection.transaction():
            connection.execute(segments.format(sql.Identifier(table)))
            connection.execute(
                # Not at once: a first import is quicker into chunks that are not compressed.
                "SELECT add_compression_policy(%s::regclass, %s, initial_start => now() + '1 h')",
                [table, age],
            )
    except psycopg.errors.FeatureNotSupported:
        log.warning("this edition of TimescaleDB has no compression", extra={"table": table})
