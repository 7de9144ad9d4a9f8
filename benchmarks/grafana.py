"""Times every dashboard's queries with 3,300 plants, each beside its time with ten.

One plant has 30 days of readings. Every other has a copy of its rollups and of its last hours of
readings, an edge's report and 30 old alarms, and one in ten has an active alarm.
Name a TimescaleDB with --database-url to read compressed chunks.
"""

import statistics
import sys
import time
from pathlib import Path

import server_plants as fleet
from server_report import parser, report

sys.path.insert(0, str(Path(__file__).parents[1]))

from headrace_dashboards.boards import dashboards
from headrace_server.ingest.history import import_columns
from headrace_server.store import plants, schema, timescale
from tests.dashboards.grafana import Screen, titles
from tests.dashboards.known import as_reader

DAY = 86_400
RANGES = {"fleet": 1, "plant": 1, "performance": 30, "load": 14, "alarms": 7}  # as they open
FEW = 10

_ALARMS = """
    INSERT INTO alarms (plant, unit, code, subject, priority, started_at, raised_at, updated_at,
                        cleared_at, lost_kw, evidence, message, action)
    SELECT number, '', 'rack_blocked', '', 'medium', at, at, at,
           CASE WHEN day > 0 THEN at + '1 h' END, number %% 17, '{}', 'It is blocked.', 'Rake.'
    FROM plants, generate_series(0, 30) day,
         LATERAL (SELECT now() - make_interval(days => day, secs => number)) moment (at)
    WHERE number BETWEEN %s AND %s AND (day > 0 OR number %% 10 = 0)
"""
_REPORTS = """
    INSERT INTO edge_health
    SELECT number, now(), '{"version": "1", "devices": {"m": {"errors": 1}}}'
    FROM plants WHERE number BETWEEN %s AND %s
"""


def grow(database, first: int, last: int, days: int) -> None:
    """Gives those plants the first plant's rows."""
    with database.connection() as connection:
        for table, age in (("rollups", f"{days} days"), ("readings", "30 min")):
            names = ", ".join(n for n in schema.column_names(connection, table) if n != "plant")
            connection.execute(
                f"""INSERT INTO {table} (plant, {names}) SELECT copy, {names}
                    FROM {table}, generate_series(%s::integer, %s::integer) copy
                    WHERE plant = 1 AND time > now() - %s::interval ORDER BY time""",
                [max(first, 2), last, age],
            )
        for statement in (_ALARMS, _REPORTS):
            connection.execute(statement, [first, last])


def milliseconds(connection, end: float) -> dict[str, float]:
    def timed(screen: Screen, title: str) -> float:
        started = time.perf_counter()
        screen.panel(title)
        return 1000 * (time.perf_counter() - started)

    found = {}
    for name, board in dashboards().items():
        span, chosen = RANGES[name] * DAY, {"plant": fleet.plant_id(0), "unit": "u1"}
        screen = Screen(connection, board, end - span, end, span // 720, chosen)
        for title in titles(board):
            found[f"{name}: {title}"] = statistics.median(timed(screen, title) for _ in range(3))
    return found


def run(options) -> dict:
    count, days = (300, 1) if options.quick else (3300, 3)
    end, times = time.time() // 900 * 900, []
    with fleet.empty_database(options.database_url) as database, as_reader(database) as reading:
        for first, last in ((1, FEW), (FEW + 1, count)):
            with database.connection() as connection:
                for index in range(first - 1, last):
                    plants.add(connection, fleet.plant_text(index), "benchmark")
            if first == 1:
                import_columns(database, fleet.plant_id(0), fleet.readings(0, end - 30 * DAY, end))
            grow(database, first, last, days)
            with database.connection() as connection:
                if last == count:
                    timescale.compress(connection)
                connection.execute("ANALYZE")
            times.append(milliseconds(reading, end))
    few, many = times
    figures = {"plants": count, "median_ms": statistics.median(many.values())}
    for name in RANGES:
        mine = [key for key in many if key.startswith(name)]
        total = sum(many[key] for key in mine)
        figures[f"{name}_ms"] = total
        figures[f"{name}_ratio_to_{FEW}_plants"] = total / sum(few[key] for key in mine)
    slowest = sorted(many, key=many.__getitem__, reverse=True)[:5]
    return figures | {"slowest_ms": {key: round(many[key]) for key in slowest}}


if __name__ == "__main__":
    report(run, parser(__doc__).parse_args())
