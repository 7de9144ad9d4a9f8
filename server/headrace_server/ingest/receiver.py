"""The server's side of the broker: messages into the inbox, groups to the store, answers out."""

import asyncio
import logging
import math
import re
import secrets
import socket
import ssl
import time
from collections import Counter
from concurrent.futures import Executor
from pathlib import Path

import aiomqtt

from headrace.plant.addresses import Host
from headrace.wire.signing import MAX_MESSAGE_BYTES
from headrace.wire.topics import ROOT, Topic, parse_topic, server_filter
from headrace_server.ingest.groups import Ingest, Outcome
from headrace_server.ingest.inbox import Inbox, Message
from headrace_server.metrics import Metrics

log = logging.getLogger(__name__)

_CYCLE = 0.2  # seconds: a busy server gathers for this long, as large groups cost less a batch
_BUSY = 3  # messages in a group
_RETRY = 1.0
_ANSWERS_AT_ONCE = 64
_REFUSALS_LOGGED_EVERY = 10.0
_PLANT_ID = re.compile(r"[\w-]{1,48}", re.ASCII)


class Receiver:
    def __init__(self, ingest: Ingest, metrics: Metrics, thread: Executor) -> None:
        self.listening = asyncio.Event()
        self.storing = True
        self._ingest, self._metrics, self._thread = ingest, metrics, thread
        self._inbox = Inbox()
        self._news = asyncio.Event()
        self._client: aiomqtt.Client | None = None
        self._publishing: asyncio.Future[list[None]] | None = None
        self._working_since: float | None = None
        self._last_wait = 0.0
        self._unlogged: Counter[str] = Counter()
        self._logged_at = -math.inf
        metrics.waiting.set_function(self._inbox.__len__)
        metrics.broker_up.set_function(self.listening.is_set)

    def lag(self) -> float:
        """For how long news of the present has been waiting, or a group has been under way."""
        working = 0.0 if self._working_since is None else time.monotonic() - self._working_since
        return max(self._inbox.lag(), working)

    def keeps_up(self, most_lag: float) -> bool:
        """May be asked from any thread."""
        return self.listening.is_set() and self.storing and self._last_wait < most_lag

    async def listen(self, broker: Host, authority: Path | None) -> None:
        """Keeps a connection to the broker, for ever."""
        problem = None
        while True:
            try:
                async with self._new_client(broker, authority) as client:
                    shared = await _shares_subscriptions(client)
                    await client.subscribe(server_filter(shared=shared))
                    log.info("hearing the broker", extra={"broker": broker, "shared": shared})
                    self._client, problem = client, None
                    self.listening.set()
                    async for _ in client.messages:  # ends with the connection
                        pass
            except aiomqtt.MqttError as error:
                if problem != (problem := str(error)):
                    log.warning("no broker", extra={"broker": broker, "cause": problem})
            finally:
                self._client = None
                self.listening.clear()
                if self._publishing:
                    self._publishing.cancel()
            await asyncio.sleep(_RETRY)

    async def work(self) -> None:
        """Stores whatever waits, group by group, for ever."""
        while True:
            await self._news.wait()
            await self._catch_up()
            started, group = time.monotonic(), self._inbox.take()
            more = len(self._inbox) > 0
            outcome = await self._store(group)
            if outcome is None:
                await asyncio.sleep(_RETRY)
                continue
            self._inbox.put_back(outcome.deferred)
            self._count(outcome, min(message.arrived for message in group))
            self._last_wait = self._inbox.lag()
            await self._answer(outcome)
            if not self._inbox:
                self._news.clear()
            if len(outcome.deferred) == len(group) or (len(group) >= _BUSY and not more):
                await asyncio.sleep(started + _CYCLE - time.monotonic())

    def _new_client(self, broker: Host, authority: Path | None) -> aiomqtt.Client:
        accept = self._accept

        class Straight(asyncio.Queue[aiomqtt.Message]):
            """Spares each message the task that aiomqtt's iterator would make for it."""

            def put_nowait(self, message: aiomqtt.Message) -> None:
                if not accept(message):
                    super().put_nowait(message)

        secure = broker.scheme == "mqtts"
        client = aiomqtt.Client(
            broker.name,
            broker.port,
            username=broker.username,
            password=broker.password,
            identifier=f"server.{secrets.token_hex(8)}",
            keepalive=15,  # after which the broker gives a hung process's share to the others
            queue_type=Straight,
            tls_context=ssl.create_default_context(cafile=authority) if secure else None,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        client.pending_calls_threshold = 2 * _ANSWERS_AT_ONCE
        return client

    def _accept(self, message: aiomqtt.Message) -> bool:
        if (parsed := parse_topic(message.topic.value)) is None:
            return False
        plant_id, topic = parsed
        self._metrics.messages.inc()
        if not _PLANT_ID.fullmatch(plant_id):
            self._metrics.refused.labels("unknown_plant").inc()
        elif topic in (Topic.BATCH, Topic.HEALTH) and not message.retain:  # retained is not news
            payload = bytes(message.payload[: MAX_MESSAGE_BYTES + 1])
            if dropped := self._inbox.put(Message(plant_id, topic, payload)):
                self._metrics.dropped.inc(dropped)
            self._news.set()
        return True

    async def _catch_up(self) -> None:
        """Reads on while the socket has more: only the inbox can put messages in fair order."""
        deadline, count = time.monotonic() + _CYCLE, -1
        while count != (count := self._inbox.arrivals) and time.monotonic() < deadline:
            for _ in range(4):
                await asyncio.sleep(0)

    async def _store(self, group: list[Message]) -> Outcome | None:
        self._working_since = time.monotonic()
        try:
            loop = asyncio.get_running_loop()
            outcome = await loop.run_in_executor(self._thread, self._ingest.process, group)
        except Exception as error:
            self._inbox.put_back(group)
            if self.storing:
                log.error("cannot store: batches wait", extra={"cause": str(error).strip()})
            self.storing = False
            return None
        finally:
            self._working_since = None
        if not self.storing:
            log.info("storing again")
        self.storing = True
        return outcome

    async def _answer(self, outcome: Outcome) -> None:
        """An answer that is lost does no harm: the edge sends again, and is answered then."""
        for start in range(0, len(outcome.done), _ANSWERS_AT_ONCE):
            if (client := self._client) is None:
                return
            self._publishing = asyncio.gather(
                *(
                    client.publish(topic, payload, timeout=math.inf)
                    for opened in outcome.done[start : start + _ANSWERS_AT_ONCE]
                    for topic, payload in opened.answers()
                )
            )
            await asyncio.wait([self._publishing])
            self._publishing.exception()  # a broken connection, which `listen` sees to

    def _count(self, outcome: Outcome, oldest: float) -> None:
        metrics, now = self._metrics, time.monotonic()
        metrics.receipt_seconds.observe(now - oldest)
        metrics.rows.inc(outcome.rows)
        metrics.repeated_rows.inc(outcome.repeated_rows)
        metrics.failed_assessments.inc(outcome.failed_assessments)
        for reason, count in outcome.refused.items():
            metrics.refused.labels(reason).inc(count)
        self._unlogged += outcome.refused
        if self._unlogged and now - self._logged_at > _REFUSALS_LOGGED_EVERY:
            log.warning("messages were refused", extra=dict(self._unlogged))
            self._unlogged, self._logged_at = Counter(), now


async def _shares_subscriptions(client: aiomqtt.Client) -> bool:
    """Tries it out, since a broker without them accepts the subscription and sends nothing."""
    probe = f"{ROOT}/{client.identifier}"
    filters = [f"$share/{ROOT}/{probe}/shared", f"{probe}/plain"]
    await client.subscribe([(name, 0) for name in filters])
    await client.publish(f"{probe}/shared", b"?")
    await client.publish(f"{probe}/plain", b"?")
    try:
        async with asyncio.timeout(10):
            first = await anext(client.messages)
    except TimeoutError:
        raise aiomqtt.MqttError(f"this login may not read and write {ROOT}/#") from None
    await client.unsubscribe(filters)
    return first.topic.value.endswith("shared")
