import asyncio
import random
import signal
import socket

import aiomqtt
import pytest

from headrace_server.ingest.broker import BlockReader, Broker
from headrace_server.links import broker_host


def test_messages_of_any_size_arrive_whole_and_in_order(mosquitto):
    chance, heard = random.Random(1), []
    sizes = [chance.choice([0, 1, 100, 127, 128, 65_536, 200_000]) for _ in range(200)]
    payloads = [chance.randbytes(size) for size in sizes]

    def accept(message):
        heard.append(message.payload)
        return True

    async def echo():
        async with asyncio.timeout(60), Broker(broker_host(mosquitto.url), None, accept) as broker:
            await broker.subscribe("echo")
            await broker.send(("echo", payload) for payload in payloads)
            while len(heard) < len(payloads):  # noqa: ASYNC110
                await asyncio.sleep(0.01)

    asyncio.run(echo())
    assert heard == payloads


def test_sending_waits_for_a_stalled_broker_and_ends_with_it(mosquitto):
    async def send():
        async with Broker(broker_host(mosquitto.url), None, lambda _: True) as broker:
            mosquitto.process.popen.send_signal(signal.SIGSTOP)
            sending = asyncio.create_task(broker.send([("void", bytes(500_000))] * 100))
            waited = not (await asyncio.wait([sending], timeout=0.3))[0]
            mosquitto.kill()
            await asyncio.wait_for(sending, 60)
            with pytest.raises(aiomqtt.MqttError):
                await anext(broker.messages)
            return waited

    assert asyncio.run(send())


def test_a_reader_stops_at_the_end_of_a_block_even_if_more_has_come():
    near, far = socket.socketpair()
    with near, far:
        reader = BlockReader(near)
        far.sendall(b"abc")
        assert (reader.recv(1), reader.pending()) == (b"a", 2)
        far.sendall(b"de")
        assert (reader.recv(4), reader.pending()) == (b"bc", 0)
        with pytest.raises(BlockingIOError):
            reader.recv(2)
        assert reader.recv(2) == b"de"
        far.close()
        assert reader.recv(1) == b""
