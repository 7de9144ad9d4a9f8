"""Real servers behind a real Mosquitto, and many light edges to load them. All on loopback."""

import resource
import selectors
import socket
import struct
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import server_plants as fleet

from headrace.wire.receipt import Outcome, open_receipt
from headrace.wire.signing import sign, ticket_of
from headrace.wire.topics import Topic, edge_filter
from headrace_server import links
from headrace_server.store import Database
from headrace_server.store.keys import Secrets

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.rig import HEADRACE, Process, free_port, wait_for
from tests.rig.mosquitto import Mosquitto

__all__ = ["Edges", "Server", "guarded_mosquitto", "wait_for"]

_LOGIN = "headrace.server:benchmark"
_CONNECT, _PUBLISH, _SUBSCRIBE = 0x10, 0x30, 0x82


def guarded_mosquitto(database: Database, folder: Path) -> Mosquitto:
    """With each plant's login, and the rules that keep it to its own topics."""
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 32_768), most))
    with database.connection() as connection:
        links.write_broker_files(connection, folder, links.broker_host(f"mqtt://{_LOGIN}@broker"))
    files = f"password_file {folder}/passwords\nacl_file {folder}/acl"
    return Mosquitto(folder, f"{files}\nset_tcp_nodelay true\nconnection_messages false")


class Server(Process):
    """`headrace server`."""

    def __init__(self, database_url: str, broker: Mosquitto) -> None:
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        login = broker.url.replace("://", f"://{_LOGIN}@")
        settings = {"HEADRACE_DATABASE_URL": database_url, "HEADRACE_BROKER": login}
        super().__init__(*HEADRACE, "server", "--port", port, env=settings)

    def wait_until_ready(self) -> None:
        self.wait_for(lambda: "The control room is at" in self.output, timeout=120)


@dataclass(slots=True)
class Sending:
    plant: int
    rows: range
    packet: bytes
    sent: float  # for the first time
    again: float  # when to send it again
    receipted: float | None = None


@dataclass(slots=True)
class _Edge:
    id: str
    secrets: Secrets
    line: socket.socket | None = None
    heard: bytearray = field(default_factory=bytearray)


class Edges:
    """A connection for each plant, on which a batch is sent until it is receipted.

    It speaks just enough MQTT 3.1.1 for that, since thousands of real clients would take the
    cores that are being measured.
    """

    def __init__(self, port: int, secrets: list[Secrets], patience: float) -> None:
        self.sendings: list[Sending] = []
        self.waiting: dict[bytes, Sending] = {}
        self.resent = 0
        self._port, self._patience = port, patience
        self._edges = [_Edge(fleet.plant_id(index), each) for index, each in enumerate(secrets)]
        self._selector = selectors.DefaultSelector()
        self._checked = 0.0
        for edge in self._edges:
            self._write(edge, b"")

    def send(self, plant: int, rows: range, body: bytes) -> None:
        edge, now = self._edges[plant], time.time()
        message = sign(edge.secrets.key, edge.id, Topic.BATCH, body)
        packet = _packet(_PUBLISH, _text(Topic.BATCH.of(edge.id)) + message)
        self.sendings.append(Sending(plant, rows, packet, now, now + self._patience))
        self.waiting[ticket_of(message)] = self.sendings[-1]
        self._write(edge, packet)

    def listen(self, seconds: float) -> None:
        """Takes receipts for so long, and sends again what has waited too long for one."""
        until = time.time() + seconds
        while True:
            for key, _ in self._selector.select(max(until - time.time(), 0)):
                self._read(key.data)
            if (now := time.time()) >= until:
                break
        if now > self._checked + 0.5:
            self._checked = now
            for sending in [each for each in self.waiting.values() if each.again < now]:
                sending.again = now + self._patience
                self.resent += 1
                self._write(self._edges[sending.plant], sending.packet)

    def drain(self, timeout: float) -> None:
        deadline = time.time() + timeout
        while self.waiting and time.time() < deadline:
            self.listen(0.1)

    def _write(self, edge: _Edge, packet: bytes) -> None:
        try:
            if edge.line is None:
                edge.line = socket.create_connection(("127.0.0.1", self._port), timeout=10)
                edge.line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._selector.register(edge.line, selectors.EVENT_READ, edge)
                login = _text(edge.id) * 2 + _text(edge.secrets.broker_password)
                hello = _packet(_CONNECT, _text("MQTT") + b"\x04\xc2\x0e\x10" + login)
                wanted = _packet(_SUBSCRIBE, b"\x00\x01" + _text(edge_filter(edge.id)) + b"\x00")
                packet = hello + wanted + packet
            edge.line.sendall(packet)
        except OSError:
            self._hang_up(edge)

    def _read(self, edge: _Edge) -> None:
        data = b""
        with suppress(OSError):
            data = edge.line.recv(65_536)
        if not data:
            self._hang_up(edge)
        heard = edge.heard
        heard += data
        while len(heard) >= 2 and len(heard) >= 2 + heard[1]:
            assert heard[1] < 128, "only a refusal is that long"
            kind, content = heard[0], bytes(heard[2 : 2 + heard[1]])
            del heard[: 2 + len(content)]
            if kind == _PUBLISH:
                receipt = open_receipt(edge.secrets.key, edge.id, content[2 + content[1] :])
                assert receipt.outcome is Outcome.STORED, receipt
                if sending := self.waiting.pop(receipt.ticket, None):
                    sending.receipted, sending.packet = time.time(), b""

    def _hang_up(self, edge: _Edge) -> None:
        if edge.line:
            self._selector.unregister(edge.line)
            edge.line.close()
        edge.line = None
        edge.heard.clear()


def _text(text: str) -> bytes:
    return struct.pack("!H", len(text)) + text.encode()


def _packet(kind: int, content: bytes) -> bytes:
    head, length = bytearray([kind]), len(content)
    while length > 127:
        head.append(length & 127 | 128)
        length >>= 7
    return bytes([*head, length]) + content
