"""The panels that show the past, held against the readings, the assessment and the audit."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from headrace.assessment import assess
from headrace.assessment.derived import LOSSES, PLANT_DERIVED, UNIT_DERIVED
from headrace.channels import channels
from headrace.design import Design
from headrace.signals import PLANT_SIGNALS, UNIT_SIGNALS
from headrace_audit.audit import audit
from headrace_dashboards.boards import dashboards
from headrace_server.ingest.history import import_columns
from headrace_server.store import Database, plants, timescale
from tests.conftest import TIMESCALE
from tests.dashboards.grafana import Screen, titles
from tests.dashboards.known import (
    CURVE,
    END,
    GAP,
    NAME,
    PLANT,
    START,
    TEXT,
    add_plant,
    as_reader,
    history,
)
from tests.server.station import DAY, HOUR, table

BOARDS = dashboards()
TRENDS = titles(BOARDS["plant"])[3:]
ROW = 300 / HOUR
# By which a stored reading may differ from the one sent.
HALF_STEPS = {
    c.label: 10**-c.decimals / 2 for c in channels(PLANT).values() if c.owner in {None, "u1"}
}


@pytest.fixture(scope="module", params=["postgresql", "timescaledb"][: 2 if TIMESCALE else 1])
def opened(request, new_database):
    """Opens a dashboard on the known plant, which has a neighbour. Its chunks are compressed."""
    url = new_database(TIMESCALE) if request.param == "timescaledb" else new_database()
    with Database(url) as database:
        with database.connection() as connection:
            add_plant(connection, "galkot")
            plants.add(connection, TEXT, "test")
            if timescale.version(connection):  # so that the policy does not compress meanwhile
                connection.execute("SELECT remove_compression_policy('readings')")
                connection.execute("SELECT remove_compression_policy('rollups')")
        import_columns(database, "mill", history())
        import_columns(database, "galkot", table(START, 900, u1_power=[7] * 288, load=[3] * 288))
        with database.connection() as connection:
            timescale.compress(connection)
        with as_reader(database) as connection:

            def open_(name, start=START, end=END - 1, interval=900, **chosen):
                chosen = {"plant": "mill"} | chosen
                return Screen(connection, BOARDS[name], start, end, interval, chosen)

            yield open_


@pytest.fixture(scope="module")
def assessed():
    return assess(PLANT, history())[0]


@pytest.fixture(scope="module")
def known(assessed):
    return dict(assessed.derived.values) | dict(history().values)


@pytest.fixture(scope="module")
def audited():
    return audit(PLANT, history()).to_json()


def column(rows, label):
    return np.array([row[label] for row in rows], float)


def by_step(values, screen, pick=np.mean):
    time = history().time
    steps = np.where((time >= screen.start) & (time <= screen.end), time // screen.interval, -1)
    return np.array([pick(values[steps == step]) for step in np.unique(steps[steps >= 0])])


def by_label(known, of_unit):
    """What each label stands for, and how its rows become one."""
    catalogue = UNIT_SIGNALS | UNIT_DERIVED if of_unit else PLANT_SIGNALS | PLANT_DERIVED
    lines = {}
    for name, entry in catalogue.items():
        key = f"u1.{name}" if of_unit else name
        lines[entry.label] = known.get(key), np.mean
        lines[f"{entry.label}, lowest"] = known.get(f"{key}_min"), np.min
        lines[f"{entry.label}, highest"] = known.get(f"{key}_max"), np.max
    middle, band = known["u1.expected_power"], known["u1.expected_band"]
    lines |= {"Upper bound": (middle + band, np.mean), "Lower bound": (middle - band, np.mean)}
    return lines | {"value": (known["battery"], np.mean)}


RANGES = {"readings": (START + 26 * HOUR, END - 1, 600), "rollups": (START, END - 1, 3600)}


def test_variables_offer_the_plants_and_their_units(opened):
    screen = opened("plant")
    assert screen.options("plant") == {"Galkot (galkot)": "galkot", f"{NAME} (mill)": "mill"}
    assert list(screen.options("unit")) == ["u1", "u2"]
    assert opened("fleet").options("plants") == screen.options("plant")


@pytest.mark.parametrize("source", RANGES)
@pytest.mark.parametrize("title", TRENDS)
def test_a_trend_shows_its_signals(opened, known, title, source):
    screen = opened("plant", *RANGES[source], unit="u1")
    rows = screen.panel(title)
    lines = by_label(known, of_unit=TRENDS.index(title) >= TRENDS.index("Unit output"))
    for label in rows[0].keys() - {"time", "metric"}:
        values, pick = lines[label]
        assert not np.isnan(values).all()
        slack = HALF_STEPS.get(label.partition(",")[0], 0)
        assert column(rows, label) == approx(by_step(values, screen, pick), 1e-3, slack), label


@pytest.mark.parametrize("source", RANGES)
def test_the_plants_output_is_that_of_all_its_units(opened, known, source):
    screen = opened("plant", *RANGES[source], unit="u2")
    rows = screen.panel("Output against expected")
    power, expected, band = (
        by_step(known[f"u1.{name}"] + known[f"u2.{name}"], screen)
        for name in ("power", "expected_power", "expected_band")
    )
    assert column(rows, "Output") == approx(power, rel=1e-3)
    assert column(rows, "Expected output") == approx(expected, rel=1e-3)
    assert column(rows, "Upper bound") == approx(expected + band, rel=1e-3)
    assert column(rows, "Lower bound") == approx(expected - band, rel=1e-3)
    assert not [row for row in rows if GAP[0] <= row["time"] <= GAP[1] - screen.interval]


@pytest.mark.parametrize(("days", "step"), [(2, 300), (2.1, 900)])
def test_a_long_range_uses_rollups(opened, days, step):
    rows = opened("plant", end=START + days * DAY, interval=60).panel("Head")
    assert min(np.diff(column(rows, "time"))) == step


def figures(audited):
    return {
        "Generated": approx(audited["energy_kwh"], rel=1e-4),
        "Expected": approx(audited["expected_energy_kwh"], rel=1e-4),
        "Performance ratio": approx(audited["performance_ratio"], abs=1e-3),
        "Running": 1,
    }


def test_performance_equals_the_audits(opened, audited, known):
    screen = opened("performance")
    assert screen.panel("In this period") == [
        figures(audited)
        | {
            "Capacity factor": approx(audited["capacity_factor"], abs=1e-3),
            "Time known": approx(69 / 72, abs=1e-4),
        }
    ]
    units = [
        {
            "Unit": unit.id,
            "Capacity factor": approx(
                known[f"{unit.id}.power"].mean() / unit.rated_power, rel=1e-4
            ),
        }
        | figures(audited["units"][unit.id])
        for unit in PLANT.units
    ]
    assert screen.panel("Units") == units
    assert opened("performance", unit=["u2"]).panel("Units") == units[1:]
    made, due = (known[f"u1.{name}"] + known[f"u2.{name}"] for name in ("power", "expected_power"))
    ratios = column(screen.panel("Performance ratio"), "Performance ratio")
    assert ratios == approx(by_step(made, screen) / by_step(due, screen), rel=1e-4)


def test_the_ledger_adds_up_to_the_rating_in_the_plants_own_days(opened, known):
    screen = opened("performance")
    days = screen.panel("Loss ledger")
    assert [day.pop("Period") for day in days] == ["2025-01-01", "2025-01-02", "2025-01-03"]
    sums = [sum(filter(None, day.values())) for day in days]
    assert sums == approx([80 * 24, 80 * 21, 80 * 24], rel=1e-4)
    assert days[2]["Trash rack"] > 10 * abs(days[0]["Trash rack"] or 0)
    lost = {row["Cause"]: row["Lost"] or 0 for row in screen.panel("Losses by cause")}
    for cause, label in LOSSES.items():
        kwh = sum(np.nansum(known.get(f"{unit}.lost_{cause}", 0)) for unit in ("u1", "u2")) * ROW
        assert lost[label] == approx(kwh, abs=0.01)
    [month] = opened("performance", end=START + 90 * DAY).panel("Loss ledger")
    assert month["Period"] == "2025-01"


def test_efficiency_against_flow(opened, known):
    screen = opened("performance", unit="u2")
    points, curve = screen.frames("Efficiency against flow: ${unit}")
    assert list(points[0]) == ["Flow", "Efficiency"]  # the chart takes the first for its x
    quarters = np.array([by_step(known[f"u2.{name}"], screen) for name in ("flow", "efficiency")]).T
    distances = np.abs(quarters[:, None] - np.array([list(p.values()) for p in points])).max(axis=2)
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < 0.002

    assert list(curve[0]) == ["Flow", "Design"]
    flows, design = column(curve, "Flow"), Design(PLANT).units["u2"]
    assert (flows[0], flows[-1]) == approx((design.minimum_flow, 1.1 * 0.26), rel=1e-4)
    assert column(curve, "Design") == approx(design.efficiency(flows), abs=1e-3)
    flow, efficiency = np.nanmedian(quarters, axis=0)
    assert efficiency == approx(np.interp(flow, flows, column(curve, "Design")), abs=0.02)


def test_plant_factors_stand_beside_the_designs(opened, known):
    screen, design, load = opened("performance"), Design(PLANT).load, known["load"]
    rows = screen.panel("Plant factors against the design's")
    measured = [load.mean() / 80, load.mean() / load.max(), load.max() / 80]
    assert column(rows, "Measured") == approx(measured, rel=1e-4)
    designed = [design.plant_factor, design.load_factor, design.utilisation_factor]
    assert column(rows, "Design") == approx(designed)
    assert screen.panel("Plant factor by period")[0] == {
        "Period": "2025-01-01",
        "Plant factor": approx(load[:288].mean() / 80, rel=1e-4),
        "Design": approx(design.plant_factor),
    }


def test_findings_are_the_assessments(opened, assessed):
    rows = opened("performance").panel("Findings")
    shown = [each for each in assessed.findings if not each.hidden_by]
    assert {(r["Finding"], r["From"], r["To"]) for r in rows} == {
        (each.code, each.start, each.end) for each in shown
    }
    [blocked] = [each for each in shown if each.code == "rack_blocked"]
    assert (rows[0]["Finding"], rows[0]["Lost"]) == ("rack_blocked", approx(blocked.lost_kwh))


def test_the_load_equals_the_audits(opened, audited, known):
    screen, load = opened("load"), audited["load"]
    assert screen.panel("In this period") == [
        {
            "Supplied": approx(load["energy_kwh"], rel=1e-4),
            "Mean load": approx(load["mean_kw"], rel=1e-3),
            "Peak": approx(load["peak_kw"], rel=1e-3),
            "Design's peak": max(CURVE),
            "Load factor": approx(load["load_factor"], abs=1e-3),
        }
    ]
    rows = screen.panel("Load and ballast")
    assert column(rows, "Load") == approx(by_step(known["load"], screen), rel=1e-4)
    for label, name in (("Ballast", "ballast_power"), ("Output", "power")):
        total = known[f"u1.{name}"] + known[f"u2.{name}"]
        assert column(rows, label) == approx(by_step(total, screen), abs=0.01)


def test_the_curves_of_the_load(opened, known):
    screen, load = opened("load", end=END), known["load"]
    hours, days = (history().time - START) % DAY // HOUR, (history().time - START) // DAY
    rows = screen.panel("Daily curve")
    assert column(rows, "Hour").tolist() == list(range(24))
    assert column(rows, "Design").tolist() == CURVE
    for label, part in (("Last 24 hours", days == 2), ("Usual", days < 2)):
        means = [load[part & (hours == hour)].mean() for hour in range(24)]
        assert column(rows, label) == approx(means, rel=1e-4)
    rows = screen.panel("Duration curve")
    assert column(rows, "Share of the time") == approx(np.linspace(0, 1, 101))
    reached = np.quantile(by_step(load, screen), np.linspace(1, 0, 101))
    assert column(rows, "Load") == approx(reached, rel=1e-4)
    assert set(column(rows, "Installed")) == {80}


def test_feeders(opened, known):
    screen = opened("load")
    rows = screen.panel("Feeders")
    for feeder in ("east", "west"):
        line = column([row for row in rows if row["metric"] == feeder], "value")
        assert line == approx(by_step(known[f"{feeder}.power"], screen), rel=1e-4)
    east, west = screen.panel("Feeders in this period")
    assert east == {
        "Feeder": "east",
        "Name": "Ram's ward",
        "Supplied": approx(known["east.power"].sum() * ROW, rel=1e-4),
        "Peak": approx(known["east.power"].max(), rel=1e-4),
        "Design's peak": 35,
    }
    assert (west["Name"], west["Design's peak"]) == ("west", None)


@pytest.mark.parametrize("name", BOARDS)
def test_a_variable_stays_text(opened, name):
    """A link can set a variable to anything."""
    typed = "x\\' OR true OR '\"--"
    screen, absent = (opened(name, plant=v, plants=[v], unit=[v]) for v in (typed, "absent"))
    for title in titles(screen.board):
        assert screen.panel(title) == absent.panel(title)
    assert screen.annotations("Alarms") == []
