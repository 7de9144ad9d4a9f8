import json
import random
import shutil
import sqlite3
import time
from contextlib import closing

import numpy as np
import pytest

from headrace.errors import InputError
from headrace.plant.devices import Reporting
from headrace.wire.batch import Clock
from headrace.wire.carried import read_carried
from headrace.wire.decoding import decode_batch
from headrace.wire.link import Link, link_text
from headrace.wire.signing import verify
from headrace.wire.topics import Topic
from headrace_edge.clock import Machine, Timeline
from headrace_edge.export import export
from headrace_edge.outbox import Outbox
from headrace_edge.received import Received
from headrace_edge.salvage import replace_damaged
from headrace_edge.spool import FIRST, LAST, NAME, Spool
from tests.edge.powerhouse import KEY, plant_file
from tests.edge.spools import LAYOUT, fill
from tests.rig import ROOT, run_headrace

LINK = Link("galkot", "mqtt://127.0.0.1", KEY)
NOW = 1_800_000_000.0


def carried(path):
    with path.open("rb") as file:
        plant, messages = read_carried(file, path.name)
        return [decode_batch(verify(KEY, plant, Topic.BATCH, message)) for message in messages]


def exported(folder, **options):
    export(folder, LINK, folder / "out.spool", **options)
    return carried(folder / "out.spool")


def numbers(batches):
    return [round(100 * power) for batch in batches for power in batch.columns["u1.power"]]


@pytest.fixture
def spool(tmp_path):
    with closing(Spool(tmp_path / NAME)) as spool:
        spool._database.execute("PRAGMA synchronous = OFF")  # thousands of rows, in a second
        yield spool


def outbox_of(spool, machine=None, **settings):
    return Outbox(spool, Timeline(machine or Machine(), [], []), LAYOUT, Reporting(**settings))


def add_rows(outbox, numbers):
    for number in numbers:
        outbox.add(10.0 * number, 10, {"u1.power": number / 100}, False)


def test_it_holds_a_year_by_default(spool):
    add_rows(outbox_of(spool), range(1000))
    rows = 366 * 8640
    assert Reporting().keep / Reporting().row >= rows
    assert spool.sizes()[0] / 1000 * 10 * rows < Reporting().spool_size  # ten times as wide a row


@pytest.mark.parametrize(
    ("cap", "most_bytes"),
    [
        ({"keep": "1 h"}, 100_000),
        ({"spool_size": "100 kB"}, 100_000),
        ({"reserve": "1e6 GB"}, 2**18),
    ],
)
def test_at_its_cap_or_the_reserve_it_drops_the_oldest_and_counts_them(spool, cap, most_bytes):
    count = most_bytes // 30
    add_rows(outbox_of(spool, **cap), range(count))
    waiting, dropped, _ = spool.totals()
    assert waiting >= 360
    assert (dropped > 0, waiting + dropped) == (True, count)
    assert spool.read(FIRST, LAST, 1)[1][0].sequence == dropped
    assert spool.sizes()[1] <= most_bytes


@pytest.mark.parametrize("rows", range(5, 11))
def test_a_power_cut_costs_less_than_thirty_seconds_of_finished_rows(spool, tmp_path, rows):
    uptime = 0
    outbox = outbox_of(spool, Machine(uptime=lambda: uptime))
    for number in range(rows):
        uptime += 10
        add_rows(outbox, [number])
    # The worst that a cut can do is to lose, or tear, all of the journal.
    (after := tmp_path / "after").mkdir()
    shutil.copy(tmp_path / NAME, after)
    (after / f"{NAME}-wal").write_bytes(random.Random(rows).randbytes(5000))
    assert numbers(exported(after, now=NOW)) == list(range(rows - rows % 3))


@pytest.mark.parametrize("damage", ["a page of zeros", "cut short"])
def test_what_can_be_read_of_a_damaged_spool_is_saved(tmp_path, damage):
    fill(tmp_path, 5000)
    data = bytearray((tmp_path / NAME).read_bytes())
    if damage == "cut short":
        del data[-5000:]
    else:
        data[2048 * 40 : 2048 * 41] = bytes(2048)
    (tmp_path / NAME).write_bytes(data)
    with pytest.raises(InputError, match="start the agent"):
        exported(tmp_path)
    notice = replace_damaged(tmp_path / NAME)
    saved = numbers(exported(tmp_path))
    assert 3000 < len(set(saved)) == len(saved) < 5000
    assert f"{len(saved)} rows were saved" in notice
    with closing(Spool(tmp_path / NAME)) as spool:
        assert spool.totals() == (len(saved), 5000 - len(saved), 0)


def test_a_row_whose_bytes_changed_on_the_card_is_never_sent(tmp_path):
    fill(tmp_path, 5)
    with closing(sqlite3.connect(tmp_path / NAME)) as database, database:
        database.execute("UPDATE rows SET uptime = uptime + 4096 WHERE sequence = 2")
    assert numbers(exported(tmp_path)) == [0, 1, 3, 4]


def test_a_spool_from_a_newer_release_is_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / NAME)) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="newer Headrace"):
        Spool(tmp_path / NAME)


