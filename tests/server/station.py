"""A plant in the store, with what its edge would send and what a test wants to read back."""

import time
from functools import cache

import numpy as np

from headrace.channels import channels
from headrace.columns import Columns
from headrace.plant import parse_plant
from headrace.wire.batch import Row, encode_batch
from headrace.wire.layout import layout_of
from headrace.wire.receipt import open_receipt
from headrace.wire.signing import sign
from headrace.wire.topics import Topic
from headrace_server import alarms
from headrace_server.ingest.groups import Ingest
from headrace_server.ingest.inbox import Message
from headrace_server.ingest.settling import settle
from headrace_server.store import findings, keys, plants, readings
from headrace_sim import Simulation
from tests.rig import ROOT

HOUR, DAY = 3600, 86_400
MIDNIGHT = 1_735_689_600.0  # 1 January 2025, UTC
GALKOT = (ROOT / "examples" / "galkot.toml").read_text()
HOT_BEARING = '\n[[limits]]\nsignal = "u1.bearing_temp_de"\nabove = "60 degC"\non_delay = "0 s"\n'


def table(start, interval, **values):
    """Columns from lists. `u1_power` is `u1.power`, and None is unknown."""
    named = {key.replace("u1_", "u1."): np.array(each, float) for key, each in values.items()}
    return Columns(start + interval * np.arange(len(next(iter(named.values())))), named)


TEN = table(MIDNIGHT, 10, u1_power=range(40, 50))


def lately(seconds):
    return float(int(time.time()) - seconds)


@cache
def simulated(start, end, interval, faults=()):
    """Galkot's readings, in whole steps of their resolution, as an edge sends them."""
    plant = parse_plant(GALKOT)
    history, known = Simulation(plant).history(start, end, interval, faults), channels(plant)
    values = {
        key: column.round(known[key.removesuffix("_min").removesuffix("_max")].decimals)
        for key, column in history.values.items()
    }
    return Columns(history.time, values)


def assert_same(found, expected):
    np.testing.assert_array_equal(found.time, expected.time)
    for key in found.values.keys() | expected.values.keys():
        np.testing.assert_array_equal(found[key], expected[key], key)


def outline(found):
    return sorted((f.start, f.code, f.unit or "", f.subject, f.raised, f.end or 0) for f in found)


class Sender:
    """Makes a plant's messages."""

    def __init__(self, text, key):
        self.plant, self.key = parse_plant(text), key
        self.id = self.plant.id

    def signed(self, body, topic=Topic.BATCH):
        return Message(self.id, topic, sign(self.key, self.id, topic, body))

    def batch(self, columns, rows=None, *, boot=1, **flags):
        """A row's sequence number is its index."""
        rows = rows or range(len(columns))
        known = channels(self.plant)
        extremes = any(key.endswith("_max") for key in columns.values)
        layout = layout_of((known[k] for k in columns.values if k in known), extremes=extremes)
        encoded = [
            Row(columns.time[row], 10, layout.steps({k: v[row] for k, v in columns.values.items()}))
            for row in rows
        ]
        return self.signed(encode_batch(layout, encoded, boot=boot, sequence=rows[0], **flags))


class Station(Sender):
    def __init__(self, database, plant_id="galkot", more=""):
        text = GALKOT.replace('id = "galkot"', f'id = "{plant_id}"') + more
        self.database, self.ingest = database, Ingest(database)
        self.number = self.do(plants.add, text, "test").number
        super().__init__(text, self.do(keys.of, self.number).key)

    def do(self, function, *arguments, **options):
        with self.database.connection() as connection:
            return function(connection, *arguments, **options)

    def sql(self, statement, *values):
        with self.database.connection() as connection:
            cursor = connection.execute(statement, values or None)
            return cursor.fetchall() if cursor.description else None

    @property
    def stored(self):
        return self.do(plants.get, self.id)

    def send(self, *messages):
        """Gives the receipts."""
        answers = [a for opened in self.ingest.process(messages).done for a in opened.answers()]
        mine = Topic.RECEIPT.of(self.id)
        return [open_receipt(self.key, self.id, data) for topic, data in answers if topic == mine]

    def settle(self):
        settle(self.database, self.number)

    def read(self, *arguments, **options):
        return self.do(readings.read, self.stored, *arguments, **options)

    def rollups(self, *arguments, **options):
        return self.do(readings.rollups, self.stored, *arguments, **options)

    def findings(self):
        return self.do(findings.between, self.number)

    def alarms(self):
        return self.do(alarms.listed, [self.id], "all")[0]

    def journal(self):
        return self.sql("SELECT * FROM alarm_journal ORDER BY id")
