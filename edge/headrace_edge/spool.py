"""The rows that the server has not yet receipted, in one SQLite file.

Each row is committed as it is made, so killing the agent loses none. The card is made to catch
up only by `sync`, which is what bounds the cost of a power cut.
"""

import secrets
import sqlite3
import zlib
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

from headrace.errors import InputError
from headrace.wire.cells import pack_cells, unpack_cells
from headrace.wire.layout import Layout, parse_layout
from headrace_edge.clock import Fix, Stretch

FORMAT = 1
NAME = "spool.sqlite"
_MOST_ASIDE_BYTES = 20_000_000

_SCHEMA = f"""
BEGIN;
CREATE TABLE runs (
    number INTEGER PRIMARY KEY AUTOINCREMENT, boot INTEGER, layout BLOB,
    power_up TEXT, first REAL, last REAL, own_offset REAL, waiting INTEGER DEFAULT 0);
CREATE TABLE rows (
    run INTEGER, sequence INTEGER, uptime REAL, span_ms INTEGER, own_offset INTEGER, cells BLOB,
    PRIMARY KEY (run, sequence)) WITHOUT ROWID;
CREATE TABLE fixes (
    power_up TEXT, since REAL, until REAL, offset REAL,
    PRIMARY KEY (power_up, since)) WITHOUT ROWID;
CREATE TABLE set_aside (number INTEGER PRIMARY KEY, rows INTEGER, cause TEXT, body BLOB);
CREATE TABLE dropped (rows INTEGER);
INSERT INTO dropped VALUES (0);
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class Place(NamedTuple):
    """Where a row is. Places rise with time, whatever the clock did."""

    run: int
    sequence: int


FIRST, LAST = Place(0, 0), Place(2**62, 0)


class Run(NamedTuple):
    """One start of the agent, with one plant file."""

    number: int
    boot: int
    layout: Layout
    power_up: str


class Spooled(NamedTuple):
    sequence: int
    uptime: float
    span: float
    own_offset: float
    steps: Sequence[int | None] | None  # None where the card has changed its bytes


class Totals(NamedTuple):
    waiting: int
    dropped: int
    set_aside: int


class Spool:
    def __init__(self, path: Path, *, in_memory: bool = False) -> None:
        self.path, self.in_memory = path, in_memory
        self._database = sqlite3.connect(":memory:" if in_memory else path, timeout=5)
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    def _prepare(self) -> None:
        version = self._number("PRAGMA user_version")
        if version > FORMAT:
            raise InputError(f"{self.path}: it is from a newer Headrace: upgrade this one")
        if version == 0:
            self._database.executescript(
                "PRAGMA page_size = 2048; PRAGMA auto_vacuum = INCREMENTAL;"
                "PRAGMA journal_mode = WAL;" + _SCHEMA
            )
        self._database.executescript(
            "PRAGMA synchronous = NORMAL; PRAGMA cache_size = -256; PRAGMA cell_size_check = ON;"
            "PRAGMA secure_delete = OFF; PRAGMA journal_size_limit = 262144;"
        )

    def close(self) -> None:
        self._database.close()

    def sync(self) -> None:
        """Puts all that was committed safely on the card."""
        if self._number("PRAGMA freelist_count") > 1024:
            self._database.executescript("PRAGMA incremental_vacuum(1024)")
        self._database.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()

    def begin_run(self, layout: Layout, stretch: Stretch) -> Run:
        # A new boot for every run: no power cut or lost spool can make a sequence come twice.
        boot = secrets.randbits(63)
        with self._database as database:
            cursor = database.execute(
                "INSERT INTO runs (boot, layout, power_up, first, last, own_offset)"
                " VALUES (?, ?, ?, ?, ?, ?)",
                (boot, layout.encoded, *stretch),
            )
        return Run(cursor.lastrowid or 0, boot, layout, stretch.power_up)

    def append(self, run: Run, rows: Sequence[Spooled]) -> None:
        records = [
            (run.number, *row[:2], round(1000 * row.span), round(row.own_offset), _packed(row))
            for row in rows
        ]
        with self._database as database:
            database.executemany("INSERT INTO rows VALUES (?, ?, ?, ?, ?, ?)", records)
            database.execute(
                "UPDATE runs SET last = ?, own_offset = ?, waiting = waiting + ? WHERE number = ?",
                (rows[-1].uptime + rows[-1].span, rows[-1].own_offset, len(rows), run.number),
            )

    def read(self, start: Place, end: Place, most: int) -> tuple[Run, list[Spooled]] | None:
        """The oldest rows from `start` and before `end`, all of one run."""
        records = self._database.execute(
            "SELECT * FROM rows WHERE (run, sequence) >= (?, ?) AND (run, sequence) < (?, ?)"
            " ORDER BY run, sequence LIMIT ?",
            (*start, *end, most),
        ).fetchall()
        for number, group in groupby(records, key=itemgetter(0)):
            run = self._run(number)
            return run, [_unpacked(record, len(run.layout.keys)) for record in group]
        return None

    def remove(self, run: Run, first: int, count: int) -> None:
        with self._database:
            self._delete(run.number, first, count)

    def set_aside(self, run: Run, first: int, count: int, cause: str, body: bytes) -> None:
        """Takes refused rows out of the queue, and keeps their batch."""
        with self._database as database:
            self._delete(run.number, first, count)
            database.execute("INSERT INTO set_aside VALUES (NULL, ?, ?, ?)", (count, cause, body))
            while self._number("SELECT sum(length(body) + 256) FROM set_aside") > _MOST_ASIDE_BYTES:
                oldest = "FROM set_aside WHERE number = (SELECT min(number) FROM set_aside)"
                self._count_dropped(self._number(f"SELECT rows {oldest}"))
                database.execute(f"DELETE {oldest}")

    def set_aside_batches(self) -> list[tuple[int, bytes]]:
        """The count of rows and the body of each."""
        return self._database.execute("SELECT rows, body FROM set_aside").fetchall()

    def drop(self, run: int, first: int, count: int) -> None:
        with self._database:
            self._count_dropped(self._delete(run, first, count))

    def drop_oldest(self, count: int) -> bool:
        """Drops up to that many rows of the oldest run. False if there are none."""
        first = self._database.execute("SELECT run, sequence FROM rows LIMIT 1").fetchone()
        if first:
            self.drop(first[0], first[1], count)
        return first is not None

    def check_writable(self) -> None:
        self._database.execute(f"PRAGMA user_version = {FORMAT}")
        self.sync()

    def take_over(self, later: "Spool") -> None:
        """Adds all that a later spool holds, or nothing."""
        source, shift = later._database, self._number("SELECT max(number) FROM runs")
        with self._database as database:
            for table, columns in (("runs", 8), ("rows", 6)):
                records = source.execute(f"SELECT * FROM {table}")
                database.executemany(
                    f"INSERT INTO {table} VALUES (? + {shift}{', ?' * (columns - 1)})", records
                )
            database.executemany("INSERT OR REPLACE INTO fixes VALUES (?, ?, ?, ?)", later.fixes())
            refused = source.execute("SELECT rows, cause, body FROM set_aside")
            database.executemany("INSERT INTO set_aside VALUES (NULL, ?, ?, ?)", refused)
            self._count_dropped(later.totals().dropped)

    def note(self, fix: Fix) -> None:
        with self._database as database:
            database.execute("INSERT OR REPLACE INTO fixes VALUES (?, ?, ?, ?)", fix)

    def forget_before(self, run: Run) -> None:
        """Forgets earlier runs and their clocks, if none of their rows is left."""
        with self._database as database:
            if not self._number("SELECT 1 FROM rows WHERE run < ? LIMIT 1", run.number):
                database.execute("DELETE FROM runs WHERE number < ?", (run.number,))
                database.execute("DELETE FROM fixes WHERE power_up != ?", (run.power_up,))

    def fixes(self) -> list[Fix]:
        return [Fix(*record) for record in self._database.execute("SELECT * FROM fixes")]

    def stretches(self) -> list[Stretch]:
        runs = self._database.execute(
            "SELECT power_up, first, last, own_offset FROM runs ORDER BY number"
        )
        groups = (list(group) for _, group in groupby(runs, key=itemgetter(0)))
        return [Stretch(*group[0][:2], *group[-1][2:]) for group in groups]

    def totals(self) -> Totals:
        return Totals(
            self._number("SELECT sum(waiting) FROM runs"),
            self._number("SELECT rows FROM dropped"),
            self._number("SELECT sum(rows) FROM set_aside"),
        )

    def sizes(self) -> tuple[int, int]:
        """The bytes that are in use, and those of the whole file."""
        page, pages = self._number("PRAGMA page_size"), self._number("PRAGMA page_count")
        return page * (pages - self._number("PRAGMA freelist_count")), page * pages

    def _run(self, number: int) -> Run:
        record = self._database.execute(
            "SELECT boot, layout, power_up FROM runs WHERE number = ?", (number,)
        ).fetchone()
        try:
            return Run(number, record[0], parse_layout(record[1]), record[2])
        except (TypeError, InputError):
            raise sqlite3.DatabaseError("the description of some rows is damaged") from None

    def _delete(self, run: int, first: int, count: int) -> int:
        deleted = self._database.execute(
            "DELETE FROM rows WHERE run = ? AND sequence >= ? AND sequence < ?",
            (run, first, first + count),
        ).rowcount
        self._database.execute(
            "UPDATE runs SET waiting = waiting - ? WHERE number = ?", (deleted, run)
        )
        return deleted

    def _count_dropped(self, rows: int) -> None:
        self._database.execute("UPDATE dropped SET rows = rows + ?", (rows,))

    def _number(self, query: str, *parameters: object) -> int:
        record = self._database.execute(query, parameters).fetchone()
        return int(record[0] or 0) if record else 0


def _checksum(sequence: int, uptime: float, span_ms: int, cells: bytes) -> bytes:
    return zlib.crc32(f"{sequence} {float(uptime)} {span_ms}".encode() + cells).to_bytes(4)


def _packed(row: Spooled) -> bytes:
    cells = pack_cells(row.steps or ())
    return _checksum(row.sequence, row.uptime, round(1000 * row.span), cells) + cells


def _unpacked(record: tuple[int, int, float, int, int, bytes], columns: int) -> Spooled:
    _, sequence, uptime, span_ms, own_offset, data = record
    try:
        if data[:4] == _checksum(sequence, uptime, span_ms, data[4:]):
            steps = unpack_cells(data[4:], columns)
            return Spooled(sequence, uptime, span_ms / 1000, float(own_offset), steps)
    except (TypeError, ValueError):
        pass
    return Spooled(sequence, 0, 0, 0, None)
