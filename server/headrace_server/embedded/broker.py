"""The embedded MQTT broker."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from amqtt.broker import Broker

from headrace.errors import InputError
from headrace_server.embedded.ports import LOOPBACK, free_port


@asynccontextmanager
async def embedded_broker(port: int = 0) -> AsyncIterator[str]:
    """Runs a broker on loopback, on a free port if none is given, and gives its URL.

    It asks for no login, since batches and receipts are signed, and has no shared subscriptions.
    """
    chosen = free_port(port)
    if port and chosen != port:
        raise InputError(
            f"port {port} is in use, so the embedded broker cannot start: "
            "stop what listens there, or name a broker with --broker"
        )
    for talkative in ("amqtt", "transitions"):  # each client that leaves would be a warning
        logging.getLogger(talkative).setLevel(logging.ERROR)
    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"{LOOPBACK}:{chosen}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {}},
            "session_expiry_interval": 60,
        }
    )
    await broker.start()
    try:
        yield f"mqtt://{LOOPBACK}:{chosen}"
    finally:
        with suppress(TimeoutError):  # it would wait for clients that never say goodbye
            await asyncio.wait_for(broker.shutdown(), 1)
