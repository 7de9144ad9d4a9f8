import random

import numpy as np
import pytest

from headrace.assessment import assess
from headrace.assessment.derived import LOSSES
from headrace.plant import parse_plant
from headrace_audit.audit import audit
from headrace_server.ingest import settling
from headrace_server.ingest.groups import Ingest
from headrace_server.ingest.history import import_columns, reassess
from headrace_server.store import plants, readings, settled, writing
from headrace_sim import Fault
from tests.server.station import (
    DAY,
    GALKOT,
    HOT_BEARING,
    HOUR,
    MIDNIGHT,
    Station,
    assert_same,
    lately,
    outline,
    simulated,
    table,
)

pytestmark = pytest.mark.timescale

FAULTS = (
    Fault("rack_blocked", MIDNIGHT + 2 * HOUR, MIDNIGHT + 5 * HOUR),
    Fault("stopped", MIDNIGHT + 7 * HOUR, MIDNIGHT + 8 * HOUR),
    Fault("frequency", MIDNIGHT + 10 * HOUR, MIDNIGHT + 10.2 * HOUR),
    Fault("bearing_hot", MIDNIGHT + 11 * HOUR),
)


def eventful_day():
    return simulated(MIDNIGHT, MIDNIGHT + 15 * HOUR, 60, FAULTS)


@pytest.fixture
def short_steps(monkeypatch):
    """So that a few hundred rows pass several checkpoints, in several steps."""
    monkeypatch.setattr(settling, "STEP_ROWS", 120)
    monkeypatch.setattr(settled, "_ROWS_BETWEEN_CHECKPOINTS", 150)


def arrivals(count, chance):
    """Batches of any size. Some are held back, and some come twice."""
    cuts = [0, *sorted(chance.sample(range(1, count), chance.randint(8, 25))), count]
    spans = list(map(range, cuts, cuts[1:]))
    spans += chance.sample(spans, 2)
    return sorted(
        spans, key=lambda rows: rows.stop + chance.choice([0, 0, count]) * chance.random()
    )


@pytest.mark.usefixtures("short_steps")
@pytest.mark.parametrize("seed", range(5))
def test_findings_equal_an_audits_however_the_readings_arrive(galkot, database, seed):
    columns, chance = eventful_day(), random.Random(seed)
    for rows in arrivals(len(columns), chance):
        galkot.send(galkot.batch(columns, rows))
        if chance.random() < 0.3:
            galkot.ingest = Ingest(database)  # a restart
        for _ in range(chance.choice([0, 0, 1, 2, 4])):  # a rework may be left half done
            galkot.sql("UPDATE plants SET settle_at = now() WHERE settle_at IS NOT NULL")
            settling.settle_next(database)
    galkot.settle()

    results, state = assess(galkot.plant, columns)
    assert {fault.code for fault in FAULTS} <= {finding.code for finding in results.findings}
    assert outline(galkot.findings()) == outline(results.findings)
    report = audit(galkot.plant, columns).to_json()
    shown = [finding for finding in galkot.findings() if not finding.hidden_by]
    assert sorted(f.code for f in shown) == sorted(f["code"] for f in report["findings"])
    for name in ("lost_kwh", "lost_kw"):
        live, once = ([getattr(f, name) or 0 for f in each] for each in (shown, results.findings))
        assert sum(live) == pytest.approx(sum(once), rel=1e-6)
    assert galkot.sql("SELECT state FROM present") == [(state.to_bytes(),)]

    assert_same(galkot.read(), columns)
    expected = galkot.read(keys=["u1.expected_power"])["u1.expected_power"]
    np.testing.assert_allclose(expected, results.derived["u1.expected_power"], rtol=2e-4)
    rollups = galkot.rollups()
    assert np.nansum(rollups["u1.generated_kwh"]) == pytest.approx(report["energy_kwh"], rel=1e-5)
    for cause in LOSSES:
        lost = np.nansum(rollups[f"u1.lost_{cause}_kwh"])
        assert lost == pytest.approx(report["losses_kwh"].get(cause, 0), abs=0.01), cause


