import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from headrace.plant import parse_plant
from headrace.wire.batch import Clock
from headrace.wire.health import Health, encode_health
from headrace.wire.plant_file import digest_of, open_plant_file
from headrace.wire.receipt import Outcome
from headrace.wire.signing import MAX_MESSAGE_BYTES, ticket_of
from headrace.wire.topics import Topic
from headrace_server.ingest import groups, intake, settling
from headrace_server.ingest.inbox import Message
from headrace_server.store import Database, edges, fleet, keys, plants, timescale
from tests.rig import wait_for
from tests.server.station import (
    GALKOT,
    HOT_BEARING,
    HOUR,
    MIDNIGHT,
    TEN,
    Station,
    assert_same,
    lately,
    simulated,
    table,
)

pytestmark = pytest.mark.timescale


def test_a_batch_is_stored_assessed_and_receipted(galkot):
    columns = simulated(MIDNIGHT, MIDNIGHT + HOUR, 10)
    message = galkot.batch(columns, clock=Clock.CORRECTED)
    (receipt,) = galkot.send(message)
    assert (receipt.ticket, receipt.outcome) == (ticket_of(message.payload), Outcome.STORED)
    assert receipt.plant_digest == digest_of(GALKOT)
    assert_same(galkot.read(), columns)
    expected = galkot.read(keys=["u1.expected_power"])["u1.expected_power"]
    np.testing.assert_allclose(expected, columns["u1.power"], rtol=0.05)
    assert galkot.sql("SELECT DISTINCT span, clock FROM readings") == [(10, 1)]
    assert galkot.do(plants.summaries)[0].last_heard.timestamp() > lately(60)


def test_rows_sent_again_in_any_grouping_are_stored_once(galkot):
    spans = [range(4, 7), range(4, 7), range(6), range(8, 10), range(10)]
    first = galkot.ingest.process([galkot.batch(TEN, rows) for rows in spans[:3]])
    second = galkot.ingest.process([galkot.batch(TEN, rows) for rows in spans[3:]])
    assert (first.rows, first.repeated_rows, second.rows, second.repeated_rows) == (7, 5, 3, 9)
    assert_same(galkot.read(), TEN)


def test_a_row_sent_again_under_a_corrected_clock_is_known(galkot):
    galkot.send(galkot.batch(TEN))
    (receipt,) = galkot.send(galkot.batch(replace(TEN, time=TEN.time + 3), clock=Clock.CORRECTED))
    assert receipt.outcome is Outcome.STORED
    assert_same(galkot.read(), TEN)


def test_a_guessed_time_overwrites_no_row(galkot):
    galkot.send(galkot.batch(TEN))
    guessed = table(MIDNIGHT, 10, u1_power=[1] * 10)
    galkot.send(galkot.batch(guessed, boot=2, clock=Clock.UNCERTAIN))
    counts = "SELECT clock, count(*), sum(power) FROM readings GROUP BY 1 ORDER BY 1"
    assert galkot.sql(counts) == [(0, 10, 445), (2, 10, 10)]


def test_a_replay_into_compressed_chunks_fills_every_hole(galkot):
    columns = simulated(MIDNIGHT, MIDNIGHT + HOUR, 10)
    galkot.send(*(galkot.batch(columns, range(row, row + 20)) for row in range(0, 360, 60)))
    galkot.settle()
    galkot.do(timescale.compress)
    galkot.send(galkot.batch(columns, boot=2))  # another boot, so that rows meet in the table
    galkot.settle()
    assert_same(galkot.read(), columns)
    assert galkot.rollups()["u1.known_seconds"].tolist() == [900] * 4


