import inspect
import pkgutil
from importlib import import_module

import fluids
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from headrace import models
from headrace.models import hydrology, money, part_load, transients, turbines, water, waterway

pytestmark = pytest.mark.filterwarnings("error")


def decades(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


def every_model():
    for found in pkgutil.iter_modules(models.__path__):
        module = import_module(f"{models.__name__}.{found.name}")
        for name, function in inspect.getmembers(module, lambda f: hasattr(f, "__wrapped__")):
            if function.__module__ == module.__name__:
                yield pytest.param(function, id=f"{found.name}.{name}")


@given(decades(0, 9), st.just(0.0) | decades(-7, -1.3))
def test_friction_factor_is_that_of_fluids_from_laminar_to_fully_rough(reynolds, roughness):
    expected = fluids.friction_factor(reynolds, roughness)
    assert waterway.friction_factor(reynolds, roughness) == pytest.approx(expected, rel=1e-9)


@given(decades(-4, 1.3), decades(-1.5, 0.7), decades(0, 4), decades(-6, -3), st.floats(0, 40))
def test_friction_loss_is_that_of_fluids_and_has_an_inverse(speed, diameter, length, k, degrees):
    flow, viscosity = speed * water.pipe_area(diameter), float(water.viscosity(degrees))
    drop = fluids.one_phase_dP(1000 * flow, 1000, 1000 * viscosity, diameter, k, length)
    loss = waterway.colebrook_loss(flow, diameter, length, k, viscosity)
    assert loss == pytest.approx(drop / 9810, rel=1e-8)
    back = waterway.colebrook_flow(loss, diameter, length, k, viscosity)
    assert back == pytest.approx(flow, rel=1e-8)


@pytest.mark.parametrize("function", list(every_model()))
def test_a_model_takes_lists_and_meets_zero_and_unknown_in_silence(function):
    usual = {}
    for name, parameter in inspect.signature(function).parameters.items():
        usual[name] = {str: "francis", bool: True}.get(parameter.annotation, 1.0)
    numbers = [name for name, value in usual.items() if type(value) is float and name != "region"]
    assert np.isnan(function(**usual | {numbers[0]: np.nan})).any()
    for name in numbers:
        assert function(**usual | {name: [0, -1, 1e9, np.nan] * 3}).dtype == np.float64
    assert ">>>" in function.__doc__


def test_still_water_loses_nothing_and_reversed_water_loses_the_same():
    for loss in [
        waterway.colebrook_loss([0, 1, -1], 0.5, 100, 1e-4),
        waterway.manning_loss([0, 1, -1], 0.5, 100, 0.012),
        waterway.hazen_williams_loss([0, 1, -1], 0.5, 100, 120),
        waterway.fittings_loss([0, 1, -1], 0.5, 1),
        waterway.rack_loss([0, 1, -1], 2, 0.01, 0.03, 70),
    ]:
        assert loss[0] == 0 < loss[1] == loss[2]


@pytest.mark.parametrize("turbine", turbines.TYPES)
@given(decades(0, 3.2), st.integers(1, 6))
def test_a_shape_peaks_at_one_and_holds_past_design(turbine, head, jets):
    q = np.linspace(0, 3, 601)
    shape = part_load.shape(turbine, q, head, jets)
    assert shape[0] == 0 == shape.min()
    assert 0.99 < shape.max() <= 1
    assert (shape[q >= 1] == shape[-1]).all()
    assert (np.diff(q * shape) >= 0).all(), "more water never makes less power"


@given(decades(-1, 1), decades(0, 3), decades(-1, 2))
def test_closing_time_undoes_the_rise(starting, head, closing):
    rise = transients.gradual_rise(starting, head, closing)
    assert transients.closing_time_for_rise(starting, head, rise) == pytest.approx(closing)


@given(decades(0, 9), decades(-2, 1), st.integers(1, 60))
def test_nothing_is_gained_at_the_internal_rate_of_return(cost, share, years):
    rate = money.internal_rate_of_return(cost, share * cost, years)
    assert money.net_present_value(cost, share * cost, rate, years) == pytest.approx(
        0, abs=cost / 1e6
    )


def test_an_outlay_with_no_income_never_pays():
    assert np.isnan(money.internal_rate_of_return(100, [0, -5], 10)).all()
    assert np.isinf(money.payback(100, [0, -5, 4], rate=0.05)).all()


@given(st.lists(st.floats(0, 1e4), min_size=1), st.floats(0, 1))
def test_duration_uses_weibulls_ranks_and_leaves_out_the_unknown(flows, share):
    expected = np.quantile(flows, 1 - share, method="weibull")
    assert hydrology.exceeded([np.nan, *flows], share) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("decimals", [0, 2, 12])
@pytest.mark.parametrize("count", [1, 7, 120_000])
def test_a_duration_curve_is_that_of_the_sorted_series_however_long(count, decimals):
    flows = np.random.default_rng(1).lognormal(size=count).round(decimals)
    shares = np.linspace(0, 1, 101)
    expected = np.quantile(flows, 1 - shares, method="weibull")
    np.testing.assert_allclose(hydrology.exceeded(flows, shares), expected, rtol=1e-9, atol=1e-9)
