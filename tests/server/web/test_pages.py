"""What the pages say, and what their forms do."""

import html
import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from headrace.wire.health import DeviceHealth, Health, encode_health
from headrace.wire.link import load_link
from headrace.wire.topics import Topic
from headrace_server.ingest.history import import_columns
from headrace_server.store import keys, plants
from headrace_server.web.words import number, power, words
from tests.server.station import DAY, lately, table
from tests.server.web.room import BY_HAND, PASSWORD, Played


def text_of(answer):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", answer.text)).split())


@pytest.fixture
def maya(room):
    return room.client("maya", follow_redirects=True)


@pytest.fixture
def admin(room):
    return room.client("admin", follow_redirects=True)


@pytest.fixture
def by_hand(database):
    return Played(database, "by-hand")


def test_figures_are_printed_to_suit_their_size():
    printed = [
        power(0.0954),
        power(47.26, 50),
        power(4.26, 500),
        power(123_456),
        number(-0.001, "m", 2),
    ]
    assert [text.replace("\xa0", " ") for text in printed] == [
        *("95.4 W", "47.3 kW", "4 kW", "123 MW", "0.00 m")
    ]
    instant = datetime(2024, 12, 31, 18, 20, tzinfo=UTC)
    assert words("en").moment(instant, "Asia/Kathmandu") == "1 Jan 2025 00:05"


def test_an_error_page_keeps_the_alarm_count(database, room, admin):
    Played(database, "by-hand")
    Played(database).play(200, "rack_blocked")
    room.add_user("sita", "operator", ["by-hand"])
    for address, status in {"/nowhere": 404, "/alarms?view=x": 422, "/admin/users/x": 404}.items():
        answer = admin.get(address)
        assert (answer.status_code, "<title>(1) " in answer.text) == (status, True)
    assert "<title>(" not in room.client("sita").get("/plants/galkot").text


def test_an_unknown_user_is_not_found(admin):
    for end in ("", "/remove", "/tokens/1/revoke"):
        answer = admin.post(f"/admin/users/x{end}", data={"role": "viewer", "all_plants": "true"})
        assert answer.status_code == 404


def test_residual_flow_and_load_stand_beside_the_designs(room, maya):
    design = f"""
        [river]
        reserved_flow = "20 l/s"
        [demand]
        curve = {[f"{hour / 2} kW" for hour in range(24)]}
    """
    now = lately(0)
    row = table(now, 10, u1_power=[11], u1_flow=[0.05], load=[3], residual_flow=[0.031])
    with room.database.connection() as connection:
        stored = plants.add(connection, BY_HAND + design, "test")
    import_columns(room.database, "by-hand", row)
    shown = text_of(maya.get("/plants/by-hand"))
    hour = datetime.fromtimestamp(now, stored.plant.zone).hour
    assert re.search(r"Residual flow 0.0310* m³/s should be at least 0.020* m³/s", shown)
    assert re.search(rf"Load 3.00? kW should be {hour / 2:.1f}0? kW", shown)
    assert re.search(r"Flow 0.050* m³/s Efficiency", shown), "a flow is not held against itself"
    assert "Net head" in shown


def test_a_shelf_with_no_body_says_what_is_missing(maya):
    answer = maya.post("/api/v1/alarms/1/shelve")
    assert (answer.status_code, "needs a JSON body" in answer.json()["detail"]) == (422, True)


def test_a_power_meter_alone_shows_no_head(room, maya, by_hand):
    import_columns(room.database, "by-hand", table(lately(0), 10, u1_power=[11]))
    for page in ("/plants/by-hand", "/plants/by-hand/readings"):
        shown = text_of(maya.get(page))
        assert "Making 11.0 kW" in shown
        assert "Net head" not in shown


def test_the_sentence_tells_well_from_faulty_and_marks_the_stage(room, maya):
    galkot = Played(room.database)
    assert "No readings yet." in text_of(maya.get("/plants/galkot"))
    galkot.play()
    well = maya.get("/plants/galkot")
    assert re.search(r"Making [\d.]+ kW, should be [\d.]+ kW. All is well.", text_of(well))
    assert "marked" not in well.text
    galkot.play(200, "rack_blocked")
    faulty = maya.get("/plants/galkot")
    assert "All is well" not in faulty.text
    assert re.findall(r'id="stage-(\w+)" class="stage marked', faulty.text) == ["rack"]
    maya.post(f"/alarms/{galkot.alarm().id}/shelve", data={"reason": "Flood", "hours": 8})
    assert "An alarm is silenced." in text_of(maya.get("/plants/galkot"))


