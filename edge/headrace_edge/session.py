"""The agent at work under one plant file."""

import asyncio
import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import islice

from headrace import __version__
from headrace.plant.thresholds import setting
from headrace.wire.health import MOST_IMPLAUSIBLE, DeviceHealth, Health
from headrace.wire.link import Link
from headrace_edge import systemd
from headrace_edge.clock import Timeline
from headrace_edge.outbox import Outbox
from headrace_edge.readings import Reading, Verdict
from headrace_edge.recorder import Recorder
from headrace_edge.sources import Source
from headrace_edge.spool import Spool
from headrace_edge.status import write_status
from headrace_edge.suspects import Suspects
from headrace_edge.tasks import first_of
from headrace_edge.updates import Updates
from headrace_edge.uplink import Uplink

log = logging.getLogger(__name__)

_STATUS_SECONDS = 60


class Session:
    def __init__(
        self,
        updates: Updates,
        link: Link | None,
        sources: Sequence[Source],
        spool: Spool,
        timeline: Timeline,
        notices: Sequence[str],
    ) -> None:
        self._plant, self._digest = updates.running.plant, updates.running.digest
        self._updates, self._sources, self._notices = updates, sources, notices
        self._timeline, self._uptime = timeline, timeline.machine.uptime
        self._started = self._last_row = self._uptime()
        settings = self._plant.reporting
        feeds = {source.device.id: source.feeds for source in sources}
        self._recorder = Recorder(self._plant, feeds, timeline)
        self._outbox = Outbox(spool, timeline, self._recorder.layout, settings)
        self._uplink = link and Uplink(link, settings, self._outbox, updates, self.health)
        self._errors: Counter[str] = Counter()
        self._logged: Counter[str] = Counter()
        self._faults: dict[str, dict[str, str]] = {device: {} for device in feeds}
        self._suspects = Suspects(setting(self._plant, "sensor_implausible"))
        self.ever_read: set[str] = set()

    async def run(self) -> None:
        poll = self._plant.reporting.poll
        await first_of(
            self._recorder.run(self._keep),
            *(source.run(partial(self._take, source), poll) for source in self._sources),
            *([self._uplink.run()] if self._uplink else []),
            self._show_signs_of_life(),
        )

    def working(self) -> set[str]:
        """The channels that have a value now."""
        return {key for key, value in self._recorder.present().items() if value is not None}

    def fault_of(self, key: str) -> str:
        causes = (faults[key] for faults in self._faults.values() if key in faults)
        return next(causes, "no value has come")

    def health(self) -> Health:
        totals, error = self._outbox.spool.totals(), self._timeline.clock_error
        problems = [*self._notices, self._updates.problem]
        problems.append(self._uplink.refusal if self._uplink else None)
        devices = {
            source.device.id: DeviceHealth(
                errors=self._errors[source.device.id], problem=self._problem(source)
            )
            for source in self._sources
        }
        return Health(
            version=__version__,
            uptime_s=int(self._uptime() - self._started),
            devices=devices,
            implausible=dict(islice(self._suspects.lasting().items(), MOST_IMPLAUSIBLE)),
            backlog_rows=totals.waiting,
            dropped_rows=totals.dropped,
            set_aside_rows=totals.set_aside,
            spool_bytes=self._outbox.spool.sizes()[1],
            disk_free_bytes=self._outbox.free_bytes(),
            clock_offset_s=None if error is None else round(error, 1) + 0.0,
            plant_digest=self._digest,
            wants_plant_file=self._updates.wanted,
            problems=tuple(problem for problem in problems if problem),
        )

    def _take(self, source: Source, readings: Sequence[Reading], hold: float) -> None:
        device = source.device.id
        faults = self._faults[device]
        had_faults, now = bool(faults), self._uptime()
        for reading in readings:
            self._suspects.note(reading, now)
            if reading.verdict is Verdict.GOOD:
                self.ever_read.add(reading.feed.key)
                faults.pop(reading.feed.key, None)
            else:
                faults[reading.feed.key] = reading.detail
        failed = {Verdict.UNREAD, Verdict.IMPLAUSIBLE}
        self._errors[device] += bool(faults) and any(one.verdict in failed for one in readings)
        if bool(faults) != had_faults and self._is_worth_logging(device):
            problem = self._problem(source)
            level = logging.WARNING if problem else logging.INFO
            log.log(level, "%s: %s: %s", self._plant.id, device, problem or "reads well again")
        self._recorder.take(device, readings, hold)

    def _is_worth_logging(self, device: str) -> bool:
        """A device that comes and goes all day must not fill the card with its log."""
        allowed = self._logged[device] < 20 + (self._uptime() - self._started) / 600
        self._logged[device] += allowed
        return allowed

    def _problem(self, source: Source) -> str | None:
        faults = self._faults[source.device.id]
        for key, cause in faults.items():
            more = f" (and {len(faults) - 1} more)" if len(faults) > 1 else ""
            return source.silence or f"{key}: {cause}{more}"
        return None

    def _keep(self, uptime: float, span: float, values: Mapping[str, float], urgent: bool) -> None:
        self._outbox.add(uptime, span, values, urgent)
        self._last_row = self._uptime()

    async def _show_signs_of_life(self) -> None:
        """Feeds the watchdog while rows are being made, and keeps the status file true."""
        systemd.notify("READY=1")
        noted, written, wait = None, 0.0, 0.25
        while True:
            now, health = self._uptime(), self.health()
            if now - self._last_row < 3 * self._recorder.row_seconds + 10:
                systemd.notify("WATCHDOG=1")
            link = self._uplink.state if self._uplink else "no link file: rows are only spooled"
            state = (link, self.working(), health.problems, health.clock_offset_s is None)
            if state != noted or now - written >= _STATUS_SECONDS or wait < 5:
                last_receipt = self._uplink.last_receipt if self._uplink else None
                times = {"noted_at": self._timeline.now(), "last_receipt": last_receipt}
                folder = self._outbox.spool.path.parent
                write_status(folder, health, link, times, self._recorder.present())
                noted, written = state, now
            await asyncio.sleep(wait)
            wait = min(2 * wait, 5)
