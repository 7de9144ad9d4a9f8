from zoneinfo import ZoneInfo

import numpy as np
import pytest

from headrace.errors import InputError
from headrace_sim import Fault, LivePlant, Simulation
from headrace_sim.faults import KINDS
from headrace_sim.typed import parse_fault
from tests.simulators.plants import DAY, HOUR, NOON, demo, exact, plant

# What each signal becomes, as a share of what it was.
UP, DOWN, SAME = (1.03, np.inf), (-np.inf, 0.97), (0.99, 1.01)
# fmt: off
SIGNATURES = [
    ("galkot", "underperformance", {"u1.power": (0.7, 0.78), "u1.flow": SAME}),
    ("galkot", "rack_blocked", {"rack_level": (0.49, 0.55), "u1.power": (0.93, 0.96)}),
    ("galkot", "penstock_loss", {"u1.inlet_pressure": DOWN, "u1.flow": DOWN, "rack_level": SAME}),
    ("galkot", "penstock_leak", {"penstock_flow": (1.15, 1.21), "u1.flow": (0.97, 1)}),
    ("galkot", "nozzle_blocked", {"u1.flow": DOWN, "u1.inlet_pressure": UP, "u1.opening": SAME}),
    ("jhankre", "nozzle_blocked", {"u1.flow": DOWN, "u2.opening": UP, "load": SAME}),
    ("jhankre", "turbine_efficiency", {"penstock_flow": UP, "u1.power": DOWN, "load": SAME}),
    ("la-marea", "turbine_efficiency", {"u1.power": (0.8, 0.83), "u1.flow": SAME}),
    ("galkot", "low_water", {"forebay_level": (0, 0.5), "u1.power": (0.3, 0.5)}),
    ("la-marea", "high_tailwater", {"tailwater_level": UP, "u1.power": (0.93, 0.95)}),
    ("galkot", "overload", {"u1.frequency": DOWN, "u1.ballast_power": (0, 0)}),
    ("jhankre", "overload", {"u1.frequency": DOWN, "u1.opening": UP}),
    ("galkot", "load_unusual", {"load": (0.29, 0.31), "u1.ballast_power": UP, "u1.power": SAME}),
    ("galkot", "ballast_fault", {"u1.frequency": UP, "u1.ballast_power": DOWN}),
    ("galkot", "governor_hunting", {"u1.frequency_max": (1.02, 1.04), "u1.frequency": SAME}),
    ("la-marea", "governor_hunting", {"u1.opening_min": DOWN, "u1.frequency_max": SAME}),
    ("la-marea", "governor_stuck", {"u1.opening": DOWN, "u1.opening_setpoint": SAME}),
    ("la-marea", "overspeed", {"u1.speed": (1.6, 2), "u1.power": (0, 0), "u1.vibration": UP}),
    ("galkot", "frequency", {"u1.frequency": (0.91, 0.93)}),
    ("galkot", "voltage", {"u1.voltage_l1": (0.79, 0.81), "load": DOWN, "u1.current_l1": UP}),
    ("galkot", "phase_imbalance", {"u1.current_l2": DOWN, "u1.winding_temp": UP}),
    ("galkot", "low_power_factor", {"u1.power_factor": DOWN, "u1.current_l1": UP}),
    ("la-marea", "reverse_power", {"u1.power": (-0.06, -0.03), "u1.speed": SAME}),
    ("jhankre", "stopped", {"u3.power": (0, 0), "load": (0, 0), "u1.bearing_temp_de": DOWN}),
    ("galkot", "bearing_hot", {"u1.bearing_temp_de": (1.8, 2.2), "u1.bearing_temp_nde": SAME}),
    ("galkot", "winding_hot", {"u1.winding_temp": UP}),
    ("galkot", "vibration", {"u1.vibration": (4, 7)}),
    ("la-marea", "cavitation_risk", {"tailwater_level": DOWN, "u1.vibration": UP}),
    ("jhankre", "pressure_surge", {"u1.inlet_pressure_max": (1.5, 1.9)}),
    ("la-marea", "residual_flow", {"residual_flow": (0, 0.4), "u1.power": SAME}),
    ("la-marea", "low_plant_factor", {"load": (0.2, 0.45)}),
]
# fmt: on


