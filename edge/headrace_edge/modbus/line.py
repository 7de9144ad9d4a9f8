"""The one owner of a serial line or a connection. It asks one thing at a time.

pymodbus frames the requests. Replies are matched here, because its client takes whatever comes
next from a device for the answer, and an RTU reply does not say which registers it holds.
"""

import asyncio
import math
import struct
import time
from contextlib import suppress
from itertools import count

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from headrace.plant.addresses import Host, SerialPort
from headrace_edge.modbus.planning import Block
from headrace_edge.modbus.ports import Port, SilentError, open_port
from headrace_edge.modbus.turns import Turns

_READ_FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_EXCEPTION = 0x80
_NO_WAY_THROUGH = {10, 11}  # a gateway's word that the device behind it is silent
_LATEST_REPLY = 30  # timeouts, after which a reply is no longer thought to be on its way
_MOST_NOISE = 2048


class RefusedError(Exception):
    """The device answered with a Modbus exception."""

    def __init__(self, code: int) -> None:
        meanings = {1: "no such table", 2: "no such register", 3: "bad count", 6: "busy"}
        super().__init__(f"exception {code}: {meanings.get(code, 'device failure')}")
        self.is_passing = code in {5, 6}


class NoAnswerError(SilentError):
    """The line is open, but this request got no good reply."""


