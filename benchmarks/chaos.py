"""Kills servers, broker and database at random under load, and then checks what was stored.

Two `headrace server` processes share the plants. Every reading must be there once and unchanged,
the findings must be those of one undisturbed pass over the readings, rollups must cover them all,
and no alarm may be doubled. The seed fixes the faults, the batches and the order of the kills.
"""

import random
import time
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
import psycopg
import server_plants as fleet
from server_report import parser, report
from server_rig import Edges, Server, guarded_mosquitto, wait_for

from headrace.assessment import Finding, assess
from headrace.columns import Columns
from headrace_server.embedded.postgres import embedded_database
from headrace_server.ingest.settling import settle
from headrace_server.store import Database, findings, plants, readings
from headrace_sim import Fault

FAULTS = ("rack_blocked", "stopped", "frequency", "bearing_hot", "nozzle_blocked", "voltage")
VICTIMS = ("first server", "second server", "broker", "database")


def courses(count: int, rows: int, chance: random.Random) -> list[Columns]:
    """Each plant's readings, which end now. One fault comes and goes, and another stays."""
    end = time.time() // fleet.INTERVAL * fleet.INTERVAL
    start, made = end - rows * fleet.INTERVAL, []
    for index in range(count):
        passing, staying = chance.sample(FAULTS, 2)
        onset = start + chance.uniform(0.1, 0.3) * (end - start)
        faults = [Fault(passing, onset, onset + 1500), Fault(staying, end - 1800)]
        made.append(fleet.readings(index % len(fleet.DESIGNS), start, end, faults))
    return made


def schedule(count: int, rows: int, chance: random.Random) -> list[tuple[float, int, range, bool]]:
    """Batches, by the share of the run at which each is sent. Some are held back as backlog."""
    batches = []
    for plant in range(count):
        first = 0
        while first < rows:
            span = range(first, min(first + chance.randint(1, 12), rows))
            backlog = chance.random() < 0.05
            due = span.stop / rows
            batches.append((chance.uniform(due, 1) if backlog else due, plant, span, backlog))
            first = span.stop
    return sorted(batches, key=lambda batch: batch[0])


class Victims:
    def __init__(self, stack: ExitStack, database: Database, folder: Path) -> None:
        self.kills: Counter[str] = Counter()
        self._stack, self._url, self._folder = stack, database.url, folder
        self.broker = stack.enter_context(guarded_mosquitto(database, folder))
        self.servers = [self._new_server(), self._new_server()]

    def kill(self, victim: str) -> None:
        if victim == "broker":
            self.broker.kill()
            self.broker.start()
        elif victim == "database":  # its keeper starts it again
            if not self._kill_database():
                return
        else:
            self.servers[VICTIMS.index(victim)].kill()
        self.kills[victim] += 1

    def revive(self) -> None:
        """As a service manager would. One that starts while the database is down exits again."""
        self.servers = [s if s.popen.poll() is None else self._new_server() for s in self.servers]

    def _new_server(self) -> Server:
        return self._stack.enter_context(Server(self._url, self.broker))

    def _kill_database(self) -> bool:
        with suppress(FileNotFoundError, IndexError, psutil.NoSuchProcess):
            pid = (self._folder / "postgres" / "data" / "postmaster.pid").read_text().split()[0]
            postmaster = psutil.Process(int(pid))
            if psutil.Process() in postmaster.parents():
                for process in [postmaster, *postmaster.children()]:
                    with suppress(psutil.NoSuchProcess):
                        process.kill()
                return True
        return False


def outline(found: list[Finding]) -> list[tuple]:
    return sorted(
        (f.start, f.code, f.unit or "", f.subject, f.raised, f.end or 0, f.priority) for f in found
    )


