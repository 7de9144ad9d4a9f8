import pytest

from headrace.design import structures
from headrace.design.doubts import doubts
from headrace.design.gauges import gauge_flow
from headrace.design.hammer import surge
from tests.core.design.plants import PIPE, design, plant

E_PIPE = {"length": "173 m", "diameter": "1 m", "manning_n": 0.012, "wall": "5 mm"}
E_UNIT = {"turbine": "francis", "rated_power": "2 MW", "design_flow": "3 m3/s"}


def e_plant(unit=None, **pipe):
    return design(E_UNIT | (unit or {}), gross_head="84.935 m", penstock=[E_PIPE | pipe])


def test_a_slow_closure():  # ESHA 2004, example 5.9
    hammer = e_plant({"closing_time": "3 s"}).hammer
    found = hammer.wave_speed, hammer.rise, hammer.drop
    assert found == pytest.approx((836.66, 25.617, -19.681), rel=0.002)


def test_a_closure_within_the_critical_time_is_sudden():
    hammer = e_plant({"closing_time": "0.3 s"}).hammer
    assert hammer.rise == pytest.approx(836.66 * 3.8197 / 9.81, rel=0.002)


def test_the_safe_closing_time_just_reaches_what_the_wall_bears():
    safe = e_plant(wall="5.5 mm").hammer.safe_closing_time
    closed = e_plant({"closing_time": f"{safe} s"}, wall="5.5 mm")
    assert closed.hammer.walls[0].safety_factor == pytest.approx(2.5)
    assert closed.limits["u1"].surge_pressure == pytest.approx(9.81 * closed.hammer.walls[0].head)


def test_a_wave_crosses_sections_in_the_sum_of_their_times():  # ESHA 2004, example 5.7
    steel, pvc = PIPE | {"wall": "4 mm"}, PIPE | {"wall": "14 mm", "material": "pvc"}
    speed = design(penstock=[pvc, steel]).hammer.wave_speed
    assert speed == pytest.approx(2 / (1 / 1024.7 + 1 / 303.4), rel=0.002)
    assert design(penstock=[PIPE, steel]).hammer.wave_speed is None


def test_a_surge_tank_shields_the_tunnel():  # Paudel, surge tank
    tunnel = {"length": "11337.5 m", "diameter": "4.9 m", "manning_n": 0.0143}
    shaft = {"length": "300 m", "diameter": "3 m"}
    unit = {"design_flow": "28 m3/s", "rated_power": "45 MW", "turbine": "francis"}
    big = design(unit, gross_head="195 m", penstock=[tunnel, shaft], surge_tank={"area": "295 m2"})
    swing = surge(big.plant, big.waterway)
    assert (swing.upsurge, swing.period) == pytest.approx((10.295, 844.8), rel=0.003)
    assert big.hammer.starting_time == pytest.approx(300 * 3.961 / 9.81 / 195, rel=0.002)


def test_cavitation_and_overspeed():
    unit = E_UNIT | {"poles": 8}
    limits = design(unit, gross_head="100 m", altitude="1000 m", frequency="60 Hz").limits["u1"]
    sigma = 7.54e-5 * (900 * 2000**0.5 / 100**1.25) ** 1.41
    assert limits.highest_setting == pytest.approx(9.16 - 0.17 - 100 * sigma, abs=0.01)
    assert limits.cavitation_margin(limits.highest_setting, 110) == pytest.approx(-10 * sigma)
    assert 900 < limits.overspeed < limits.runaway_speed == pytest.approx(1980)
    assert design({"rated_speed": "500 rpm"}).limits["u1"].highest_setting is None


def test_the_lowest_forebay_level():
    def lowest(**forebay):
        return design(penstock=[PIPE], forebay=forebay).lowest_forebay_level

    assert lowest() is None
    assert lowest(outlet_level="0.5 m") == pytest.approx(0.5 + 0.858, abs=0.001)
    assert lowest(outlet_level="0 m", approach="asymmetric") == pytest.approx(1.526, abs=0.001)
    assert lowest(outlet_level="0.5 m", minimum_level="2 m") == 2


def test_a_flush_is_due_when_the_trapped_sand_fills_the_store():  # Practical Action, Galkot
    basin = {"area": "25 m2", "storage_depth": f"{0.869 * 20.16 / 25} m"}
    found = structures.settling(plant({"design_flow": "455 l/s"}, settling_basin=basin))
    assert found.flush_interval == pytest.approx(8 * 3600, rel=0.002)


@pytest.mark.parametrize(
    ("keys", "flow"),
    [
        ({"type": "broad_weir", "width": "5 m"}, 8.0),
        ({"type": "sharp_weir", "width": "5 m"}, 9.5),
        ({"type": "orifice", "area": "1 m2", "coefficient": 0.8}, 3.5436),
        ({"type": "rating", "coefficient": 4, "exponent": 2.2}, 4.0),
        ({"type": "canal", "width": "1.5 m", "slope": 0.001, "side_slope": 0.5}, 2.7798),
    ],
)
def test_a_level_sensor_as_a_flow_meter(keys, flow):
    (gauge,) = plant(gauges=[{"signal": "river_flow", "zero_level": "2 m"} | keys]).gauges
    assert gauge_flow(gauge, [1.5, 2, 3]) == pytest.approx([0, 0, flow], rel=1e-4)


FRANCIS = {"turbine": "francis", "rated_speed": "1500 rpm"}
DRY = {"monthly_flows": ["0.2 m3/s"] * 12}


@pytest.mark.parametrize(
    ("unit", "keys", "words"),
    [
        ({"rated_power": "85 kW"}, {}, ["85 kW", "421 l/s", "22 m", "94 %"]),
        ({"rated_power": "5 kW"}, {}, ["5.5 %"]),
        ({"efficiency": [[1, 0.4]]}, {}, ["36.3 kW", "50 kW"]),
        ({"efficiency": [[0.5, 0.95], [1, 0.55]]}, {}, ["95 %"]),
        ({}, {"penstock": [PIPE | {"diameter": "300 mm"}]}, ["head loss", "22 m", "friction"]),
        ({}, {"penstock": [PIPE | {"diameter": "40 mm"}]}, ["head loss"]),
        ({}, {"penstock": [PIPE | {"wall": "1.5 mm"}]}, ["too thin", "1.5 mm", "2.5"]),
        ({"closing_time": "1 s"}, {"penstock": [PIPE]}, ["Closing in 1 s", "11 m"]),
        (FRANCIS | {"setting": "8 m"}, {}, ["too high", "8 m"]),
        (
            FRANCIS | {"governor": "flow", "inertia": "1 kg m2"},
            {"penstock": [PIPE]},
            ["flywheel"],
        ),
        ({}, {"penstock": [PIPE], "surge_tank": {"area": "0.01 m2"}}, ["Thoma"]),
        ({}, {"canal": {"width": "0.5 m", "depth": "0.3 m", "slope": 0.002}}, ["canal", "421"]),
        ({}, {"settling_basin": {"area": "2 m2"}}, ["traps only"]),
        (
            {},
            {"penstock": [PIPE], "forebay": {"outlet_level": "1 m", "minimum_level": "1.2 m"}},
            ["draws air", "0.2 m"],
        ),
        ({}, {"demand": {"peak": "60 kW"}}, ["60 kW", "50 kW"]),
        ({}, {"river": DRY}, ["never gives", "200 l/s"]),
    ],
)
def test_each_doubt_names_the_figures_that_disagree(unit, keys, words):
    doubtful = design(unit, **keys)
    (warning,) = doubts(doubtful, doubtful.river and doubtful.energy(doubtful.river))
    assert all(word in warning for word in words), warning
