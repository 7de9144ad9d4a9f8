"""Measures the bytes that a stored value takes, and the time that a plant's year takes to open.

Bytes: eight plants' simulated, noisy rows, 10 s apart, go in by the server's own path. The size of
`readings`, with its index, extremes and derived columns, is divided by the 30 signals of each row.
Name a TimescaleDB with --database-url to see it compressed.

A year: one plant's year is imported, and then asked for over HTTP as a chart would, beside the
same means taken from the readings by SQL.
"""

import statistics
import time

import server_plants as fleet
from fastapi.testclient import TestClient
from server_report import parser, report

from headrace_server.ingest.history import import_columns
from headrace_server.store import Database, timescale
from headrace_server.store.times import moment
from headrace_server.web import create_app

DAY = 86_400
CHARTED = "u1.power,u1.expected_power,u1.expected_band,load,u1.flow,u1.frequency,forebay_level"


def size(database: Database, table: str) -> int:
    with database.connection() as connection:
        hyper = table in timescale.hypertables(connection)
        function = "hypertable_size" if hyper else "pg_total_relation_size"
        return connection.execute(f"SELECT {function}(%s::regclass)", [table]).fetchone()[0]


def compress(database: Database) -> None:
    with database.connection() as connection:
        timescale.compress(connection)
    with database.connection() as connection:
        connection.execute("ANALYZE")


def bytes_a_value(database: Database, end: float, days: int) -> dict:
    rows = 0
    for design in range(len(fleet.DESIGNS)):
        columns = fleet.readings(design, end - days * DAY, end)
        rows += import_columns(database, fleet.plant_id(design), columns).rows
    values = rows * len(fleet.SIGNALS)
    figures = {"values": values, "uncompressed_bytes_a_value": size(database, "readings") / values}
    compress(database)
    sizes = {name: size(database, name) / values for name in ("readings", "rollups", "checkpoints")}
    return figures | {f"{name}_bytes_a_value": each for name, each in sizes.items()}


def median_seconds(work) -> float:
    def timed() -> float:
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    return statistics.median(timed() for _ in range(7))


def year(database: Database, end: float, interval: float) -> dict:
    index, start, rows = len(fleet.DESIGNS), end - 365 * DAY, 0
    name, began = fleet.plant_id(index), time.perf_counter()
    for day in range(0, 365, 73):
        columns = fleet.readings(0, start + day * DAY, start + (day + 73) * DAY, (), interval)
        rows += import_columns(database, name, columns).rows
    importing = time.perf_counter() - began
    compress(database)
    client = TestClient(create_app(database, sign_in=False), base_url="http://127.0.0.1")
    period = {"from": moment(start).isoformat(), "to": moment(end).isoformat()}

    def chart(**signals: str) -> None:
        query = period | signals | {"averaged": True}
        answer = client.get(f"/api/v1/plants/{name}/readings", params=query)
        assert len(answer.json()["items"]) > 900, answer.text

    def from_readings() -> None:
        with database.connection() as connection:
            connection.execute(
                """SELECT part, date_bin('9 h', time, 'epoch'), avg(power), avg(expected_power),
                          avg(expected_band), avg(load), avg(flow), avg(frequency),
                          avg(forebay_level)
                   FROM readings WHERE plant = %s GROUP BY 1, 2""",
                [index + 1],
            ).fetchall()

    return {
        "year_rows": rows,
        "year_simulated_and_imported_s": importing,
        "year_opens_s": median_seconds(lambda: chart(signals=CHARTED)),
        "year_of_every_signal_s": median_seconds(chart),
        "year_from_readings_s": median_seconds(from_readings),
    }


def run(options) -> dict:
    end = time.time() // DAY * DAY - 3 * DAY
    with fleet.empty_database(options.database_url) as database:
        fleet.add_plants(database, len(fleet.DESIGNS) + 1)
        with database.connection() as connection:
            extension = timescale.version(connection)
        figures = {"database": f"TimescaleDB {extension}" if extension else "PostgreSQL"}
        figures |= bytes_a_value(database, end, 2 if options.quick else 14)
        figures |= year(database, end, 600 if options.quick else fleet.INTERVAL)
    checks = {
        "a value takes over 2.5 bytes": extension and figures["readings_bytes_a_value"] > 2.5,
        "the year takes over 300 ms": figures["year_opens_s"] > 0.3,
    }
    return figures | {"failures": [name for name, failed in checks.items() if failed]}


if __name__ == "__main__":
    report(run, parser(__doc__).parse_args())
