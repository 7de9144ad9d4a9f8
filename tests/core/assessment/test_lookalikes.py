"""Faults that look like others to some sets of sensors are not given the other's name."""

import numpy as np
import pytest

from headrace.assessment import State, assess, describe
from headrace.columns import Columns
from headrace.plant import load_plant, parse_plant
from tests.core.assessment.rigs import (
    codes,
    during,
    found,
    hours,
    mill,
    noisy,
    only,
    readings,
    results,
    times,
)
from tests.rig import ROOT

TIME = times(hours=24)
LATER = during(TIME, 6)
NO_LEVELS = "power flow inlet_pressure"
BARE = parse_plant("""
id = "mill"
timezone = "UTC"
gross_head = "50 m"
[[units]]
id = "u1"
turbine = "pelton"
rated_power = "64 kW"
design_flow = "200 l/s"
""")


@pytest.mark.parametrize(
    ("lost", "tables", "code"),
    [
        (1.3, "", "underperformance"),  # no more than a rack could hold back
        (2.0, "", "penstock_loss"),
        (5.0, "[river]\ndry_months = [1]", "underperformance"),
        (20.0, "", "underperformance"),  # as when the forebay has run empty
    ],
)
def test_with_no_level_sensor_lost_pressure_names_all_its_causes(lost, tables, code):
    values = noisy(only(readings(TIME, rack=lost * LATER), NO_LEVELS), 0.001)
    [finding] = found(mill(tables=tables), TIME, values)
    assert finding.code == code
    for words in ("penstock", "the rack", "low water", "level sensors"):
        assert words in describe(finding).message


def test_a_great_loss_is_the_penstocks_where_the_forebay_is_seen_to_be_full():
    values = only(readings(TIME, throttle=0.6 * LATER), f"{NO_LEVELS} forebay_level")
    assert codes(mill(), TIME, values) == ["penstock_loss"]


def test_four_percent_of_the_head_counts_where_the_file_gives_no_penstock():
    values = noisy(only(readings(TIME, throttle=0.042 * LATER), NO_LEVELS), 0.002)
    assert codes(BARE, TIME, values) == ["penstock_loss"]


def test_a_forebay_with_no_design_level_still_explains_the_pressure_that_it_loses():
    values = only(readings(TIME, rack=2.5 * LATER), NO_LEVELS)
    assert codes(BARE, TIME, values | {"forebay_level": 4 - 2.5 * LATER}) == []


def racing():
    """The ballast has failed, and the output is what the village takes."""
    values = noisy(only(readings(TIME), NO_LEVELS), 0.002)
    village = 0.6 + 0.15 * np.sin(hours(TIME) * 1.5) + 0.02 * np.sin(hours(TIME) * 40)
    return values | {"u1.power": values["u1.power"] * np.where(LATER, village, 1)}


def test_a_shortfall_that_moves_with_the_village_is_not_laid_on_the_runner():
    [finding] = results(mill(), TIME, racing()).findings
    assert finding.code == "underperformance"
    assert "a frequency meter would tell" in describe(finding).message
    assert codes(mill(), TIME, racing() | {"u1.frequency": 50}) == ["turbine_efficiency"]
    assert codes(mill('supply = "grid"'), TIME, racing()) == ["turbine_efficiency"]


def test_nor_is_a_steady_one_while_the_ballast_takes_nothing():
    values = only(readings(TIME, worn=0.3 * LATER), NO_LEVELS)
    assert codes(mill(), TIME, values | {"u1.ballast_power": 20 - 20 * LATER}) == [
        "underperformance"
    ]
    assert codes(mill(), TIME, values | {"u1.ballast_power": 20}) == ["turbine_efficiency"]


def settling():
    worn = 0.25 * np.clip((hours(TIME) - 6) / 2, 0, 1)
    return noisy(only(readings(TIME, worn=worn), NO_LEVELS), 0.001)


