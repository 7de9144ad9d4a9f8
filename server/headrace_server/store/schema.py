"""Brings a database's tables up to this release."""

from functools import cache
from importlib.resources import files

import psycopg
from psycopg import sql

from headrace.errors import InputError
from headrace_server.store import timescale
from headrace_server.store.database import Connection
from headrace_server.store.layout import READINGS, ROLLUPS

_LOCK = 0x68656164  # any number that all processes agree on
_LEDGER = """
    CREATE TABLE migrations (
        number integer PRIMARY KEY,
        applied_at timestamptz NOT NULL DEFAULT now()
    )
"""


@cache
def migrations() -> dict[int, str]:
    """The SQL of each migration, by number, in order."""
    scripts = (files(__package__) / "migrations").iterdir()
    found = {int(s.name[:4]): s.read_text("utf-8") for s in scripts if s.name.endswith(".sql")}
    return dict(sorted(found.items()))


def migrate(connection: Connection, up_to: int | None = None) -> None:
    """Runs the migrations that are missing, all or none. Other processes wait meanwhile."""
    lock(connection)
    done = applied(connection)
    refuse_newer(max(done, default=0), "the database")
    try:
        if not _exists(connection, "migrations"):
            connection.execute(_LEDGER)
        if done:
            _add_catalogue_columns(connection)
        for number, script in migrations().items():
            if number not in done and (up_to is None or number <= up_to):
                connection.execute(script)
                connection.execute("INSERT INTO migrations VALUES (%s)", [number])
                _add_catalogue_columns(connection)
    except (psycopg.errors.InsufficientPrivilege, psycopg.errors.DuplicateTable) as error:
        raise InputError(
            f"cannot make Headrace's tables: {error.diag.message_primary}. "
            "Give it a database of its own, owned by the user in --database-url"
        ) from None
    timescale.adopt(connection)


def lock(connection: Connection) -> None:
    """Keeps other processes from migrating until this transaction ends."""
    connection.execute("SELECT pg_advisory_xact_lock(%s)", [_LOCK])


def applied(connection: Connection) -> set[int]:
    if not _exists(connection, "migrations"):
        return set()
    try:
        return {number for (number,) in connection.execute("SELECT number FROM migrations")}
    except (psycopg.errors.UndefinedColumn, psycopg.errors.InsufficientPrivilege):
        raise InputError(
            "the database belongs to another program or user: give Headrace one of its own"
        ) from None


def refuse_newer(number: int, what: str) -> None:
    if number > (known := max(migrations())):
        raise InputError(
            f"{what} is from a newer Headrace (migration {number}; this one knows {known}): "
            "upgrade Headrace"
        )


def column_names(connection: Connection, table: str) -> list[str]:
    """Those that can be written, in the table's order."""
    found = connection.execute(
        """SELECT attname FROM pg_attribute
           WHERE attrelid = quote_ident(%s)::regclass AND attnum > 0
             AND NOT attisdropped AND attgenerated = '' ORDER BY attnum""",
        [table],
    )
    return [name for (name,) in found]


def _exists(connection: Connection, table: str) -> bool:
    return bool(connection.execute("SELECT to_regclass(%s)", [table]).fetchall()[0][0])


def _add_catalogue_columns(connection: Connection) -> None:
    """So that a new signal is one line in the catalogue, and needs no migration."""
    for table in (READINGS, ROLLUPS):
        there = column_names(connection, table.name)
        additions = [
            sql.SQL("ADD COLUMN {} {}").format(sql.Identifier(column.name), sql.SQL(column.type))
            for column in table.columns
            if column.name not in there
        ]
        if additions:
            alter = sql.SQL("ALTER TABLE {} {}")
            connection.execute(
                alter.format(sql.Identifier(table.name), sql.SQL(", ").join(additions))
            )
            if _exists(connection, "reporting.service"):  # Grafana's views follow the tables
                connection.execute("CALL widen_reporting()")