def test_bad_messages_are_counted_and_hold_up_no_other(galkot, database):
    other = Station(database, "other")
    good = galkot.batch(TEN)
    unanswered = [
        replace(good, payload=good.payload[:-1] + b"\0\0"),
        replace(good, payload=other.batch(TEN).payload),
        replace(good, payload=b""),
        replace(good, payload=bytes(MAX_MESSAGE_BYTES + 1)),
        replace(good, plant_id="nobody"),
        galkot.signed(b"\x09 from a newer edge"),
    ]
    future = galkot.batch(table(lately(-HOUR), 10, u1_power=[1]), boot=2)
    told = [galkot.signed(b"\x01 cut short"), future]
    receipts = galkot.send(*unanswered, *told, good, other.batch(TEN))
    assert {r.ticket: (r.outcome, r.cause.partition(":")[0]) for r in receipts} == {
        ticket_of(told[0].payload): (Outcome.REFUSED, "malformed"),
        ticket_of(future.payload): (Outcome.REFUSED, "future"),
        ticket_of(good.payload): (Outcome.STORED, ""),
    }
    refusals = galkot.do(edges.health, galkot.number).refusals
    counts = {"forged": 3, "oversized": 1, "version": 1, "malformed": 1, "future": 1}
    assert {refusal.reason: refusal.messages for refusal in refusals} == counts
    assert_same(galkot.read(), TEN)
    assert_same(other.read(), TEN)


def test_signed_nonsense_is_stored_or_refused_but_never_fails(galkot):
    body = galkot.batch(simulated(MIDNIGHT, MIDNIGHT + HOUR, 10), range(1)).payload[:-12]
    chance, messages = random.Random(1), []
    for number in range(150):
        damaged = bytearray(body)
        damaged[6:8] = number.to_bytes(2)  # a boot of its own
        for _ in range(2):
            damaged[chance.randrange(26, len(body))] = chance.randrange(256)
        messages.append(galkot.signed(bytes(damaged)))
    outcome = galkot.ingest.process(messages)
    assert (len(outcome.done), outcome.failed_assessments) == (150, 0)
    assert outcome.rows > 0
    galkot.settle()


def test_a_fault_in_one_assessment_loses_nothing(galkot, database, monkeypatch):
    others = [Station(database, f"other{n}", HOT_BEARING) for n in range(3)]
    broken = Station(database, "broken", HOT_BEARING)
    hot = table(lately(60), 10, u1_power=[49] * 3, u1_bearing_temp_de=[65] * 3)
    assess_many = intake.assess_many

    def faulty(jobs):
        if any(job.plant.id == "broken" for job in jobs):
            raise ZeroDivisionError
        return assess_many(jobs)

    monkeypatch.setattr(intake, "assess_many", faulty)
    outcome = galkot.ingest.process([each.batch(hot) for each in (others[0], broken, *others[1:])])
    assert (len(outcome.done), outcome.failed_assessments) == (4, 1)
    assert all([alarm.code for alarm in other.alarms()] == ["limit"] for other in others)
    assert_same(broken.read(), hot)
    shown = broken.do(fleet.standing, "broken")
    assert (shown.last_seen.timestamp(), shown.power) == (hot.time[-1], 49)
    assert shown.expected_power is None
    broken.settle()
    assert [finding.code for finding in broken.findings()] == ["limit"]
    assert broken.do(fleet.standing, "broken").expected_power == pytest.approx(50, abs=2)


def test_a_plant_that_another_process_holds_is_put_off(galkot, database):
    other = Station(database, "other")
    held = galkot.batch(TEN)
    with database.connection() as connection:
        plants.lock(connection, galkot.number)
        outcome = galkot.ingest.process([held, other.batch(TEN)])
    assert outcome.deferred == [held]
    assert [opened.message.plant_id for opened in outcome.done] == ["other"]
    assert galkot.ingest.process([held]).rows == 10


def test_a_plant_that_takes_long_to_remove_holds_up_no_group(galkot, database):
    galkot.send(galkot.batch(TEN))
    health = galkot.signed(encode_health(Health(version="1")), Topic.HEALTH)
    waiting = """SELECT pid FROM pg_stat_activity
                 WHERE datname = current_database() AND wait_event_type = 'Lock'"""
    with ThreadPoolExecutor() as threads, database.connection() as slow:
        slow.execute("SELECT FROM readings FOR UPDATE")
        removal = threads.submit(galkot.do, plants.remove, galkot.number)
        wait_for(lambda: galkot.sql(waiting))
        assert threads.submit(galkot.send, health).result(30)
    removal.result()
    assert galkot.sql("SELECT number FROM plants UNION ALL SELECT plant FROM readings") == []