def test_one_that_grows_quickly_is_laid_on_the_runner_once_it_has_settled():
    vague, named = results(mill(), TIME, settling()).findings
    assert (vague.code, vague.hidden_by) == ("underperformance", "turbine_efficiency")
    assert hours(vague.raised) < 7
    assert hours(named.raised) == pytest.approx(19, abs=0.5)


@pytest.mark.parametrize("values", [racing(), settling()], ids=["racing", "settling"])
def test_that_trial_is_the_same_in_any_batches(values):
    columns, state = Columns(TIME, values), State()
    for start in range(0, len(TIME), 17):
        part, state = assess(mill(), columns.rows(slice(start, start + 17)), state)
    whole, whole_state = assess(mill(), columns)
    assert (part.findings, state) == (whole.findings, whole_state)


def test_what_the_pressure_tells_at_the_peak_holds_through_the_night():
    time = times(hours=72, step=300)
    opening = 70 + 30 * np.cos(hours(time) * np.pi / 12)
    values = readings(time, opening=opening, blocked=0.2 * during(time, 24))
    values = only(values, "power opening inlet_pressure forebay_level rack_level")
    findings = found(mill(governor="flow"), time, noisy(values, 0.001))
    assert [(f.code, f.end) for f in findings] == [("nozzle_blocked", None)]


def test_the_water_of_a_unit_that_runs_away_is_no_leak():
    each = readings(TIME, opening=40)
    values = {"penstock_flow": 2 * each["u1.flow"], "u1.opening": 40, "u2.opening": 40}
    values |= {"u1.power": each["u1.power"] * (1 - LATER), "u1.frequency": 50 + 40 * LATER}
    values |= {"u2.power": each["u1.power"], "u2.frequency": 50}
    assert codes(mill(governor="flow", units=2), TIME, values) == ["overspeed"]


def test_more_water_that_makes_more_power_is_no_leak():
    more = 1 + 0.12 * LATER  # an unseen tailwater has fallen
    values = only(readings(TIME, opening=70), "power opening penstock_flow")
    values["penstock_flow"], values["u1.power"] = (
        values[key] * more for key in ("penstock_flow", "u1.power")
    )
    assert codes(mill(governor="flow", turbine="francis"), TIME, values) == []


@pytest.mark.parametrize(("worn", "stuck"), [(0.0, True), (0.3, False)])
def test_a_weakened_unit_that_sags_at_a_set_opening_has_no_stuck_governor(worn, stuck):
    values = only(readings(TIME, opening=50, worn=worn * LATER), "power flow opening")
    values["u1.frequency"] = 50 - 4 * during(TIME, 8)
    assert ("governor_stuck" in codes(mill(governor="flow"), TIME, values)) == stuck


def test_a_unit_that_has_lost_its_head_at_once_has_no_stuck_governor():
    emptied = during(TIME, 8)
    values = only(readings(TIME, opening=80, rack=42 * emptied), "power inlet_pressure opening")
    values["u1.frequency"] = 50 - 30 * emptied
    assert codes(mill(governor="flow"), TIME, values) == ["frequency"]


@pytest.mark.parametrize(("answers", "code"), [(True, "frequency"), (False, "ballast_fault")])
def test_a_ballast_that_still_answers_the_load_has_not_failed(answers, code):
    chance = np.random.default_rng(1)
    frequency = 50 + 3 * LATER + chance.normal(0, 0.04, len(TIME))
    ballast = 20 + chance.normal(0, 2, len(TIME)) * (answers | (LATER == 0))
    values = {"u1.power": 63, "u1.frequency": frequency, "u1.ballast_power": ballast}
    assert codes(mill(), TIME, values) == [code]


def test_a_small_unit_may_be_worse_at_part_load_than_its_type():
    plant = BARE.model_copy(update={"supply": "grid"})
    share = 0.7 + 0.28 * np.sin(hours(TIME) * np.pi / 12)
    power = 64 * share * np.interp(share, [0.3, 1], [0.72, 1])
    assert codes(plant, TIME, {"u1.flow": 0.2 * share, "u1.power": power}) == []


