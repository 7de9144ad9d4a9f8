import json
from datetime import UTC, datetime, timedelta

import pytest
import requests
import schemathesis
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from headrace_server.ingest.history import import_columns
from headrace_server.web import audits
from tests.rig import run_headrace
from tests.server.station import DAY, MIDNIGHT, simulated, table
from tests.server.web.room import Played


@pytest.fixture
def api(room):
    client = room.client("maya")
    client.base_url = f"{room.url}/api/v1"
    return client


def follow(room, api, address):
    """The items of every page."""
    page = api.get(address).json()
    return page["items"] + (follow(room, api, room.url + page["next"]) if page["next"] else [])


def test_plants_show_their_output_and_are_paged_and_ranked(room, api):
    Played(room.database, "by-hand")
    Played(room.database).play()
    Played(room.database, "jhankre").play().play(200, "rack_blocked")
    by_hand, galkot, jhankre = follow(room, api, "plants?limit=2")
    assert (by_hand["power_kw"], by_hand["last_seen"], by_hand["stale"]) == (None, None, True)
    assert galkot["power_kw"] == pytest.approx(galkot["expected_power_kw"], rel=0.05)
    assert galkot["last_seen"].endswith("+05:45")
    assert (galkot["alarms"], jhankre["alarms"], jhankre["stale"]) == (0, 1, False)
    assert api.get("plants?order=need").json()["items"][0]["id"] == "jhankre"
    assert [plant["id"] for plant in follow(room, api, "plants?search=KOT")] == ["galkot"]
    assert api.get("plants?search=%25").json()["total"] == 0
    detail = api.get("plants/jhankre").json()
    assert sum(unit["power_kw"] for unit in detail["units"]) == pytest.approx(detail["power_kw"])


def test_an_alarm_is_acknowledged_shelved_and_cleared(room, api):
    galkot = Played(room.database).play().play(200, "rack_blocked")
    (alarm,) = api.get("alarms").json()["items"]
    assert (alarm["plant"], alarm["code"], alarm["active"]) == ("galkot", "rack_blocked", True)
    assert not alarm["acknowledged"]
    assert alarm["lost_kw"] > 1
    assert (alarm["lost_per_hour"], alarm["currency"]) == (8 * alarm["lost_kw"], "NPR")
    assert "about NPR" in api.get(api.base_url.join(f"/alarms/{alarm['id']}")).text
    home = f"alarms/{alarm['id']}"
    assert api.post(f"{home}/acknowledge").json()["acknowledged_by"] == "maya"
    api.post(f"{home}/acknowledge", json={"comment": "On my way"})
    assert "`until` or `hours`" in api.post(f"{home}/shelve", json={"reason": "x"}).json()["detail"]
    assert api.post(f"{home}/shelve", json={"reason": " ", "hours": 1}).status_code == 422
    until = (datetime.now(galkot.plant.zone) + timedelta(days=1)).strftime("%Y-%m-%dT06:00:00")
    shelved = api.post(f"{home}/shelve", json={"reason": "Flood", "until": until}).json()
    assert shelved["shelved_until"] == f"{until}+05:45"
    assert api.get("plants/galkot").json()["alarms"] == 0
    assert not api.post(f"{home}/unshelve").json()["shelved"]
    galkot.play()
    assert api.get("alarms").json()["items"] == []
    assert not api.get("alarms?state=all").json()["items"][0]["active"]
    assert [api.get(f"alarms?active={one}").json()["total"] for one in ("true", "false")] == [0, 1]
    journal = follow(room, api, "alarms/journal?limit=4")[::-1]
    assert [entry["event"] for entry in journal] == [
        *("raised", "acknowledged", "acknowledged", "shelved", "unshelved", "cleared")
    ]
    assert (journal[2]["who"], journal[2]["comment"]) == ("maya", "On my way")
    figures = api.get("alarms/figures?plant=galkot").json()
    assert (figures["raised"], figures["acknowledged"]) == (1, 1)


def test_maintenance_silences_a_plant_until_it_is_ended(room, api):
    Played(room.database).play().play(200, "rack_blocked")
    end = (datetime.now(UTC) + timedelta(hours=3)).isoformat()
    api.put("plants/galkot/maintenance", json={"reason": "New bearing", "end": end})
    plant = api.get("plants/galkot").json()
    assert (plant["alarms"], plant["maintenance"]["reason"]) == (0, "New bearing")
    api.delete("plants/galkot/maintenance")
    assert api.get("plants/galkot").json()["alarms"] == 1


