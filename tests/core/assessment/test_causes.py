"""Each loss is laid on the stage that explains it, and only as far as the sensors can tell."""

import numpy as np
import pytest

from headrace.assessment import describe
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

TIME = times()
LATER = during(TIME, 6)
LEVELS = "forebay_level rack_level"
EVERYTHING = f"power flow opening inlet_pressure penstock_flow {LEVELS}"


@pytest.mark.parametrize(
    ("fault", "size", "sensors", "code"),
    [
        ("rack", 0.3, EVERYTHING, "rack_blocked"),
        ("rack", 0.3, f"power {LEVELS}", "rack_blocked"),
        ("throttle", 0.04, EVERYTHING, "penstock_loss"),
        ("throttle", 0.04, f"power opening inlet_pressure {LEVELS}", "penstock_loss"),
        ("throttle", 0.1, "power flow inlet_pressure", "penstock_loss"),
        ("throttle", 0.1, "power flow", "underperformance"),
        ("throttle", 0.2, "power flow opening", "underperformance"),
        ("leak", 0.12, EVERYTHING, "penstock_leak"),
        ("leak", 0.12, "power opening inlet_pressure penstock_flow", "penstock_leak"),
        ("leak", 0.12, "power inlet_pressure penstock_flow", "underperformance"),
        ("blocked", 0.12, EVERYTHING, "nozzle_blocked"),
        ("blocked", 0.2, "power flow opening", "nozzle_blocked"),
        ("blocked", 0.2, f"power opening inlet_pressure {LEVELS}", "nozzle_blocked"),
        ("blocked", 0.2, "power opening", "underperformance"),
        ("worn", 0.08, EVERYTHING, "turbine_efficiency"),
        ("worn", 0.15, f"power opening inlet_pressure {LEVELS}", "turbine_efficiency"),
        ("worn", 0.08, "power flow", "underperformance"),
        ("worn", 0.2, "power inlet_pressure", "underperformance"),
        ("worn", 0.15, "power", "underperformance"),
    ],
)
@pytest.mark.parametrize("noise", [0, 0.003])
def test_one_fault_is_one_finding(fault, size, sensors, code, noise):
    values = noisy(only(readings(TIME, **{fault: size * LATER}), sensors), noise)
    [finding] = found(mill(), TIME, values)
    assert (finding.code, finding.end) == (code, None)
    assert hours(finding.start) == pytest.approx(6, abs=0.1)
    assert finding.raised - finding.start <= (900 if code == "turbine_efficiency" else 600)
    assert finding.lost_kw > 0.3
    assert "?" not in describe(finding).message


@pytest.mark.parametrize(
    ("fault", "size", "code"),
    [
        ("rack", 0.3, "rack_blocked"),
        ("throttle", 0.045, "penstock_loss"),
        ("worn", 0.08, "turbine_efficiency"),
    ],
)
def test_a_fault_from_the_first_row_is_not_learned_as_normal(fault, size, code):
    [finding] = found(mill(), TIME, noisy(readings(TIME, **{fault: size}), 0.002))
    assert (finding.code, finding.end) == (code, None)


@pytest.mark.parametrize("gain", [0.97, 1.03])
@pytest.mark.parametrize("when", [1, LATER], ids=["always", "later"])
def test_a_flow_meter_three_percent_off_is_no_fault(gain, when):
    values = noisy(readings(TIME, worn=0.02), 0.005)
    values["u1.flow"] *= 1 + (gain - 1) * when
    assert codes(mill(), TIME, values) == []