def test_a_shortfall_is_not_called_well_while_its_alarm_waits(room, maya, galkot):
    import_columns(room.database, "galkot", table(lately(20), 10, u1_power=[30, 30]))
    assert "Making 30.0 kW, should be 50.0 kW. There is no alarm." in text_of(
        maya.get("/plants/galkot")
    )


def test_slow_wear_is_foretold(room, maya, by_hand):
    days = np.arange(0, 20, 1 / 24)
    worn = {"u1_power": 12 * (1 - 0.0015 * days), "u1_flow": 0.05 + 0 * days}
    import_columns(room.database, "by-hand", table(lately(20 * DAY), 3600, **worn))
    (trend,) = maya.get("/api/v1/plants/by-hand").json()["outlook"]
    told = f"expect in about {trend['days']:.0f} days: Turbine less efficient"
    assert told in text_of(maya.get("/plants/by-hand"))


def test_old_readings_look_old(room, maya):
    Played(room.database, since=3 * 3600 + 300).play()
    page = maya.get("/plants/galkot")
    assert "The last reading was 3 h ago." in text_of(page)
    assert "All is well" not in page.text
    assert re.search(r'id="diagram" class="[^"]*stale', page.text)
    assert "No recent reading" in text_of(maya.get("/"))


def test_the_fleet_is_ranked_by_priority_then_loss_and_paged(room, maya):
    stations = [Played(room.database, f"p{n:02}") for n in range(33)]
    for index, priority, lost in [
        (5, "low", 9),
        (32, "high", 1),
        (7, "medium", 2),
        (9, "medium", 3),
    ]:
        stations[index].sql(
            """INSERT INTO alarms (plant, unit, code, subject, priority, started_at, raised_at,
                                   updated_at, lost_kw, evidence, message, action)
               VALUES (%s, '', 'stopped', '', %s, now(), now(), now(), %s, '{}', '', '')""",
            *(stations[index].number, priority, lost),
        )
    first = maya.get("/")
    assert "4 plants need attention." in text_of(first)
    assert re.findall(r'id="plant-(\w+)"', first.text)[:5] == ["p32", "p09", "p07", "p05", "p00"]
    assert re.findall(r'id="plant-(\w+)"', maya.get("/?offset=30").text) == ["p29", "p30", "p31"]
    assert re.findall(r'id="plant-(\w+)"', maya.get("/?search=P17").text) == ["p17"]


def test_the_edges_health_is_shown_and_served(room, maya):
    galkot = Played(room.database).play()
    devices = {"meter": DeviceHealth(errors=12, problem="no answer"), "plc": DeviceHealth()}
    report = Health(version="9.9", devices=devices, backlog_rows=4321)
    galkot.send(galkot.signed(encode_health(report), Topic.HEALTH))
    page = text_of(maya.get("/plants/galkot"))
    assert "meter Not answering well no answer · failed polls: 12 plc Answering" in page
    assert "Rows waiting to be sent 4,321" in page
    assert maya.get("/api/v1/plants/galkot/edge").json()["report"]["backlog_rows"] == 4321


def test_a_trend_leaves_a_gap_empty_and_shows_notes(room, maya, galkot):
    for ago in (3000, 1000):
        import_columns(room.database, "galkot", table(lately(ago), 60, u1_power=[40] * 10))
    maya.post("/plants/galkot/logbook", data={"text": "Raked the rack"})
    trend = maya.get("/plants/galkot/trends?span=3600").json()
    assert trend["charts"][0]["lines"][-1]["values"] == [*[40] * 10, None, *[40] * 10]
    assert [mark["text"] for mark in trend["marks"] if not mark["priority"]] == ["Raked the rack"]


def test_the_load_curve_is_on_the_plants_clock(room, maya, by_hand):
    yesterday = datetime.now(by_hand.plant.zone) - timedelta(days=1)
    start = yesterday.replace(hour=18, minute=0, second=0, microsecond=0).timestamp()
    evening = table(start, 900, u1_power=[12] * 8, u1_ballast_power=[2] * 4 + [5] * 4)
    import_columns(room.database, "by-hand", evening)
    (usual,) = maya.get("/plants/by-hand/load-curve").json()["lines"]
    assert usual["values"][17:21] == [None, 10, 7, None]


