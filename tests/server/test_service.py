"""`headrace server` itself, behind a real Mosquitto."""

import json
import signal
import socket
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

import httpx
import psycopg
import pytest

from headrace.wire.link import parse_link
from headrace.wire.topics import Topic
from headrace_server import links
from headrace_server.access.accounts import add_user
from headrace_server.access.credentials import issue_token
from headrace_server.store import keys
from tests.rig import HEADRACE, Process, free_port, run_headrace, wait_for
from tests.rig.mosquitto import Mosquitto
from tests.server.line import Line
from tests.server.station import HOT_BEARING, MIDNIGHT, TEN, Station, assert_same, lately, table


@contextmanager
def serving(database_url, broker, *more):
    port = free_port()
    options = ["--port", port, "--database-url", database_url, "--broker", broker, *more]
    with (
        Process(*HEADRACE, "server", *options) as server,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=30, trust_env=False) as web,
    ):
        server.web = web
        server.wait_for(lambda: "The control room is at" in server.output)
        yield server
        assert server.stop() == 0


def test_health_metrics_and_log_tell_the_truth(galkot, database_url, cluster_url, mosquitto):
    galkot.do(add_user, "sita", "a long enough password", "admin", None)
    bearer = {"Authorization": f"Bearer {galkot.do(issue_token, 'sita', 'Prometheus')[1]}"}
    with serving(database_url, mosquitto.url.replace("//", "//server:hunter2@")) as server:

        def health_is(code, **parts):
            answer = server.web.get("/healthz")
            return answer.status_code == code and parts.items() <= answer.json().items()

        assert health_is(200, status="ok", database=True, broker=True, lag_s=0)
        mosquitto.kill()
        server.wait_for(lambda: health_is(503, database=True, broker=False))
        mosquitto.start()
        server.wait_for(lambda: health_is(200))

        name = urlsplit(database_url).path[1:]
        with Line(mosquitto.port) as line, psycopg.connect(cluster_url, autocommit=True) as admin:
            admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
            others = (
                "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = %s"
            )
            admin.execute(others, [name])
            line.client.publish(Topic.BATCH.of("galkot"), b"forged")
            line.publish(message := galkot.batch(TEN))
            server.wait_for(lambda: health_is(503, database=False, broker=True))
            server.wait_for(lambda: server.web.get("/healthz").json()["lag_s"] > 0)
            assert line.heard.empty()
            admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
            line.receipts_until(galkot, message)
        server.wait_for(lambda: health_is(200))
        assert_same(galkot.read(), TEN)

        assert server.web.get("/metrics").status_code == 401
        metrics = server.web.get("/metrics", headers=bearer).text
        assert "headrace_rows_stored_total 10.0" in metrics
        assert 'headrace_messages_refused_total{reason="forged"} 1.0' in metrics
        lines = [line for line in server.output.splitlines() if not line.startswith("The control")]
        assert "no broker" in [json.loads(line)["message"] for line in lines]
        for secret in ("hunter2", urlsplit(database_url).password, galkot.key.hex()):
            assert secret not in server.output


def test_a_flood_of_backlog_does_not_delay_anothers_alarm(
    galkot, database, database_url, mosquitto
):
    other = Station(database, "other", HOT_BEARING)
    history = table(MIDNIGHT, 10, u1_power=[49] * 360 * 100)
    flood = [galkot.batch(history, range(n * 360, n * 360 + 360), backlog=True) for n in range(100)]
    hot = other.batch(table(lately(10), 10, u1_bearing_temp_de=[65]))
    with serving(database_url, mosquitto.url), Line(mosquitto.port) as line:
        for message in flood:
            line.publish(message)
        assert len(line.deliver(other, hot)) < len(flood) / 2
        assert [alarm.code for alarm in other.alarms()] == ["limit"]
        line.receipts_until(galkot, flood[-1])
    assert_same(galkot.read(), history)


def test_mosquitto_keeps_each_plant_to_its_own_topics(galkot, database, database_url, tmp_path):
    other = Station(database, "other")
    login = "mqtt://headrace.server:hunter2@"
    galkot.do(links.write_broker_files, tmp_path, links.broker_host(f"{login}host"))
    guarded = f"password_file {tmp_path}/passwords\nacl_file {tmp_path}/acl"
    with (
        Mosquitto(tmp_path, guarded) as broker,
        serving(database_url, f"{login}127.0.0.1:{broker.port}", "--broker-files", tmp_path),
    ):
        mine, theirs = (parse_link(each.do(links.link_text, each.id)) for each in (galkot, other))
        assert (mine.broker, mine.key) == (broker.url, galkot.key)
        with pytest.raises(PermissionError):
            Line(broker.port, mine.username, theirs.password)
        with (
            Line(broker.port, mine.username, mine.password) as line,
            Line(broker.port, theirs.username, theirs.password) as their_line,
        ):
            their_line.deliver(other, other.batch(TEN, range(1)))
            line.publish(other.batch(TEN))
            assert line.deliver(galkot, galkot.batch(TEN)) == [Topic.RECEIPT.of("galkot")]
        assert len(other.read()) == 1

        galkot.do(keys.revoke, galkot.number)
        wait_for(lambda: "galkot" not in (tmp_path / "passwords").read_text())
        broker.process.popen.send_signal(signal.SIGHUP)

        def refused():
            with suppress(PermissionError), Line(broker.port, mine.username, mine.password):
                return False
            return True

        wait_for(refused)


def test_a_port_in_use_is_bad_input(database_url):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        broker = f"mqtt://127.0.0.1:{free_port()}"
        done = run_headrace(
            "server", "--port", port, "--database-url", database_url, "--broker", broker
        )
    assert done.returncode == 2
    assert f"port {port}" in done.stderr
    assert "Traceback" not in done.stderr