@pytest.mark.parametrize(("name", "code", "signature"), SIGNATURES, ids=lambda part: str(part)[:20])
def test_the_sensors_follow_a_fault(name, code, signature):
    simulation, period = exact(demo(name)), (NOON, NOON + HOUR, 600)
    sound, faulty = (
        simulation.history(*period),
        simulation.history(*period, [Fault(code, NOON - 60)]),
    )
    if code in {"bearing_hot", "stopped"}:
        faulty = simulation.history(*period, [Fault(code, NOON + 600)])
    for key, (low, high) in signature.items():
        assert low <= faulty[key][-1] / sound[key][-1] <= high, key


def test_there_is_a_fault_for_each_finding():
    from headrace.rules import RULES

    assert KINDS.keys() == RULES.keys() - {"limit"}


def test_a_gradual_fault_grows_and_then_ends():
    fault = Fault("rack_blocked", NOON + DAY, NOON + 4 * DAY, size=0.4, ramp=2 * DAY)
    rows = exact(demo("galkot")).history(NOON, NOON + 5 * DAY, HOUR, [fault])
    held_back = (rows["forebay_level"] - rows["rack_level"])[[12, 48, 84, 108]]
    assert held_back - held_back[0] == pytest.approx([0, 0.2, 0.39, 0], abs=0.02)


def test_faults_of_the_watching_spoil_only_their_own_readings():
    faults = [
        Fault("sensor_stuck", NOON + 600, target="u1.inlet_pressure"),
        Fault("sensor_implausible", NOON + 600, target="u1.flow"),
        Fault("device_silent", NOON + 600, target="forebay"),
        Fault("plant_silent", NOON + 1200, NOON + 1800),
    ]
    rows = Simulation(demo("galkot")).history(NOON, NOON + HOUR, 60, faults)
    assert len(rows) == 50
    assert np.ptp(rows["u1.inlet_pressure_max"][10:]) == 0 < np.ptp(rows["u1.power"][10:])
    assert rows["u1.flow"][9] < 0.5 < 3 * 0.421 < rows["u1.flow"][10]
    assert np.isnan(rows["rack_level"]).tolist() == [False] * 10 + [True] * 40


def test_sensors_have_a_seeded_bias_and_dropouts():
    def flow(seed):
        simulation = Simulation(plant(), seed=seed, tolerance=0, bias=1, dropouts=0.1)
        return simulation.history(NOON, NOON + 5 * DAY, 300)["u1.flow"]

    np.testing.assert_array_equal(flow(1), flow(1))
    assert np.isnan(flow(1)).mean() == pytest.approx(0.1, abs=0.03)
    means = [np.nanmean(flow(seed)) for seed in range(6)]
    assert 0.015 < np.ptp(means) / np.mean(means) < 0.065


def test_a_live_fault_starts_once_and_clears():
    live = LivePlant(exact(demo("galkot")), NOON)
    assert live.start_fault("rack_blocked") == live.start_fault("rack_blocked")
    assert live.read(NOON + 2)["rack_level"] < 0.9
    live.clear_fault("rack_blocked")
    assert live.read(NOON + 4)["rack_level"] > 1.5
    assert live.active_faults == []


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (Fault("rack_bloked"), "did you mean 'rack_blocked'"),
        (Fault("cavitation_risk"), "needs a reaction turbine"),
        (Fault("nozzle_blocked", target="u9"), "cannot act on 'u9'"),
        (Fault("nozzle_blocked", size=8), "from 0 to 0.95"),
        (Fault("stopped", size=1), "has no size"),
        (Fault("stopped", start=5, end=4), "end must come after"),
    ],
)
def test_a_fault_that_cannot_be_is_refused(fault, words):
    with pytest.raises(InputError, match=words):
        Simulation(demo("galkot")).complete(fault)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("stopped", Fault("stopped", 100)),
        ("rack_blocked, size=30 cm, end=1h", Fault("rack_blocked", 100, 3700, 0.3)),
        (
            "nozzle_blocked:u2,size=25%,ramp=2d",
            Fault("nozzle_blocked", 100, np.inf, 0.25, 2 * DAY, "u2"),
        ),
        ("vibration,start=1970-01-02T05:30", Fault("vibration", DAY)),
    ],
)
def test_faults_are_read_as_typed(text, fault):
    assert parse_fault(text, 100, ZoneInfo("Asia/Kolkata")) == fault
