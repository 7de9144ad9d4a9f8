"""Whole tables, in and out, as COPY's text: the same on every PostgreSQL, with any extension."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import IO

import psycopg
from psycopg import sql

from headrace_server.store import schema, timescale
from headrace_server.store.database import Connection

_BLOCK = 1 << 20
_LOCK_ATTEMPTS = 5


def names(up_to: int) -> list[str]:
    """Headrace's tables after that migration, each after those that it refers to."""
    scripts = (script for number, script in schema.migrations().items() if number <= up_to)
    return re.findall(r"^CREATE TABLE (\w+)", "\n".join(scripts), re.MULTILINE)


def freeze(connection: Connection) -> None:
    """Begins a transaction that sees all tables as they were at one instant.

    A snapshot loses the rows of a chunk that is compressed after it, so the chunks are held first.
    """
    while True:
        chunks = timescale.chunks(connection)
        connection.rollback()
        connection.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        with suppress(psycopg.errors.UndefinedTable, psycopg.errors.DeadlockDetected):
            timescale.hold(connection, chunks)
            if timescale.chunks(connection) == chunks:
                return
        connection.rollback()


def dump(connection: Connection, table: str, columns: Sequence[str], into: IO[bytes]) -> int:
    """Gives the number of rows."""
    statement = sql.SQL("COPY (SELECT {} FROM {}) TO STDOUT")
    block = bytearray()
    with connection.cursor() as cursor:
        with cursor.copy(statement.format(_listed(columns), sql.Identifier(table))) as copy:
            for row in copy:
                block += row
                if len(block) > _BLOCK:
                    into.write(block)
                    block.clear()
        into.write(block)
        return cursor.rowcount


def load(connection: Connection, table: str, columns: Sequence[str], source: IO[bytes]) -> int:
    """Gives the number of rows."""
    statement = sql.SQL("COPY {} ({}) FROM STDIN").format(sql.Identifier(table), _listed(columns))
    with connection.cursor() as cursor:
        with cursor.copy(statement) as copy:
            while block := source.read(_BLOCK):
                copy.write(block)
        count = cursor.rowcount
    for column, sequence in list(_numbered(connection, table)):
        resume = sql.SQL("SELECT setval(%s, coalesce(max({}), 0) + 1, false) FROM {}")
        connection.execute(resume.format(sql.Identifier(column), sql.Identifier(table)), [sequence])
    return count


def in_use(connection: Connection) -> bool:
    """Whether the database holds anything that a person has put there."""
    peopled = {"plants", "users", "routes"}.intersection(names(max(schema.applied(connection))))
    any_row = sql.SQL("SELECT 1 FROM {} LIMIT 1")
    return any(connection.execute(any_row.format(sql.Identifier(t))).fetchone() for t in peopled)


def empty(connection: Connection, tables: Sequence[str]) -> None:
    """Running servers wait from here until the transaction ends."""
    for attempts_left in reversed(range(_LOCK_ATTEMPTS)):
        try:
            with connection.transaction():
                connection.execute(sql.SQL("LOCK TABLE {}").format(_listed(tables)))
            break
        except psycopg.errors.DeadlockDetected:  # a server took the same tables in another order
            if not attempts_left:
                raise
    for table in reversed(tables):
        connection.execute(sql.SQL("TRUNCATE {} CASCADE").format(sql.Identifier(table)))


def analyze(connection: Connection, tables: Sequence[str]) -> None:
    connection.execute(sql.SQL("ANALYZE {}").format(_listed(tables)))


def _numbered(connection: Connection, table: str) -> Iterator[tuple[str, str]]:
    yield from connection.execute(
        """SELECT attname, pg_get_serial_sequence(%(table)s, attname) FROM pg_attribute
           WHERE attrelid = %(table)s::regclass AND attidentity <> ''""",
        {"table": table},
    )


def _listed(identifiers: Sequence[str]) -> sql.Composed:
    return sql.SQL(", ").join(map(sql.Identifier, identifiers))
