"""The edge agent: it polls, spools and sends until it is cancelled."""

import asyncio
from pathlib import Path

from headrace.wire.link import Link
from headrace_edge.broker import check_authority
from headrace_edge.clock import Machine, Timeline
from headrace_edge.folder import claimed
from headrace_edge.mqtt_device import FIRST_HOLD
from headrace_edge.received import Received
from headrace_edge.session import Session
from headrace_edge.sources import Source, open_sources
from headrace_edge.spool import NAME
from headrace_edge.storage import Storage
from headrace_edge.tasks import first_of
from headrace_edge.updates import Updates, Version


class _TrialError(Exception):
    """A new plant file reads less than the old one did."""


async def run(
    plant_file: Path, link: Link | None, folder: Path, *, machine: Machine | None = None
) -> None:
    """Runs until cancelled. `folder` is this plant's own. Without a link, rows are only spooled."""
    updates = Updates(plant_file, link, Received(folder))
    if link and link.certificate_authority:
        check_authority(link.certificate_authority, "the link file's certificate_authority")
    with claimed(folder):
        await _Agent(plant_file, link, folder / NAME, machine or Machine(), updates).run()


class _Agent:
    """Starts a new session for each plant file, and whenever the spool is replaced."""

    def __init__(
        self, plant_file: Path, link: Link | None, path: Path, machine: Machine, updates: Updates
    ) -> None:
        self._plant_file, self._link, self._storage = plant_file, link, Storage(path)
        self._machine, self._updates = machine, updates
        self._worked: set[str] = set()  # the channels that the proven plant file last read

    async def run(self) -> None:
        while True:
            try:
                await self._run_session()
            except Exception as error:
                if self._updates.running is self._updates.proven:
                    raise
                self._updates.fall_back(str(error))

    async def _run_session(self) -> None:
        updates = self._updates
        with self._storage.spool() as spool:
            timeline = Timeline(self._machine, spool.fixes(), spool.stretches())
            plant, problems = updates.running.plant, self._storage.problems
            with open_sources(plant, self._plant_file, timeline.now) as sources:
                session = Session(updates, self._link, sources, spool, timeline, problems)
                await first_of(
                    session.run(),
                    self._await_next_file(session, sources),
                    self._storage.card_is_back(min(max(10 * plant.reporting.batch, 1), 600)),
                )
        await asyncio.sleep(0.5)  # a card that fails again at once must not make it spin

    async def _await_next_file(self, session: Session, sources: list[Source]) -> None:
        if self._updates.running is not self._updates.proven:
            await self._try_out(session, sources, self._updates.proven)
            self._updates.accept()
        offered = await self._updates.offered.get()
        await asyncio.sleep(min(2 * offered.plant.reporting.poll, 2))  # so that it has been polled
        self._worked, self._updates.running = session.working(), offered

    async def _try_out(self, session: Session, sources: list[Source], old: Version) -> None:
        """A file works if it reads all that the old one read and that it still names."""
        # A sensor that publishes seldom is waited for only if something about it has changed.
        tried = [s for s in sources if not (s.device.is_mqtt and s.device in old.plant.devices)]
        named = {feed.key for source in tried for feed in source.feeds}
        needed = named & self._worked
        seconds = 5 + 5 * self._updates.running.plant.reporting.poll
        for device in (source.device for source in tried):
            seconds += device.stale_after or FIRST_HOLD if device.is_mqtt else 5 * device.timeout
        must_read_any = bool(self._worked) and len(tried) == len(sources)
        deadline = self._machine.uptime() + seconds
        while (lacking := needed - session.ever_read) or (must_read_any and not session.ever_read):
            if self._machine.uptime() > deadline:
                key = min(lacking or named)
                raise _TrialError(f"{key}: {session.fault_of(key)}")
            await asyncio.sleep(0.2)
