"""A plant file on its way to the edge that asked for it."""

import hashlib

from headrace.plant.file import MAX_BYTES
from headrace.wire.signing import (
    TICKET_BYTES,
    WireError,
    check_version,
    deflate,
    inflate,
    sign,
    verify,
)
from headrace.wire.topics import Topic

VERSION = 1


def digest_of(text: str) -> str:
    """Eight hex digits that tell one version of a plant file from another."""
    return hashlib.sha256("\n".join(text.strip().splitlines()).encode()).hexdigest()[:8]


def seal_plant_file(key: bytes, plant_id: str, ticket: bytes, text: str) -> bytes:
    """`ticket` is that of the health report that asked, so an old file cannot be played again."""
    body = bytes([VERSION]) + ticket + deflate(text.encode())
    return sign(key, plant_id, Topic.PLANT_FILE, body)


def open_plant_file(key: bytes, plant_id: str, message: bytes) -> tuple[bytes, str]:
    """The ticket and the text."""
    body = verify(key, plant_id, Topic.PLANT_FILE, message)
    start = 1 + TICKET_BYTES
    check_version(body, VERSION, start)
    try:
        return body[1:start], inflate(body[start:], 4 * MAX_BYTES).decode()
    except UnicodeDecodeError:
        raise WireError("malformed", "the plant file is not UTF-8") from None
