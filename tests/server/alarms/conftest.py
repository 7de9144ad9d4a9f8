import time
from dataclasses import replace

import pytest

from headrace.assessment import Finding
from headrace_server import alarms
from headrace_server.store import Database, plants

PLANT = """
id = "{id}"
name = "{name}"
timezone = "Asia/Kathmandu"
gross_head = "22 m"
{more}
[[units]]
id = "u1"
turbine = "crossflow"
rated_power = "50 kW"
design_flow = "421 l/s"
"""


class Room:
    """A database with plants, and the steps that a server and an operator take in it."""

    def __init__(self, database):
        self.database = database

    def do(self, function, *arguments, **options):
        with self.database.connection() as connection:
            return function(connection, *arguments, **options)

    def sql(self, statement, *values):
        self.do(lambda connection: connection.execute(statement, values or None))

    def add_plant(self, plant, name="Galkot", more=""):
        self.do(plants.add, PLANT.format(id=plant, name=name, more=more), "test")

    def finding(self, code="stopped", **changes):
        now = time.time()
        usual = Finding(code, "u1", "", "high", now - 60, now - 1, None, None, 48.0, 0.8, {})
        return replace(usual, **changes)

    def show(self, *findings, plant="galkot", at=None):
        """The plant's newest readings show these findings, and no others."""
        stored = self.do(plants.get, plant)
        present = alarms.Present(stored.number, stored.plant, at or time.time(), findings)
        self.do(alarms.follow, [present])

    def alarms(self, state="all"):
        return self.do(alarms.listed, state=state)[0]

    def events(self):
        return [entry.event for entry in reversed(self.do(alarms.journal)[0])]

    def tick(self):
        self.do(alarms.tick)


@pytest.fixture
def room(database_url):
    with Database(database_url) as database:
        room = Room(database)
        room.add_plant("galkot")
        yield room
