"""The devices of one line behind a pymodbus server, as Modbus TCP or as RTU frames over TCP."""

import asyncio
import os
import socket
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
from typing import cast

from pymodbus import FramerType
from pymodbus.constants import ExcCodes
from pymodbus.exceptions import NoSuchIdException
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from headrace.errors import InputError
from headrace.plant.addresses import Host
from headrace.plant.devices import Device
from headrace.plant.wiring import Feed, load_profile
from headrace_sim.serving.source import Source, raw_number, registers

_READS = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}


@asynccontextmanager
async def serve(source: Source, devices: Sequence[Device], address: Host) -> AsyncIterator[str]:
    """Yields the URL. Port 0 is any free one."""
    numbers = sorted({device.device_id for device in devices})
    server = ModbusTcpServer(
        [_Station(source, [d for d in devices if d.device_id == n]).device(n) for n in numbers],
        framer=FramerType.SOCKET if address.scheme == "tcp" else FramerType.RTU,
        address=(address.name, address.port),
        ignore_missing_devices=True,
    )
    _check_free(address)
    await server.serve_forever(background=True)
    try:
        port = cast(asyncio.Server, server.transport).sockets[0].getsockname()[1]
        yield f"{address.scheme}://{replace(address, port=port)}"
    finally:
        await server.shutdown()  # type: ignore[no-untyped-call]


def _check_free(address: Host) -> None:
    """pymodbus does not say why it cannot listen."""
    family = socket.AF_INET6 if ":" in address.name else socket.AF_INET
    try:
        socket.create_server((address.name, address.port), family=family).close()
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "unknown host"
        raise InputError(
            f"cannot serve on {address}: {cause.lower()}. Give the device another port in the "
            "plant file, or use --free-ports"
        ) from None


class _Station:
    """What answers at one Modbus address. The plant file may list it as several devices."""

    def __init__(self, source: Source, devices: Sequence[Device]) -> None:
        self._source = source
        self._ids = {device.id for device in devices}
        self._tables: dict[str, list[Feed]] = {table: [] for table in _READS.values()}
        self._blocks = []
        for device in devices:
            for feed in source.feeds(device):
                self._tables[feed.point.table].append(feed)
            if device.profile and (block := load_profile(device.profile, source.folder).block):
                self._blocks += [block[0], sum(block) - 1]

    def device(self, number: int) -> SimDevice:
        coils, discrete, holding, inputs = map(self._memory, self._tables)
        return SimDevice(number, (coils, discrete, holding, inputs), action=self._answer)

    def _memory(self, table: str) -> list[SimData]:
        """All from the first point to the last can be read."""
        points = [feed.point for feed in self._tables[table]]
        places = [(p.address or 0) + end for p in points for end in (0, p.width - 1)]
        if table in {"coil", "discrete"}:
            return [
                SimData(0, values=[False] * (max(places, default=0) + 1), datatype=DataType.BITS)
            ]
        if not places:
            return [SimData(0, datatype=DataType.INVALID)]
        places += self._blocks
        zeros = [0] * (max(places) - min(places) + 1)
        return [SimData(min(places), values=zeros, datatype=DataType.REGISTERS)]

    async def _answer(
        self, function: int, first: int, address: int, count: int, memory: list[int], _: object
    ) -> ExcCodes | None:
        """Fills in the registers as they are asked for."""
        values = self._source.read()
        if self._ids & set(self._source.silent()):
            raise NoSuchIdException  # which the server answers with silence
        if function not in _READS:
            return ExcCodes.ILLEGAL_FUNCTION
        packed: dict[int, int] = {}
        for feed in self._tables[_READS[function]]:
            point, place = feed.point, feed.point.address or 0
            raw = raw_number(feed, values)
            if point.in_bits:  # sixteen to a register, the first in its lowest bit
                packed[place // 16] = packed.get(place // 16, 0) | (raw > 0.5) << place % 16
            elif address - point.width < place < address + count:
                words = registers(point, raw, wraps=feed.key.endswith("energy")) or []
                for index, word in enumerate(words, start=place):
                    packed[index] = word if point.bit is None else packed.get(index, 0) | word
        for index, word in packed.items():
            memory[index - first] = word
        return None