class Line:
    def __init__(self, address: Host | SerialPort) -> None:
        self.address = address
        self._is_rtu = isinstance(address, SerialPort) or address.scheme == "rtu+tcp"
        self._framer = (FramerRTU if self._is_rtu else FramerSocket)(DecodePDU(is_server=False))
        self._byte_seconds = 11 / address.baud if isinstance(address, SerialPort) else 0.0
        self._turns = Turns()
        self._slowest: dict[int, float] = {}  # of each device's recent replies, in seconds
        self._port: Port | None = None
        self._transaction = 0
        # Unanswered RTU requests, by what their reply would look like, and until when it may come.
        self._owed: dict[tuple[int, str, int], tuple[Block, float]] = {}

    def close(self) -> None:
        if self._port:
            self._port.close()
        self._port = None

    async def read(self, device_id: int, block: Block, patience: float) -> bytes:
        """The block's data. Raises RefusedError or SilentError."""
        async with self._turns.take():
            return await self._read(device_id, block, patience)

    async def knock(self, device_id: int, block: Block, patience: float, least: float) -> None:
        """Like `read`, for a device that may be dead: past `least` seconds, it gives way."""
        least = max(least, 2 * self._slowest.get(device_id, 0)) + self._wire_seconds(block)
        # A Modbus TCP gateway would go on waiting, and make the next request wait behind it.
        async with self._turns.borrow(least=least if self._is_rtu else math.inf, within=patience):
            await self._read(device_id, block, patience)

    async def _read(self, device_id: int, block: Block, patience: float) -> bytes:
        now = time.monotonic()
        self._owed = {look: owed for look, owed in self._owed.items() if owed[1] > now}
        owed, _ = self._owed.get(_look(device_id, block), (block, 0))
        if (owed.start, owed.count) != (block.start, block.count):
            await self._catch_up(device_id, block, patience)
        return await self._ask(device_id, block, patience)

    async def _catch_up(self, device_id: int, block: Block, patience: float) -> None:
        """Makes sure that no late reply is left which would pass for this block's.

        A device answers in order, so it is asked for something of a length that it does not owe.
        """
        step = 8 if block.in_bits else 1
        markers = (Block(block.table, block.start, size) for size in count(step, step))
        marker = next(one for one in markers if _look(device_id, one) not in self._owed)
        try:
            await self._ask(device_id, marker, patience)
        except RefusedError:
            # A refusal has no length, so it may itself be a late one. What follows it is dropped.
            await asyncio.sleep(patience)
        self._owed = {look: owed for look, owed in self._owed.items() if look[0] != device_id}

    async def _ask(self, device_id: int, block: Block, patience: float) -> bytes:
        was_open = self._port is not None
        port = self._port = self._port or await open_port(self.address)
        try:
            reply = await self._exchange(port, device_id, block, patience)
        except (OSError, EOFError):
            self.close()
            if was_open:  # many devices hang up when idle, or after every reply
                return await self._ask(device_id, block, patience)
            raise SilentError(
                f"{self.address} hung up: check that it speaks Modbus, and is not in use"
            ) from None
        if not reply[0] & _EXCEPTION:
            return reply[2:]
        if reply[1] in _NO_WAY_THROUGH:
            raise NoAnswerError(
                f"the gateway {self.address} gets no answer from device_id {device_id}: "
                "check the id, the device's power and the gateway's serial settings"
            )
        raise RefusedError(reply[1])

    async def _exchange(self, port: Port, device_id: int, block: Block, patience: float) -> bytes:
        self._transaction = self._transaction % 0xFFFF + 1
        question = struct.pack(">BHH", _READ_FUNCTIONS[block.table], block.start, block.count)
        request = self._framer.encode(question, device_id, self._transaction)
        if self._is_rtu:
            await _wait_for_quiet(port, max(3.5 * self._byte_seconds, 0.002), patience)
        port.write(request)
        heard, asked = b"", time.monotonic()
        with suppress(TimeoutError):
            async with self._turns.awaiting_reply(patience + self._wire_seconds(block)):
                while len(heard) < _MOST_NOISE:
                    heard += await _some_bytes(port)
                    if reply := self._reply_in(heard.removeprefix(request), device_id, block):
                        earlier = 0.9 * self._slowest.get(device_id, 0)
                        self._slowest[device_id] = max(time.monotonic() - asked, earlier)
                        return reply
        if self._is_rtu:
            until = time.monotonic() + _LATEST_REPLY * max(patience, 1)
            self._owed[_look(device_id, block)] = (block, until)
        if isinstance(self.address, Host):
            self.close()  # the other end may have lost power, and the connection with it
        raise NoAnswerError(self._advice(device_id, garbled=bool(heard.removeprefix(request))))

    def _wire_seconds(self, block: Block) -> float:
        """How long the request's 8 bytes and the reply's frame are on the wire."""
        return (block.reply_bytes + 13) * self._byte_seconds

    def _reply_in(self, heard: bytes, device_id: int, block: Block) -> bytes | None:
        """The function code and data of the answer, if it is among the bytes heard."""
        function = _READ_FUNCTIONS[block.table]
        beginnings = {
            bytes([function, block.reply_bytes]): 2 + block.reply_bytes,
            bytes([function | _EXCEPTION]): 2,
        }
        for beginning, size in beginnings.items():
            if self._is_rtu:
                reply = _rtu_frame(heard, bytes([device_id]) + beginning, size)
            else:
                reply = _tcp_frame(heard, self._transaction)
            if reply.startswith(beginning) and len(reply) == size:
                return reply
        return None

    def _advice(self, device_id: int, *, garbled: bool) -> str:
        what = "a garbled answer" if garbled else "no answer"
        if isinstance(self.address, SerialPort):
            settings = f"baud {self.address.baud} and parity {self.address.parity}"
            wiring = "the terminators, and that no two devices share the id"
            check = (
                f"{settings}, the A and B wires, {wiring if garbled else 'the id and its power'}"
            )
        elif self._is_rtu:
            check = "the id, its power, the gateway's baud and parity, and whether it needs tcp://"
        else:
            check = "the id (often 1 or 255), and whether it needs rtu+tcp://"
        return f"{what} from device_id {device_id} on {self.address}: check {check}"


def _look(device_id: int, block: Block) -> tuple[int, str, int]:
    return device_id, block.table, block.reply_bytes


async def _some_bytes(port: Port) -> bytes:
    if data := await port.reader.read(4096):
        return data
    raise EOFError


async def _wait_for_quiet(port: Port, seconds: float, at_most: float) -> None:
    """Drops what has come unasked, and leaves the silence that must be between two frames."""
    end = time.monotonic() + at_most
    with suppress(TimeoutError):
        while time.monotonic() < end:
            async with asyncio.timeout(seconds):
                await _some_bytes(port)


def _rtu_frame(heard: bytes, beginning: bytes, size: int) -> bytes:
    start = -1
    while (start := heard.find(beginning, start + 1)) >= 0:
        end = start + 1 + size
        check = heard[end : end + 2]
        if len(check) == 2 and FramerRTU.check_CRC(heard[start:end], int.from_bytes(check)):
            return heard[start + 1 : end]
    return b""


def _tcp_frame(heard: bytes, transaction: int) -> bytes:
    while len(heard) >= 7:
        number, protocol, length = struct.unpack_from(">HHH", heard)
        if (number, protocol) == (transaction, 0):
            return heard[7 : 6 + length]
        heard = heard[6 + length :]
    return b""
