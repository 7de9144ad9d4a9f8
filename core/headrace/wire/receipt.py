"""The server's answer to a batch or to a health report."""

import hmac
import struct
from dataclasses import dataclass, field
from enum import IntEnum

from headrace.wire.signing import KEY_BYTES, WireError, check_version, sign, verify
from headrace.wire.topics import Topic

VERSION = 1
_HEADER = struct.Struct("<BB8sq4s")  # version, flags, ticket, time in ms, plant file's digest
_NEW_KEY = 0x80
_CAUSE_BYTES = 200


class Outcome(IntEnum):
    STORED = 0  # committed, now or before: the edge may delete it
    REFUSED = 1  # it can never be stored: the edge sets it aside


@dataclass(frozen=True, slots=True)
class Receipt:
    ticket: bytes  # `ticket_of` the message that it answers
    time: float  # the server's, as late as can be before sending
    plant_digest: str  # `digest_of` the plant file that the server holds
    outcome: Outcome = Outcome.STORED
    cause: str = ""
    new_key: bytes | None = field(default=None, repr=False)  # the key to use from now on


def seal_receipt(key: bytes, plant_id: str, receipt: Receipt) -> bytes:
    """The signed message. `key` is the one that signed the message being answered."""
    flags = receipt.outcome | _NEW_KEY * (receipt.new_key is not None)
    digest = bytes.fromhex(receipt.plant_digest)
    body = _HEADER.pack(VERSION, flags, receipt.ticket, round(receipt.time * 1000), digest)
    if receipt.new_key is not None:
        body += _masked(receipt.new_key, key, body)
    cause = receipt.cause.encode(errors="replace")[:_CAUSE_BYTES]
    return sign(key, plant_id, Topic.RECEIPT, body + cause)


def open_receipt(key: bytes, plant_id: str, message: bytes) -> Receipt:
    body = verify(key, plant_id, Topic.RECEIPT, message)
    check_version(body, VERSION, _HEADER.size)
    _, flags, ticket, time, digest = _HEADER.unpack_from(body)
    header, rest, new_key = body[: _HEADER.size], body[_HEADER.size :], None
    if flags & ~_NEW_KEY > max(Outcome) or (flags & _NEW_KEY and len(rest) < KEY_BYTES):
        raise WireError("malformed", "its header is damaged")
    if flags & _NEW_KEY:
        new_key, rest = _masked(rest[:KEY_BYTES], key, header), rest[KEY_BYTES:]
    cause = "".join(filter(str.isprintable, rest[:_CAUSE_BYTES].decode(errors="ignore")))
    return Receipt(ticket, time / 1000, digest.hex(), Outcome(flags & ~_NEW_KEY), cause, new_key)


def _masked(secret: bytes, key: bytes, header: bytes) -> bytes:
    """Hides a key from the broker, or shows it again. Ticket and time make each pad a new one."""
    pad = hmac.digest(key, b"new key\0" + header, "sha256")
    return bytes(one ^ other for one, other in zip(secret, pad, strict=True))
