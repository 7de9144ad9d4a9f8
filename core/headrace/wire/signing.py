"""A message is a body, then an HMAC-SHA256 of its topic and body, cut to 96 bits.

Signing the topic keeps a message from passing as another plant's, or as another kind.
"""

import hmac
import secrets
import zlib

from headrace.errors import InputError
from headrace.wire.topics import Topic

KEY_BYTES = 32
SIGNATURE_BYTES = 12
TICKET_BYTES = 8
MAX_MESSAGE_BYTES = 512 * 1024


class WireError(InputError):
    """A message that can never be used. `reason` is one word, for counting."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(f"{reason}: {detail}")
        self.reason = reason


def new_key() -> bytes:
    return secrets.token_bytes(KEY_BYTES)


def sign(key: bytes, plant_id: str, topic: Topic, body: bytes) -> bytes:
    return body + _signature(key, plant_id, topic, body)


def verify(key: bytes, plant_id: str, topic: Topic, message: bytes) -> bytes:
    """The body of a message that was signed with this key, for this plant and topic."""
    if len(message) > MAX_MESSAGE_BYTES:
        raise WireError("oversized", f"a message may have {MAX_MESSAGE_BYTES} bytes")
    body, signature = message[:-SIGNATURE_BYTES], message[-SIGNATURE_BYTES:]
    if not hmac.compare_digest(signature, _signature(key, plant_id, topic, body)):
        raise WireError("forged", f"it is not signed with the key of {plant_id}")
    return body


def ticket_of(message: bytes) -> bytes:
    """What an answer echoes. Every sending has a nonce, so no old answer fits a new message."""
    return message[-TICKET_BYTES:]


def inflate(data: bytes, limit: int) -> bytes:
    """Undoes raw deflate, without ever making more than `limit` bytes."""
    stream = zlib.decompressobj(wbits=-15)
    try:
        plain = stream.decompress(data, limit + 1)
    except zlib.error:
        raise WireError("malformed", "its compression is damaged") from None
    if len(plain) > limit:
        raise WireError("oversized", f"it unpacks to more than {limit} bytes")
    if not stream.eof or stream.unused_data:
        raise WireError("malformed", "its compression is damaged")
    return plain


def deflate(data: bytes) -> bytes:
    return zlib.compress(data, 9, wbits=-15)


def check_version(body: bytes, version: int, least_bytes: int) -> None:
    if body and body[0] != version:
        raise WireError("version", f"format {body[0]} is not known here: upgrade this Headrace")
    if len(body) < least_bytes:
        raise WireError("malformed", "it is cut short")


def _signature(key: bytes, plant_id: str, topic: Topic, body: bytes) -> bytes:
    signed = f"{topic.of(plant_id)}\0".encode() + body
    return hmac.digest(key, signed, "sha256")[:SIGNATURE_BYTES]