@pytest.mark.parametrize("step", [10, 600])
def test_bias_and_heavy_noise_together_are_no_fault(step):
    time = times(hours=step // 2 + 24, step=step)
    values = noisy(readings(time, opening=75 + 25 * np.sin(time / 14000), worn=0.015), 0.003)
    values["u1.flow"] = 1.03 * noisy(values, 0.012, seed=2)["u1.flow"]
    assert codes(mill(governor="flow"), time, values) == []


def test_a_flow_meter_that_reads_low_does_not_hide_a_runner_that_fails():
    values = noisy(only(readings(TIME, worn=0.08 * LATER), "power flow inlet_pressure"))
    values["u1.flow"] *= 0.97
    assert codes(mill(), TIME, values) == ["turbine_efficiency"]


def test_wider_accuracy_excuses_more():
    values = only(readings(TIME, worn=0.08), "power flow")
    assert codes(mill(), TIME, values) == ["underperformance"]
    assert codes(mill(tables='[accuracy]\nflow = "8 %"'), TIME, values) == []


def test_two_faults_are_two_findings():
    values = readings(TIME, rack=0.4 * LATER, worn=0.2 * LATER)
    assert sorted(codes(mill(), TIME, values)) == ["rack_blocked", "turbine_efficiency"]
    del values["u1.inlet_pressure"]
    assert sorted(codes(mill(), TIME, values)) == ["rack_blocked", "underperformance"]


def test_a_loss_that_an_unseen_rack_could_make_is_not_laid_on_the_penstock():
    plant = mill(tables='[alarms.penstock_loss]\nlimit = "0.5 %"')
    values = only(readings(TIME, rack=0.6 * LATER), "power flow inlet_pressure")
    [finding] = found(plant, TIME, noisy(values, 0.0005))
    assert finding.code == "underperformance"
    assert "level sensors at the rack would tell" in describe(finding).message


def test_a_fault_does_not_lower_the_expectation():
    values = readings(TIME, rack=0.5 * LATER, throttle=0.1 * LATER)
    derived = results(mill(), TIME, values).derived
    sound = values["u1.power"][0]
    np.testing.assert_allclose(derived["u1.expected_power"], sound, rtol=1e-3)
    rack, penstock = derived["u1.lost_rack"][-1], derived["u1.lost_penstock"][-1]
    assert rack + penstock == pytest.approx(sound - values["u1.power"][-1], rel=0.1)
    assert rack == pytest.approx(1.5 * 0.5 / 50 * sound, rel=0.1)


def test_lost_energy_is_the_lost_power_over_the_spell():
    values = readings(TIME, worn=0.1 * during(TIME, 4, 9))
    [finding] = found(mill(), TIME, values)
    assert (hours(finding.start), hours(finding.end)) == (4, 9)
    assert finding.lost_kwh == pytest.approx(5 * 0.1 * values["u1.power"][0], rel=0.01)


def test_with_a_power_meter_alone_only_a_ballast_plant_has_an_expectation():
    values = {"u1.power": 64 - 15 * LATER}
    assert set(results(mill(), TIME, values).derived["u1.expected_power"]) == {64}
    assert "Likely too little water" in describe(found(mill(), TIME, values)[0]).message
    following = results(mill(governor="flow"), TIME, values)
    assert following.findings == []
    assert np.isnan(following.derived["u1.expected_power"]).all()


def test_in_a_dry_month_it_is_held_against_its_recent_output():
    plant, time = mill(tables="[river]\ndry_months = [1]"), times(hours=10 * 24, step=600)
    falling = np.linspace(45, 36, len(time))
    assert codes(plant, time, {"u1.power": falling}) == []
    [finding] = found(plant, time, {"u1.power": falling * (1 - 0.25 * during(time, 200))})
    assert (finding.code, round(hours(finding.start))) == ("underperformance", 200)


def test_starts_load_steps_and_flushes_raise_nothing():
    time = times(step=10)
    opening = 100 - 50 * during(time, 3, 3.5) - 30 * during(time, 7, 9)
    values = readings(time, opening=opening)
    values["u1.power"] = np.convolve(values["u1.power"], np.ones(3) / 3)[: len(time)]  # it lags
    assert codes(mill(), time, values) == []
    assert codes(mill(), time, {"u1.power": 64 - 32 * during(time, 3, 3.5)}) == []


def test_a_flush_that_empties_the_forebay_is_not_low_water():
    flush = during(TIME, 3, 3.5)
    values = readings(TIME, opening=100 - 100 * flush)
    values["forebay_level"] = values["rack_level"] = 2 - flush
    assert codes(mill(), TIME, values) == []


def test_a_falling_forebay_is_told_before_it_reaches_its_minimum():
    level = 2 - 0.3 * np.clip(hours(TIME) - 6, 0, 3)
    [finding] = found(mill(), TIME, {"u1.power": 64, "forebay_level": level})
    assert finding.code == "low_water"
    assert hours(finding.raised) < 6 + 0.8 / 0.3 - 1


@pytest.mark.parametrize("fault", [{"throttle": 0.045}, {"worn": 0.08}])
def test_a_standing_loss_under_a_daily_load_is_one_finding(fault):
    time = times(hours=5 * 24, step=300)
    values = readings(time, opening=70 + 30 * np.cos(hours(time) * np.pi / 12), **fault)
    assert [f.end for f in found(mill(governor="flow"), time, noisy(values, 0.002))] == [None]


def test_one_meter_for_two_units_judges_the_plant_as_a_whole():
    plant, sound = mill(governor="flow", units=2), readings(TIME)["u1.power"] / 2
    values = {"penstock_flow": 0.2, "u1.power": sound, "u2.power": sound * (1 - 0.6 * LATER)}
    [finding] = found(plant, TIME, values)
    assert (finding.code, finding.unit) == ("underperformance", None)
    assert finding.lost_kw == pytest.approx(0.6 * sound[0], rel=0.02)


def test_with_no_design_level_the_tailwater_is_held_against_its_first():
    plant = mill(turbine="francis")
    bare = {"forebay": type(plant.forebay)(), "tailwater": type(plant.tailwater)()}
    values = {"u1.power": 64, "forebay_level": 150, "tailwater_level": 100 + 3 * LATER}
    assert codes(plant.model_copy(update=bare), TIME, values) == ["high_tailwater"]


def test_a_unit_is_not_blamed_for_the_water_of_one_that_gives_no_readings():
    power = 9.81 * 0.2 * (50 - 14.6) * 0.7  # both draw, and the penstock loses 14.6 m
    unseen = np.where(LATER, np.nan, 1)
    values = {
        "u1.power": power,
        "u1.flow": 0.2,
        "u2.power": power * unseen,
        "u2.flow": 0.2 * unseen,
    }
    assert codes(mill(governor="flow", units=2), TIME, values) == []


def test_a_blocked_rack_is_not_cleared_by_a_night_of_low_flow():
    opening = 100 - 70 * during(TIME, 4, 8)
    values = readings(TIME, opening=opening, rack=0.4 * (opening / 100) ** 2)
    assert [(f.code, f.end) for f in found(mill(), TIME, values)] == [("rack_blocked", None)]
