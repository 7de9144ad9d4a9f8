"""Sends the present, the backlog and health side by side, so that none waits for another."""

import asyncio
import logging
import random
from collections.abc import Callable
from dataclasses import replace

import aiomqtt

from headrace.plant.devices import Reporting
from headrace.wire.health import Health, encode_health
from headrace.wire.link import Link
from headrace.wire.receipt import Outcome, Receipt
from headrace.wire.topics import Topic, edge_filter
from headrace_edge import broker
from headrace_edge.batches import BACKLOG_ROWS, Outgoing
from headrace_edge.conversation import Conversation, UnansweredError
from headrace_edge.outbox import Outbox
from headrace_edge.tasks import first_of, pause
from headrace_edge.updates import Updates

log = logging.getLogger(__name__)

CONNECTED = "the server is answering"
_SLOWEST_BYTES_PER_SECOND = 500
_GREETINGS = 8  # unanswered, before the connection itself is doubted


class Uplink:
    def __init__(
        self,
        link: Link,
        settings: Reporting,
        outbox: Outbox,
        updates: Updates,
        health: Callable[[], Health],
    ) -> None:
        self.state = "connecting"
        self.refusal: str | None = None
        self.last_receipt: float | None = None
        self._link, self._settings, self._outbox = link, settings, outbox
        self._updates, self._health = updates, health
        host = link.host
        self._host = replace(
            host, username=link.username or host.username, password=link.password or host.password
        )
        self._uptime = outbox.timeline.machine.uptime
        # A plant that reports often is also quick to try again.
        self._least_patience = self._patience = min(max(settings.batch / 4, 2), 15)
        self._most_patience = min(max(2 * settings.batch, 8), 120)
        self._reported: Health | None = None

    async def run(self) -> None:
        wait = 0.0
        while True:
            heard = self.last_receipt
            try:
                await self._connect()
            except (aiomqtt.MqttError, OSError) as error:
                self._tell(broker.explain(self._host, error))
            longest = min(max(self._settings.batch, 2), 60)
            wait = min(2 * wait + 0.25, longest) if heard == self.last_receipt else 0.25
            await asyncio.sleep(wait * random.uniform(0.5, 1))  # a fleet must not return as one

    async def _connect(self) -> None:
        error = self._outbox.timeline.clock_error
        authority, clock_is_right = self._link.certificate_authority, abs(error or 0) < 60
        check_dates = error is not None and clock_is_right
        async with broker.client_for(self._host, authority, check_dates=check_dates) as client:
            await client.subscribe(edge_filter(self._link.plant))
            server = Conversation(client, self._link, self._updates.received, self._updates.offer)
            await first_of(server.listen(), self._talk(server))

    async def _talk(self, server: Conversation) -> None:
        """While the server is away, only small greetings are sent into the void."""
        unanswered = 0
        while unanswered < _GREETINGS:
            try:
                await self._report(server)  # its receipt tells the time, which batches need
                unanswered = 0
                self._tell(CONNECTED)
                self._outbox.begin_again()
                caught_up = asyncio.Event()
                await first_of(
                    self._send_present(server, caught_up),
                    self._send_backlog(server, caught_up),
                    self._send_health(server),
                )
            except UnansweredError:
                unanswered += 1
                self._patience = min(2 * self._patience, self._most_patience)
                self._tell(
                    f"the broker {self._host} is there, but the server does not answer: "
                    "check that it runs, and that this link file is its newest"
                )

    async def _send_present(self, server: Conversation, caught_up: asyncio.Event) -> None:
        while True:
            await self._outbox.due.wait()
            self._outbox.due.clear()
            while batch := self._outbox.present():
                await self._send(server, batch)
                caught_up.set()

    async def _send_backlog(self, server: Conversation, caught_up: asyncio.Event) -> None:
        most, rest = BACKLOG_ROWS, 0.0
        while True:
            await pause(self._most_patience, unless=caught_up)
            try:
                while batch := self._outbox.backlog(most):
                    await self._send(server, batch)
                    most, rest = min(2 * most, BACKLOG_ROWS), 0.0
            except UnansweredError:
                # A poor link may carry smaller batches, and a busy server needs a rest.
                most, rest = max(most // 2, 10), min(2 * rest + 1, 5 * self._most_patience)
                await asyncio.sleep(rest)

    async def _send_health(self, server: Conversation) -> None:
        """Reports on time, and early after a change: less and less early if they keep coming."""
        last, spacing = self._uptime(), 0.0
        while True:
            news = await pause(min(self._settings.row, 10), unless=self._updates.news)
            waited = self._uptime() - last
            changed = _gist(self._health()) != _gist(self._reported)
            asking = self._updates.wanted and waited >= self._most_patience
            if news or asking or waited >= (spacing if changed else self._settings.health):
                await self._report(server)
                spacing = min(2 * spacing + 1, self._settings.health) if changed else spacing / 8
                last = self._uptime()

    async def _report(self, server: Conversation) -> None:
        health = self._health()
        # A plant file may be on its way ahead of the receipt.
        extra = 10_000 if health.wants_plant_file else 0
        await self._ask(server, Topic.HEALTH, encode_health(health), extra)
        self._reported = health

    async def _send(self, server: Conversation, batch: Outgoing) -> None:
        receipt = await self._ask(server, Topic.BATCH, batch.body)
        refused = receipt.outcome is Outcome.REFUSED
        self._outbox.settle(batch, receipt.cause if refused else None)
        if refused:
            self.refusal = f"the server refused {batch.rows} rows, now set aside: {receipt.cause}"
            log.warning("%s: %s", self._link.plant, self.refusal)

    async def _ask(
        self, server: Conversation, topic: Topic, body: bytes, extra: int = 0
    ) -> Receipt:
        asked = self._uptime()
        patience = self._patience + (len(body) + extra) / _SLOWEST_BYTES_PER_SECOND
        receipt = await server.ask(topic, body, patience)
        answered = self._uptime()
        needed = max(3 * (answered - asked), self._patience / 2, self._least_patience)
        self._patience = min(needed, 120)
        self.last_receipt = receipt.time
        self._outbox.spool.note(self._outbox.timeline.learn(receipt.time, asked, answered))
        self._updates.hear(receipt.plant_digest)
        return receipt

    def _tell(self, state: str) -> None:
        if state != self.state:
            level = logging.INFO if state == CONNECTED else logging.WARNING
            log.log(level, "%s: %s", self._link.plant, state)
        self.state = state


def _gist(health: Health | None) -> object:
    """What in a report is worth sending early when it changes."""
    return health and (
        [device.problem is None for device in health.devices.values()],
        sorted(health.implausible),
        health.clock_offset_s is not None and abs(health.clock_offset_s) // 60 + 1,
        health.backlog_rows > BACKLOG_ROWS,
        health.dropped_rows.bit_length(),
        health.plant_digest,
        health.wants_plant_file,
        health.problems,
    )
