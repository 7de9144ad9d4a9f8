"""A bad sensor is set aside before it can accuse the machine."""

import json

import numpy as np
import pytest

from headrace.assessment import State, assess, describe
from headrace.channels import channels
from headrace.columns import Columns
from tests.core.assessment.rigs import codes, during, found, mill, noisy, only, readings, times

TIME = times(hours=24)
LATER = during(TIME, 12) > 0
OPENING = 70 + 25 * np.cos(TIME / 9000)
FOLLOWING = mill(governor="flow")


@pytest.mark.parametrize("name", ["flow", "inlet_pressure", "power"])
@pytest.mark.parametrize("noise", [0, 0.004])
def test_a_stuck_sensor(name, noise):
    values = noisy(readings(TIME, opening=OPENING), noise)
    column = values[f"u1.{name}"]
    column[LATER] = column[LATER][0]
    [finding] = found(FOLLOWING, TIME, values)
    assert (finding.code, finding.unit, finding.subject) == ("sensor_stuck", "u1", name)


def test_steady_and_coarse_sensors_are_not_stuck():
    values = noisy(readings(TIME), 0.003)
    values["u1.opening"] = values["u1.opening_setpoint"] = 100.0
    values["u1.inlet_pressure"] = np.round(values["u1.inlet_pressure"], -1)
    values["forebay_level"] = values["rack_level"] = np.round(2 + 0.06 * np.sin(TIME / 9000), 1)
    values["u1.bearing_temp_de"] = np.round(50 + 2 * np.sin(TIME / 14000))
    assert codes(mill(), TIME, values) == []


@pytest.mark.parametrize(
    ("name", "gain", "sensors"),
    [
        ("flow", 0, "power flow"),
        ("flow", 1000, "power flow inlet_pressure"),
        ("flow", 0.5, "power flow inlet_pressure penstock_flow"),
        ("flow", 1.25, "power flow opening inlet_pressure"),
        ("flow", 0.75, "power flow opening inlet_pressure penstock_flow"),
        ("inlet_pressure", 0, "power flow inlet_pressure"),
        ("inlet_pressure", 0.7, "power opening inlet_pressure"),
        ("inlet_pressure", 3, "power flow inlet_pressure"),
        ("opening", 0.01, "power opening"),
        ("power", -40, "power flow"),
    ],
)
def test_an_implausible_sensor(name, gain, sensors):
    values = only(readings(TIME), sensors)
    values[f"u1.{name}"][LATER] *= gain
    [finding] = found(mill(), TIME, values)
    assert (finding.code, finding.subject) == ("sensor_implausible", name)


_DEVICES = """
[[devices]]
id = "meter"
url = "tcp://127.0.0.1:5020"
points = [{ signal = "u1.power", register = 0 }, { signal = "u1.frequency", register = 2 }]
[[devices]]
id = "plc"
url = "tcp://127.0.0.1:5021"
points = [{ signal = "u1.flow", register = 0 }]
"""


def test_a_silent_device():
    plant, values = mill(tables=_DEVICES), only(readings(TIME), "power flow")
    values["u1.flow"][LATER] = np.nan
    [finding] = found(plant, TIME, values)
    assert describe(finding).message == "The device plc gives no readings."


def test_all_devices_silent_are_one_finding():
    values = {key: np.where(LATER, np.nan, v) for key, v in readings(TIME).items()}
    [finding] = found(mill(tables=_DEVICES), TIME, values)
    assert describe(finding).message == "No device gives any readings."


def test_devices_that_fall_silent_one_soon_after_another_are_one_finding():
    values = {"u1.power": 64, "u1.flow": 0.2}
    for minutes, key in enumerate(values):
        silent = during(TIME, 12 + minutes / 30, 15 + minutes / 30) > 0
        values[key] = np.where(silent, np.nan, values[key])
    assert [f.subject for f in found(mill(tables=_DEVICES), TIME, values)] == [""]


def test_devices_that_have_never_answered_are_one_finding():
    [finding] = found(mill(tables=_DEVICES), TIME, {})
    assert describe(finding).message == "No device gives any readings."


def test_a_current_with_the_sign_of_a_reverse_power_is_no_faulty_sensor():
    sign = np.where(LATER, -0.05, 1)
    values = {"u1.power": 64 * sign, **{f"u1.current_l{n}": 100 * sign for n in (1, 2, 3)}}
    assert codes(mill('supply = "grid"'), TIME, values) == ["reverse_power"]


def test_coarse_rounding_is_no_fault_before_a_step_has_come_twice():
    values = only(readings(TIME, opening=np.linspace(66, 69, len(TIME))), "power flow")
    values["u1.flow"] = np.round(values["u1.flow"], 2)
    assert codes(FOLLOWING, TIME, values) == []


def test_coarse_rounding_is_no_fault():
    values = noisy(only(readings(TIME, opening=OPENING), "power flow inlet_pressure"), 0.003)
    values["u1.flow"] = np.round(values["u1.flow"] / 0.02) * 0.02
    assert codes(FOLLOWING, TIME, values) == []


def test_a_gauge_that_shows_the_static_head_does_not_accuse_the_runner():
    values = readings(TIME) | {"u1.inlet_pressure": 9.81 * 50.5}
    assert codes(mill(), TIME, values) == []


def test_a_level_on_another_datum_is_set_aside():
    [finding] = found(mill(), TIME, {"u1.power": 64, "forebay_level": 1202})
    assert (finding.code, finding.subject) == ("sensor_implausible", "forebay_level")


def test_a_device_never_heard_is_silent_at_an_edge_but_not_in_a_log_of_a_few_columns():
    plant = mill(tables=_DEVICES)
    assert codes(plant, TIME, {"u1.power": 64}) == []
    assert codes(plant, TIME, {"u1.power": 64, "u1.frequency": 50}) == ["device_silent"]


@pytest.mark.parametrize("seed", range(6))
def test_nonsense_breaks_nothing(seed):
    chance, time = np.random.default_rng(seed), times(hours=60, step=300)
    plant = mill(turbine="francis", governor=("elc", "flow")[seed % 2], units=1 + seed % 3)
    values = {}
    for key, channel in channels(plant).items():
        odd = [np.nan, np.inf, -np.inf, 0, 1e300, channel.low, channel.high]
        choices = [*odd, *chance.uniform(0, channel.high / 2, 7)]
        values[key] = chance.choice(choices, len(time) // 8).repeat(8)
    results, state = assess(plant, Columns(time, values))
    for finding in results.findings:
        json.dumps([finding.evidence, finding.lost_kw, finding.lost_kwh], allow_nan=False)
        assert describe(finding).message
    assert not any(np.isinf(column).any() for column in results.derived.values.values())
    assert State.from_bytes(state.to_bytes()) == state


def test_a_fine_sensor_that_twice_takes_a_round_step_is_not_coarse():
    time = times(hours=12)
    rows = np.arange(len(time))
    values = only(readings(time), "power flow")
    # Steps of 8 kW between multiples of it, beside others of a tenth.
    values["u1.power"] = np.where(
        rows < 360, 64 + 0.1 * (rows % 20 == 0), 56 + 0.1 * (rows % 20 == 0)
    )
    values["u1.power"][[302, 304]] = 56
    assert codes(mill(), time, values) == ["underperformance"]
