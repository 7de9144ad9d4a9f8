import json
import socket
import subprocess
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from headrace.wire.batch import Clock
from headrace.wire.link import link_text
from headrace.wire.plant_file import digest_of
from headrace.wire.receipt import Outcome
from headrace_edge.clock import Machine
from headrace_edge.spool import Spool
from headrace_edge.status import describe, read_status
from tests.edge.meters import Meter, on_network
from tests.edge.powerhouse import (
    KEY,
    POWER,
    QUICK,
    StandIn,
    device,
    link_to,
    make_certificate,
    plant_file,
    running_agent,
)
from tests.edge.spools import fill
from tests.rig import HEADRACE, Process, free_port, program, run_headrace, wait_for
from tests.rig.mosquitto import Mosquitto


@pytest.fixture
def site(tmp_path, mosquitto):
    meter = Meter().put_float(0, 40).put(2, [1, 5000])
    with on_network({1: meter}) as url, ExitStack() as stack:
        path = plant_file(tmp_path, device(url, POWER), QUICK)
        server = stack.enter_context(StandIn(path.read_text()).on(mosquitto))
        data = tmp_path / "data" / "galkot"
        link = link_to(mosquitto, plant_digest=digest_of(server.text))
        yield SimpleNamespace(meter=meter, url=url, path=path, server=server, link=link, data=data)


def rows_of(batches):
    return {(batch.boot, batch.sequence + n) for batch in list(batches) for n in range(len(batch))}


def totals(site):
    with closing(Spool(site.data / "spool.sqlite")) as spool:
        return spool.totals()


def test_rows_arrive_on_round_times_without_gaps_and_are_then_deleted(site):
    with running_agent(site.path, site.link):
        wait_for(lambda: len(site.server.batches) >= 6)
    batches = site.server.batches
    times, spans = (
        np.concatenate([getattr(b, name) for b in batches]) for name in ("time", "span")
    )
    assert set(site.server.values("u1.power")) == {40}
    assert np.median(np.diff(times) - spans[:-1]) == pytest.approx(0, abs=0.002)
    assert np.median(np.round(times * 1000) % 100) == 0
    assert {(batch.clock, batch.backlog) for batch in batches[2:]} == {(Clock.SURE, False)}
    assert totals(site).waiting < len(times) / 2


@pytest.mark.parametrize(
    ("register", "words", "key", "value"),
    [(0, [0, 0], "u1.power", 0), (2, [0], "u1.breaker_closed", 0), (3, [5600], "u1.frequency", 56)],
)
def test_a_stop_a_breaker_or_a_limit_is_sent_at_once(site, register, words, key, value):
    points = ['{ signal = "u1.breaker_closed", register = 2 }']
    points += ['{ signal = "u1.frequency", register = 3, scale = 0.01 }']
    slow = '[reporting]\npoll = "50 ms"\nrow = "1 h"\nbatch = "6 h"\n'
    with running_agent(
        plant_file(site.path.parent, device(site.url, POWER, *points), slow), site.link
    ):
        wait_for(lambda: site.server.batches)
        site.meter.put(register, words)
        wait_for(lambda: value in site.server.values(key))


@pytest.mark.parametrize("fault", ["no receipt", "forged receipt"])
def test_rows_are_kept_and_sent_again_until_truly_receipted(site, fault):
    server = site.server
    if fault == "no receipt":
        server.answer = lambda _: None
    else:
        server.sign_with = bytes(32)
    with running_agent(site.path, site.link):
        wait_for(lambda: server.batches)
        wait_for(lambda: totals(site).waiting > 8)
        first = rows_of(server.batches[:1])
        seen = len(server.batches)
        server.answer, server.sign_with = lambda _: Outcome.STORED, None
        wait_for(lambda: first <= rows_of(server.batches[seen:]))


def test_the_present_goes_first_and_the_backlog_does_not_starve_it(site):
    fill(site.data, 3000)
    server = site.server
    server.answer = lambda batch: time.sleep(0.15 * batch.backlog) or Outcome.STORED
    with running_agent(site.path, site.link):
        wait_for(lambda: len(rows_of(b for b in server.batches if b.backlog)) >= 3000)
    kinds = "".join("b" if batch.backlog else "P" for batch in server.batches)
    assert kinds.startswith("P")
    assert "P" in kinds.strip("P")


