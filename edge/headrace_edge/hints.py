"""For a value that looks wrong, the change to the plant file that would make it look right."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from headrace.channels import Channel
from headrace.plant import Plant
from headrace.plant.devices import ORDERS, Device
from headrace.plant.wiring import THROUGH_CURRENT, Feed
from headrace.quantities import GRAVITY, Kind
from headrace_edge.modbus.decoding import number_in
from headrace_edge.readings import Reading, judge

_MOST_HINTS = 3
_SCALES = (0.1, 0.01, 0.001, 1e-4, 1e-6, 10, 100, 1000)
_USUAL = {
    Kind.FREQUENCY: (40.0, 70.0),
    Kind.TEMPERATURE: (-15.0, 130.0),
    Kind.ROTATION: (30.0, 4000.0),
    Kind.PERCENTAGE: (0.1, 102.0),
    Kind.ENERGY: (0.001, 1e10),
}


def usual_range(plant: Plant, channel: Channel) -> tuple[float, float]:
    """Where a running plant's reading would be. Zero is never unusual."""
    unit = next((unit for unit in plant.units if unit.id == channel.owner), None)
    power = unit.rated_power if unit else plant.rated_power
    flow = unit.design_flow if unit else plant.design_flow
    voltage, pressure = plant.voltage, GRAVITY * plant.gross_head
    by_name = {
        "flow": (0.01 * flow, 1.5 * flow),
        "penstock_flow": (0.01 * flow, 1.5 * flow),
        "inlet_pressure": (0.3 * pressure, 1.5 * pressure),
        "gross_head": (0.5 * plant.gross_head, 1.5 * plant.gross_head),
    }
    for level, design in (("forebay", plant.forebay), ("tailwater", plant.tailwater)):
        if design.design_level is not None:
            by_name[f"{level}_level"] = (design.design_level - 5, design.design_level + 5)
    by_name["rack_level"] = by_name.get("forebay_level", (channel.low, channel.high))
    by_kind = _USUAL | {
        Kind.POWER: (0.002 * power, 1.5 * power),
        Kind.VOLTAGE: (0.5 * voltage, 2 * voltage) if voltage else (90, channel.high),
    }
    if channel.signal is None:
        return channel.low, channel.high
    anything = (channel.low, channel.high)
    return by_name.get(channel.signal.name) or by_kind.get(channel.signal.kind, anything)


def hints(
    device: Device,
    reading: Reading,
    channel: Channel,
    usual: tuple[float, float],
    beside: Mapping[int, bytes],
) -> list[str]:
    """`beside` holds the raw bytes one register lower (-1) and higher (1), where they exist."""
    found: dict[str, str] = {}
    for change, feed, number in _changes(device, reading, channel, beside):
        value = judge(feed, channel, number).value
        visible = value is not None and abs(value) >= 10.0**-channel.decimals
        if value is not None and visible and usual[0] <= value <= usual[1]:
            shown = f"{value:.{max(0, channel.decimals)}f} {channel.unit}".rstrip()
            found.setdefault(change, f"{change} would give {shown}")
    return list(found.values())[:_MOST_HINTS]


def _changes(
    device: Device, reading: Reading, channel: Channel, beside: Mapping[int, bytes]
) -> Iterator[tuple[str, Feed, float]]:
    feed, point, raw = reading.feed, reading.feed.point, reading.raw
    number = float(raw) if point.topic else number_in(raw, point)
    if channel.kind is Kind.POWER and number * feed.factor < 0:
        turned = f"ct_reversed = {str(not device.ct_reversed).lower()}"
        yield turned, replace(feed, factor=-feed.factor), number
    rearranged = [] if point.topic else list(_rearranged(feed, raw, beside))
    # The likeliest come first: word order for a wide number, scale for a single register.
    is_wide = point.width > 1
    yield from rearranged if is_wide else ()
    setting, present = "scale", point.scale
    if feed.key not in {own.signal for own in device.points} and channel.kind in THROUGH_CURRENT:
        setting, present = "ct_ratio", device.ct_ratio  # a profile's own scale is not in doubt
    for scale in _SCALES:
        scaled = replace(feed, factor=feed.factor * scale)
        yield f"{setting} = {present * scale:g}", scaled, number
    yield from () if is_wide else rearranged


def _rearranged(
    feed: Feed, raw: bytes, beside: Mapping[int, bytes]
) -> Iterator[tuple[str, Feed, float]]:
    point = feed.point
    tried = {point.byte_order}
    orders = []
    for name, spellings in ORDERS.items():
        if spellings[len(raw)] not in tried:
            tried.add(spellings[len(raw)])
            other = point.model_copy(update={"order": name})
            orders.append((f'order = "{name}"', feed, number_in(raw, other)))
    yield from orders[:1] if point.width > 1 else ()
    for shift, shifted in beside.items():
        why = "the manual counts from 1" if shift < 0 else "one higher"
        change = f"register = {(point.address or 0) + shift} (offset {shift:+}: {why})"
        yield change, feed, number_in(shifted, point)
    yield from orders
    for kind in "ifu":
        if kind != point.type[0] and (point.width > 1 or kind != "f"):
            other = point.model_copy(update={"type": f"{kind}{16 * point.width}"})
            yield f'type = "{other.type}"', feed, number_in(raw, other)
