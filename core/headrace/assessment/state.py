"""All that the assessment carries from one batch of a plant's rows to the next."""

import json
import struct
import zlib
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Self

import numpy as np

from headrace.assessment.memory import SITE, UNIT
from headrace.assessment.spells import Spell
from headrace.columns import Flags, Floats

VERSION = 1

_HEAD = struct.Struct("<BIdH")  # version, checksum of the layouts, time, length of the units' ids
_SEAL = struct.Struct("<I")


@dataclass(frozen=True, slots=True, eq=False)
class State:
    """`State()` is that of a plant with no rows yet. Only `time` and the bytes are public."""

    time: float | None = None  # of the newest row
    units: tuple[str, ...] = ()
    memory: Floats = field(default_factory=lambda: SITE.blank)  # the plant's, then each unit's
    spells: tuple[Spell, ...] = ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, State) and self.to_bytes() == other.to_bytes()

    def to_bytes(self) -> bytes:
        """Only the slots in use are written: in four bytes, where that loses nothing."""
        if self.time is None:
            return b""
        ids = " ".join(self.units).encode()
        used = self.memory.view(np.int64) != _blank(len(self.units)).view(np.int64)
        values = self.memory[used]
        short = np.minimum(np.abs(values), 1e30).astype("<f4") == np.abs(values)
        parts = (
            _HEAD.pack(VERSION, SITE.checksum ^ UNIT.checksum, self.time, len(ids)),
            ids,
            np.packbits(used).tobytes(),
            np.packbits(short).tobytes(),
            values[short].astype("<f4").tobytes(),
            values[~short].astype("<f8").tobytes(),
            json.dumps([vars(spell) for spell in self.spells]).encode() if self.spells else b"",
        )
        body = b"".join(parts)
        return body + _SEAL.pack(zlib.crc32(body))

    @classmethod
    def from_bytes(cls, data: bytes | memoryview | None) -> Self:
        """A state can be worked out again from the readings, so one that is unfit starts afresh."""
        if data is None or len(data) < _HEAD.size + _SEAL.size:
            return cls()
        body, seal = bytes(data[: -_SEAL.size]), bytes(data[-_SEAL.size :])
        version, layouts, time, length = _HEAD.unpack_from(body)
        sound = seal == _SEAL.pack(zlib.crc32(body))
        if not sound or (version, layouts) != (VERSION, SITE.checksum ^ UNIT.checksum):
            return cls()
        place = _HEAD.size + length
        units = tuple(body[_HEAD.size : place].decode().split())
        memory = _blank(len(units)).copy()
        used, place = _flags(body, place, len(memory))
        short, place = _flags(body, place, np.count_nonzero(used))
        values = np.empty(len(short))
        for which, kind in ((short, "<f4"), (~short, "<f8")):
            values[which] = read = np.frombuffer(body, kind, np.count_nonzero(which), place)
            place += read.nbytes
        memory[used] = values
        rest = body[place:]
        spells = tuple(Spell(**fields) for fields in json.loads(rest)) if rest else ()
        return cls(time, units, memory, spells)

    def site_memory(self) -> Floats:
        return self.memory[: len(SITE.blank)]

    def unit_memory(self, unit: str) -> Floats:
        """Blank for a unit that the plant did not have."""
        if unit not in self.units:
            return UNIT.blank
        start = len(SITE.blank) + self.units.index(unit) * len(UNIT.blank)
        return self.memory[start : start + len(UNIT.blank)]


def _flags(body: bytes, place: int, count: int | np.intp) -> tuple[Flags, int]:
    """So many bits from that place on, and the place after them."""
    packed = np.frombuffer(body, np.uint8, (count + 7) // 8, place)
    return np.unpackbits(packed, count=count).view(np.bool_), place + len(packed)


@lru_cache(maxsize=64)
def _blank(units: int) -> Floats:
    return np.concatenate([SITE.blank, *[UNIT.blank] * units])