def check_plant(database: Database, index: int, sent: Columns) -> tuple[list[str], int]:
    """What is wrong with it, and the number of its findings."""
    name = fleet.plant_id(index)
    with database.connection() as connection:
        stored = plants.get(connection, name)
        kept, live = readings.read(connection, stored), findings.between(connection, stored.number)
    settle(database, stored.number)  # the last quarter of an hour would wait for its turn
    with database.connection() as connection:
        known = readings.rollups(connection, stored, keys=["u1.known_seconds"])["u1.known_seconds"]
    undisturbed = assess(stored.plant, sent)[0].findings
    same = np.array_equal(kept.time, sent.time) and all(
        np.array_equal(kept[key], sent[key], equal_nan=True) for key in sent.values
    )
    checks = {
        "the readings differ": not same,
        "the findings differ": outline(live) != outline(undisturbed),
        "the rollups differ": abs(np.nansum(known) - len(sent) * fleet.INTERVAL) > 0.1,
    }
    return [f"{name}: {what}" for what, failed in checks.items() if failed], len(undisturbed)


def count(database: Database, query: str) -> int | None:
    with suppress(psycopg.OperationalError), database.connection() as connection:
        return connection.execute(f"SELECT count(*) FROM {query}").fetchone()[0]
    return None


def disturb(victims: Victims, edges: Edges, sent: list[Columns], options) -> None:
    """The load goes on only while receipts come, so that every kill meets servers at work."""
    chance = random.Random(options.seed)
    batches = schedule(len(sent), len(sent[0]), chance)
    order = [v for _ in range(options.rounds) for v in chance.sample(VICTIMS, len(VICTIMS))]
    kills = {round((n + chance.random()) / len(order) * 0.95 * len(batches)): victim
             for n, victim in enumerate(order)}  # fmt: skip
    for number, (_, plant, rows, backlog) in enumerate(batches):
        deadline = time.time() + 180
        while len(edges.waiting) > 4 * len(sent):
            assert time.time() < deadline, victims.servers[0].output[-3000:]
            victims.revive()
            edges.listen(0.02)
        body = fleet.body(plant % len(fleet.DESIGNS), sent[plant], rows, backlog=backlog)
        edges.send(plant, rows, body)
        if number in kills:
            edges.listen(chance.uniform(0, 0.3))
            victims.kill(kills[number])


def run(options) -> dict:
    options.rounds, plant_count, hours = (1, 8, 2) if options.quick else (15, 100, 12)
    sent = courses(plant_count, hours * 3600 // fleet.INTERVAL, random.Random(options.seed))
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        database = stack.enter_context(Database(stack.enter_context(embedded_database(folder))))
        secrets = fleet.add_plants(database, plant_count)
        victims = Victims(stack, database, folder)
        for server in victims.servers:
            server.wait_until_ready()
        edges = Edges(victims.broker.port, secrets, patience=2)
        disturb(victims, edges, sent, options)
        unsettled = "plants JOIN settled ON plant = number WHERE reworking OR late_from IS NOT NULL"

        def calm() -> bool:
            victims.revive()
            edges.listen(0.2)
            return not edges.waiting and count(database, unsettled) == 0

        wait_for(calm, 240, "the last receipts and reworks")
        checked = [check_plant(database, index, columns) for index, columns in enumerate(sent)]
        failures = [failure for found, _ in checked for failure in found]
        doubled = count(
            database,
            """alarms a JOIN alarms b USING (plant, unit, code, subject) WHERE a.id < b.id
               AND (a.raised_at = b.raised_at
                    OR b.raised_at < coalesce(a.cleared_at, 'infinity'))""",
        )
        return {
            "seed": options.seed,
            "plants": plant_count,
            "batches": len(edges.sendings),
            "resent": edges.resent,
            "kills": dict(victims.kills),
            "findings": sum(number for _, number in checked),
            "alarms": count(database, "alarms"),
            "failures": failures + [f"{doubled} alarms are doubled"] * (doubled != 0),
        }


if __name__ == "__main__":
    arguments = parser(__doc__, database=False)
    arguments.add_argument("--seed", type=int, default=1)
    report(run, arguments.parse_args())