def test_backlog_goes_into_the_findings_and_leaves_alarms_alone(database):
    galkot = Station(database, more=HOT_BEARING)
    heat = [40] * 10 + [65] * 10 + [40] * 70 + [65] * 10
    columns = table(lately(1000), 10, u1_power=[49] * 100, u1_bearing_temp_de=heat)
    galkot.send(galkot.batch(columns, range(95, 100)))
    (alarm,), journal = galkot.alarms(), galkot.journal()
    assert alarm.active

    galkot.send(galkot.batch(columns, range(95), backlog=True))
    galkot.settle()
    spells = [(f.start, f.end is None) for f in galkot.findings() if f.code == "limit"]
    assert spells == [(columns.time[10], False), (columns.time[90], True)]
    assert (galkot.alarms(), galkot.journal()) == ([alarm], journal)


def test_late_rows_are_reworked_without_being_asked(galkot, database):
    columns = table(MIDNIGHT, 60, u1_power=[49] * 30)
    galkot.send(galkot.batch(columns, range(20, 30)))
    galkot.send(galkot.batch(columns, range(20)))
    assert galkot.sql("SELECT settle_at < now() + '3 s' FROM plants") == [(True,)]
    galkot.sql("UPDATE plants SET settle_at = now()")
    while settling.settle_next(database):
        pass
    assert galkot.rollups()["u1.known_seconds"].tolist() == [900, 900]
    assert galkot.sql("SELECT late_from, settle_at FROM plants") == [(None, None)]


def test_a_rework_reads_its_rows_once_though_they_have_no_statistics(galkot, database, monkeypatch):
    galkot.send(galkot.batch(table(lately(100), 10, u1_power=[49] * 3)))
    galkot.sql("ALTER TABLE readings SET (autovacuum_enabled = off)")
    mend, scanned = writing.mend_derived, []

    def counted(connection, rows):
        so_far = "SELECT sum(seq_tup_read) FROM pg_stat_xact_user_tables WHERE relname = 'incoming'"
        [(before,)] = connection.execute(so_far)
        mend(connection, rows)
        [(after,)] = connection.execute(so_far)
        scanned.append(after - (before or 0))

    monkeypatch.setattr(writing, "mend_derived", counted)
    import_columns(database, "galkot", table(MIDNIGHT, 60, u1_power=[49] * 500))
    assert 500 <= sum(scanned) < 5000


def test_history_raises_no_alarm(galkot, database):
    import_columns(database, "galkot", eventful_day())
    assert outline(galkot.findings()) == outline(assess(galkot.plant, eventful_day())[0].findings)
    assert galkot.alarms() == []


@pytest.mark.usefixtures("short_steps")
def test_a_corrected_file_reaches_the_past_only_when_asked(database):
    galkot = Station(database, more=HOT_BEARING)
    columns = table(lately(3000), 10, u1_power=[49] * 300, u1_bearing_temp_de=[65] * 300)
    galkot.send(galkot.batch(columns, range(100, 200)))
    corrected = GALKOT.replace('"50 kW"', '"49 kW"') + HOT_BEARING.replace("60", "70")
    galkot.do(plants.change, "galkot", corrected, "test")
    galkot.send(galkot.batch(columns, range(200, 300)))
    galkot.send(galkot.batch(columns, range(100)))
    galkot.settle()

    def expected():
        return galkot.read(keys=["u1.expected_power"])["u1.expected_power"].round().tolist()

    assert expected() == [50] * 200 + [49] * 100
    assert [f.start for f in galkot.findings()] == [columns.time[0]]
    told = galkot.alarms(), galkot.journal()
    assert told[0]

    reassess(database, "galkot", columns.time[50])
    assert expected() == [50] * 50 + [49] * 250
    reassess(database, "galkot")
    assert expected() == [49] * 300
    assert outline(galkot.findings()) == outline(
        assess(parse_plant(corrected), columns)[0].findings
    )
    assert (galkot.alarms(), galkot.journal()) == told


