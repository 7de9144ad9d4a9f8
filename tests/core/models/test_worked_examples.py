"""The textbooks' worked examples, recomputed where the printed figure is wrong.

E: ESHA, Guide on How to Develop a Small Hydropower Plant (2004). L: its 1998 edition, the Layman's
Guidebook. N: Practical Action, Civil Works Guidelines for Micro-Hydropower in Nepal.
C: S. Paudel, Notes of Hydropower Engineering.
"""

import numpy as np
import pytest

from headrace.models import (
    demand,
    gauging,
    hydrology,
    intake,
    money,
    transients,
    turbines,
    ungauged,
    water,
    waterway,
)

STEEL, PVC = 210e6, 2.75e6


def near(expected):
    return pytest.approx(expected, rel=0.002)


def test_colebrook_loss():  # E 2.2
    reynolds = water.pipe_velocity(1.2, 0.9) * 0.9 / 1.31e-6
    assert waterway.friction_factor(reynolds, 0.6e-3 / 0.9) == near(0.018154)
    assert waterway.colebrook_loss(1.2, 0.9, 500, 0.6e-3, water.viscosity(10)) == near(1.8290)


def test_flow_from_a_loss():  # E 2.3
    assert waterway.colebrook_flow(2, 1.5, 1000, 0.6e-3, 1.31e-6) == near(3.3709)


def test_manning_loss():  # E 2.4
    assert waterway.manning_loss(1.2, 0.9, 500, 0.012) == near(1.872)


def test_net_head():  # E 5.6
    losses = [
        waterway.rack_loss(3, 6, 0.012, 0.070, 60),
        waterway.manning_loss(3, 1, 173, 0.012),
        waterway.fittings_loss(3, 1, 0.485),
    ]
    assert losses == near([0.004615, 2.3079, 0.3607])
    assert 85 - sum(losses) == near(82.327)


def test_wave_speeds():  # E 5.7
    assert transients.wave_speed(0.4, [0.004, 0.014], [STEEL, PVC]) == near([1024.7, 303.4])


def test_slow_closure():  # E 5.9
    starting = transients.water_starting_time(173, water.pipe_velocity(3, 1), 84.935)
    assert transients.wave_speed(1, 0.005, STEEL) == near(836.66)
    assert transients.gradual_rise(starting, 84.935, 3) == near(25.617)
    assert transients.gradual_drop(starting, 84.935, 3) == near(-19.681)


def test_canal():  # E 5.1
    assert gauging.canal_flow(1, 1.5, 0.001, 0.015, side_slope=0.5) == near(2.7798)


def test_power_and_specific_speed():  # L 6.1
    power = water.power(1.5, 200, 0.85)
    assert power == near(2501.55)
    assert turbines.specific_speed(375, power, 200) == near(24.93)


def test_a_turbine_moved_to_another_head():  # L 6.2
    assert turbines.power_at_head(1000, 120, 100) == near(760.73)
    assert turbines.speed_at_head(750, 120, 100) == near(684.65)
    assert turbines.flow_at_head(0.94386, 120, 100) == near(0.8616)


def test_cavitation_setting():  # L, chapter 6
    sigma = turbines.thoma_sigma("francis", 150)
    assert sigma == near(0.08824)
    assert turbines.highest_setting(sigma, 100, 10.3, 0.09) == near(1.386)


def test_annuity():  # L, chapter 8
    assert 200 * money.annuity(0.08, 3) == near(515.42)


def test_galkot_penstock():  # N, Galkot
    friction = waterway.colebrook_loss(0.421, 0.4, 35, 0.06e-3, water.viscosity(15))
    assert friction + waterway.fittings_loss(0.421, 0.4, 0.82) == near(1.168)


def test_galkot_settling_basin():  # N, Galkot
    assert intake.trapped_share(0.455, 25) == near(0.869)
    assert intake.deposit(0.455, 8 * 3600, 2) == near(20.16)


def test_galkot_wall():  # N, Galkot
    wall = transients.effective_steel_wall(0.003, 0.0015)
    assert transients.wall_safety_factor(wall, 320e3, 23.25, 0.4) == near(5.32)


def test_flood_over_a_weir():  # N 3.2
    assert gauging.weir_depth(11, 5) == near(1.2365)
    assert gauging.weir_flow(1.2365, 5) == near(11)


def test_pond():  # N, Ghandruk
    assert hydrology.pond_volume(0.035, 0.020, 6) == near(324)


def test_a_river_with_no_gauge():  # N, Solu Khola
    assert ungauged.mip_flows(3, 2.8)[[0, 7]] == near([7.588, 70.0])
    wecs = ungauged.wecs_flows(330, 308.5, 1500)
    assert wecs[[0, 5, 7, 11]] == near([3.875, 15.169, 52.454, 5.236])


def test_load_curve():  # C, load curve
    load = np.repeat([40, 50, 60, 50, 70, 40], [6, 4, 2, 4, 4, 4])
    assert load.sum() == 1200
    assert demand.load_factor(load.mean(), load.max()) == near(0.7143)
    assert demand.capacity_factor(load.mean(), 100) == near(0.5)
    assert demand.utilisation_factor(load.max(), 100) == near(0.7)


def test_duration_and_energy():  # C, duration
    flows = [117, 150, 203, 115, 80, 118, 82, 79, 58, 45, 57, 152]
    power = water.power(hydrology.usable_flow(flows, 150), 20, 0.9)
    assert hydrology.exceeded(power, hydrology.FIRM_SHARE) == near(7946.1)
    assert hydrology.monthly_energy(power).sum() == near(154_400e3)
    assert hydrology.exceeded(flows, 0.65) == near(79.55)


def test_surge_tank():  # C, surge tank
    area, velocity = water.pipe_area(4.9), water.pipe_velocity(28, 4.9)
    amplitude = transients.surge_amplitude(velocity, 11337.5, area, 295)
    assert transients.upsurge(amplitude, 3.9) == near(10.295)
    assert transients.surge_period(11337.5, area, 295) == near(844.8)
    assert transients.thoma_area(velocity, 11337.5, area, 3.9, 195) == near(32.23)


def test_water_hammer():  # C, hammer
    starting = transients.water_starting_time(500, water.pipe_velocity(4.2, 0.8), 120)
    assert transients.gradual_rise(starting, 120, 40) == near(11.130)