def test_the_present_goes_first_after_an_outage_too(site):
    server = site.server
    with running_agent(site.path, site.link):
        wait_for(lambda: server.batches)
        server.away = True
        wait_for(lambda: totals(site).waiting > 15)
        seen, server.away = len(server.batches), False
        wait_for(lambda: any(batch.backlog for batch in server.batches[seen:]))
        wait_for(lambda: totals(site).waiting < 8)
    present, *rest = server.batches[seen:]
    assert present.sequence > max(batch.sequence for batch in rest if batch.backlog)
    numbers = sorted(number for _, number in rows_of(server.batches))
    assert numbers == list(range(len(numbers)))


def test_a_batch_that_can_never_be_stored_is_set_aside_and_reported(site):
    fill(site.data, 100)
    server = site.server
    server.answer = lambda batch: Outcome.REFUSED if len(batch) == 100 else Outcome.STORED
    with running_agent(site.path, site.link):
        wait_for(lambda: server.reports and server.reports[-1].set_aside_rows == 100)
    assert [len(batch) for batch in server.batches].count(100) == 1
    assert "too odd" in server.reports[-1].problems[0]


@pytest.mark.parametrize("error", [-1.7e9, -5 * 3600, 9 * 365 * 86400])
def test_rows_taken_under_a_wrong_clock_get_their_true_time(site, error):
    began, site.server.away = time.time(), True
    with running_agent(site.path, site.link, Machine(wall=lambda: time.time() + error)):
        wait_for(lambda: (site.data / "status.json").exists() and totals(site).waiting > 5)
        site.server.away = False
        wait_for(lambda: any(batch.sequence == 0 for batch in site.server.batches))
        wait_for(lambda: site.server.reports[-1].clock_offset_s)
    assert all(began - 2 < batch.time[0] < time.time() + 2 for batch in site.server.batches)
    assert {batch.clock for batch in site.server.batches} == {Clock.CORRECTED}
    assert site.server.reports[-1].clock_offset_s == pytest.approx(error, abs=2)


def test_a_damaged_spool_is_set_aside_and_the_agent_starts_and_says_so(site):
    site.data.mkdir(parents=True)
    (site.data / "spool.sqlite").write_bytes(b"\x17" * 10_000)
    with running_agent(site.path, site.link):
        wait_for(lambda: site.server.batches)
    (aside,) = site.data.glob("*damaged*")
    assert aside.read_bytes() == b"\x17" * 10_000
    assert aside.name in site.server.reports[0].problems[0]


def test_while_the_card_cannot_be_written_the_present_is_sent_and_nothing_is_lost(site):
    fill(site.data, 50)
    server, path = site.server, site.data / "spool.sqlite"
    path.rename(site.data / "away")
    path.symlink_to(site.data / "nowhere" / "spool.sqlite")  # even root cannot write there
    with running_agent(site.path, site.link):
        wait_for(lambda: server.batches)
        assert "rows wait in memory" in server.reports[0].problems[0]
        server.answer, seen = lambda _: None, len(server.batches)
        wait_for(lambda: len(server.batches) > seen)
        unreceipted = rows_of(server.batches[-1:])
        (site.data / "away").replace(path)
        wait_for(lambda: not server.reports[-1].problems)
        server.answer, seen = lambda _: Outcome.STORED, len(server.batches)
        wait_for(lambda: unreceipted <= rows_of(server.batches[seen:]))
    assert any(len(batch) == 50 for batch in server.batches)


def test_a_new_key_is_taken_over_the_link_and_kept(site):
    site.server.keys = [b"n" * 32, KEY]
    with running_agent(site.path, site.link):
        wait_for(lambda: site.server.batches)
    site.server.keys, site.server.batches = [b"n" * 32], []
    with running_agent(site.path, site.link):
        wait_for(lambda: len(site.server.batches) > 2)
    site.server.keys, site.server.batches = [b"h" * 32], []
    with running_agent(site.path, replace(site.link, key=b"h" * 32)):  # carried there by hand
        wait_for(lambda: site.server.batches)


