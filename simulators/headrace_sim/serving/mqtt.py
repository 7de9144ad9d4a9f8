"""Devices that publish their readings, as plain numbers or in JSON."""

import asyncio
import json
import math
import re
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime
from typing import Any

import aiomqtt

from headrace.errors import InputError
from headrace.plant.addresses import Host
from headrace.plant.devices import Device
from headrace.plant.wiring import Feed
from headrace_sim.serving.source import Source, raw_number


@asynccontextmanager
async def publish(source: Source, devices: Sequence[Device], broker: Host) -> AsyncIterator[str]:
    """Yields the broker's URL. A broker that goes away later is waited for."""
    try:
        async with _client(broker):
            pass
    except aiomqtt.MqttError as error:
        raise InputError(f"device {devices[0].id}: no MQTT broker at {broker}: {error}") from None
    wiring = {device.id: source.feeds(device) for device in devices}
    task = asyncio.create_task(_keep_publishing(source, wiring, broker))
    try:
        yield devices[0].url if broker == devices[0].address else f"mqtt://{broker}"
    finally:
        task.cancel()
        await asyncio.wait([task])


def _client(broker: Host) -> aiomqtt.Client:
    return aiomqtt.Client(
        broker.name, broker.port, username=broker.username, password=broker.password, timeout=3
    )


async def _keep_publishing(source: Source, wiring: Mapping[str, list[Feed]], broker: Host) -> None:
    pause = min(source.plant.reporting.poll, 1.0)
    while True:
        with suppress(aiomqtt.MqttError):
            async with _client(broker) as client:
                while True:
                    values, silent = source.read(), source.silent()
                    heard = [
                        f for name, feeds in wiring.items() if name not in silent for f in feeds
                    ]
                    for topic, payload in messages(heard, values).items():
                        await client.publish(topic, payload)
                    await asyncio.sleep(pause)
        await asyncio.sleep(1)


def messages(feeds: Sequence[Feed], values: Mapping[str, float]) -> dict[str, str]:
    """By topic."""
    documents: dict[str, Any] = {}
    for feed in feeds:
        point, topic = feed.point, str(feed.point.topic)
        raw = raw_number(feed, values)
        number = float(f"{raw:.12g}") if math.isfinite(raw) else None
        if number is not None and point.bit is not None:
            number = (number > 0.5) << point.bit
        documents[topic] = _placed(documents.get(topic), _steps(point.path), number)
        if point.path and point.time_path:
            now = datetime.now(UTC).isoformat(timespec="milliseconds")
            documents[topic] = _placed(documents[topic], _steps(point.time_path), now)
    return {topic: json.dumps(document) for topic, document in documents.items()}


def _steps(path: str | None) -> list[str | int]:
    names = filter(None, re.split(r"[.\[\]]", (path or "").removeprefix("$")))
    return [int(name) if re.fullmatch(r"\d{1,2}", name) else name for name in names]


def _placed(document: Any, steps: list[str | int], value: object) -> object:
    if not steps:
        return value
    step, *rest = steps
    if isinstance(step, int):
        items = document if isinstance(document, list) else []
        items += [None] * (step + 1 - len(items))
        items[step] = _placed(items[step], rest, value)
        return items
    members = document if isinstance(document, dict) else {}
    return members | {step: _placed(members.get(step), rest, value)}
