"""Keeps a server fed: messages from the broker into the inbox, groups to the store, answers out."""

import asyncio
import logging
import math
import re
import time
from collections import Counter
from concurrent.futures import Executor
from pathlib import Path

import aiomqtt

from headrace.plant.addresses import Host
from headrace.wire.signing import MAX_MESSAGE_BYTES
from headrace.wire.topics import Topic, parse_topic, server_filter
from headrace_server.ingest.broker import Broker
from headrace_server.ingest.groups import Ingest, Outcome
from headrace_server.ingest.inbox import Inbox, Message
from headrace_server.metrics import Metrics

log = logging.getLogger(__name__)

# A group costs about as much as 30 of its batches, so a busy server gathers them for a while:
# the seconds from one group to the next, by the messages that the last one held.
_CYCLES = ((50, 0.4), (3, 0.2), (0, 0.0))
_MOMENT = 0.2
_RETRY = 1.0
_ANSWERS_AT_ONCE = 256
_REFUSALS_LOGGED_EVERY = 10.0
_PLANT_ID = re.compile(r"[\w-]{1,48}", re.ASCII)


class Receiver:
    def __init__(self, ingest: Ingest, metrics: Metrics, thread: Executor) -> None:
        self.listening = asyncio.Event()
        self.storing = True
        self._ingest, self._metrics, self._thread = ingest, metrics, thread
        self._inbox = Inbox()
        self._news = asyncio.Event()
        self._client: Broker | None = None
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
                async with Broker(broker, authority, self._accept) as client:
                    shared = await client.shares_subscriptions()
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
            if len(outcome.deferred) == len(group):
                await asyncio.sleep(started + _MOMENT - time.monotonic())
            elif not more:
                cycle = next(seconds for least, seconds in _CYCLES if len(group) >= least)
                await asyncio.sleep(started + cycle - time.monotonic())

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
        deadline, count = time.monotonic() + _MOMENT, -1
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
            answered = outcome.done[start : start + _ANSWERS_AT_ONCE]
            await client.send(answer for opened in answered for answer in opened.answers())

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
