"""A part that no sensor watches is never passed over in favour of one that a sensor does."""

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

TIME = times(hours=24)
LATER = during(TIME, 6)
AT_THE_TURBINE = "power flow inlet_pressure"
SENSITIVE = '[alarms.turbine_efficiency]\nlimit = "1.5 %"\n'  # so that a metre of 50 shows


def backed_up(metres):
    """The gauge before the turbine sees nothing of it."""
    values = readings(TIME, rack=metres * LATER)
    values["u1.inlet_pressure"] += 9.81 * metres * LATER
    return values | {"u1.frequency": 50}


@pytest.mark.parametrize(("metres", "code"), [(1.2, "underperformance"), (5, "turbine_efficiency")])
def test_a_tailwater_with_no_gauge_is_named_beside_the_runner(metres, code):
    values = only(backed_up(metres), f"{AT_THE_TURBINE} frequency")
    [finding] = found(mill(tables=SENSITIVE, turbine="francis"), TIME, values)
    assert finding.code == code
    assert "a tailwater gauge would tell" in describe(finding).message


def test_a_runner_that_still_passes_its_flow_has_lost_no_head():
    values = only(readings(TIME, worn=0.025 * LATER), f"{AT_THE_TURBINE} opening")
    plant = mill('supply = "grid"', SENSITIVE, turbine="francis")
    assert codes(plant, TIME, values) == ["turbine_efficiency"]


def test_with_every_rival_watched_the_runner_is_named_outright():
    values = readings(TIME, worn=0.1 * LATER) | {"u1.frequency": 50, "tailwater_level": 1.0}
    [finding] = found(mill(), TIME, values)
    assert finding.code == "turbine_efficiency"
    assert "would tell" not in describe(finding).message


def test_what_it_should_be_making_allows_for_the_meters_own_error():
    values = only(readings(TIME, worn=0.08 * LATER), AT_THE_TURBINE)
    sound = values["u1.power"][0]
    [finding] = found(mill(), TIME, values | {"u1.flow": 0.97 * values["u1.flow"]})
    assert finding.evidence["expected"] == pytest.approx(sound, rel=0.002)
    assert finding.lost_kw == pytest.approx(0.08 * sound, rel=0.02)


def test_a_forebay_that_fills_again_is_no_penstock_on_its_way_up():
    lost = LATER * np.interp(hours(TIME), [10, 20], [20, 0])
    values = only(readings(TIME, rack=lost), AT_THE_TURBINE)
    assert [f.code for f in results(mill(), TIME, values).findings] == ["underperformance"]


def test_a_ballast_that_fails_heater_by_heater_is_no_worn_runner():
    time = times(hours=72)
    night = np.maximum(np.cos((hours(time) - 3) * np.pi / 12), 0) * during(time, 12)
    values = only(readings(time, worn=0.15 * night), AT_THE_TURBINE)
    assert {f.code for f in results(mill(), time, noisy(values, 0.002)).findings} == {
        "underperformance"
    }


def test_a_racing_unit_is_not_judged_in_the_rows_that_lack_its_frequency():
    values = only(readings(TIME, worn=0.4 * LATER), AT_THE_TURBINE)
    frequency = np.where(np.arange(len(TIME)) % 10, np.nan, 50 + 12 * LATER)
    findings = results(mill(), TIME, values | {"u1.frequency": frequency}).findings
    assert findings
    assert not {f.code for f in findings} & {"turbine_efficiency", "underperformance"}


def test_a_speed_with_no_rating_in_the_file_shows_a_failed_ballast():
    values = only(readings(TIME, worn=0.3 * LATER), AT_THE_TURBINE)
    values |= {"u1.speed": 900 + 200 * LATER, "u1.ballast_power": 20 - 20 * LATER}
    assert codes(mill(turbine="pump_as_turbine"), TIME, values) == ["ballast_fault"]


