"""Writes the spool to a file that can be carried to the server."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

from headrace.errors import InputError
from headrace.saving import replacing
from headrace.wire.batch import Clock
from headrace.wire.carried import is_carried, write_carried
from headrace.wire.link import Link
from headrace.wire.signing import sign
from headrace.wire.topics import Topic
from headrace_edge.batches import BACKLOG_ROWS, next_batch
from headrace_edge.clock import DRIFT, EARLIEST, Machine, Timeline
from headrace_edge.payloads import time_of
from headrace_edge.received import Received
from headrace_edge.spool import FIRST, LAST, NAME, Spool

_WATCH_ERROR = 120


@dataclass(slots=True)
class Exported:
    rows: int = 0
    uncertain_rows: int = 0


def true_time(text: str, zone: tzinfo) -> float:
    """The time as someone typed it."""
    try:
        moment = time_of(text, zone)
    except ValueError:
        moment = 0
    # A bare date would be taken as midnight, and put every row hours out.
    if ":" not in text or not EARLIEST < moment < 2 * EARLIEST:
        raise InputError(
            f"--now: write the date and the time like '2026-03-01 14:05', not {text!r}"
        )
    return moment


def export(
    folder: Path,
    link: Link,
    out: Path,
    *,
    now: float | None = None,
    set_aside: bool = False,
    machine: Machine | None = None,
) -> Exported:
    """Copies the waiting rows, or those that were set aside. It can run beside the agent.

    The rows stay in the spool until the server receipts them. `now` is the true time, if known.
    """
    if not (folder / NAME).exists():
        raise InputError(f"{folder}: no spool is here: give the agent's --data-dir")
    if out.is_file() and out.stat().st_size and not is_carried(out):
        raise InputError(f"{out}: is there already, and is no earlier export: choose another name")
    key, counts = Received(folder).key(link), Exported()
    try:
        with closing(Spool(folder / NAME)) as spool, replacing(out) as file:
            timeline = Timeline(machine or Machine(), spool.fixes(), spool.stretches())
            if now is not None:
                _set_time(timeline, now)
            bodies = _refused(spool, counts) if set_aside else _waiting(spool, timeline, counts)
            messages = (sign(key, link.plant, Topic.BATCH, body) for body in bodies)
            write_carried(file, link.plant, messages)
    except sqlite3.Error as error:
        raise InputError(f"{folder / NAME}: {error}: start the agent, which mends it") from None
    return counts


def _set_time(timeline: Timeline, typed: float) -> None:
    """A time that was typed from a watch must not displace a better one that agrees with it."""
    uptime, kept = timeline.machine.uptime(), timeline.now()
    apart = abs(kept - typed)
    if timeline.clock_error is not None and apart > _WATCH_ERROR + DRIFT * uptime:
        raise InputError(
            f"--now is {apart / 60:,.0f} min from the time that the server has given this edge: "
            "give the plant's local time on a 24-hour clock, or leave it out"
        )
    timeline.learn(kept if apart <= _WATCH_ERROR else typed, uptime, uptime)


def _waiting(spool: Spool, timeline: Timeline, counts: Exported) -> Iterator[bytes]:
    start = FIRST
    while batch := next_batch(spool, timeline, start, LAST, most=BACKLOG_ROWS, backlog=True):
        if batch.time < EARLIEST:
            raise InputError("this machine's clock was never set: give the time with --now")
        counts.rows += batch.rows
        counts.uncertain_rows += batch.rows * (batch.clock is Clock.UNCERTAIN)
        start = batch.end
        yield batch.body


def _refused(spool: Spool, counts: Exported) -> Iterator[bytes]:
    for rows, body in spool.set_aside_batches():
        counts.rows += rows
        yield body
