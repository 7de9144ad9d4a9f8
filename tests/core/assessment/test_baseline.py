"""A baseline takes the place of design figures that are wrong, and sensors' bias cancels."""

import numpy as np
import pytest

from headrace.assessment import learn_baseline
from headrace.columns import Columns
from headrace.errors import InputError
from headrace.plant.baseline import Baseline, with_baselines
from tests.core.assessment.rigs import codes, mill, noisy, only, readings, results, times

TIME = times(hours=24)
OPENING = 75 + 20 * np.sin(TIME / 5000)


def as_built(sensors, opening=OPENING, worn=0.0):
    """Twelve percent worse than its file says, with a pressure gauge that reads 5 % low."""
    values = noisy(readings(TIME, opening=opening, worn=1 - 0.88 * (1 - worn)), 0.002)
    values["u1.inlet_pressure"] *= 0.95
    return only(values, sensors)


def learned(values):
    return with_baselines(mill(), learn_baseline(mill(), Columns(TIME, values), "January"))


@pytest.mark.parametrize(
    ("sensors", "opening", "code"),
    [
        ("power flow opening inlet_pressure", OPENING, "turbine_efficiency"),
        ("power flow", OPENING, "underperformance"),
        ("power opening", OPENING, "underperformance"),
        ("power", 100, "underperformance"),
    ],
)
def test_it_excuses_the_plant_as_built_but_not_later_wear(sensors, opening, code):
    values = as_built(sensors, opening)
    plant = learned(values)
    assert codes(mill(), TIME, values)
    assert codes(plant, TIME, values) == []
    expected = results(plant, TIME, values).derived["u1.expected_power"]
    assert values["u1.power"].sum() / expected.sum() == pytest.approx(1, abs=0.003)
    assert codes(plant, TIME, as_built(sensors, opening, worn=0.08)) == [code]


def test_outside_what_it_saw_it_says_so():
    plant = learned(as_built("power flow"))
    opening = np.where(np.arange(len(TIME)) < 700, 30, 80)
    derived = results(plant, TIME, as_built("power flow", opening)).derived
    np.testing.assert_array_equal(derived["u1.outside_baseline"], opening == 30)


def test_a_fault_that_takes_the_flow_beyond_what_it_saw_is_still_found():
    later = np.arange(len(TIME)) >= 700
    plant = learned(as_built("power flow", 70))
    values = as_built("power flow", 70 + 12 * later)
    values["u1.power"] *= 1 - 0.15 * later
    assert codes(plant, TIME, values) == ["underperformance"]


def test_it_parses_back():
    baseline = learned(as_built("power flow opening inlet_pressure")).units[0].baseline
    assert Baseline.model_validate_json(baseline.model_dump_json(exclude_defaults=True)) == baseline


@pytest.mark.parametrize("rows", [0, 5])
def test_too_little_is_refused(rows):
    columns = Columns(TIME, as_built("power flow")).rows(slice(rows))
    with pytest.raises(InputError, match="January has too little to learn from"):
        learn_baseline(mill(), columns, "January")
