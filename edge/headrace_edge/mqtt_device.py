"""Listens to sensors that publish over MQTT."""

import asyncio
import time
from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from datetime import tzinfo
from itertools import pairwise
from typing import Any

import aiomqtt

from headrace.channels import Channel
from headrace.plant.addresses import Host
from headrace.plant.devices import Device
from headrace.plant.wiring import Feed
from headrace_edge import broker
from headrace_edge.payloads import number_of, parse_payload, time_of, value_at
from headrace_edge.readings import Deliver, Reading, judge, unread

FIRST_HOLD = 330.0  # until its pace is known: Tasmota reports every five minutes by default
_SHORTEST_HOLD, _LONGEST_HOLD = 5.0, 3600.0
_CLOCK_SLACK = 60.0


class MqttDevice:
    def __init__(
        self,
        device: Device,
        host: Host,
        feeds: Sequence[Feed],
        channels: Mapping[str, Channel],
        zone: tzinfo,
        now: Callable[[], float],
        authority: str | None = None,
    ) -> None:
        self.device, self.feeds, self._authority = device, feeds, authority
        self.silence: str | None = None
        self._host, self._channels, self._zone, self._now = host, channels, zone, now
        self._arrivals: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=16))
        self._stamps: dict[str, float] = {}

    async def run(self, deliver: Deliver, interval: float) -> None:
        """Listens for ever, connecting again whenever it must."""
        backoff = interval
        while True:
            began = time.monotonic()
            await self.listen(deliver)
            if time.monotonic() - began > 60:
                backoff = interval
            await asyncio.sleep(backoff)
            backoff = min(2 * backoff, 30, 30 * interval)

    async def listen(self, deliver: Deliver) -> None:
        """Listens until the connection fails."""
        topics = sorted({feed.point.topic or "" for feed in self.feeds})
        try:
            async with broker.client_for(self._host, self._authority, patience=5) as client:
                await client.subscribe([(topic, 0) for topic in topics])
                self.silence = None
                async for message in client.messages:
                    self._take(message, deliver)
        except (aiomqtt.MqttError, OSError) as error:
            self.silence = broker.explain(self._host, error)
            deliver([unread(feed, self.silence) for feed in self.feeds], 0)

    def _take(self, message: aiomqtt.Message, deliver: Deliver) -> None:
        feeds = [feed for feed in self.feeds if feed.point.topic == message.topic.value]
        try:
            document = parse_payload(message.payload)
        except ValueError as error:
            deliver([unread(feed, str(error)) for feed in feeds], 0)
            return
        found = (self._reading(feed, document, retained=message.retain) for feed in feeds)
        if readings := [reading for reading in found if reading]:
            deliver(readings, max(self._hold(reading.feed) for reading in readings))

    def _reading(self, feed: Feed, document: Any, *, retained: bool) -> Reading | None:
        """None where the message says nothing new about this point."""
        try:
            number = number_of(value_at(document, feed.point.path))
            if not self._is_new(feed, document, retained=retained):
                return None
        except LookupError as error:
            # Shelly sends only what has changed, so a path that has been seen may be left out.
            cause = f"the message on {feed.point.topic} has no {error.args[0]}"
            return None if self._arrivals[feed.key] else unread(feed, cause)
        except ValueError as error:
            return unread(feed, str(error))
        self._arrivals[feed.key].append(time.monotonic())
        return judge(feed, self._channels[feed.key], number, f"{number:.12g}".encode())

    def _is_new(self, feed: Feed, document: Any, *, retained: bool) -> bool:
        """False for a repeat. Raises ValueError for an old value."""
        if feed.point.time_path is None:
            if retained:
                raise ValueError("only a retained message has come, which may be of any age")
            return True
        stamp = time_of(value_at(document, feed.point.time_path), self._zone)
        age = self._now() - stamp
        if age > max(self._hold(feed), _CLOCK_SLACK) or (retained and abs(age) > _CLOCK_SLACK):
            raise ValueError("the message's own time is not now: check the sensor's clock and zone")
        is_repeat = self._stamps.get(feed.key) == stamp
        self._stamps[feed.key] = stamp
        return not is_repeat

    def _hold(self, feed: Feed) -> float:
        waits = [later - earlier for earlier, later in pairwise(self._arrivals[feed.key])]
        if self.device.stale_after or len(waits) < 2:
            return self.device.stale_after or FIRST_HOLD
        return min(max(2.5 * max(waits), _SHORTEST_HOLD), _LONGEST_HOLD)