@pytest.mark.usefixtures("short_steps")
def test_plants_that_take_their_turns_together_get_the_rollups_of_each_alone(database):
    day = eventful_day().rows(slice(100, 200))
    meter = table(day.time[0], 60, u1_power=[49] * 100)
    cases = {"full": day, "metered": meter, "revised": day}
    pairs = [[Station(database, f"{name}-{n}") for n in (1, 2)] for name in cases]
    for rows in (range(20), range(20, 45), range(45, 100)):
        for (together, alone), columns in zip(pairs, cases.values(), strict=True):
            for station in (together, alone):
                station.send(station.batch(columns, rows[:10]))
                if station.id.startswith("revised") and rows.start == 20:
                    smaller = station.stored.text.replace('"50 kW"', '"45 kW"')
                    station.do(plants.change, station.id, smaller, "test")
                station.send(station.batch(columns, rows[10:]))
            alone.settle()
        alone.sql("UPDATE plants SET settle_at = now() WHERE settle_at IS NOT NULL")
        while settling.settle_next(database):
            pass
    for together, alone in pairs:
        assert len(together.rollups()) == 8
        assert_same(together.rollups(), alone.rollups())


def test_a_plant_that_cannot_be_settled_holds_up_no_other(galkot, database, monkeypatch):
    other, roll_up = Station(database, "other"), settling.roll_up
    monkeypatch.setattr(
        settling, "roll_up", lambda s, *rest: roll_up(s, *rest) if s.plant.id == "other" else 1 / 0
    )
    for station in (galkot, other):
        station.send(station.batch(table(MIDNIGHT, 60, u1_power=[49] * 30)))
    galkot.sql("UPDATE plants SET settle_at = now()")
    assert not settling.settle_next(database)
    assert galkot.sql("SELECT id FROM plants WHERE settle_at > now()") == [("galkot",)]
    assert (len(galkot.rollups()), len(other.rollups())) == (0, 2)


def test_hourly_rows_are_shared_out_so_that_days_close_at_local_midnight(galkot, database):
    import_columns(database, "galkot", table(MIDNIGHT, HOUR, u1_power=[40] * 18 + [20] * 30))
    days = """SELECT sum(generated_kwh) FROM rollups WHERE part = 'u1'
              GROUP BY date_trunc('day', time, 'Asia/Kathmandu') ORDER BY min(time)"""
    assert galkot.sql(days) == [(18 * 40 + 0.25 * 20,), (24 * 20,), (5.75 * 20,)]


def test_a_gap_is_unknown_even_where_a_step_begins(galkot, database):
    import_columns(database, "galkot", table(MIDNIGHT, HOUR, u1_power=[40] * 20))
    import_columns(database, "galkot", table(MIDNIGHT + 3 * DAY, HOUR, u1_power=[40]))
    assert galkot.rollups()["u1.generated_kwh"].sum() == 21 * 40


def test_a_meter_that_is_read_by_hand_gives_energy(galkot, database):
    for day, kwh in enumerate([1000, 1960, 2440]):
        import_columns(database, "galkot", table(MIDNIGHT + day * DAY + 100, 1, u1_energy=[kwh]))
    assert np.nansum(galkot.rollups()["u1.generated_kwh"]) == pytest.approx(1440)
    import_columns(database, "galkot", table(MIDNIGHT + 2 * DAY + 100, 1, u1_energy=[2500]))
    assert np.nansum(galkot.rollups()["u1.generated_kwh"]) == pytest.approx(1500)
    assert galkot.do(readings.latest, galkot.stored).values["u1.energy"] == 2500


@pytest.mark.usefixtures("short_steps")
def test_more_rows_in_a_quarter_than_in_a_step(galkot, database):
    import_columns(database, "galkot", table(MIDNIGHT + 7, 1, u1_power=[36] * 2000))
    assert galkot.rollups()["u1.generated_kwh"].sum() == pytest.approx(20)


@pytest.mark.parametrize("upset", ["the limit is taken out", "the state cannot be read"])
def test_no_finding_is_left_open_by_an_assessment_that_forgot_it(database, upset):
    galkot = Station(database, more=HOT_BEARING)
    columns = table(MIDNIGHT, 10, u1_power=[49] * 20, u1_bearing_temp_de=[65] * 10 + [40] * 10)
    galkot.send(galkot.batch(columns, range(10)))
    if "limit" in upset:
        galkot.do(plants.change, "galkot", GALKOT, "test")
    else:
        galkot.sql("UPDATE present SET state = 'of another release'")
    galkot.send(galkot.batch(columns, range(10, 20)))
    galkot.settle()
    assert [(f.code, f.end is None) for f in galkot.findings()] == [("limit", False)]
