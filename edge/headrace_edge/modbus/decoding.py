"""The numbers in a reply."""

import struct

from headrace.channels import Channel
from headrace.plant.devices import FORMATS, Point
from headrace.plant.wiring import Feed
from headrace_edge.modbus.planning import Block, start_of
from headrace_edge.readings import Reading, implausible, judge


def reading_in(block: Block, data: bytes, feed: Feed, channel: Channel) -> Reading:
    place = start_of(feed) - block.start
    if block.in_bits:
        bit = data[place // 8] >> place % 8 & 1
        return judge(feed, channel, bit, bytes([bit]))
    raw = data[2 * place : 2 * (place + feed.point.width)]
    reading = judge(feed, channel, number_in(raw, feed.point), raw)
    if reading.value and feed.point.type[0] == "f" and _hides_a_value(reading, channel):
        return implausible(feed, channel, reading.value, raw)
    return reading


def _hides_a_value(reading: Reading, channel: Channel) -> bool:
    """Whether a float is next to nothing only because its words are swapped."""
    resolution, raw, feed = 10.0**-channel.decimals, reading.raw, reading.feed
    if abs(reading.value or 0) > resolution / 100:
        return False
    swapped = b"".join(raw[start : start + 2] for start in reversed(range(0, len(raw), 2)))
    return abs(judge(feed, channel, number_in(swapped, feed.point)).value or 0) > 10 * resolution


def number_in(raw: bytes, point: Point) -> float:
    """The number in a point's registers. An integer stays one, so that all 64 bits are kept."""
    if point.order != "ABCD":
        raw = bytes(byte for _, byte in sorted(zip(point.byte_order, raw, strict=True)))
    number: float = struct.unpack(f">{FORMATS[point.type]}", raw)[0]
    return number
