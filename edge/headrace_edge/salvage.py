"""What to do with a damaged spool: set it aside, and carry over what can still be read."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from headrace.wire.layout import parse_layout
from headrace_edge import systemd
from headrace_edge.spool import Spool

_KEPT = 3
_STRIDE = 50  # rows skipped at a time, to get past a bad page


def is_damage(error: BaseException) -> bool:
    """Whether the file is at fault, and not a full, busy or failing disk."""
    if isinstance(error, sqlite3.OperationalError):
        return getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) == sqlite3.SQLITE_ERROR
    return type(error) in {sqlite3.DatabaseError, sqlite3.IntegrityError}


def _damaged_files(path: Path) -> list[Path]:
    return sorted(path.parent.glob(f"{path.name}.damaged-*[0-9]"), key=lambda p: p.stat().st_mtime)


def replace_damaged(path: Path) -> str:
    """Leaves a sound spool at `path`, and says what happened."""
    for earlier in _damaged_files(path)[: 1 - _KEPT]:
        for file in path.parent.glob(f"{earlier.name}*"):
            file.unlink()
    aside = path.with_name(f"{path.name}.damaged-{time.time_ns()}")
    for suffix in ("-wal", "-shm", ""):
        with suppress(FileNotFoundError):
            Path(f"{path}{suffix}").rename(f"{aside}{suffix}")
    Spool(path).close()
    with closing(sqlite3.connect(aside)) as old, closing(sqlite3.connect(path)) as new:
        # With this, SQLite also opens a file that is shorter than its header says.
        with suppress(sqlite3.Error):
            old.execute("PRAGMA writable_schema = ON")
        with suppress(sqlite3.Error):
            _copy(old, new)
        saved = new.execute("SELECT count(*) FROM rows").fetchone()[0]
    return (
        f"the spool was damaged and is set aside as {aside.name}; {saved} rows were saved from it"
    )


def _copy(old: sqlite3.Connection, new: sqlite3.Connection) -> None:
    with new:
        for fix in _readable(old, "SELECT * FROM fixes"):
            if tuple(map(type, fix)) == (str, float, float, float):
                new.execute("INSERT OR IGNORE INTO fixes VALUES (?, ?, ?, ?)", fix)
        for (rows,) in _readable(old, "SELECT rows FROM dropped"):
            new.execute("UPDATE dropped SET rows = ?", (rows,))
        refused = _readable(old, "SELECT * FROM set_aside")
        new.executemany("INSERT OR IGNORE INTO set_aside VALUES (?, ?, ?, ?)", refused)
    for run in list(filter(_is_sound, _readable(old, "SELECT * FROM runs"))):
        with new:
            rows = _rows(old, run[0], run[-1])
            saved = new.executemany("INSERT OR IGNORE INTO rows VALUES (?, ?, ?, ?, ?, ?)", rows)
            waiting = max(0, saved.rowcount)
            new.execute("INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?)", (*run[:-1], waiting))
            new.execute("UPDATE dropped SET rows = rows + ?", (max(0, run[-1] - waiting),))


def _is_sound(run: tuple[Any, ...]) -> bool:
    with suppress(ValueError, TypeError):
        parse_layout(run[2])
        return tuple(map(type, run)) == (int, int, bytes, str, float, float, float, int)
    return False


def _rows(old: sqlite3.Connection, run: int, expected: int) -> Iterator[tuple[Any, ...]]:
    query = "SELECT * FROM rows WHERE run = ? AND sequence >= ? ORDER BY sequence"
    start = 0
    for _ in range(2 + max(expected, 100_000) // _STRIDE):
        try:
            for row in old.execute(query, (run, start)):
                if isinstance(row[1], int):
                    start = max(start, row[1])
                    if start % 10_000 == 0:
                        systemd.notify("WATCHDOG=1")  # a year of rows takes minutes
                    yield row
        except sqlite3.Error:
            start += _STRIDE
        else:
            return


def _readable(database: sqlite3.Connection, query: str) -> Iterator[tuple[Any, ...]]:
    with suppress(sqlite3.Error):
        yield from database.execute(query)
