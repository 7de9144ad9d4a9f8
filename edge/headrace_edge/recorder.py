"""Makes rows out of readings, and says when they should be sent."""

import asyncio
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from headrace.channels import channels
from headrace.plant import Plant
from headrace.plant.wiring import Feed
from headrace.signals import Averaging
from headrace.wire.layout import layout_of
from headrace_edge.averaging import Average
from headrace_edge.clock import Timeline
from headrace_edge.counters import CounterGuard
from headrace_edge.events import Events
from headrace_edge.readings import Reading
from headrace_edge.tasks import pause

Keep = Callable[[float, float, Mapping[str, float], bool], None]
"""Takes a row's start as an uptime, its span, its values, and whether it belongs to an event."""

_FIRST_READING_SECONDS = 3
_ROWS_AFTER_EVENT = 4  # are each sent at once, so that its consequences follow it


class Recorder:
    def __init__(self, plant: Plant, feeds: Mapping[str, Sequence[Feed]], timeline: Timeline):
        known = channels(plant)
        fed = {feed.key: known[feed.key] for each in feeds.values() for feed in each}
        self.layout = layout_of(fed.values())
        self.row_seconds = max(plant.reporting.row, plant.reporting.poll)
        self._short_row = min(plant.reporting.poll, 1.0)
        self._timeline, self._uptime = timeline, timeline.machine.uptime
        places = [(device, feed.key) for device, each in feeds.items() for feed in each]
        self._averages = {place: Average(fed[place[1]]) for place in places}
        self._events = {device: Events(plant, fed) for device in feeds}
        self._guards = {
            (device, key): CounterGuard(2 * plant.rated_power, 10.0 ** -fed[key].decimals)
            for device, key in places
            if fed[key].averaging is Averaging.COUNTER
        }
        self._keep: Keep | None = None
        self._start = self._end = math.inf
        self._urgent_rows = 0
        self._alarms_due: list[float] = []
        self._changed = asyncio.Event()

    async def run(self, keep: Keep) -> None:
        """Makes rows until cancelled, also while every device is silent."""
        self._keep = keep
        try:
            await pause(_FIRST_READING_SECONDS, unless=self._changed)
            self._begin(self._uptime())
            while True:
                await pause(self._end - self._uptime(), unless=self._changed)
                self._close_if_due(self._uptime())
        finally:
            with suppress(Exception):  # it must not hide why the agent is stopping
                self._cut(min(self._uptime(), self._end))

    def take(self, device: str, readings: Sequence[Reading], hold: float) -> None:
        now = self._uptime()
        self._begin(now)
        self._close_if_due(now)
        values = {}
        for reading in readings:
            key, value = reading.feed.key, reading.value
            guard = self._guards.get((device, key))
            if value is None or guard is None or guard.believes(value, now):
                values[key] = value
        delays = [
            delay
            for key, value in values.items()
            if value is not None
            for delay in self._events[device].delays(key, value, now)
        ]
        if delays:
            self._mark_event(now, delays)
        for key, value in values.items():
            self._averages[device, key].add(value, now, hold)

    def present(self) -> dict[str, float | None]:
        """Each channel's newest value that still holds."""
        now = self._uptime()
        values: dict[str, float | None] = {}
        for (_, key), average in self._averages.items():
            if values.get(key) is None:
                values[key] = average.present(now)
        return values

    def _begin(self, now: float) -> None:
        if math.isinf(self._start):
            self._start, self._end = now, now + self._short_row
            self._changed.set()

    def _mark_event(self, now: float, delays: Sequence[float]) -> None:
        """Ends the row before the event, so that a short one shows the new state undiluted."""
        self._cut(now)
        self._end = now + self._short_row
        self._urgent_rows = 1 + _ROWS_AFTER_EVENT
        self._alarms_due += [now + delay for delay in delays if delay]
        self._changed.set()

    def _close_if_due(self, now: float) -> None:
        if now < self._end:
            return
        due = [moment for moment in self._alarms_due if moment <= self._start]
        self._alarms_due = [moment for moment in self._alarms_due if moment > self._start]
        self._close(self._end, urgent=self._urgent_rows > 0 or bool(due))
        self._urgent_rows = max(0, self._urgent_rows - 1)
        if now - self._start > self.row_seconds:  # the machine was asleep
            for average in self._averages.values():
                average.close(now)
            self._start = now
        # Rows end on round times, and none is a mere sliver.
        offset = self._timeline.offset
        count = math.ceil((self._start + offset + self._short_row / 2) / self.row_seconds)
        self._end = count * self.row_seconds - offset

    def _cut(self, now: float) -> None:
        if now - self._start >= self._short_row / 4:
            self._close(now, urgent=False)

    def _close(self, end: float, *, urgent: bool) -> None:
        values: dict[str, float] = {}
        # Where two devices feed one channel, the first in the plant file that has a value wins.
        for average in reversed(self._averages.values()):
            values |= average.close(end)
        start, self._start = self._start, end
        if self._keep:
            self._keep(start, end - start, values, urgent)