def test_the_plant_file_that_was_changed_last_is_run(site):
    server, original = site.server, site.server.text
    with running_agent(site.path, site.link):
        wait_for(lambda: server.batches)
        server.text = original.replace('"f32"', '"f32", scale = 0.5')
        wait_for(lambda: "scale" in (site.data / "received.json").read_text())
        wait_for(lambda: 20 in server.values("u1.power"))
    assert server.reports[-1].plant_digest == digest_of(server.text)
    for local, power in ((original, 20), (original.replace('"f32"', '"f32", scale = 0.25'), 10)):
        site.path.write_text(local)
        seen = len(server.batches)
        with running_agent(site.path, site.link):
            wait_for(lambda seen=seen: len(server.batches) > seen + 6)
        assert server.values("u1.power")[-1] == power
    assert "differs from the server's" in server.reports[-1].problems[0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("register = 0", "register = 77", "u1.power: the device refuses holding 77"),
        ("points", 'profile = "elsewhere.toml"\npoints', "No such file"),
        ('id = "galkot"', 'from_the_future = 1\nid = "galkot"', "unknown key"),
    ],
)
def test_the_old_plant_file_is_kept_if_the_new_one_does_not_work(site, old, new, cause):
    server, original = site.server, site.server.text
    with running_agent(site.path, site.link):
        wait_for(lambda: server.batches)
        server.text = original.replace(old, new).replace("url", 'timeout = "100 ms"\nurl')
        wait_for(lambda: any(cause in problem for problem in server.reports[-1].problems))
        seen = len(server.batches)
        wait_for(lambda: len(server.batches) > seen + 4)
    assert server.reports[-1].plant_digest == digest_of(original)
    assert server.values("u1.power")[-1] == 40


def test_tls_and_a_password_work_even_when_the_certificate_is_out_of_date(site, tmp_path):
    ours, theirs = (make_certificate(tmp_path, name) for name in ("ours", "theirs"))
    port = free_port()
    passwords = tmp_path / "passwords"
    subprocess.run(
        [program("mosquitto_passwd"), "-c", "-b", passwords, "galkot", "s3cret"], check=True
    )
    settings = (
        f"allow_anonymous true\npassword_file {passwords}\nlistener {port} 127.0.0.1\n"
        f"certfile {tmp_path}/ours.pem\nkeyfile {tmp_path}/ours.key"
    )
    good = replace(site.link, broker=f"mqtts://127.0.0.1:{port}", certificate_authority=ours)
    good = replace(good, username="galkot", password="s3cret")
    with Mosquitto(tmp_path, settings) as broker, StandIn().on(broker) as server:
        for change, words in (
            ({"password": "guess"}, "refuses the login"),
            ({"certificate_authority": theirs}, "is not trusted"),
        ):
            with running_agent(site.path, replace(good, **change)):
                wait_for(lambda words=words: words in read_status(site.data).get("link", ""))
        assert not server.reports
        with running_agent(site.path, good):
            wait_for(lambda: server.batches)


def test_the_command_feeds_the_watchdog_shows_its_status_and_stops_cleanly(site, tmp_path):
    (tmp_path / "galkot.link").write_text(link_text(site.link))
    data = ("--data-dir", tmp_path / "data")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        name = f"headrace-test-{free_port()}"
        systemd.bind(f"\0{name}")
        systemd.settimeout(60)
        with Process(
            *HEADRACE, "edge", site.path, *data, env={"NOTIFY_SOCKET": f"@{name}"}
        ) as edge:
            assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"WATCHDOG=1"]
            edge.wait_for(lambda: site.server.batches)
            edge.wait_for(lambda: "40 kW" in describe(read_status(site.data)))
            second = run_headrace("edge", site.path, *data)
            site.meter.silent = True
            edge.wait_for(lambda: site.server.reports[-1].devices["plc"].problem)
            edge.wait_for(lambda: read_status(site.data)["devices"]["plc"]["problem"])
            status = json.loads(run_headrace("edge", "status", *data, "--json").stdout)
            assert edge.stop() == 0
            assert "Traceback" not in edge.output
    assert (second.returncode, "in use by another agent" in second.stderr) == (2, True)
    assert (status["running"], status["clock_offset_s"]) == (True, 0)
    assert min(status["devices"]["plc"]["errors"], status["disk_free_bytes"]) > 0
    text = run_headrace("edge", "status", *data).stdout
    assert "NOT running" in text
    assert "no answer from device_id 1" in text
