"""Reads every device once, for the installer."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from headrace.channels import Channel, channels
from headrace.plant import Plant
from headrace.quantities import Kind
from headrace_edge.hints import hints, usual_range
from headrace_edge.modbus.device import ModbusDevice
from headrace_edge.modbus.line import RefusedError
from headrace_edge.modbus.planning import Block, start_of
from headrace_edge.modbus.ports import SilentError
from headrace_edge.mqtt_device import MqttDevice
from headrace_edge.readings import Reading, Verdict, unread
from headrace_edge.sources import Source, open_sources
from headrace_edge.tasks import first_of

_NUMBERED_FROM = {"holding": 40001, "input": 30001, "discrete": 10001}


@dataclass(frozen=True, slots=True)
class Probed:
    """One point."""

    reading: Reading
    channel: Channel
    verdict: str  # a Verdict, or `doubtful` for a value that is possible but has a likelier reading
    remark: str

    @property
    def value(self) -> float | None:
        """Without the digits that only a float's rounding put there."""
        value, point = self.reading.value, self.reading.feed.point
        if value is None:
            return None
        # Four bytes hold seven digits, or more where they are all before the point.
        digits = max(7, len(f"{abs(value):.0f}")) if point.type == "f32" else 12
        return float(f"{value:.{digits}g}")

    @property
    def place(self) -> str:
        point = self.reading.feed.point
        if point.topic:
            return f"{point.topic} {point.path or ''}".rstrip()
        return f"{point.table} {point.address}"

    @property
    def words(self) -> str:
        raw, point = self.reading.raw, self.reading.feed.point
        if point.topic:
            return raw.decode()
        return "".join(map(str, raw)) if point.in_bits else raw.hex(" ", 2).upper()


@dataclass(frozen=True, slots=True)
class ProbedDevice:
    id: str
    silence: str | None
    points: list[Probed]

    @property
    def errors(self) -> list[str]:
        if self.silence:
            return [f"{self.id}: {self.silence}"]
        failed = (p for p in self.points if p.verdict in {Verdict.IMPLAUSIBLE, Verdict.UNREAD})
        return [f"{self.id}: {point.channel.key}: {point.remark}" for point in failed]


async def probe(plant: Plant, plant_file: Path, wait: float) -> list[ProbedDevice]:
    """`wait` is how long to listen for MQTT sensors."""
    with open_sources(plant, plant_file, time.time) as sources:
        return await asyncio.gather(*(_probe_device(plant, one, wait) for one in sources))


async def _probe_device(plant: Plant, source: Source, wait: float) -> ProbedDevice:
    if isinstance(source, MqttDevice):
        readings = await _listen(source, wait)
    else:
        readings = await source.poll(tries=1)
    by_key, known = {reading.feed.key: reading for reading in readings}, channels(plant)
    points = [await _explain(plant, source, by_key[f.key], known[f.key]) for f in source.feeds]
    return ProbedDevice(source.device.id, source.silence, points)


async def _listen(source: MqttDevice, wait: float) -> list[Reading]:
    advice = "check the topic and the sensor, or listen longer with --wait"
    found = {
        feed.key: unread(feed, f"nothing came on {feed.point.topic} in {wait:g} s: {advice}")
        for feed in source.feeds
    }
    complete = asyncio.Event()

    def take(readings: Sequence[Reading], _: float) -> None:
        found.update({reading.feed.key: reading for reading in readings})
        if all(reading.verdict is not Verdict.UNREAD for reading in found.values()):
            complete.set()

    await first_of(source.listen(take), complete.wait(), asyncio.sleep(wait))
    return list(found.values())


async def _explain(plant: Plant, source: Source, reading: Reading, channel: Channel) -> Probed:
    point, value = reading.feed.point, reading.value
    usual = usual_range(plant, channel)
    advice = []
    is_unusual = value is not None and value != 0 and not usual[0] <= value <= usual[1]
    is_number = not point.in_bits and point.bit is None and point.type not in {"bit", "bool"}
    if is_number and (reading.verdict is Verdict.IMPLAUSIBLE or is_unusual):
        beside = await _beside(source, reading)
        advice = hints(source.device, reading, channel, usual, beside)
    elif reading.verdict is Verdict.UNREAD and not (source.silence or point.topic):
        advice = await _other_registers(source, reading)
    if is_unusual and advice:
        return Probed(reading, channel, "doubtful", "; ".join(advice))
    if reading.verdict is Verdict.IMPLAUSIBLE and not advice:
        advice = ["check the register, its type, scale and unit, and the plant's rating"]
    if channel.kind is Kind.VOLTAGE and not plant.voltage and 0 < (reading.refused or 0) < 40e3:
        advice.append("if it is true, give the plant's nominal `voltage` in the plant file")
    remark = ": ".join(filter(None, [reading.detail, "; ".join(advice)]))
    return Probed(reading, channel, reading.verdict, remark)


async def _beside(source: Source, reading: Reading) -> dict[int, bytes]:
    found = {shift: await _read_shifted(source, reading, shift) for shift in (-1, 1)}
    return {shift: raw for shift, raw in found.items() if raw}


async def _other_registers(source: Source, reading: Reading) -> list[str]:
    """For a refused point: where the device does answer, by the ways that manuals count."""
    start, table = start_of(reading.feed), reading.feed.point.table
    shifts = {-1: "the manual may count from 1"}
    if first := _NUMBERED_FROM.get(table):
        shifts = {-first: f"the manual may count from {first}"} | shifts
    for shift, why in shifts.items():
        if await _read_shifted(source, reading, shift):
            return [f"it answers for register = {start + shift} (offset {shift}: {why})"]
    return ["check the register and the table against the manual"]


async def _read_shifted(source: Source, reading: Reading, shift: int) -> bytes | None:
    point, start = reading.feed.point, start_of(reading.feed) + shift
    if isinstance(source, ModbusDevice) and 0 <= start <= 65536 - point.width:
        with suppress(RefusedError, SilentError):
            return await source.read(Block(point.table, start, point.width))
    return None
