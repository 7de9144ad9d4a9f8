"""Readings as a device holds them: raw numbers, and the registers that carry them."""

import math
import struct
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from headrace.plant import Plant
from headrace.plant.devices import FORMATS, Device, Point
from headrace.plant.wiring import Feed, feeds

_LARGEST_FLOAT = {"f16": 65504.0, "f32": 3.4e38, "f64": 1.7e308}


@dataclass(frozen=True, slots=True)
class Source:
    plant: Plant
    read: Callable[[], Mapping[str, float]]
    silent: Callable[[], Collection[str]]
    folder: Path

    def feeds(self, device: Device) -> list[Feed]:
        return feeds(self.plant, device, self.folder)


def raw_number(feed: Feed, values: Mapping[str, float]) -> float:
    """NaN where the value is unknown and the device has no code for that."""
    value, point = values.get(feed.key, math.nan), feed.point
    if math.isfinite(value):
        return (value - feed.offset) / feed.factor
    if point.missing:
        return point.missing[-1]
    return point.raw_range[0] - 1 if point.raw_range and point.raw_range[0] >= 1 else math.nan


def registers(point: Point, raw: float, *, wraps: bool = False) -> list[int] | None:
    """None where the type cannot say that it does not know.

    A number that is too large for its type stops at the end, unless it `wraps` as counters do.
    """
    letter = FORMATS[point.type]
    if point.type in _LARGEST_FLOAT:
        too_large = abs(raw) > _LARGEST_FLOAT[point.type]
        data = struct.pack(f">{letter}", math.copysign(math.inf, raw) if too_large else raw)
    elif not math.isfinite(raw):
        return None
    else:
        span = 1 << 16 * point.width
        number = round(raw) if point.bit is None else (raw > 0.5) << point.bit
        if not wraps and point.bit is None and raw not in point.missing:
            lowest = -span // 2 if letter.islower() else 0
            number = min(max(number, lowest), lowest + span - 1)
        data = (number % span).to_bytes(2 * point.width)
    wire = bytes(data[ord(place) - ord("A")] for place in point.byte_order)
    return list(struct.unpack(f">{point.width}H", wire))
