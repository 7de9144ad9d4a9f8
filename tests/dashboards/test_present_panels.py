"""The panels, annotations and alert rules that show how things stand now."""

import time
from datetime import UTC, datetime, timedelta

import pytest
from pytest import approx  # noqa: PT013

from headrace.wire.health import DeviceHealth, Health
from headrace_dashboards import alerts
from headrace_dashboards.boards import dashboards
from headrace_server import alarms
from headrace_server.ingest.history import import_columns
from headrace_server.store import edges, logbook, plants, present
from tests.dashboards.grafana import Screen, titles
from tests.dashboards.known import NAME, TEXT, add_plant, finding, show
from tests.server.station import DAY, table

pytestmark = pytest.mark.timescale

BOARDS = dashboards()


@pytest.fixture
def now():
    return float(int(time.time()))


@pytest.fixture
def opened(reading, now):
    def open_(name, **chosen):
        return Screen(reading, BOARDS[name], now - DAY, now + 60, 3600, chosen)

    return open_


@pytest.fixture
def mill(database, now):
    """A fleet: the mill has an alarm in each state, `well` has none, and `old` has gone quiet."""
    with database.connection() as connection:
        stored = plants.add(connection, TEXT, "test")
        others = {name: add_plant(connection, name) for name in ("well", "old", "warm", "mended")}
    import_columns(
        database, "mill", table(now, 1, **{"u1.power": [40], "u2.power": [25], "load": [33]})
    )
    for name, age in (("well", 0), ("warm", 0), ("old", DAY)):
        import_columns(database, name, table(now - age, 1, u1_power=[50]))
    later = datetime.now(UTC) + timedelta(hours=1)
    with database.connection() as connection:
        show(connection, stored, now - 600, finding("overload", "medium", now - 900, lost_kw=1))
        ids = show(
            connection,
            stored,
            now - 100,
            finding("rack_blocked", "high", now - 300, lost_kw=10),
            finding("vibration", "low", now - 200, unit="u2"),
            finding("voltage", "high", now - 150, unit="u1"),
            finding("underperformance", "medium", now - 120, unit="u1", hidden_by="rack_blocked"),
        )
        alarms.acknowledge(connection, ids["vibration"], "ram")
        alarms.shelve(connection, ids["voltage"], "ram", "a loose wire", later)
        show(connection, others["warm"], now, finding("bearing_hot", "medium", now, unit="u1"))
        alarms.begin_maintenance(
            connection, "mended", "ram", "runner", later - timedelta(hours=2), later
        )
        show(connection, others["mended"], now, finding("stopped", "high", now, unit="u1"))
    return stored


def pick(rows, *labels):
    return [tuple(row[label] for label in labels) for row in rows]


def told(database, code):
    with database.connection() as connection:
        query = "SELECT message, action FROM alarms WHERE code = %s"
        return connection.execute(query, [code]).fetchone()


def test_every_panel_runs_before_there_is_a_plant(opened):
    for name, board in BOARDS.items():
        filled = {title for title in titles(board) if opened(name).panel(title)}
        assert filled <= {"Now", "In this period", "Losses by cause", "Daily curve"}


def test_the_fleet_is_ranked_by_need(database, mill, opened, now):
    screen = opened("fleet")
    assert screen.panel("Now") == [
        {
            "Plants": 5,
            "With an alarm": 2,
            "With old data": 2,
            "Output": 165,
            "Installed": 280,
            "Losing": 10,
        }
    ]
    rows = screen.panel("Plants by need")
    assert pick(rows, "Id", "State", "Output") == [
        ("mill", "high", 65),
        ("warm", "medium", 50),
        ("mended", "in maintenance", None),
        ("old", "old data", None),
        ("well", "well", 50),
    ]
    assert rows[0] == rows[0] | {
        "Plant": NAME,
        "Worst alarm": told(database, "rack_blocked")[0],
        "Alarms": 2,
        "Expected output": approx(80, rel=0.01),
        "Losing": 10,
        "Losing an hour": 80,
        "Currency": "NPR",
        "Last reading": now,
    }
    on_top = screen.panel("Map")[-1]
    assert pick([on_top], "Plant", "Need", "latitude", "longitude") == [(NAME, 3, 28.2, 83.4)]
    chosen = opened("fleet", plants=["old", "well"]).panel("Plants by need")
    assert pick(chosen, "Id") == [("old",), ("well",)]
    raised = screen.panel("Alarms raised")
    assert [sum(row[label] for row in raised) for label in ("High", "Medium", "Low")] == [3, 2, 1]
    assert opened("alarms").panel("Alarms raised") == raised


def test_a_plant_says_how_it_is_and_what_to_do(database, mill, opened, now):
    screen = opened("plant", plant="mill")
    [state] = screen.panel("${plant:text}")
    assert list(state.values()) == ["high", 65, approx(80, rel=0.01), 33, now]
    assert [tuple(row.values()) for row in screen.panel("What to do")] == [
        ("high", "", *told(database, "rack_blocked"), now - 300),
        ("low", "u2", *told(database, "vibration"), now - 200),
    ]
    with database.connection() as connection:
        moment = datetime.fromtimestamp(now, UTC)
        logbook.add(connection, mill.number, moment, "ram", "Raked <it> & left", {})
    assert screen.annotations("Logbook") == [{"time": now, "text": "Raked &lt;it> &amp; left"}]
    marks = screen.annotations("Alarms")
    assert pick(marks, "time", "tags") == [
        (now - 150, "high,voltage,u1"),
        (now - 200, "low,vibration,u2"),
        (now - 300, "high,rack_blocked"),
        (now - 900, "medium,overload"),
    ]
    assert marks[-1]["timeend"] == now - 100
    assert marks[-1]["text"] == f'Maya\'s "Mill" &lt;b>: {told(database, "overload")[0]}'
    assert opened("alarms", plants=["mill"]).annotations("Alarms")[-1] == marks[-1]


