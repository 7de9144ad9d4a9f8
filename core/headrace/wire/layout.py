"""What a batch's columns are. It travels with the rows, so that no later plant file garbles them.

A layout is a string of tokens. Two of them set the owner and the decimals of what follows; each
other one is a column: a signal's code, or the extremes of the column before.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from headrace.channels import Channel
from headrace.signals import PLANT_SIGNALS, UNIT_SIGNALS
from headrace.wire.signing import WireError

MAX_COLUMNS = 2048
LARGEST = 2**52  # of a value in steps: a double holds it, and any difference of two, exactly

_OWN_SIGNAL = 0x00  # the owner's name is itself the signal
_EXTREMES = 0xD0
_NO_DECIMALS = 0xE8  # plus the decimals
_DECIMALS = range(-15, 16)
_OWNER = 0xFF  # then a length and a name
_NAMES = {signal.code: name for name, signal in (UNIT_SIGNALS | PLANT_SIGNALS).items()}


@dataclass(frozen=True, slots=True)
class Layout:
    encoded: bytes
    keys: tuple[str, ...]  # `u1.frequency`, `u1.frequency_min`, ...
    decimals: tuple[int, ...]

    def steps(self, values: Mapping[str, float | None]) -> list[int | None]:
        """A row as whole numbers of each column's resolution. None and NaN are unknown."""
        row: list[int | None] = []
        for key, decimals in zip(self.keys, self.decimals, strict=True):
            value = values.get(key)
            scaled = None if value is None else value * 10.0**decimals
            row.append(round(scaled) if scaled is not None and abs(scaled) < LARGEST else None)
        return row


def layout_of(channels: Iterable[Channel], *, extremes: bool = True) -> Layout:
    """The layout for these channels, with the extremes of those that keep them."""
    tokens = bytearray()
    owner, decimals = "", 0
    for channel in sorted(channels, key=lambda one: (_owner(one), one.decimals, one.key)):
        if _owner(channel) != owner:
            owner = _owner(channel)
            tokens += bytes([_OWNER, len(owner)]) + owner.encode()
        if channel.decimals != decimals:
            decimals = max(_DECIMALS[0], min(channel.decimals, _DECIMALS[-1]))
            tokens.append(_NO_DECIMALS + decimals)
        tokens.append(channel.signal.code if channel.signal else _OWN_SIGNAL)
        if extremes and channel.extreme_keys:
            tokens.append(_EXTREMES)
    return parse_layout(bytes(tokens))


def _owner(channel: Channel) -> str:
    return (channel.owner or "") if channel.signal else channel.key


@lru_cache(maxsize=1024)
def parse_layout(encoded: bytes) -> Layout:
    columns: list[tuple[str, int]] = []
    owner, decimals, position = "", 0, 0
    while position < len(encoded) and len(columns) <= MAX_COLUMNS:
        token = encoded[position]
        position += 1
        if token == _OWNER:
            owner = _name_at(encoded, position)
            position += 1 + len(owner)
        elif token - _NO_DECIMALS in _DECIMALS:
            decimals = token - _NO_DECIMALS
        elif token == _EXTREMES and columns and columns[-1][0].rpartition(".")[2] in UNIT_SIGNALS:
            columns += [(f"{columns[-1][0]}_{end}", decimals) for end in ("min", "max")]
        elif token == _OWN_SIGNAL and owner:
            columns.append((owner, decimals))
        elif token in _NAMES:
            columns.append((f"{owner}.{_NAMES[token]}" if owner else _NAMES[token], decimals))
        else:
            raise WireError("version", f"signal {token} is not known here: upgrade this Headrace")
    if len(columns) > MAX_COLUMNS:
        raise WireError("oversized", f"a batch may have {MAX_COLUMNS} columns")
    by_key = dict(columns)
    if len(by_key) < len(columns):
        raise WireError("malformed", "a column is there twice")
    return Layout(encoded, tuple(by_key), tuple(by_key.values()))


def _name_at(encoded: bytes, position: int) -> str:
    length = encoded[position] if position < len(encoded) else 0
    name = encoded[position + 1 : position + 1 + length]
    if len(name) < length or not re.fullmatch(rb"[A-Za-z0-9_-]{1,48}", name):
        raise WireError("malformed", "a column's name is damaged")
    return name.decode()
