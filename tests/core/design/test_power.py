from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from headrace.models import turbines, waterway
from tests.core.design.plants import PIPE, UNIT, design

pytestmark = pytest.mark.filterwarnings("error")

fleets = st.lists(
    st.tuples(st.sampled_from(list(turbines.TYPES)), st.floats(0.05, 1), st.floats(0.5, 0.8)),
    min_size=1,
    max_size=3,
).map(
    lambda units: [
        {
            "id": f"u{n}",
            "turbine": kind,
            "design_flow": f"{q} m3/s",
            "rated_power": f"{180 * q * eta} kW",
        }
        for n, (kind, q, eta) in enumerate(units)
    ]
)
WIDE = [PIPE | {"diameter": "1 m"}]


def test_sections_in_series_add_up_each_by_its_own_law():
    upper = {"length": "100 m", "diameter": "0.6 m", "manning_n": 0.012}
    middle = {"length": "50 m", "diameter": "0.5 m", "hazen_williams_c": 120}
    losses = design(penstock=[upper, middle, PIPE]).waterway.losses(0.421)
    above = waterway.manning_loss(0.421, 0.6, 100, 0.012)
    above += waterway.hazen_williams_loss(0.421, 0.5, 50, 120)
    assert losses.total == pytest.approx(above + 1.168, abs=0.002)


@pytest.mark.parametrize("diameter", ["20 mm", "400 mm", "3 m"])
def test_the_table_of_losses_is_as_close_as_it_says(diameter):
    way = design(penstock=[PIPE | {"diameter": diameter}]).waterway
    flows = np.append(np.linspace(-0.842, 0.842, 5001), np.nan)
    exact, bound = way.losses(flows).total, 1e-3 * way.losses(0.421).friction
    np.testing.assert_allclose(way.quick_losses(flows).total, exact, rtol=0, atol=bound)


@given(fleets)
@settings(max_examples=40)
def test_design_flow_gives_each_units_rating_on_a_shared_penstock(units):
    plant = design(units=units, penstock=WIDE)
    ratings = [unit.rated_power for unit in plant.plant.units]
    assert plant.at(plant.plant.design_flow).unit_powers == pytest.approx(ratings)


@given(fleets, st.floats(0, 1))
@settings(max_examples=60)
def test_no_split_that_a_search_finds_is_better(units, share):
    plant = design(units=units)
    flow, machines = share * plant.plant.design_flow, plant.units.values()
    choices = [[0, *np.linspace(m.minimum_flow, m.unit.design_flow, 25)] for m in machines]
    splits = np.array([split for split in product(*choices) if sum(split) <= flow]).T
    best = sum(m.power(flows, 22) for m, flows in zip(machines, splits, strict=True)).max()
    point = plant.at(flow)
    assert point.power >= best * 0.999
    assert point.unit_flows.sum() <= flow * (1 + 1e-8)
    for machine, taken in zip(machines, point.unit_flows, strict=True):
        assert taken == 0 or taken >= machine.minimum_flow * (1 - 1e-8)


def test_alike_units_share_evenly_and_the_spare_one_stops():
    plant = design(units=[UNIT | {"id": name, "turbine": "pelton"} for name in "abc"])
    assert plant.at(0.56).unit_flows == pytest.approx([0.28, 0.28, 0])


@pytest.mark.parametrize("turbine", turbines.TYPES)
def test_zero_unknown_and_too_much_flow(turbine):
    plant = design({"turbine": turbine}, penstock=[PIPE])
    least = plant.units["u1"].minimum_flow
    point = plant.at([0, np.nan, 0.999 * least, least, 0.5, 1e3, -1])
    still, unknown, too_little, just_enough, past, flood, backward = point.power
    assert still == too_little == flood == backward == 0
    assert np.isnan(unknown)
    assert 0 < just_enough < 50 < past < 55
    assert point.net_head[[0, 5]].tolist() == [22, 0]


def test_a_units_own_curve_is_followed_and_led_up_to():
    unit = design({"efficiency": [[0.3, 0.50], [0.6, 0.54], [1.0, 0.58]]}).units["u1"]
    efficiency = unit.efficiency(0.421 * np.array([0, 0.15, 0.3, 0.8, 1.5]))
    assert efficiency[2:] == pytest.approx([0.5, 0.56, 0.58])
    assert 0 == efficiency[0] < efficiency[1] < 0.5


def test_turbine_drive_and_generator_multiply():
    parts = {"turbine_efficiency": 0.7, "drive_efficiency": "95 %", "generator_efficiency": 0.9}
    assert design(parts).at(0.421).power == pytest.approx(9.81 * 0.421 * 22 * 0.7 * 0.95 * 0.9)


def test_an_impossible_rating_gives_no_more_than_the_water_carries():
    assert design({"rated_power": "5 MW"}).at(0.421).power == pytest.approx(9.81 * 0.421 * 22)


def test_the_same_opening_under_another_head():
    unit = design({"opening_flow": [[0, 0], [100, 1]]}).units["u1"]
    assert unit.flow_at_opening([50, 100], 22 * 0.81) == pytest.approx([0.9 * 0.2105, 0.9 * 0.421])
    assert np.isnan(design().units["u1"].flow_at_opening(50))


def test_flow_for_power_undoes_power():
    unit, flows = design().units["u1"], [0, 0.1, 0.3, 0.45]
    assert unit.flow_for_power(unit.power(flows, 20), 20) == pytest.approx(flows, rel=1e-3)
