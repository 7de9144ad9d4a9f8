import numpy as np
import pytest

from headrace.channels import channels
from headrace_sim import Fault, LivePlant, Simulation
from headrace_sim.turbines import TYPES
from tests.simulators.plants import DAY, HOUR, NOON, demo, exact, plant


def test_galkot_loses_the_head_of_the_worked_example():
    rows = exact(demo("galkot")).history(NOON, NOON + HOUR, 600)
    flow = rows["u1.flow"]
    velocity_head = (flow / (np.pi * 0.2**2)) ** 2 / (2 * 9.81)
    behind_rack = 22 + rows["rack_level"] - 1.6
    lost = behind_rack - rows["u1.inlet_pressure"] / 9.81 - velocity_head
    # Civil Works Guidelines for Micro-Hydropower in Nepal: 1.168 m at 421 l/s.
    assert lost * (0.421 / flow) ** 2 == pytest.approx(1.168, rel=0.02)


@pytest.mark.parametrize("supply", ["isolated", "grid"])
@pytest.mark.parametrize("governor", ["elc", "flow", "none"])
@pytest.mark.parametrize("turbine", TYPES)
def test_every_kind_of_plant_holds_its_frequency_and_accounts_for_its_power(
    turbine, governor, supply
):
    rows = exact(plant(turbine, governor, f'supply = "{supply}"')).history(NOON, NOON + HOUR, 60)
    assert rows["u1.frequency"] == pytest.approx(50, rel=0.02)
    used = rows["load"] + np.nan_to_num(rows["u1.ballast_power"])
    assert used == pytest.approx(rows["u1.power"], rel=0.02)
    efficiency = rows["u1.power"] / (9.81 * 22 * rows["u1.flow"])
    assert ((efficiency > 0.3) & (efficiency < 0.68)).all()


@pytest.mark.parametrize(("power", "head"), [(0.1, 3), (5, 60), (200_000, 400)])
def test_any_size_starts_and_stops_within_its_sensors_ranges(power, head):
    site = plant("francis", "flow", 'supply_hours = ["06:00-18:00"]', power, head)
    rows, known = Simulation(site).history(NOON, NOON + DAY, 60), channels(site)
    for key in known.keys() & rows.values.keys():
        assert known[key].low <= rows[key].min() <= rows[key].max() <= known[key].high, key
    assert np.mean(rows["u1.power"] > 0.1 * power) == pytest.approx(0.5, abs=0.01)


def test_a_trip_races_the_rotor_and_raises_the_pressure_and_a_start_follows():
    trip = Fault("stopped", NOON + 60, NOON + 300)
    rows = exact(demo("la-marea")).history(NOON, NOON + 480, 1, [trip])
    assert 1100 < rows["u1.speed"].max() < 1600
    assert 1.1 < rows["u1.inlet_pressure"].max() / 981 < 1.35
    assert rows["u1.speed"][290] == rows["u1.flow"][290] == 0
    assert rows["u1.speed"][335] == pytest.approx(1000, rel=0.02)
    assert rows["u1.power"][335] == 0
    assert rows["u1.power"][-1] == pytest.approx(rows["u1.power"][0], rel=0.02)


def test_long_rows_keep_the_energy_and_the_extremes_of_short_ones():
    simulation, trip = exact(demo("la-marea")), [Fault("stopped", NOON + 100, NOON + 800)]
    short, long = (simulation.history(NOON, NOON + 1200, every, trip) for every in (1, 600))
    assert long["u1.power"].mean() == pytest.approx(short["u1.power"].mean(), rel=0.005)
    assert long["u1.speed_max"].max() == short["u1.speed_max"].max() > long["u1.speed"].max()


def test_the_forebay_drains_at_the_pace_of_its_area():
    shortage = Fault("low_water", NOON, size=0.1)
    rows = exact(demo("galkot")).history(NOON, NOON + 900, 10, [shortage])
    fall = rows["forebay_level"][1] - rows["forebay_level"][3]
    assert fall == pytest.approx(20 * 0.1 * 0.421 / 8, rel=0.15)
    assert rows["u1.flow"][-1] == pytest.approx(0.9 * 0.421, rel=0.03)


def test_the_dry_season_shuts_a_unit_down():
    flows = [f"{flow} l/s" for flow in (250, 250, 250, 250, 500, *[3000] * 6, 500)]
    top = f'supply = "grid"\n[river]\nmonthly_flows = {flows}'
    simulation = exact(plant("pelton", "flow", top, units=2))
    wet, dry = (simulation.history(at, at + DAY, HOUR) for at in (NOON + 40 * DAY, NOON - 90 * DAY))
    assert wet["u2.power"].min() > 45
    assert dry["u2.power"].max() == 0
    assert dry["u1.flow"] == pytest.approx(0.25, rel=0.25)


def test_a_flush_halves_the_flow_unless_it_is_neglected():
    simulation = exact(plant(top='[settling_basin]\narea = "25 m2"'))
    period = NOON + 50 * DAY, NOON + 52 * DAY, 300
    flow = simulation.history(*period)["u1.flow"]
    assert flow.min() / flow.max() == pytest.approx(0.5, abs=0.05)
    assert simulation.history(*period, [Fault("flush_due")])["u1.flow"].min() > 0.95 * flow.max()


def test_a_gauge_reads_the_depth_over_its_weir():
    weir = '[[gauges]]\nsignal = "penstock_flow"\ntype = "broad_weir"\nwidth = "1 m"'
    rows = exact(plant(top=weir)).history(NOON, NOON + HOUR, 600)
    assert 1.6 * rows["weir_stage"] ** 1.5 == pytest.approx(rows["penstock_flow"], rel=0.01)


@pytest.mark.parametrize(
    ("name", "code"),
    [("galkot", "ballast_fault"), ("jhankre", "governor_hunting"), ("la-marea", "rack_blocked")],
)
def test_the_live_plant_and_the_history_agree(name, code):
    simulation, faults = exact(demo(name)), [Fault(code, NOON + 5)]
    rows, live = (
        simulation.history(NOON, NOON + 165, 55, faults),
        LivePlant(simulation, NOON, faults),
    )
    seen = [live.read(NOON + second) for second in range(1, 166)][110:]
    for key in ("u1.frequency", "u1.inlet_pressure", "u1.opening"):
        values = [reading[key] for reading in seen]
        assert np.mean(values) == pytest.approx(rows[key][2], rel=0.01)
        assert max(values) == pytest.approx(rows[f"{key}_max"][2], rel=0.02)


def test_the_live_plant_goes_on_from_its_history():
    simulation = Simulation(demo("galkot"))
    week = simulation.history(NOON - 7 * DAY, NOON, 300)
    first = LivePlant(simulation, NOON, after=week).read(NOON + 1)
    made = week["u1.power"][-1] * 301 / HOUR
    assert first["u1.energy"] == pytest.approx(week["u1.energy"][-1] + made, abs=0.1)
    assert first["u1.bearing_temp_de"] == pytest.approx(week["u1.bearing_temp_de"][-1], abs=0.6)


def test_the_live_plant_counts_through_a_long_pause():
    live = LivePlant(exact(demo("galkot")), NOON)
    before, after = live.read(NOON + 1), live.read(NOON + DAY)
    assert after["u1.energy"] - before["u1.energy"] == pytest.approx(24 * 49.5, rel=0.02)
