"""Signed questions to the server over one broker connection, each matched with its receipt."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress

import aiomqtt

from headrace.errors import InputError
from headrace.wire.link import Link
from headrace.wire.plant_file import open_plant_file
from headrace.wire.receipt import Receipt, open_receipt
from headrace.wire.signing import WireError, sign, ticket_of
from headrace.wire.topics import Topic, parse_topic
from headrace_edge.received import Received

log = logging.getLogger(__name__)


class UnansweredError(Exception):
    """No receipt came in time."""


class Conversation:
    def __init__(
        self,
        client: aiomqtt.Client,
        link: Link,
        received: Received,
        take_plant_file: Callable[[str], None],
    ) -> None:
        self._client, self._link, self._received = client, link, received
        self._take_plant_file = take_plant_file
        self._open: dict[bytes, tuple[bytes, asyncio.Future[Receipt]]] = {}

    async def ask(self, topic: Topic, body: bytes, patience: float) -> Receipt:
        key = self._received.key(self._link)
        message = sign(key, self._link.plant, topic, body)
        answer = asyncio.get_running_loop().create_future()
        self._open[ticket_of(message)] = (key, answer)
        try:
            async with asyncio.timeout(patience):
                # The broker's acknowledgement would prove nothing, so none is paid for.
                await self._client.publish(
                    topic.of(self._link.plant), message, timeout=patience + 1
                )
                receipt: Receipt = await answer
        except TimeoutError:
            raise UnansweredError from None
        finally:
            del self._open[ticket_of(message)]
        if receipt.new_key and receipt.new_key != self._received.key(self._link):
            # Until it is safely on the card the old key stays in use, and the server offers again.
            with suppress(InputError):
                self._received.keep_key(self._link, receipt.new_key)
                log.info("The server gave this edge a new key")
        return receipt

    async def listen(self) -> None:
        async for message in self._client.messages:
            _, topic = parse_topic(message.topic.value) or (None, None)
            for key in {key for key, _ in self._open.values()}:
                with suppress(WireError):
                    self._take(key, topic, message.payload)

    def _take(self, key: bytes, topic: Topic | None, message: bytes) -> None:
        if topic is Topic.RECEIPT:
            receipt = open_receipt(key, self._link.plant, message)
            _, answer = self._open.get(receipt.ticket, (None, None))
            if answer and not answer.done():
                answer.set_result(receipt)
        elif topic is Topic.PLANT_FILE:
            ticket, text = open_plant_file(key, self._link.plant, message)
            if ticket in self._open:
                self._take_plant_file(text)
