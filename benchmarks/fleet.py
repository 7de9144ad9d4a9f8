"""Runs a fleet through Mosquitto into `headrace server`, each plant sending 30 signals every 10 s.

One plant in ten trips or loses its frequency on the way. An alarm's delay runs from the sending
of the row that decided it to the receipt for that row, which follows the alarm's commit. The fleet
page is fetched every two seconds meanwhile. It exits with 1 if the fleet is not held.
"""

import threading
import time
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import numpy as np
import psutil
import server_plants as fleet
from server_report import parser, report
from server_rig import Edges, Server, guarded_mosquitto

from headrace_server.access.accounts import add_user
from headrace_server.access.credentials import issue_token
from headrace_server.store import Database, settled, timescale
from headrace_sim import Fault

WARM_UP = 2  # rows, in which the servers read every plant's file
FAULTS = ("stopped", "frequency")
ONSETS = 6
ROWS_TO_RAISE = 14  # the longest on delay among those
ALARM_DELAY, PAGE_TIME = 2.0, 0.3


class Onlooker(threading.Thread):
    """Fetches the fleet page, and notes the servers' memory."""

    def __init__(self, servers: list[Server], token: str) -> None:
        super().__init__(daemon=True)
        self.pages: list[float] = []
        self.memory: list[float] = []
        self.done = threading.Event()
        self._servers, self._token = servers, token

    def run(self) -> None:
        headers = {"Authorization": f"Bearer {self._token}"}
        with httpx.Client(headers=headers, timeout=60, trust_env=False) as client:
            while not self.done.wait(2):
                started = time.perf_counter()
                page = client.get(self._servers[0].url)
                good = page.status_code == 200 and "/plants/p0" in page.text
                self.pages.append(time.perf_counter() - started if good else np.inf)
                resident = (psutil.Process(each.pid).memory_info().rss for each in self._servers)
                self.memory.append(sum(resident) / 1e6)