def test_a_spool_of_the_first_release_still_opens(tmp_path):
    shutil.copy(ROOT / "tests/released/0.1/spool.sqlite", tmp_path / NAME)
    (batch,) = exported(tmp_path)
    assert (batch.time.tolist(), numbers([batch])) == ([NOW - 30, NOW - 20, NOW - 10], [0, 1, 2])


@pytest.mark.parametrize("clock_error", [0, -NOW, -86400, 86400])
def test_a_power_up_that_never_heard_the_time_is_uncertain_and_kept_in_order(tmp_path, clock_error):
    fill(tmp_path, 10, end=NOW, power_up="a")
    start = fill(tmp_path, 10, end=NOW + 2000, power_up="b", clock_error=clock_error, heard=False)
    fill(tmp_path, 10, end=NOW + 3000, power_up="c", clock_error=-NOW, heard=False)
    fill(tmp_path, 10, end=NOW + 4000, power_up="d", clock_error=-NOW)
    batches = exported(tmp_path)
    clocks = [Clock.SURE, Clock.UNCERTAIN, Clock.UNCERTAIN, Clock.CORRECTED]
    assert [batch.clock for batch in batches] == clocks
    assert np.diff(np.concatenate([batch.time for batch in batches])).min() >= 10
    assert (batches[1].time[0] == start) == (clock_error == 0)
    assert batches[3].time[0] == NOW + 3900


def test_drift_during_an_outage_is_spread_over_the_outage():
    timeline = Timeline(Machine("a", lambda: 0, lambda: NOW), [], [])
    for uptime, drift in ((0, 0), (3e6, 0), (3.5e6, -20)):
        timeline.learn(NOW + uptime + drift, uptime, uptime)
    drifts = [timeline.place("a", up, NOW)[0] - NOW - up for up in (2e6, 3.25e6, 4e6)]
    assert drifts == [0, -10, -20]


def test_a_slow_answer_does_not_move_a_good_clock():
    timeline = Timeline(Machine("a", lambda: 0, lambda: NOW), [], [])
    timeline.learn(NOW + 1, 0, 25)
    timeline.learn(NOW + 129, 100, 130)
    assert timeline.offset == NOW


@pytest.mark.parametrize(("watch_error", "shift"), [(-55, 0), (90, 0), (3600, 3600)])
def test_a_typed_time_corrects_only_a_clock_that_is_plainly_wrong(watch_error, shift, tmp_path):
    start = fill(tmp_path, 10, end=NOW, power_up="this", heard=False)
    machine = Machine("this", uptime=lambda: 130, wall=lambda: NOW)
    (batch,) = exported(tmp_path, now=NOW + watch_error, machine=machine)
    assert (batch.time[0], batch.clock) == (start + shift, Clock.CORRECTED if shift else Clock.SURE)


def test_a_typed_time_that_contradicts_the_servers_is_refused(tmp_path):
    fill(tmp_path, 10, end=NOW, power_up="this")
    machine = Machine("this", uptime=lambda: 130, wall=lambda: NOW)
    with pytest.raises(InputError, match="720 min from the time that the server"):
        exported(tmp_path, now=NOW - 12 * 3600, machine=machine)


def test_an_export_replaces_no_other_kind_of_file(tmp_path):
    fill(tmp_path, 3)
    assert numbers(exported(tmp_path)) == numbers(exported(tmp_path)) == [0, 1, 2]
    for other in (plant_file(tmp_path), tmp_path / NAME):
        with pytest.raises(InputError, match="no earlier export"):
            export(tmp_path, LINK, other)
    assert numbers(exported(tmp_path)) == [0, 1, 2]


def test_a_key_that_a_newer_release_kept_is_not_guessed_at(tmp_path):
    Received(tmp_path).keep_key(LINK, b"k" * 32)
    assert Received(tmp_path).key(LINK) == b"k" * 32
    kept = tmp_path / "received.json"
    kept.write_text(kept.read_text().replace('"format": 1', '"format": 2'))
    with pytest.raises(InputError, match="newer Headrace"):
        Received(tmp_path)


def test_the_export_command_asks_for_the_time_if_the_clock_was_never_set(tmp_path):
    folder = tmp_path / "galkot"
    fill(
        folder,
        400,
        power_up=Machine().power_up,
        clock_error=1000 * 86400 - time.time(),
        heard=False,
    )
    (tmp_path / "galkot.link").write_text(link_text(LINK))
    command = ("edge", "export", plant_file(tmp_path), "--data-dir", tmp_path, "--json")
    refused = run_headrace(*command, cwd=tmp_path)
    assert (refused.returncode, "--now" in refused.stderr) == (2, True)
    assert not list(tmp_path.glob("galkot.spool*"))
    done = run_headrace(*command, "--now", "2027-01-15 13:45", cwd=tmp_path)
    assert json.loads(done.stdout) == {"file": "galkot.spool", "rows": 400, "uncertain_rows": 0}
    aside = json.loads(run_headrace(*command, "--set-aside", cwd=tmp_path).stdout)
    assert (aside["file"], aside["rows"]) == ("galkot-set-aside.spool", 0)
    batches = carried(tmp_path / "galkot.spool")
    assert numbers(batches) == list(range(400))
    assert batches[0].time[0] == pytest.approx(NOW - Machine().uptime() + 30, abs=60)
