"""Times the server's path for a backlog, beside two bare ways of writing the same rows.

The path is all that follows the broker: inbox, verify, decode, store, assess, alarms, commit and
receipt, on hour-long batches from 100 plants with 30 signals. The rows that it stored, derived
columns and all, are then written into the same table again: by binary COPY with duplicates
dropped, and by an INSERT and a commit for each. Ratios are of rows a second, by the wall clock.

One hour is sent last, behind the present, as after an outage. Its findings are then worked out
again by the settling, which is timed apart.
"""

import time
from collections.abc import Sequence

import server_plants as fleet
from server_report import parser, report

from headrace.wire.receipt import Outcome, open_receipt
from headrace.wire.signing import sign
from headrace.wire.topics import Topic
from headrace_server import process
from headrace_server.ingest.groups import Ingest
from headrace_server.ingest.inbox import Inbox, Message
from headrace_server.ingest.settling import settle
from headrace_server.store import Database, plants, timescale
from headrace_server.store.times import moment
from headrace_sim import Fault

PLANTS = 100
ROWS_AN_HOUR = 3600 // fleet.INTERVAL
INSERTED_ROWS = 2000


def hours_of_batches(secrets: list, start: float, hours: int) -> list[list[Message]]:
    """One design in eight has a blocked rack, so that findings and alarms are written too."""
    bodies = []
    for design in range(len(fleet.DESIGNS)):
        faults = [] if design else [Fault("rack_blocked", start + 5400)]
        columns = fleet.readings(design, start, start + hours * 3600, faults)
        spans = (range(hour * ROWS_AN_HOUR, (hour + 1) * ROWS_AN_HOUR) for hour in range(hours))
        bodies.append([fleet.body(design, columns, rows, backlog=True) for rows in spans])

    def message(index: int, hour: int) -> Message:
        name, body = fleet.plant_id(index), bodies[index % len(bodies)][hour]
        return Message(name, Topic.BATCH, sign(secrets[index].key, name, Topic.BATCH, body))

    return [[message(index, hour) for index in range(PLANTS)] for hour in range(hours)]


def server_path(ingest: Ingest, messages: Sequence[Message], secrets: list) -> float:
    started, inbox, answers = time.perf_counter(), Inbox(), []
    for message in messages:
        inbox.put(message)
    while inbox:
        outcome = ingest.process(inbox.take())
        assert not any((outcome.failed_assessments, outcome.refused, outcome.deferred))
        answers += [answer for opened in outcome.done for answer in opened.answers()]
    seconds = time.perf_counter() - started
    assert len(answers) == len(messages)
    for topic, payload in answers:
        name = topic.split("/")[1]
        assert open_receipt(secrets[int(name[1:])].key, name, payload).outcome is Outcome.STORED
    return seconds


def stored_hours(database: Database, start: float, hours: int) -> list[bytes]:
    """Each hour's rows, in COPY's binary format."""
    select = (
        "COPY (SELECT * FROM readings WHERE time >= %s AND time < %s) TO STDOUT (FORMAT binary)"
    )
    found = []
    with database.connection() as connection:
        for hour in range(hours):
            bounds = [moment(start + 3600 * (hour + step)) for step in (0, 1)]
            with connection.cursor().copy(select, bounds) as copy:
                found.append(b"".join(copy))
    return found


def bare_copy(database: Database, hour: bytes) -> tuple[float, int]:
    with database.connection() as connection:
        connection.execute(
            "CREATE TEMPORARY TABLE IF NOT EXISTS bare (LIKE readings) ON COMMIT DELETE ROWS"
        )
        started = time.perf_counter()
        with connection.cursor().copy("COPY bare FROM STDIN (FORMAT binary)") as copy:
            copy.write(hour)
        added = connection.execute("INSERT INTO readings SELECT * FROM bare ON CONFLICT DO NOTHING")
        connection.commit()
        return time.perf_counter() - started, added.rowcount


def insert_each(database: Database) -> float:
    """Seconds for a row."""
    with database.connection() as connection:
        rows = connection.execute(
            """SELECT * FROM readings WHERE plant = 1 ORDER BY time, part LIMIT %s""",
            [INSERTED_ROWS],
        ).fetchall()
        connection.execute("TRUNCATE readings")
        connection.commit()
        insert = f"INSERT INTO readings VALUES ({', '.join(['%b'] * len(rows[0]))})"
        started = time.perf_counter()
        for row in rows:
            connection.execute(f"{insert} ON CONFLICT DO NOTHING", row, prepare=True)
            connection.commit()
        return (time.perf_counter() - started) / len(rows)


def run(options) -> dict:
    process.tune()
    hours = 5 if options.quick else 24  # of which the first warms each way up, and one is late
    start = (time.time() // fleet.INTERVAL - hours * ROWS_AN_HOUR) * fleet.INTERVAL
    with fleet.empty_database(options.database_url) as database:
        secrets, ingest = fleet.add_plants(database, PLANTS), Ingest(database)
        batches = hours_of_batches(secrets, start, hours)
        server_path(ingest, batches[0], secrets)
        cpu = time.process_time()
        path = server_path(ingest, [each for hour in batches[2:] for each in hour], secrets)
        cpu = time.process_time() - cpu
        late = server_path(ingest, batches[1], secrets)
        with database.connection() as connection:
            sample = [summary.number for summary in plants.summaries(connection)[:8]]
            (alarms,) = connection.execute("SELECT count(*) FROM alarms").fetchone()
            extension = timescale.version(connection)
        started = time.perf_counter()
        for number in sample:
            settle(database, number)
        settling = (time.perf_counter() - started) / len(sample) / hours
        stored = stored_hours(database, start, hours)
        insert = insert_each(database)
        with database.connection() as connection:
            connection.execute("TRUNCATE readings")
        _, (late_copy, _), *copies = (bare_copy(database, hour) for hour in stored)
    copy, rows = map(sum, zip(*copies, strict=True))
    instants = PLANTS * (hours - 2) * ROWS_AN_HOUR
    assert rows == 2 * instants  # one for the unit and one for the plant
    values = instants * len(fleet.SIGNALS)
    return {
        "database": f"TimescaleDB {extension}" if extension else "PostgreSQL",
        "plants": PLANTS,
        "signals": len(fleet.SIGNALS),
        "values": values,
        "alarms": alarms,
        "server_values_per_s": values / path,
        "copy_values_per_s": values / copy,
        "insert_values_per_s": values / (insert * rows),
        "server_python_cpu_share": cpu / path,
        "settling_ms_per_plant_hour": 1000 * settling,
        "ratio_to_copy": copy / path,
        "late_ratio_to_copy": late_copy / late,
        "ratio_to_insert": insert * rows / path,
    }


if __name__ == "__main__":
    report(run, parser(__doc__).parse_args())
