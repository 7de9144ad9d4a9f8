"""A connection to the broker that costs little at a thousand messages a second.

As they come, aiomqtt and paho spend more on each message than the store does: five system calls
to read it, and two tasks and a confirmation to hand it over and answer it. This reaches under
aiomqtt for its paho client, which is why aiomqtt's minor version is fixed.
"""

import asyncio
import secrets
import socket
import ssl
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import aiomqtt

from headrace.plant.addresses import Host
from headrace.wire.topics import ROOT

_BLOCK = 1 << 16
_PROBE_PATIENCE = 10.0


class Broker(aiomqtt.Client):
    """Messages go straight to `accept`. Only those that it declines reach `messages`."""

    def __init__(
        self, host: Host, authority: Path | None, accept: Callable[[aiomqtt.Message], bool]
    ) -> None:
        class Straight(asyncio.Queue[aiomqtt.Message]):
            def put_nowait(self, message: aiomqtt.Message) -> None:
                if not accept(message):
                    super().put_nowait(message)

        secure = host.scheme == "mqtts"
        super().__init__(
            host.name,
            host.port,
            username=host.username,
            password=host.password,
            identifier=f"server.{secrets.token_hex(8)}",
            keepalive=15,  # after which the broker gives a hung process's share to the others
            queue_type=Straight,
            tls_context=ssl.create_default_context(cafile=authority) if secure else None,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        self._client.on_publish = None  # so `publish` would wait for ever: use `send`

    async def send(self, messages: Iterable[tuple[str, bytes]]) -> None:
        """Publishes each topic and payload, at most once. Returns when written, or cut off."""
        for topic, payload in messages:
            self._client.publish(topic, payload)
        pause = 0.0
        while self._client.want_write() and self._client.socket():
            await asyncio.sleep(pause)
            pause = min(pause + 0.001, 0.1)

    async def shares_subscriptions(self) -> bool:
        """Tries it out, since a broker without them accepts the subscription and sends nothing."""
        probe = f"{ROOT}/{self.identifier}"
        filters = [f"$share/{ROOT}/{probe}/shared", f"{probe}/plain"]
        await self.subscribe([(name, 0) for name in filters])
        await self.send([(f"{probe}/shared", b"?"), (f"{probe}/plain", b"?")])
        try:
            async with asyncio.timeout(_PROBE_PATIENCE):
                first = await anext(self.messages)
        except TimeoutError:
            raise aiomqtt.MqttError(f"this login may not read and write {ROOT}/#") from None
        await self.unsubscribe(filters)
        return first.topic.value.endswith("shared")

    def _on_socket_open(self, client: Any, userdata: Any, sock: Any) -> None:
        client._sock = BlockReader(sock)
        super()._on_socket_open(client, userdata, sock)


class BlockReader:
    """A socket that is read a block at a time. aiomqtt reads on while anything is `pending`."""

    def __init__(self, plain: socket.socket) -> None:
        self._socket = plain
        self._block, self._place = b"", 0
        self._ran_out = False

    def __getattr__(self, name: str) -> object:
        return getattr(self._socket, name)

    def recv(self, size: int) -> bytes:
        if self._ran_out:  # back to the event loop, which a flood would otherwise keep waiting
            self._ran_out = False
            raise BlockingIOError
        if self._place == len(self._block):
            self._block, self._place = self._socket.recv(_BLOCK), 0
        data = self._block[self._place : self._place + size]
        self._place += len(data)
        self._ran_out = 0 < len(data) < size
        return data

    def pending(self) -> int:
        """TLS holds nothing back, since a block is larger than its records."""
        return len(self._block) - self._place
