"""One run's use of the spool: it adds rows, keeps the cap, and tells the present from backlog."""

import asyncio
import logging
import shutil
import sqlite3
from collections import deque
from collections.abc import Mapping

from headrace.plant.devices import Reporting
from headrace.wire.layout import Layout
from headrace_edge.batches import BACKLOG_ROWS, Outgoing, next_batch
from headrace_edge.clock import Stretch, Timeline
from headrace_edge.salvage import is_damage
from headrace_edge.spool import FIRST, LAST, Place, Spool, Spooled

log = logging.getLogger(__name__)

SYNC_SECONDS = 30
_LEAST_BYTES = 256 * 1024  # it may take this much even of the reserve, or nothing could be sent
_MOST_UNWRITTEN = 8640


class Outbox:
    def __init__(self, spool: Spool, timeline: Timeline, layout: Layout, settings: Reporting):
        self.spool, self.timeline = spool, timeline
        self.due = asyncio.Event()  # the present should be sent
        self.disk_problem: str | None = None
        self._settings, self._machine = settings, timeline.machine
        self._row_seconds = max(settings.row, settings.poll)
        self._rows_per_batch = max(1, round(settings.batch / self._row_seconds))
        now = self._synced = self._machine.uptime()
        stretch = Stretch(self._machine.power_up, now, now, self._machine.own_offset())
        self._run = spool.begin_run(layout, stretch)
        self._unwritten: deque[Spooled] = deque(maxlen=_MOST_UNWRITTEN)
        self._made = self._written = 0
        self._since_due = self._rows_per_batch  # so that the first row goes at once
        self._present = Place(self._run.number, 0)

    def add(self, uptime: float, span: float, values: Mapping[str, float], urgent: bool) -> None:
        steps = self._run.layout.steps(values)
        self._unwritten.append(Spooled(self._made, uptime, span, self._machine.own_offset(), steps))
        self._made += 1
        self._since_due += 1
        try:
            self._write(sync=urgent or uptime + span - self._synced >= SYNC_SECONDS - 0.5)
        except sqlite3.OperationalError as error:
            if is_damage(error):
                raise
            self._suffer(error)
        if urgent or self._since_due >= self._rows_per_batch:
            self._since_due = 0
            self.due.set()

    def begin_again(self) -> None:
        """After an outage: the newest rows are the present, and all before them is backlog."""
        newest = Place(self._run.number, self._written - self._rows_per_batch)
        self._present = max(self._present, newest)
        self.due.set()

    def present(self) -> Outgoing | None:
        if self._written - self._present.sequence > BACKLOG_ROWS + self._rows_per_batch:
            self.begin_again()
        start = self._present
        return next_batch(self.spool, self.timeline, start, LAST, most=BACKLOG_ROWS, backlog=False)

    def backlog(self, most: int) -> Outgoing | None:
        batch = next_batch(self.spool, self.timeline, FIRST, self._present, most=most, backlog=True)
        if batch is None:
            self.spool.forget_before(self._run)
        return batch

    def settle(self, batch: Outgoing, refusal: str | None) -> None:
        """Acts on the server's receipt."""
        if refusal is None:
            self.spool.remove(batch.run, batch.first, batch.rows)
        else:
            self.spool.set_aside(batch.run, batch.first, batch.rows, refusal, batch.body)
        self._present = max(self._present, batch.end)

    def free_bytes(self) -> int:
        return shutil.disk_usage(self.spool.path.parent).free

    def _write(self, *, sync: bool) -> None:
        rows = list(self._unwritten)
        self.spool.append(self._run, rows)
        self._unwritten.clear()
        lost, self._written = rows[0].sequence - self._written, self._made
        if lost:
            self.spool.count_lost(lost)
        self._keep_cap()
        if sync:
            self._synced = self._machine.uptime()
            self.spool.sync()
        self.disk_problem = None

    def _keep_cap(self) -> None:
        most_rows = max(1, round(self._settings.keep / self._row_seconds))
        while (excess := self.spool.totals().waiting - most_rows) > 0:
            if not self.spool.drop_oldest(min(excess, 5000)):
                break
        used, size = self.spool.sizes()
        room = max(size + max(0, self.free_bytes() - self._settings.reserve), _LEAST_BYTES)
        # A little is kept in hand, so that the next row does not make the file grow.
        limit = min(self._settings.spool_size, room) - 16 * 1024
        while used > limit and self.spool.totals().waiting > BACKLOG_ROWS // 6:
            if not self.spool.drop_oldest(BACKLOG_ROWS // 12):
                break
            used, _ = self.spool.sizes()

    def _suffer(self, error: sqlite3.OperationalError) -> None:
        """Rows wait in memory while the disk is full or failing."""
        if not self.disk_problem:
            log.warning("The spool cannot be written: %s", error)
        self.disk_problem = f"the spool cannot be written ({error}): check the card"
        try:
            self.spool.sync()  # which lets the journal's space be used again
            if error.sqlite_errorcode == sqlite3.SQLITE_FULL and len(self._unwritten) > 1:
                self.spool.drop_oldest(BACKLOG_ROWS // 12)
        except sqlite3.OperationalError:
            return
