"""The edge with the real server, Mosquitto and PostgreSQL."""

import asyncio
import os
import random
import sqlite3
import struct
import sys
import time
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import psycopg
import pytest

from headrace.wire.batch import Clock
from headrace.wire.cells import unpack_cells
from headrace.wire.link import link_text, load_link
from headrace_edge.spool import NAME, Spool
from tests.edge.meters import Meter, on_network
from tests.edge.powerhouse import POWER, QUICK, device, in_thread, plant_file, running_agent
from tests.edge.spools import fill
from tests.rig import HEADRACE, Process, free_port, listening, run_headrace, wait_for

STOPWATCH = '{ signal = "stopwatch", register = 10, type = "f64" }'


class Stopwatch(Meter):
    """Shows the true time, so that each row tells when it was really made."""

    began = time.time()

    def answer(self, request):
        self.put(10, struct.pack(">d", time.time() - self.began))
        return super().answer(request)


class Radio:
    """A link to the broker. While it is cut, bytes vanish and nobody is told."""

    def __init__(self, broker):
        self.port, self.broker, self.cut = free_port(), broker, set()

    async def run(self):
        async with await asyncio.start_server(self._connect, "127.0.0.1", self.port):
            try:
                await asyncio.Event().wait()
            finally:
                others = asyncio.all_tasks() - {asyncio.current_task()}
                for task in (task for task in others if task.get_name() == "radio"):
                    task.cancel()

    async def _connect(self, reader, writer):
        asyncio.current_task().set_name("radio")
        with suppress(OSError, asyncio.CancelledError), closing(writer):
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self.broker.port)
            await asyncio.gather(
                self._carry("up", reader, far_writer), self._carry("down", far_reader, writer)
            )

    async def _carry(self, way, reader, writer):
        with closing(writer):
            while data := await reader.read(65536):
                if way not in self.cut:
                    writer.write(data)


@pytest.fixture
def town(tmp_path, mosquitto, database_url):
    settings = {"HEADRACE_DATABASE_URL": database_url, "HEADRACE_DATA_DIR": tmp_path / "server"}

    def command(*arguments):
        done = run_headrace(*arguments, env=settings, cwd=tmp_path)
        assert done.returncode == 0, done.stderr

    def query(text):
        with psycopg.connect(database_url) as connection:
            return connection.execute(text).fetchall()

    port = free_port()
    with (
        on_network({1: Stopwatch().put_float(0, 40)}) as url,
        Process(
            *HEADRACE, "server", "--broker", mosquitto.url, "--port", port, env=settings
        ) as server,
    ):
        own = '[[signals]]\nid = "stopwatch"\n'
        path = plant_file(tmp_path, device(url, STOPWATCH), own, QUICK)
        command("plant", "add", path, "--edge-broker", mosquitto.url)
        server.wait_for(lambda: listening(port))
        link = load_link(tmp_path / "galkot.link")
        yield SimpleNamespace(path=path, link=link, command=command, query=query)


class Board:
    def __init__(self, path):
        self.path, self.error = path, path.with_name("clock-error")
        self.power_ups, self.agent = 0, None
        self.set_clock(0)
        (path.parent / "galkot").mkdir()
        Spool(path.parent / "galkot" / NAME).close()
        # In the same transaction as each row, so that no kill can come between the two.
        self.query("CREATE TABLE ever (cells)")
        self.query(
            "CREATE TRIGGER t AFTER INSERT ON rows BEGIN INSERT INTO ever VALUES (new.cells); END"
        )

    def query(self, text):
        with closing(sqlite3.connect(self.path.parent / "galkot" / NAME, timeout=30)) as database:
            return database.execute(text).fetchall()

    def spooled(self):
        return [unpack_cells(cells[4:], 1)[0] for (cells,) in self.query("SELECT cells FROM ever")]

    def set_clock(self, error):
        self.error.with_suffix(".new").write_text(str(error))
        self.error.with_suffix(".new").replace(self.error)

    def restart(self, *, power_cut):
        self.kill()
        if power_cut:
            self.power_ups, self.began = self.power_ups + 1, time.monotonic()
        script = Path(__file__).with_name("unsteady_board.py")
        arguments = self.path, self.power_ups, self.began, self.error
        self.agent = Process(sys.executable, script, *arguments)

    def kill(self):
        if self.agent:
            self.agent.kill()
            self.agent.__exit__(None)
            self.agent = None

    def wait_for_rows(self, count):
        target = len(self.spooled()) + count
        self.agent.wait_for(lambda: len(self.spooled()) >= target)


