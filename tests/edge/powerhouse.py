"""A plant file, an agent in a thread, and a stand-in for the server that a test can watch."""

import asyncio
import subprocess
import threading
import time
from contextlib import contextmanager, suppress

import paho.mqtt.client as paho

from headrace.plant import load_plant
from headrace.wire.decoding import decode_batch
from headrace.wire.health import decode_health
from headrace.wire.link import Link
from headrace.wire.plant_file import digest_of, seal_plant_file
from headrace.wire.receipt import Outcome, Receipt, seal_receipt
from headrace.wire.signing import WireError, ticket_of, verify
from headrace.wire.topics import Topic, parse_topic, server_filter
from headrace_edge import agent
from headrace_edge.probe import probe
from tests.rig import program, wait_for

KEY = bytes(range(32))
DESIGN = """
id = "galkot"
timezone = "Asia/Kathmandu"
gross_head = "22 m"
[[units]]
id = "u1"
turbine = "crossflow"
rated_power = "50 kW"
design_flow = "421 l/s"
"""
QUICK = '[reporting]\npoll = "50 ms"\nrow = "100 ms"\nbatch = "300 ms"\n'
POWER = '{ signal = "u1.power", register = 0, type = "f32" }'


def device(url, *points, name="plc", more=""):
    return f'[[devices]]\nid = "{name}"\nurl = "{url}"\n{more}\npoints = [{", ".join(points)}]\n'


def plant_file(folder, *tables):
    path = folder / "galkot.toml"
    path.write_text(DESIGN + "".join(tables))
    return path


def probed(path, wait=5):
    """Each point of a probe, by signal."""
    devices = asyncio.run(probe(load_plant(path), path, wait))
    return {point.channel.key: point for one in devices for point in one.points}


def make_certificate(folder, name):
    """Writes NAME.pem, for 127.0.0.1 and already out of date, and NAME.key."""
    subject = ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    files = ["-keyout", f"{name}.key", "-out", f"{name}.csr"]
    signing = ["-in", f"{name}.csr", "-key", f"{name}.key", "-copy_extensions", "copy"]
    for step in (
        ["req", *subject, *key, *files],
        ["x509", "-req", *signing, "-days", "0", "-out", f"{name}.pem"],
    ):
        subprocess.run([program("openssl"), *step], cwd=folder, check=True, capture_output=True)
    return (folder / f"{name}.pem").read_text()


def link_to(broker, **more):
    return Link("galkot", broker.url, KEY, **more)


@contextmanager
def in_thread(coroutine):
    """Runs it until the block ends, and raises what it raised."""
    loop = asyncio.new_event_loop()
    task = loop.create_task(coroutine)
    thread = threading.Thread(target=loop.run_until_complete, args=(asyncio.wait([task]),))
    thread.start()
    try:
        yield task
    finally:
        loop.call_soon_threadsafe(task.cancel)
        thread.join()
        loop.close()
        with suppress(asyncio.CancelledError):
            task.result()


def running_agent(path, link, machine=None):
    return in_thread(agent.run(path, link, path.parent / "data" / "galkot", machine=machine))


@contextmanager
def mqtt_client(broker, topic=None, on_message=None):
    client, ready = paho.Client(paho.CallbackAPIVersion.VERSION2), threading.Event()
    client.on_connect = lambda *_: client.subscribe(topic or "nothing")
    client.on_subscribe = lambda *_: ready.set()
    client.on_message = on_message
    client.connect("127.0.0.1", broker.port)
    client.loop_start()
    try:
        wait_for(ready.is_set)
        yield client
    finally:
        client.disconnect()
        client.loop_stop()


class StandIn:
    def __init__(self, text=""):
        self.text = text
        self.keys = [KEY]  # the newest first
        self.batches, self.reports, self.used_keys = [], [], []
        self.answer = lambda batch: Outcome.STORED  # or None, for no answer
        self.sign_with = None
        self.away = False

    @contextmanager
    def on(self, broker):
        with mqtt_client(broker, server_filter(shared=False), self._take):
            yield self

    def values(self, key):
        return [value for batch in list(self.batches) for value in batch.columns[key].tolist()]

    def _take(self, client, _, message):
        plant, topic = parse_topic(message.topic)
        for key in () if self.away else self.keys:
            with suppress(WireError):
                body = verify(key, plant, topic, message.payload)
                self.used_keys.append(key)
                self._answer(client, plant, key, topic, body, ticket_of(message.payload))

    def _answer(self, client, plant, key, topic, body, ticket):
        outcome = Outcome.STORED
        if topic is Topic.HEALTH:
            self.reports.append(decode_health(body))
            if self.reports[-1].wants_plant_file:
                sealed = seal_plant_file(key, plant, ticket, self.text)
                client.publish(Topic.PLANT_FILE.of(plant), sealed)
        else:
            batch = decode_batch(body)
            outcome = self.answer(batch)
            self.batches.append(batch)
            key = self.sign_with or key
        if outcome is not None:
            newer = self.keys[0] if key in self.keys[1:] else None
            receipt = Receipt(ticket, time.time(), digest_of(self.text), outcome, "too odd", newer)
            client.publish(Topic.RECEIPT.of(plant), seal_receipt(key, plant, receipt))