@pytest.mark.parametrize(("opening", "short"), [(98.5, False), (80, True)])
def test_a_flow_within_its_sensors_error_of_the_designs_is_no_shortage(opening, short):
    plant = load_plant(ROOT / "examples/galkot.toml")
    derived = results(plant, TIME, {"u1.opening": opening, "u1.power": opening / 2}).derived
    assert (derived["u1.lost_short_of_water"] > 0).any() == short


def test_lost_pressure_of_no_known_cause_ends_when_the_pressure_is_back():
    values = only(readings(TIME, rack=1.3 * during(TIME, 6, 12) + 0.05), NO_LEVELS)
    [finding] = found(mill(), TIME, values)
    assert (finding.code, hours(finding.end)) == ("underperformance", 12)


def test_an_output_far_above_a_curve_that_does_not_hold_is_never_too_low():
    values = only(readings(TIME, opening=40), "power flow")
    values["u1.power"] *= 1.42 - 0.11 * LATER
    assert codes(mill(governor="flow"), TIME, values) == []


@pytest.mark.parametrize(("step", "minutes"), [(300, 15), (600, 30), (600, 45), (900, 45)])
def test_a_ramp_to_another_load_is_no_hunting_but_swings_as_wide_are(step, minutes):
    plant, time = mill('supply = "grid"', governor="flow"), times(step=1)
    ramps = np.interp(hours(time), [4, 4 + minutes / 60, 8, 8 + minutes / 60], [25, 95, 95, 25])
    swings = 60 + 12 * np.sin(time / 5) * during(time, 4)
    for opening, expected in ((ramps, []), (swings, ["governor_hunting"])):
        rows = opening.reshape(-1, step)
        values = readings(time[::step], opening=rows.mean(axis=1))
        values |= {"u1.opening_min": rows.min(axis=1), "u1.opening_max": rows.max(axis=1)}
        assert codes(plant, time[::step], values) == expected


@pytest.mark.parametrize(("overlap", "expected"), [(0.2, []), (2, ["stopped"])])
def test_a_unit_that_another_has_just_relieved_has_not_tripped(overlap, expected):
    plant, time = mill('supply = "grid"', governor="flow", units=2), times()
    values = {"u1.power": 50 * during(time, 0, 6 + overlap), "u2.power": 50 * during(time, 6)}
    assert codes(plant, time, values) == expected


def test_a_unit_that_trips_just_after_its_own_start_has_tripped():
    plant, time = mill('supply = "grid"', governor="flow", units=2), times()
    values = {"u1.power": 50, "u2.power": 50 * during(time, 6, 6.2)}
    assert [(f.code, f.unit) for f in found(plant, time, values)] == [("stopped", "u2")]


@pytest.mark.parametrize(("warmer", "expected"), [(0, []), (16, ["bearing_hot"])])
def test_hot_afternoons_are_no_warming_bearing_and_hide_none(warmer, expected):
    time = times(hours=12 * 24, step=600)
    swing = np.interp(hours(time), [24, 96], [5.5, 7]) * np.cos((hours(time) - 15) * np.pi / 12)
    heat = swing + np.interp(hours(time), [96, 120], [0, 4]) + warmer * during(time, 8 * 24)
    values = {"u1.power": 64, "u1.bearing_temp_de": 45 + heat + 0.2 * np.sin(time)}
    assert codes(mill(), time, values) == expected


def test_a_damped_flow_meter_accuses_no_runner_while_the_load_falls():
    plant, time = mill('supply = "grid"', governor="flow"), times()

    def at(behind):
        opening = np.interp(hours(time - behind), [6, 6 + 9 / 60], [100, 30])
        return only(readings(time, opening=opening), "power flow inlet_pressure")

    assert codes(plant, time, at(0) | {"u1.flow": at(80)["u1.flow"]}) == []