def test_readings_are_paged_with_none_lost_or_repeated(room, api, galkot):
    import_columns(room.database, "galkot", table(MIDNIGHT, 60, u1_power=range(26)))
    rows = follow(room, api, "plants/galkot/readings?signals=u1.power&limit=7")
    assert [row["values"].get("u1.power") for row in rows] == list(range(26))
    for start in ("2025-01-01T05:50", "2025-01-01T05:50+05:45", "2025-01-01T00:05Z"):
        rows = follow(room, api, f"plants/galkot/readings?from={start}&to=2025-01-01T05:52")
        assert [row["values"]["u1.power"] for row in rows] == [5, 6]
    assert "did you mean 'u1.power'" in api.get("plants/galkot/readings?signals=u1.powr").text
    backward = api.get("plants/galkot/readings?from=2025-01-02&to=2025-01-01")
    assert (backward.status_code, "must end after" in backward.text) == (422, True)


def test_the_audit_of_a_period_equals_the_commands_on_its_csv(room, api, galkot, tmp_path):
    import_columns(room.database, "galkot", simulated(MIDNIGHT, MIDNIGHT + 3 * DAY, 300))
    period = {"from": "2025-01-02", "to": "2025-01-03"}
    (tmp_path / "log.csv").write_bytes(api.get("plants/galkot/readings.csv", params=period).content)
    (tmp_path / "plant.toml").write_text(galkot.stored.text)
    done = run_headrace("audit", tmp_path / "plant.toml", tmp_path / "log.csv", "--json")
    ours, theirs = api.get("plants/galkot/audit", params=period).json(), json.loads(done.stdout)
    assert (ours["rows"], ours["from"]) == (288, "2025-01-02T00:00:00+05:45")
    for key in ("rows", "energy_kwh", "expected_energy_kwh", "losses_kwh", "peak_kw"):
        assert ours[key] == pytest.approx(theirs[key]), key
    assert api.get("plants/galkot/audit?format=pdf").content.startswith(b"%PDF")
    assert "no readings in that period" in api.get("plants/galkot/audit?to=2020-01-01").text


def test_a_period_of_too_many_rows_is_audited_from_means(room, api, galkot, monkeypatch):
    import_columns(room.database, "galkot", simulated(MIDNIGHT, MIDNIGHT + 3 * DAY, 300))
    exact = api.get("plants/galkot/audit").json()
    monkeypatch.setattr(audits, "MOST_ROWS", 500)
    coarse = api.get("plants/galkot/audit").json()
    assert any("15-minute means" in note for note in coarse["notes"])
    assert coarse["energy_kwh"] == pytest.approx(exact["energy_kwh"], rel=0.01)


def test_schemathesis_finds_no_server_error(room):
    alarm = Played(room.database).play().play(200, "rack_blocked").alarm()
    Played(room.database, "by-hand")
    schema = schemathesis.openapi.from_url(f"{room.url}/openapi.json")
    headers = {"Authorization": f"Bearer {room.token('admin')}"}
    real = {"plant_id": st.sampled_from(["galkot", "by-hand"]), "alarm_id": st.just(alarm.id)}
    served = set()

    @settings(max_examples=20, phases=[Phase.generate])
    @given(st.data())
    def probe(operation, mode, data):
        case = data.draw(operation.as_strategy(mode))
        if data.draw(st.integers(0, 4)) < 4:  # a made-up id gets no further than a 404
            for name in (name for name in real if f"{{{name}}}" in operation.path):
                case.path_parameters[name] = data.draw(real[name])
        # Its own `call` fails on urllib3-future, which grafana-client installs over urllib3.
        answer = requests.request(**case.as_transport_kwargs(headers=headers), timeout=60)
        assert answer.status_code < 500, case.as_curl_command()
        if answer.status_code < 300:
            served.add(operation.label)

    operations = [result.ok() for result in schema.get_all_operations()]
    for operation in operations:
        probe(operation, schemathesis.GenerationMode.POSITIVE)
        if operation.query or operation.body:
            probe(operation, schemathesis.GenerationMode.NEGATIVE)
    assert len(served) >= len(operations) - 6