def test_active_alarms_and_their_history(database, mill, opened, now):
    screen = opened("alarms")
    [counts] = screen.panel("Now")
    assert list(counts.values()) == [3, 1, 2, 1, None]
    assert pick(screen.panel("Active alarms"), "Id", "Priority", "State") == [
        ("mill", "high", "standing"),
        ("warm", "medium", "standing"),
        ("mill", "low", "standing"),
        ("mended", "high", "in maintenance"),
        ("mill", "high", "shelved"),
        ("mill", "medium", "hidden"),
    ]
    history = pick(screen.panel("History"), "Raised", "Plant", "Alarm", "Lasted", "Lost")
    assert history == [(now - 900, NAME, "overload", 800, 1)]


def test_a_unit_is_shown_with_its_own_alarms_and_the_whole_plants(mill, opened):
    assert list(opened("fleet").options("units")) == ["u1", "u2"]
    assert list(opened("alarms", plants=["well"]).options("units")) == ["u1"]
    screen = opened("alarms", units=["u2"])
    assert pick(screen.panel("Active alarms"), "Id", "Unit") == [("mill", ""), ("mill", "u2")]
    assert pick(screen.panel("History"), "Alarm") == [("overload",)]
    fleet = opened("fleet", units=["u2"])
    assert sum(row["High"] for row in fleet.panel("Alarms raised")) == 1
    assert len(fleet.annotations("Alarms")) == 3


def test_the_health_of_edges(database, opened):
    devices = {"meter": DeviceHealth(errors=4, problem="no answer"), "plc": DeviceHealth()}
    with database.connection() as connection:
        stored = plants.add(connection, TEXT, "test")
        unreported, _ = add_plant(connection, "new"), add_plant(connection, "no-edge")
        report = Health(
            version="1.2",
            devices=devices,
            backlog_rows=70,
            clock_offset_s=-3.5,
            plant_digest=stored.digest,
            problems=("a damaged spool", "a full disk"),
        )
        edges.save_health(
            connection, {stored.number: report.model_dump_json(exclude_defaults=True)}
        )
        edges.count_refusals(connection, [(stored.number, "future", "")] * 2)
        present.note(connection, [present.Arrived(unreported.number)], from_edge=True)
    screen = opened("alarms")
    labels = "Id", "Link", "Rows waiting", "Rows dropped", "Clock error", "Plant file", "Problems"
    assert pick(screen.panel("Edges"), *labels) == [
        ("mill", "silent", 70, 0, -3.5, "newest", "a damaged spool; a full disk"),
        ("new", "heard", None, None, None, None, None),
    ]
    [device] = screen.panel("Devices with errors")
    assert list(device.values()) == [NAME, "meter", "no answer", 4, "mill"]
    assert pick(screen.panel("Refused messages"), "Reason", "Messages") == [("future", 2)]


def firing(screen, uid):
    """The labels of each alert, as Grafana's expressions make them from a table."""
    [rule] = [rule for rule in alerts.rules() if rule["uid"] == uid]
    query, threshold = (step["model"] for step in rule["data"])
    assert (rule["condition"], threshold["expression"]) == (threshold["refId"], query["refId"])
    [condition] = threshold["conditions"]
    assert condition["evaluator"]["type"] == "gt"
    found = []
    for row in screen.run(query["rawSql"]):
        labels = {name: value for name, value in row.items() if isinstance(value, str)}
        [number] = [value for name, value in row.items() if name not in labels]
        found += [labels] * (number > condition["evaluator"]["params"][0])
    return found


def test_the_alert_fires_for_standing_alarms_alone(database, mill, opened):
    found = firing(opened("alarms"), "headrace-alarm")
    assert sorted(pick(found, "plant", "plant_name", "unit", "code", "priority")) == [
        ("mill", NAME, "", "rack_blocked", "high"),
        ("mill", NAME, "u2", "vibration", "low"),
        ("warm", "Galkot", "u1", "bearing_hot", "medium"),
    ]
    with database.connection() as connection:  # with no server running to end it
        connection.execute("UPDATE shelves SET until = now()")
    assert ("voltage",) in pick(firing(opened("alarms"), "headrace-alarm"), "code")


def test_the_watchdog_fires_unless_a_server_keeps_checking(database, opened):
    assert firing(opened("alarms"), "headrace-watchdog") == [{}]
    with database.connection() as connection:
        alarms.tick(connection)
    assert firing(opened("alarms"), "headrace-watchdog") == []
    with database.connection() as connection:
        connection.execute("UPDATE watch SET checked_at = now() - interval '3 min'")
    assert firing(opened("alarms"), "headrace-watchdog") == [{}]