def swinging(around=50.0):
    swing = 0.05 + 2 * LATER
    middle = 50 + (around - 50) * LATER
    extremes = {"u1.frequency_min": middle - swing, "u1.frequency_max": middle + swing}
    return {"u1.power": 63, "u1.frequency": middle, **extremes}


def test_a_swing_with_no_pressure_gauge_may_be_a_valve():
    [finding] = found(mill(), TIME, swinging())
    assert "a valve that slams" in describe(finding).message
    gauged = swinging() | only(readings(TIME), "inlet_pressure")
    [finding] = found(mill(), TIME, gauged)
    assert (finding.code, finding.evidence.get("case")) == ("governor_hunting", None)


def test_a_lopsided_swing_is_not_laid_on_the_governor():
    values = swinging() | {"u1.frequency_max": 50.05 + 5 * LATER}
    [finding] = results(mill(), TIME, values).findings
    assert finding.code == "frequency"
    assert "Likely a valve that slams" in describe(finding).message


def test_no_governor_hunts_where_there_is_none_or_it_has_let_go():
    assert codes(mill(governor="none"), TIME, swinging()) == []
    assert codes(mill(), TIME, swinging(around=56)) == ["frequency"]


@pytest.mark.parametrize(
    ("fault", "code"), [("blocked", "nozzle_blocked"), ("worn", "turbine_efficiency")]
)
def test_the_penstocks_meter_tells_one_units_nozzle_from_its_runner(fault, code):
    sound, faulty = readings(TIME, opening=50), readings(TIME, opening=50, **{fault: 0.3 * LATER})
    flow = sound["u1.flow"] + faulty["u1.flow"]
    # Both draw on one penstock, whose loss the rig works out for a single unit.
    pressure = readings(TIME, opening=100 * flow / flow[0])["u1.inlet_pressure"]
    values = {"penstock_flow": flow, "u1.power": sound["u1.power"], "u2.power": faulty["u1.power"]}
    for unit in ("u1", "u2"):
        values |= {f"{unit}.opening": 50, f"{unit}.inlet_pressure": pressure}
    findings = found(mill('supply = "grid"', governor="flow", units=2), TIME, values)
    assert [(f.code, f.unit) for f in findings] == [(code, "u2")]


def test_governors_that_all_stand_still_together_have_not_jammed():
    cut = during(TIME, 6, 6.5)
    each = {"power": 50 - 22 * cut, "opening": 80 - 35 * cut, "frequency": 50 - 2.2 * cut}
    for units, jammed in ((1, True), (2, False)):
        values = {f"u{n + 1}.{name}": v for n in range(units) for name, v in each.items()}
        assert (
            "governor_stuck" in codes(mill(governor="flow", units=units), TIME, values)
        ) == jammed


def test_a_flush_that_long_rows_spread_over_two_is_still_seen():
    time = times(hours=96, step=600)
    opening = np.resize([100] * 40 + [74, 50, 50, 50], len(time))
    plant = mill(tables='[settling_basin]\narea = "12 m2"')
    for percent, due in ((100, True), (opening, False)):
        values = {"u1.power": 0.63 * percent, "u1.flow": 0.002 * percent, "sediment": 1.0}
        assert ("flush_due" in codes(plant, time, values)) == due


@pytest.mark.parametrize(("volts", "hidden"), [(185, True), (280, False)])
def test_a_low_frequency_explains_a_low_voltage_but_never_a_high_one(volts, hidden):
    values = {"u1.power": 63, "u1.frequency": 50 - 4 * LATER}
    values["u1.voltage_l1"] = 230 + (volts - 230) * LATER
    assert ("voltage" in codes(mill('voltage = "230 V"'), TIME, values)) != hidden


def test_a_governor_hunts_only_if_its_opening_moves():
    sway = LATER * np.resize([1, -1], len(TIME))
    for travel, hunts in ((8, True), (0, False)):
        values = {"u1.power": 40, "u1.frequency": 50 + sway, "u1.opening": 63 + travel * sway}
        assert ("governor_hunting" in codes(mill(governor="flow"), TIME, values)) == hunts