def test_a_chunk_that_is_being_compressed_delays_no_alarm(timescale_url, monkeypatch):
    monkeypatch.setattr(groups, "_OLD_PUT_OFF_FOR", HOUR)
    with Database(timescale_url) as database:
        galkot, other = Station(database), Station(database, "other", HOT_BEARING)
        galkot.send(galkot.batch(TEN, range(6, 10)))
        galkot.send(galkot.batch(TEN, range(3)))
        backlog = galkot.batch(TEN, range(3, 6), backlog=True)
        hot = other.batch(table(lately(60), 10, u1_power=[49] * 3, u1_bearing_temp_de=[65] * 3))
        other.send(other.batch(table(lately(70), 10, u1_power=[49]), boot=2))
        with database.connection() as compressing:
            oldest = "SELECT show_chunks('readings', older_than => interval '30 days')"
            compressing.execute(f"SELECT compress_chunk(({oldest}))")
            again = galkot.ingest.process([backlog, hot]).deferred
            assert galkot.ingest.process(again).deferred == [backlog]
            assert [alarm.code for alarm in other.alarms()] == ["limit"]

            galkot.sql("UPDATE plants SET settle_at = now() WHERE id = 'galkot'")
            while settling.settle_next(database):
                pass
            assert galkot.sql("SELECT id FROM plants WHERE settle_at <= now()") == []
        assert groups.Ingest(database).process([backlog]).rows == 3
        assert_same(galkot.read(), TEN)


def test_signals_that_the_plant_file_lacks_show_once_it_has_them(galkot):
    newer = GALKOT + '[[feeders]]\nid = "ward1"\n[[signals]]\nid = "battery"\n'
    galkot.plant = parse_plant(newer)
    columns = table(MIDNIGHT, 10, u1_power=[40], battery=[12.61], **{"ward1.power": [7.01]})
    galkot.send(galkot.batch(columns))
    assert list(galkot.read().values) == ["u1.power"]
    galkot.do(plants.change, "galkot", newer, "test")
    assert_same(galkot.read(), columns)


def test_health_is_kept_and_a_changed_plant_file_is_sent_signed(galkot):
    report = Health(version="1.0", backlog_rows=7, plant_digest=digest_of(GALKOT))
    galkot.send(galkot.signed(encode_health(report), Topic.HEALTH))
    assert galkot.do(edges.health, galkot.number).report["backlog_rows"] == 7
    assert galkot.do(edges.up_to_date) == {galkot.number: True}

    galkot.do(plants.change, "galkot", GALKOT + HOT_BEARING, "test")
    assert galkot.do(edges.up_to_date) == {galkot.number: False}
    assert galkot.send(galkot.batch(TEN))[0].plant_digest == digest_of(GALKOT + HOT_BEARING)
    asking = galkot.signed(encode_health(Health(version="1", wants_plant_file=True)), Topic.HEALTH)
    (topic, sealed), _ = galkot.ingest.process([asking]).done[0].answers()
    assert topic == Topic.PLANT_FILE.of("galkot")
    assert open_plant_file(galkot.key, "galkot", sealed)[1] == GALKOT + HOT_BEARING


def test_a_new_key_is_sent_under_the_old_which_ends_at_its_first_use(galkot):
    old = galkot.key
    galkot.do(keys.rotate, galkot.number)
    galkot.do(keys.rotate, galkot.number)  # before the edge has heard of the first
    galkot.key = galkot.send(galkot.batch(TEN))[0].new_key
    assert galkot.key == galkot.do(keys.of, galkot.number).key != old
    assert galkot.send(galkot.batch(TEN))[0].new_key is None
    galkot.key = old
    assert galkot.send(galkot.batch(TEN)) == []


def test_a_revoked_key_is_told_nothing(galkot):
    galkot.do(keys.revoke, galkot.number)
    assert galkot.send(galkot.batch(TEN), Message("galkot", Topic.HEALTH, b"")) == []
    galkot.do(keys.rotate, galkot.number)
    assert galkot.send(galkot.batch(TEN)) == []
    assert len(galkot.read()) == 0
