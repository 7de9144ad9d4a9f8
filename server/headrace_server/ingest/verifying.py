"""Opens a message from an edge, and words the answer."""

import time
from dataclasses import dataclass, field

from headrace.wire.decoding import Batch, decode_batch
from headrace.wire.health import Health, decode_health
from headrace.wire.plant_file import seal_plant_file
from headrace.wire.receipt import Outcome, Receipt, seal_receipt
from headrace.wire.signing import WireError, ticket_of, verify
from headrace.wire.topics import Topic
from headrace_server.ingest.inbox import Message
from headrace_server.store.keys import Sender
from headrace_server.store.plants import StoredPlant
from headrace_server.store.times import moment

AHEAD = 300.0
"""Seconds by which a reading may be ahead of the server's clock.

It would become the plant's present, and the true readings would count as late until then.
"""


@dataclass(slots=True)
class Opened:
    message: Message
    sender: Sender
    stored: StoredPlant
    key: bytes | None = field(default=None, repr=False)  # that signed it
    content: Batch | Health | None = None
    error: WireError | None = None

    def answers(self) -> list[tuple[str, bytes]]:
        """Topics and payloads. A forger gets none, nor does a format that an upgrade may read."""
        if self.key is None or (self.error and self.error.reason == "version"):
            return []
        plant_id, ticket = self.message.plant_id, ticket_of(self.message.payload)
        receipt = Receipt(
            ticket,
            time.time(),
            self.stored.digest,
            Outcome.REFUSED if self.error else Outcome.STORED,
            str(self.error or ""),
            None if self.key == self.sender.key else self.sender.key,
        )
        answers = [(Topic.RECEIPT.of(plant_id), seal_receipt(self.key, plant_id, receipt))]
        if isinstance(self.content, Health) and self.content.wants_plant_file:
            sealed = seal_plant_file(self.key, plant_id, ticket, self.stored.text)
            answers.insert(0, (Topic.PLANT_FILE.of(plant_id), sealed))
        return answers


def open_message(message: Message, sender: Sender, stored: StoredPlant) -> Opened:
    opened = Opened(message, sender, stored)
    try:
        opened.key, body = _verified(message, sender)
        opened.content = _batch(body) if message.topic is Topic.BATCH else decode_health(body)
    except WireError as error:
        opened.error = error.with_traceback(None)
    return opened


def _verified(message: Message, sender: Sender) -> tuple[bytes, bytes]:
    if sender.key is None:
        raise WireError("revoked", f"the key of {message.plant_id} is revoked")
    signed = message.plant_id, message.topic, message.payload
    try:
        return sender.key, verify(sender.key, *signed)
    except WireError:
        if sender.previous_key is None:
            raise
        return sender.previous_key, verify(sender.previous_key, *signed)


def _batch(body: bytes) -> Batch:
    batch = decode_batch(body)
    if (last := batch.time.item(-1)) > time.time() + AHEAD:
        raise WireError("future", f"it has a row at {moment(last):%Y-%m-%d %H:%M} UTC")
    return batch
