"""The commands as separate processes, on the system's PostgreSQL and Mosquitto."""

import asyncio
import json
from contextlib import ExitStack

import pytest

from headrace_server.store import Database, alarms, plants, readings
from headrace_sim import serve
from tests.rig import HEADRACE, Process, free_port, run_headrace


class Installation:
    def __init__(self, folder, database, broker, processes):
        self._folder, self._database, self._processes = folder, database, processes
        self._settings = {"HEADRACE_DATABASE_URL": database.url, "HEADRACE_BROKER": broker.url}
        self._plant_file = folder / "plant.toml"

    def start(self, *arguments):
        process = Process(*HEADRACE, *arguments, env=self._settings, cwd=self._folder)
        return self._processes.enter_context(process)

    def run(self, *arguments):
        done = run_headrace(*arguments, "--json", env=self._settings, cwd=self._folder)
        assert done.stdout, done.stderr
        return json.loads(done.stdout)

    def start_server(self):
        server = self.start("server", "--port", free_port())
        server.wait_for(lambda: "The control room is at" in server.output)
        return server

    def add_plant(self, text):
        self._plant_file.write_text(text)
        self.run("plant", "add", self._plant_file)
        with self._database.connection() as connection:
            self.stored = plants.get(connection, plants.summaries(connection)[0].id)
        return self._plant_file

    def start_edge(self):
        return self.start("edge", self._plant_file, "--data-dir", self._folder / "edge")

    def watch_while_serving(self, read, watch):
        """Serves what `read` gives over Modbus, and calls `watch` with an edge that polls it."""

        async def run():
            async with serve(self.stored.plant, read):
                await asyncio.to_thread(watch, self.start_edge())

        asyncio.run(run())

    def readings(self, keys=None):
        with self._database.connection() as connection:
            return readings.read(connection, self.stored, keys=keys)

    def received(self):
        """The ranges of row numbers that the server has had from the edge."""
        with self._database.connection() as connection:
            return [
                found for (found,) in connection.execute("SELECT unnest(sequences) FROM received")
            ]

    def alarms(self, state="all"):
        with self._database.connection() as connection:
            return [alarm.code for alarm in alarms.listed(connection, state=state)[0]]


@pytest.fixture
def installation(tmp_path, database_url, mosquitto):
    with Database(database_url) as database, ExitStack() as processes:
        yield Installation(tmp_path, database, mosquitto, processes)