def bodies_of(start: float, rows: int):
    """A function from a plant and a row to that row's batch. Plants that are alike share them."""

    @cache
    def course(design: int, onset: int | None) -> list[bytes]:
        faults = []
        if onset is not None:
            row = WARM_UP + max(rows - WARM_UP - ROWS_TO_RAISE, 0) * onset / ONSETS
            faults = [Fault(FAULTS[onset % len(FAULTS)], start + row * fleet.INTERVAL)]
        columns = fleet.readings(design, start, start + rows * fleet.INTERVAL, faults)
        return [fleet.body(design, columns, range(row, row + 1)) for row in range(rows)]

    return lambda n: course(n % len(fleet.DESIGNS), n // 10 % ONSETS if n % 10 == 0 else None)


def cpu_seconds(processes: list[psutil.Process]) -> float:
    return sum(sum(process.cpu_times()[:4]) for process in processes if process.is_running())


def postgres_processes(database: Database) -> list[psutil.Process]:
    with database.connection() as connection:
        found = connection.execute("SELECT pid FROM pg_stat_activity").fetchall()
    return [psutil.Process(pid) for (pid,) in found if psutil.pid_exists(pid)]


def send(edges: Edges, courses: list[list[bytes]], rows: range, began: float) -> float:
    """Spreads the plants evenly over each interval. Gives how far it fell behind at worst."""
    behind = 0.0
    for row in rows:
        for place in range(len(courses)):
            # The broker deals messages out in turn. Were the order always the same, each of two
            # servers would need only half of the plants' files, which real edges would not allow.
            plant = (place + row) % len(courses)
            early = began + (row + place / len(courses)) * fleet.INTERVAL - time.time()
            behind = max(behind, -early)
            if early > 0 or place % 100 == 0:
                time.sleep(0.01 * (0 < early < 0.01))  # a wake-up for each plant would cost more
                edges.listen(max(early - 0.01, 0))
            edges.send(plant, range(row, row + 1), courses[plant][row])
    return behind


def alarm_delays(database: Database, edges: Edges, start: float) -> list[float]:
    by_row = {(each.plant, each.rows.start): each for each in edges.sendings}
    with database.connection() as connection:
        raised = connection.execute(
            """SELECT plants.id, raised_at, recorded_at FROM alarms JOIN plants ON number = plant
               WHERE code <> 'plant_silent'"""
        ).fetchall()
    delays = []
    for name, at, recorded in raised:
        deciding = by_row[int(name[1:]), int(np.ceil((at.timestamp() - start) / fleet.INTERVAL))]
        delays.append(max(deciding.receipted or np.inf, recorded.timestamp()) - deciding.sent)
    return delays


def measure(options, database: Database, servers: list[Server], broker, secrets) -> dict:
    with database.connection() as connection:
        add_user(connection, "benchmark", "a long enough password", "viewer", None)
        onlooker = Onlooker(servers, issue_token(connection, "benchmark", "fleet page")[1])
    rows = WARM_UP + round(options.minutes * 60 / fleet.INTERVAL)
    start = (time.time() // fleet.INTERVAL - 1) * fleet.INTERVAL
    course = bodies_of(start, rows)
    courses = [course(plant) for plant in range(options.plants)]
    edges = Edges(broker.port, secrets, patience=30)
    send(edges, courses, range(WARM_UP), time.time())
    edges.drain(300)
    began, edges.resent = time.time() - WARM_UP * fleet.INTERVAL, 0
    parts = {
        "server": [psutil.Process(server.pid) for server in servers],
        "database": postgres_processes(database),
        "broker": [psutil.Process(broker.process.pid)],
        "load": [psutil.Process()],
    }
    before = {name: cpu_seconds(processes) for name, processes in parts.items()}
    onlooker.start()
    behind = send(edges, courses, range(WARM_UP, rows), began)
    onlooker.done.set()
    seconds = (rows - WARM_UP) * fleet.INTERVAL
    cores = {f"{n}_cores": (cpu_seconds(each) - before[n]) / seconds for n, each in parts.items()}
    edges.drain(120)
    timed = edges.sendings[WARM_UP * options.plants :]
    lags = np.array([(each.receipted or np.inf) - each.sent for each in timed])
    delays = alarm_delays(database, edges, start)
    with database.connection() as connection:
        (stored,) = connection.execute("SELECT count(*) FROM readings WHERE part = 'u1'").fetchone()
        extension, overdue = timescale.version(connection), settled.overdue(connection)
    first, *_, last = np.array_split(lags, 5)
    memory = [float(np.median(part)) for part in np.array_split(onlooker.memory, 5)]
    return {
        "database": f"TimescaleDB {extension}" if extension else "PostgreSQL",
        "plants": options.plants,
        "servers": len(servers),
        "seconds": seconds,
        "batches": len(edges.sendings),
        "lost": len(edges.sendings) - stored,
        "resent": edges.resent,
        "load_behind_s": behind,
        "lag_first_fifth_s": float(np.median(first)),
        "lag_last_fifth_s": float(np.median(last)),
        "lag_p99_s": float(np.quantile(lags, 0.99, method="higher")),
        "settling_overdue_s": overdue,
        "alarms": len(delays),
        "alarm_p99_s": float(np.quantile(delays, 0.99, method="higher")) if delays else None,
        "fleet_page_median_s": float(np.median(onlooker.pages)),
        "fleet_page_p95_s": float(np.quantile(onlooker.pages, 0.95, method="higher")),
        "memory_mb_by_fifth": [round(each) for each in memory],
        **cores,
    }


def failures(figures: dict) -> list[str]:
    memory = figures["memory_mb_by_fifth"]
    checks = {
        "readings were lost or doubled": figures["lost"] != 0,
        "the load was not sent on time": figures["load_behind_s"] > 2,
        "the lag grows": figures["lag_last_fifth_s"] > figures["lag_first_fifth_s"] + 0.5,
        "settling falls behind": figures["settling_overdue_s"] > 30,
        "alarms are missing": figures["alarms"] < figures["plants"] // 20,
        "alarms are late": (figures["alarm_p99_s"] or 0) > ALARM_DELAY,
        "the fleet page is slow": figures["fleet_page_p95_s"] > PAGE_TIME,
        "memory grows": memory[-1] > 1.1 * memory[1],
    }
    return [name for name, failed in checks.items() if failed]


def run(options) -> dict:
    options.minutes = options.minutes or (2.5 if options.quick else 10)
    with ExitStack() as stack:
        database = stack.enter_context(fleet.empty_database(options.database_url))
        secrets = fleet.add_plants(database, options.plants)
        folder = Path(stack.enter_context(TemporaryDirectory()))
        broker = stack.enter_context(guarded_mosquitto(database, folder))
        servers = [
            stack.enter_context(Server(database.url, broker)) for _ in range(options.servers)
        ]
        for server in servers:
            server.wait_until_ready()
        figures = measure(options, database, servers, broker, secrets)
    return figures | {"failures": failures(figures)}


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--plants", type=int, default=3300)
    arguments.add_argument("--minutes", type=float, help="10, or 2.5 with --quick")
    arguments.add_argument("--servers", type=int, default=1, help="server processes")
    report(run, arguments.parse_args())