def test_typed_readings_are_stored_and_a_slip_can_be_corrected(maya, by_hand):
    for day, meter in [(1, "1000"), (2, "1900"), (2, "१२००.५")]:
        typed = {"time": f"2025-03-0{day}T06:00", "reading:u1.energy": meter, "reading:load": ""}
        assert maya.post("/plants/by-hand/logbook", data=typed).status_code == 200
    assert "Energy meter 1200.5 kWh" in text_of(maya.get("/plants/by-hand/logbook"))
    assert maya.get("/api/v1/plants/by-hand/audit").json()["energy_kwh"] == pytest.approx(200.5)


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ({"reading:u1.power": "11,5"}, "11,5 is not a number"),
        ({"reading:u1.power": "nan"}, "nan is not a number"),
        ({"reading:u1.power": "11500"}, "cannot be true at this plant"),
        ({"time": "2150-01-01T00:00"}, "has not come yet"),
    ],
)
def test_a_refused_entry_keeps_what_was_typed(maya, by_hand, typed, cause):
    answer = maya.post("/plants/by-hand/logbook", data={"text": "Belt is worn", **typed})
    assert answer.status_code == 422
    assert cause in text_of(answer)
    assert "Belt is worn</textarea>" in answer.text
    assert by_hand.sql("SELECT count(*) FROM logbook") == [(0,)]


def test_an_upload_is_audited_and_kept_only_when_asked(maya, by_hand):
    log = {"files": ("log.csv", "Date,Dial 7\n01/02/2025 10:00,10\n01/02/2025 11:00,12\n")}
    upload = "/plants/by-hand/reports/upload"
    assert "--map" in text_of(maya.post(upload, files=log, data={"order": "dmy"})).split("Also")[0]
    told = {"map": "Dial 7=u1.power:kW", "order": "dmy", "format": "json"}
    assert maya.post(upload, files=log, data=told).json()["energy_kwh"] == pytest.approx(22)
    assert len(by_hand.read()) == 0
    maya.post(upload, files=log, data=told | {"keep": "true"})
    day = {"first": "2025-02-01", "last": "2025-02-01", "format": "json"}
    assert maya.get("/plants/by-hand/reports/audit", params=day).json()["peak_kw"] == 12


def test_a_plant_file_is_checked_saved_and_its_history_kept(admin):
    wrong = admin.post(
        "/admin/new-plant", data={"text": BY_HAND.replace("gross_head", "gros_head")}
    )
    assert "did you mean 'gross_head'" in text_of(wrong)
    assert "rated_power = &#34;12 kW" in wrong.text
    admin.post("/admin/new-plant", files={"file": ("plant.toml", BY_HAND.encode("utf-16"))})
    change = {"text": BY_HAND.replace("40 m", "42 m").replace("\n", "\r\n"), "revision": 1}
    saved = text_of(admin.post("/admin/plants/by-hand", data=change | {"to_past": "true"}))
    assert '-gross_head = "40 m" +gross_head = "42 m"' in saved
    late = admin.post("/admin/plants/by-hand", data={"text": BY_HAND, "revision": 1})
    assert (late.status_code, "Somebody changed the file" in late.text) == (422, True)


def test_the_edge_key_is_fetched_rotated_and_revoked(admin, by_hand, tmp_path):
    home = "/admin/plants/by-hand"
    (tmp_path / "by-hand.link").write_bytes(admin.post(f"{home}/link").content)
    assert load_link(tmp_path / "by-hand.link").key == by_hand.key
    admin.post(f"{home}/rotate-key")
    assert by_hand.do(keys.of, by_hand.number).key != by_hand.key
    assert "The key is revoked" in admin.post(f"{home}/revoke-key").text
    assert admin.post(f"{home}/link").status_code == 422


def test_an_admin_manages_users_but_cannot_leave_none(room, admin, by_hand, galkot):
    ram = {"name": "राम", "password": PASSWORD, "role": "viewer"}
    assert "tick All plants" in admin.post("/admin/new-user", data=ram).text
    assert "no plant 'x'" in text_of(admin.post("/admin/new-user", data=ram | {"plants": "x"}))
    assert "राम viewer galkot" in text_of(
        admin.post("/admin/new-user", data=ram | {"plants": "galkot"})
    )
    script = room.client("राम")
    assert script.get("/").headers["location"] == "/plants/galkot"
    admin.post("/admin/users/राम", data={"role": "operator", "plants": "by-hand"})
    assert [plant["id"] for plant in script.get("/api/v1/plants").json()["items"]] == ["by-hand"]
    admin.post("/admin/users/राम/remove")
    assert script.get("/api/v1/plants").status_code == 401
    demoted = admin.post("/admin/users/admin", data={"role": "viewer", "all_plants": "true"})
    assert "only admin" in demoted.text
