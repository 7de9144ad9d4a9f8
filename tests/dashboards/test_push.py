"""`headrace grafana push`."""

import copy
import json
import os

import httpx
import pytest

from headrace.errors import InputError
from headrace_dashboards import alerts
from headrace_dashboards.boards import dashboards
from headrace_dashboards.pushing import push
from headrace_dashboards.source import Source
from headrace_server.ingest.history import import_columns
from headrace_server.store import plants
from tests.dashboards.grafana import Screen
from tests.dashboards.known import END, START, TEXT, history
from tests.dashboards.stand_in import TOKEN, StandIn
from tests.rig import free_port, run_headrace, wait_for

SOURCE = Source(password="right")
REAL = os.environ.get("HEADRACE_TEST_GRAFANA_URL")


@pytest.fixture
def grafana():
    with StandIn() as stand_in:
        yield stand_in


def held(grafana):
    return copy.deepcopy({name: value for name, value in vars(grafana).items() if name[0] != "_"})


def test_it_installs_what_export_writes(grafana):
    env = {"HEADRACE_GRAFANA_TOKEN": TOKEN, "HEADRACE_GRAFANA_DATABASE_PASSWORD": "right"}
    done = run_headrace("grafana", "push", "--url", grafana.url, "--json", env=env)
    assert f"{grafana.url}/d/headrace-fleet" in json.loads(done.stdout)["dashboards"]
    assert list(grafana.boards.values()) == list(dashboards().values())
    assert grafana.sources == {"headrace": Source().settings() | {"readOnly": False}}
    assert [rule | {"folderUID": ""} for rule in grafana.rules.values()] == alerts.rules()
    assert grafana.intervals == {("headrace", "Headrace"): 30}


def test_a_second_push_mends_changes_and_needs_no_password(grafana):
    push(grafana.url, SOURCE, TOKEN)
    first = held(grafana)
    grafana.boards["headrace-load"]["title"] = grafana.rules["headrace-alarm"]["title"] = "Mine"
    del grafana.rules["headrace-watchdog"]
    pushed = push(grafana.url.replace("//", "//admin:p%40ss@") + "/", Source())
    assert held(grafana) == first
    assert "admin" not in str(pushed)


def test_a_folder_of_that_name_is_used(grafana):
    grafana.folders["abc"] = {"uid": "abc", "title": "Headrace"}
    push(grafana.url, SOURCE, TOKEN)
    assert (list(grafana.folders), list(grafana.intervals)) == (["abc"], [("abc", "Headrace")])


def test_no_rule_is_installed_while_grafana_cannot_read_the_database(grafana):
    with pytest.raises(InputError, match=r"read the database at .*authentication failed"):
        push(grafana.url, Source(password="wrong"), TOKEN)
    assert not grafana.rules
    assert len(push(grafana.url, SOURCE, TOKEN).rules) == len(grafana.rules) == 2


def test_each_refusal_says_what_to_do_and_shows_no_secret(grafana):
    cases = {
        "give --token": (grafana.url.replace("//", "//admin:hush@"), SOURCE),
        "first push needs the password": (grafana.url, Source(), TOKEN),
        "not Grafana's API": (grafana.url.removesuffix("/grafana"), SOURCE, TOKEN),
        "no answer": (f"http://admin:hush@127.0.0.1:{free_port()}", SOURCE),
        "write it like": ("admin:hush@127.0.0.1:3000", SOURCE),
        "copy it again": (grafana.url, SOURCE, "hush\n"),
    }
    for remedy, arguments in cases.items():
        with pytest.raises(InputError, match=remedy) as refusal:
            push(*arguments)
        assert "hush" not in str(refusal.value)
    grafana.sources["headrace"] = Source().settings() | {"readOnly": True}
    with pytest.raises(InputError, match="provisioning files"):
        push(grafana.url, SOURCE, TOKEN)
    assert not grafana.boards


@pytest.mark.skipif(not REAL, reason="HEADRACE_TEST_GRAFANA_URL names no Grafana")
def test_a_real_grafana_takes_it_twice_and_runs_it(database, reading):
    """It must be one to spare, that shares this machine's loopback: http://admin:PASSWORD@HOST."""
    with database.connection() as connection:
        plants.add(connection, TEXT, "test")
    import_columns(database, "mill", history())
    login = reading.info
    address = f"{login.host}:{login.port}"
    source = Source(
        address=address, database=login.dbname, role=login.user, password=login.password
    )
    assert push(REAL, source) == push(REAL, source)
    with httpx.Client(base_url=REAL, timeout=60) as client:
        for board in dashboards().values():
            stored = client.get(f"/api/dashboards/uid/{board['uid']}").json()["dashboard"]
            screen = Screen(reading, stored, START, END)
            for target in (t for panel in stored["panels"] for t in panel.get("targets", [])):
                query = target | {"rawSql": screen.fill_in(target["rawSql"]), "intervalMs": 900_000}
                body = {"queries": [query], "from": f"{START:.0f}000", "to": f"{END:.0f}000"}
                answer = client.post("/api/ds/query", json=body)
                assert answer.status_code == 200, answer.text

        def healths():
            groups = client.get("/api/prometheus/grafana/api/v1/rules").json()["data"]["groups"]
            [group] = [group for group in groups if group["name"] == alerts.GROUP]
            return {(rule["health"], rule["state"]) for rule in group["rules"]}

        wait_for(lambda: healths() & {("ok", "pending"), ("ok", "firing")}, 120)  # the watchdog
