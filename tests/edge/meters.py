"""A strict Modbus device that shares no code, and so no bug, with pymodbus."""

import os
import select
import socket
import socketserver
import struct
import threading
import time
import tty
from contextlib import contextmanager, suppress

from tests.rig import Process, program

TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}


def with_crc(frame):
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return frame + crc.to_bytes(2, "little")


class Meter:
    """Fails any read that touches a register that was not put there."""

    def __init__(self):
        self.cells = {}
        self.requests = []
        self.delays = []  # of the next replies, in seconds
        self.silent = False
        self.ignores_unmapped = False

    def put(self, address, data, table="holding"):
        words = struct.unpack(f">{len(data) // 2}H", data) if isinstance(data, bytes) else data
        self.cells.update({(table, address + n): word for n, word in enumerate(words)})
        return self

    def put_float(self, address, value, table="holding", swapped=False):
        data = struct.pack(">f", value)
        return self.put(address, data[2:] + data[:2] if swapped else data, table)

    def answer(self, request):
        function, start, count = struct.unpack(">BHH", request)
        self.requests.append((function, start, count))
        cells = self.cells.copy()
        values = [cells.get((TABLES[function], start + n)) for n in range(count)]
        if self.silent or (None in values and self.ignores_unmapped):
            return None
        if self.delays:
            time.sleep(self.delays.pop(0))
        if None in values:
            return bytes([function | 0x80, 2])
        if function > 2:
            data = struct.pack(f">{count}H", *values)
        else:
            data = sum(bit << n for n, bit in enumerate(values)).to_bytes(
                (count + 7) // 8, "little"
            )
        return bytes([function, len(data)]) + data


def rtu_reply(meters, frame):
    assert frame == with_crc(frame[:6])
    reply = meters[frame[0]].answer(frame[1:6]) if frame[0] in meters else None
    return with_crc(frame[:1] + reply) if reply else b""


def tcp_reply(meters, frame):
    assert frame[2:6] == b"\0\0\0\6"
    reply = meters[frame[6]].answer(frame[7:]) if frame[6] in meters else None
    return frame[:4] + struct.pack(">HB", len(reply) + 1, frame[6]) + reply if reply else b""


@contextmanager
def on_network(meters, scheme="tcp", port=0):
    """Serves {device_id: Meter}, and gives the URL."""
    size, reply = (12, tcp_reply) if scheme == "tcp" else (8, rtu_reply)
    connections = []

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            connections.append(self.connection)
            with suppress(OSError):
                while len(frame := self.rfile.read(size)) == size:
                    self.wfile.write(reply(meters, frame))

    class Server(socketserver.ThreadingTCPServer):
        allow_reuse_address = daemon_threads = True

    with Server(("127.0.0.1", port), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"{scheme}://127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()
            for connection in connections:
                with suppress(OSError):
                    connection.shutdown(socket.SHUT_RDWR)


@contextmanager
def serial_pair(folder):
    ends = folder / "near", folder / "far"
    with Process(program("socat"), *(f"pty,raw,echo=0,link={end}" for end in ends)) as socat:
        socat.wait_for(lambda: all(end.exists() for end in ends))
        yield ends


@contextmanager
def on_serial(meters, folder, mangle=lambda request, reply: reply, collisions=None):
    """`collisions` gets each request during which the master spoke again."""
    stop = threading.Event()

    def serve(line):
        frame = b""
        while not stop.is_set():
            if select.select([line], [], [], 0.02)[0]:
                frame += os.read(line, 8 - len(frame))
            if len(frame) == 8:
                reply = mangle(frame, rtu_reply(meters, frame))
                if collisions is not None and select.select([line], [], [], 0.005)[0]:
                    collisions.append(frame)
                os.write(line, reply)
                frame = b""

    with serial_pair(folder) as (near, far):
        line = os.open(far, os.O_RDWR | os.O_NOCTTY)
        tty.setraw(line)
        thread = threading.Thread(target=serve, args=(line,))
        thread.start()
        try:
            yield f"rtu://{near}?baud=115200"
        finally:
            stop.set()
            thread.join()
            os.close(line)


def served(kind, meters, folder):
    return on_serial(meters, folder) if kind == "rtu" else on_network(meters, kind)
