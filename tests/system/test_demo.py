"""The demo, as a newcomer runs it."""

import re
import socket
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import httpx
import psutil
import pytest

from tests.rig import HEADRACE, Process, run_headrace, wait_for


@contextmanager
def demo(folder, *more):
    command = (*HEADRACE, "demo", "--port", 0, "--no-browser", "--data-dir", folder, *more)
    with Process(*command) as process:
        url = process.wait_for(lambda: re.search(r"http://\S+", process.output), 120)[0]
        with httpx.Client(base_url=url, trust_env=False, timeout=30) as http:
            yield process, http


def live_plants(http, since):
    """The plants, once each has a reading taken after that time."""
    plants = http.get("/api/v1/plants").json()["items"]
    live = all(datetime.fromisoformat(plant["last_seen"]) > since for plant in plants)
    return live and {plant["id"]: plant for plant in plants}


def active_alarms(http):
    alarms = http.get("/api/v1/alarms").json()["items"]
    return [(alarm["plant"], alarm["code"]) for alarm in alarms if alarm["active"]]


def outputs(http, start, end):
    period = {"from": start.isoformat(), "to": end.isoformat()}
    query = {**period, "signals": "u1.power", "limit": 10_000}
    return http.get("/api/v1/plants/galkot/readings", params=query).json()["items"]


def family(process):
    parent = psutil.Process(process.pid)
    return [parent, *parent.children(recursive=True)]


def alive(processes):
    return [one for one in processes if one.is_running() and one.status() != psutil.STATUS_ZOMBIE]


def test_a_fault_goes_from_modbus_to_an_alarm_and_clears(tmp_path):
    with demo(tmp_path, "--fault", "galkot:rack_blocked") as (process, http):
        started = datetime.now(UTC)
        plants = process.wait_for(lambda: live_plants(http, started))
        assert plants.keys() == {"galkot", "jhankre", "la-marea"}
        for healthy in ("jhankre", "la-marea"):
            expected = plants[healthy]["expected_power_kw"]
            assert plants[healthy]["power_kw"] == pytest.approx(expected, rel=0.05)
        assert outputs(http, started - timedelta(days=7), started - timedelta(days=6.9))

        assert process.wait_for(lambda: active_alarms(http)) == [("galkot", "rack_blocked")]
        assert "rake" in http.get("/plants/galkot").text.lower()
        http.delete("/api/v1/demo/faults/galkot/rack_blocked").raise_for_status()
        process.wait_for(lambda: not active_alarms(http))

        processes = family(process)
        sockets = (each for one in alive(processes) for each in one.net_connections())
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
        assert process.stop() == 0
        assert alive(processes) == []
        assert "Traceback" not in process.output


def test_after_kill_9_it_goes_on_with_the_same_data(tmp_path):
    with demo(tmp_path) as (process, http):
        started = datetime.now(UTC)
        process.wait_for(lambda: live_plants(http, started))
        week = started - timedelta(days=8), started
        before = outputs(http, *week)

        second = run_headrace("demo", "--no-browser", "--port", 0, "--data-dir", tmp_path)
        assert second.returncode == 2
        assert f"{tmp_path} is in use" in second.stderr

        processes = family(process)
        process.kill()
        wait_for(lambda: not alive(processes))
    with demo(tmp_path) as (process, http):
        restarted = datetime.now(UTC)
        process.wait_for(lambda: live_plants(http, restarted))
        assert len(before) > 2000
        assert outputs(http, *week)[: len(before)] == before
        assert active_alarms(http) == []


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = run_headrace("demo", "--no-browser", "--port", port, "--data-dir", tmp_path)
    assert done.returncode == 2
    assert f"port {port}" in done.stderr
    assert "in use" in done.stderr


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("galkot", "write it like galkot:rack_blocked"),
        ("galkoot:stopped", "did you mean 'galkot'"),
        ("galkot:rack_blockd", "did you mean 'rack_blocked'"),
    ],
)
def test_an_unknown_fault_is_refused_before_anything_starts(tmp_path, fault, cause):
    done = run_headrace("demo", "--fault", fault, "--data-dir", tmp_path / "data")
    assert done.returncode == 2
    assert cause in done.stderr
    assert not (tmp_path / "data").exists()