@pytest.mark.parametrize("seed", os.environ.get("HEADRACE_TEST_SEEDS", "1").split())
def test_every_spooled_row_arrives_once_through_kills_cuts_and_clock_jumps(town, mosquitto, seed):
    chance, radio, board = random.Random(seed), Radio(mosquitto), Board(town.path)
    over_radio = replace(town.link, broker=f"mqtt://127.0.0.1:{radio.port}")
    town.path.with_suffix(".link").write_text(link_text(over_radio))
    mishaps = [
        lambda: board.restart(power_cut=False),
        lambda: board.restart(power_cut=True),
        lambda: (mosquitto.kill(), mosquitto.start()),
        lambda: board.set_clock(chance.choice([-time.time(), -7200, 90, 3e8])),
        lambda: radio.cut.add(chance.choice(["up", "down"])),
        radio.cut.clear,
        radio.cut.clear,
    ] * 4
    chance.shuffle(mishaps)

    def stored():
        columns = "round(100 * value)::int, extract(epoch FROM time)::float, clock"
        return town.query(f"SELECT {columns} FROM readings WHERE value IS NOT NULL ORDER BY time")

    with in_thread(radio.run()):
        try:
            board.restart(power_cut=True)
            for mishap in mishaps:
                board.wait_for_rows(chance.randint(1, 12))
                mishap()
            radio.cut.clear()
            board.restart(power_cut=False)
            board.wait_for_rows(5)
            spooled = [steps for steps in board.spooled() if steps is not None]
            wait_for(lambda: set(spooled) <= {steps for steps, _, _ in stored()}, timeout=120)
        finally:
            board.kill()
    rows = stored()
    assert [steps for steps, _, _ in rows][: len(spooled)] == spooled  # once each, and in order
    placed = [(steps, when) for steps, when, clock in rows if clock != Clock.UNCERTAIN]
    assert max(abs(Stopwatch.began + steps / 100 - when) for steps, when in placed) < 3
    assert Clock.CORRECTED in {clock for _, _, clock in rows}


def test_a_carried_spool_is_not_stored_again_when_the_link_returns(town):
    data = town.path.parent / "data"
    fill(data / "galkot", 500, clock_error=-3600, heard=False)
    town.command("edge", "export", town.path, "--data-dir", data)
    town.command("import", "galkot.spool")
    count = "SELECT count(*) FROM readings WHERE power IS NOT NULL"
    assert town.query(count) == [(500,)]
    with closing(sqlite3.connect(data / "galkot" / NAME)) as database, database:
        database.execute("UPDATE runs SET own_offset = own_offset + 1234")  # so their times differ
    with running_agent(town.path, town.link), closing(Spool(data / "galkot" / NAME)) as spool:
        wait_for(lambda: spool.totals().waiting < 100)
    assert town.query(count) == [(500,)]


def test_health_a_new_key_and_a_new_plant_file_pass_between_them(town):
    changed = town.path.with_name("changed.toml")
    changed.write_text(town.path.read_text().replace(STOPWATCH, f"{STOPWATCH}, {POWER}"))
    with running_agent(town.path, town.link):
        wait_for(lambda: town.query("SELECT 1 FROM edge_health WHERE report ? 'disk_free_bytes'"))
        town.command("plant", "rotate-key", "galkot")
        wait_for(lambda: town.query("SELECT 1 FROM plant_keys WHERE previous_key IS NULL"))
        town.command("plant", "update", changed)
        wait_for(lambda: town.query("SELECT 1 FROM readings WHERE power > 39"))
        wait_for(
            lambda: town.query(
                "SELECT 1 FROM edge_health, plants WHERE report->>'plant_digest' = digest"
            )
        )
