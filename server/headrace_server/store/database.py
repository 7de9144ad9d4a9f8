"""The connection to PostgreSQL."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Self, TypeAlias, TypeVar

import psycopg
from psycopg.conninfo import conninfo_to_dict
from psycopg_pool import ConnectionPool

from headrace.errors import InputError

Connection: TypeAlias = psycopg.Connection[Any]
_Result = TypeVar("_Result")

_ATTEMPTS = 10
_OLDEST_POSTGRESQL = 14  # the first with multiranges
_CONNECTION = {"application_name": "headrace", "connect_timeout": 5, "tcp_user_timeout": 30_000}
_SESSION = """
    SELECT set_config('timezone', 'UTC', false), set_config('jit', 'off', false),
           set_config('timescaledb.max_tuples_decompressed_per_dml_transaction', '0', false),
           CASE current_setting('synchronous_commit')  -- a receipt promises that rows are on disk
               WHEN 'off' THEN set_config('synchronous_commit', 'on', false) END
"""


class Database:
    """A pool of connections to a database whose tables are up to date.

    with Database(url) as database, database.connection() as connection:
        ...
    """

    def __init__(self, url: str, *, size: int = 12) -> None:
        self.url = url
        self._pool: ConnectionPool[Connection] = ConnectionPool(
            url,
            kwargs=_CONNECTION,
            min_size=1,
            max_size=size,
            open=False,
            configure=_prepare_session,
            check=self._check,
            timeout=5,
            reconnect_timeout=2,  # giving up early makes the next caller try again at once
        )

    def __enter__(self) -> Self:
        # Imported here because migrations need this module's `Connection`.
        from headrace_server.store.schema import migrate

        with connect(self.url) as connection:
            migrate(connection)
        self._pool.open()
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.close()

    @contextmanager
    def connection(self) -> Iterator[Connection]:
        """A transaction: committed at the end of the block, rolled back by an exception.

        Raises `psycopg.OperationalError` while the database is away.
        """
        with self._pool.connection() as connection:
            yield connection

    def persist(self, work: Callable[[Connection], _Result]) -> _Result:
        """A transaction that is tried again if it loses a deadlock.

        One that changes old readings can, against TimescaleDB's compression of their chunk.
        """
        for _ in range(_ATTEMPTS - 1):
            try:
                with self.connection() as connection:
                    return work(connection)
            except psycopg.Error as error:
                if not is_contention(error):
                    raise
        with self.connection() as connection:
            return work(connection)

    @contextmanager
    def glance(self) -> Iterator[Connection]:
        """For statements that each stand alone, and so need no round trips to begin and commit."""
        with self._pool.connection() as connection:
            connection.autocommit = True
            try:
                yield connection
            finally:
                if not connection.closed:
                    connection.autocommit = False

    def _check(self, connection: Connection) -> None:
        try:
            ConnectionPool.check_connection(connection)
        except psycopg.OperationalError:
            self._pool.check()  # after a restart the others are dead too
            raise


def connect(url: str) -> Connection:
    """One connection, outside any pool, with errors that say what to put right."""
    try:
        named = conninfo_to_dict(url)
    except psycopg.ProgrammingError:  # its message would repeat the password
        raise InputError(
            "the database URL cannot be read: write it like postgresql://user:password@host/name"
        ) from None
    try:
        connection = psycopg.connect(url, **_CONNECTION)  # type: ignore[arg-type]
    except (psycopg.OperationalError, psycopg.ProgrammingError) as error:
        cause = str(error).splitlines()[0].rpartition("failed: ")[2]
        raise InputError(
            f"cannot use the database {named.get('dbname', '')!r} at "
            f"{named.get('host', 'the local socket')}:{named.get('port', 5432)}: {cause}. "
            "Check --database-url, and that PostgreSQL runs"
        ) from None
    if (version := connection.info.server_version // 10_000) < _OLDEST_POSTGRESQL:
        connection.close()
        raise InputError(f"PostgreSQL {version} is too old: use {_OLDEST_POSTGRESQL} or later")
    _prepare_session(connection)
    return connection


def _prepare_session(connection: Connection) -> None:
    connection.execute(_SESSION)
    connection.commit()


def limit_waiting(connection: Connection, seconds: float) -> None:
    """For the rest of the transaction, a longer wait for a lock is an error of contention."""
    connection.execute("SELECT set_config('lock_timeout', %s, true)", [f"{seconds * 1000:.0f}"])


def is_contention(error: BaseException) -> bool:
    """Whether a transaction failed only because another was in its way."""
    return isinstance(error, psycopg.Error) and error.sqlstate in {"40001", "40P01", "55P03"}


def is_outage(error: BaseException) -> bool:
    """Whether the database failed for a reason that is not in what it was asked, and may pass."""
    if not isinstance(error, psycopg.Error):
        return False
    if error.sqlstate is None:
        return isinstance(error, psycopg.OperationalError | psycopg.InterfaceError)
    # Connection, read-only standby, deadlock, disk or memory, lock, shutdown, input and output.
    return error.sqlstate.startswith(("08", "25006", "40", "53", "55P03", "57", "58"))
