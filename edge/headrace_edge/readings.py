"""From the raw number that a device gave to a value that can be believed, or to unknown."""

import math
import struct
from collections.abc import Callable, Sequence
from enum import StrEnum
from typing import NamedTuple

from headrace.channels import Channel
from headrace.plant.wiring import Feed
from headrace.signals import Averaging

# A misread float is as often tiny as huge, and would then pass for zero. Below this range are the
# last few bits, at which a PLC's filter comes to rest.
_TINY = (1e-43, 1e-12)


class Verdict(StrEnum):
    GOOD = "ok"
    NO_VALUE = "no value"  # the device says that it has none
    IMPLAUSIBLE = "implausible"
    UNREAD = "not read"


class Reading(NamedTuple):
    feed: Feed
    verdict: Verdict
    value: float | None = None  # only of a good reading
    detail: str = ""
    raw: bytes = b""  # as it came
    refused: float | None = None  # only of an implausible reading


Deliver = Callable[[Sequence[Reading], float], None]
"""Takes readings, and the seconds for which they hold if no newer ones come."""


def unread(feed: Feed, cause: str) -> Reading:
    return Reading(feed, Verdict.UNREAD, detail=cause)


def implausible(feed: Feed, channel: Channel, value: float, raw: bytes) -> Reading:
    detail = f"{value:.6g} {channel.unit}".rstrip() + " cannot be true"
    return Reading(feed, Verdict.IMPLAUSIBLE, None, detail, raw, max(-1e300, min(value, 1e300)))


def judge(feed: Feed, channel: Channel, number: float, raw: bytes = b"") -> Reading:
    point = feed.point
    if not math.isfinite(number) or _is_code(feed, number):
        return Reading(feed, Verdict.NO_VALUE, None, f"the device gives {number:.12g}", raw)
    if point.raw_range and not point.raw_range[0] <= number <= point.raw_range[1]:
        detail = f"{number:g} is outside raw_range: check the sensor and its wires"
        return Reading(feed, Verdict.NO_VALUE, None, detail, raw)
    if point.bit is not None:
        number = int(number) >> point.bit & 1
    elif point.type in {"bit", "bool"}:
        number = number != 0
    if point.four_quadrant and 1 < abs(number) <= 2:
        number = math.copysign(2, number) - number
    value = number * feed.factor + feed.offset
    garbled = point.topic is None and _TINY[0] < abs(number) < _TINY[1]
    between_states = channel.averaging is Averaging.STATE and value not in {0, 1}
    if garbled or between_states or not channel.low <= value <= channel.high:
        return implausible(feed, channel, value, raw)
    return Reading(feed, Verdict.GOOD, value, "", raw)


def _is_code(feed: Feed, number: float) -> bool:
    point = feed.point
    if not point.missing or point.topic:
        return number in point.missing
    if point.type == "f32":  # the manual's -999.9 is not quite what four bytes hold
        return any(_single(code) == number for code in point.missing)
    if point.type[0] == "f":
        return number in point.missing
    # Manuals print the same code as -32768 or as 0x8000.
    return any((code - number) % (1 << 16 * point.width) == 0 for code in point.missing)


def _single(number: float) -> float:
    try:
        return float(struct.unpack(">f", struct.pack(">f", number))[0])
    except OverflowError:
        return math.inf
