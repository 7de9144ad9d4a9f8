"""One run's use of the spool: it adds rows, keeps the cap, and tells the present from backlog."""

import asyncio
import shutil
from collections.abc import Mapping

from headrace.plant.devices import Reporting
from headrace.wire.layout import Layout
from headrace_edge.batches import BACKLOG_ROWS, Outgoing, next_batch
from headrace_edge.clock import Stretch, Timeline
from headrace_edge.spool import FIRST, LAST, Place, Spool, Spooled

SYNC_SECONDS = 30
_LEAST_BYTES = 256 * 1024  # it may take this much even of the reserve, or nothing could be sent
_LEAST_RESERVE = 1_000_000  # for the journal, without which no row can be deleted
_MOST_IN_MEMORY = 4_000_000


class Outbox:
    def __init__(self, spool: Spool, timeline: Timeline, layout: Layout, settings: Reporting):
        self.spool, self.timeline = spool, timeline
        self.due = asyncio.Event()  # the present should be sent
        self._settings, self._machine = settings, timeline.machine
        self._row_seconds = max(settings.row, settings.poll)
        self._rows_per_batch = max(1, round(settings.batch / self._row_seconds))
        now = self._synced = self._machine.uptime()
        stretch = Stretch(self._machine.power_up, now, now, self._machine.own_offset())
        self._run = spool.begin_run(layout, stretch)
        self._made = 0
        self._since_due = self._rows_per_batch  # so that the first row goes at once
        self._present = Place(self._run.number, 0)

    def add(self, uptime: float, span: float, values: Mapping[str, float], urgent: bool) -> None:
        steps = self._run.layout.steps(values)
        row = Spooled(self._made, uptime, span, self._machine.own_offset(), steps)
        self.spool.append(self._run, [row])
        self._made += 1
        self._since_due += 1
        self._keep_cap()
        if urgent or uptime + span - self._synced >= SYNC_SECONDS - 0.5:
            self._synced = self._machine.uptime()
            self.spool.sync()
        if urgent or self._since_due >= self._rows_per_batch:
            self._since_due = 0
            self.due.set()

    def begin_again(self) -> None:
        """After an outage: the newest rows are the present, and all before them is backlog."""
        newest = Place(self._run.number, self._made - self._rows_per_batch)
        self._present = max(self._present, newest)
        self.due.set()

    def present(self) -> Outgoing | None:
        if self._made - self._present.sequence > BACKLOG_ROWS + self._rows_per_batch:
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

    def _keep_cap(self) -> None:
        most_rows = max(1, round(self._settings.keep / self._row_seconds))
        while (excess := self.spool.totals().waiting - most_rows) > 0:
            if not self.spool.drop_oldest(min(excess, 5000)):
                break
        used, size = self.spool.sizes()
        spare = self.free_bytes() - max(self._settings.reserve, _LEAST_RESERVE)
        room = _MOST_IN_MEMORY if self.spool.in_memory else max(size + max(0, spare), _LEAST_BYTES)
        # A little is kept in hand, so that the next row does not make the file grow.
        limit = min(self._settings.spool_size, room) - 16 * 1024
        while used > limit and self.spool.totals().waiting > BACKLOG_ROWS // 6:
            if not self.spool.drop_oldest(BACKLOG_ROWS // 12):
                break
            used, _ = self.spool.sizes()
