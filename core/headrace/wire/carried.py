"""The file in which a spool is carried to town: the same signed batches that MQTT would carry.

It is one line that names the format and the plant, then each message after its length, then a
length of zero, which shows that the copy is whole.
"""

import re
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from headrace.errors import InputError
from headrace.wire.signing import MAX_MESSAGE_BYTES

FORMAT = 1
SUFFIX = ".spool"
_MAGIC = b"\x89headrace spool "
_LENGTH = struct.Struct("<I")


def write_carried(file: BinaryIO, plant_id: str, messages: Iterable[bytes]) -> None:
    file.write(_MAGIC + f"{FORMAT} {plant_id}\n".encode())
    for message in messages:
        file.write(_LENGTH.pack(len(message)) + message)
    file.write(_LENGTH.pack(0))


def is_carried(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_MAGIC)) == _MAGIC


def read_carried(file: BinaryIO, source: str) -> tuple[str, Iterator[bytes]]:
    """The plant's id and its messages, unverified. Damage raises once the good part is given."""
    header = re.fullmatch(re.escape(_MAGIC) + rb"(\d+) ([A-Za-z0-9_-]+)\n", file.readline(100))
    if not header:
        raise InputError(f"{source}: not a file from `headrace edge export`")
    if int(header[1]) != FORMAT:
        raise InputError(f"{source}: its format is from a newer Headrace: upgrade this one")
    return header[2].decode(), _messages(file, source)


def _messages(file: BinaryIO, source: str) -> Iterator[bytes]:
    count = 0
    while len(prefix := file.read(_LENGTH.size)) == _LENGTH.size:
        (length,) = _LENGTH.unpack(prefix)
        if length == 0:
            return
        if length > MAX_MESSAGE_BYTES or len(message := file.read(length)) < length:
            break
        count += 1
        yield message
    raise InputError(f"{source}: cut short or damaged after {count} batches: copy it again")
