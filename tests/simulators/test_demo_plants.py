"""What the demo promises, without its edge and server."""

import numpy as np
import pytest

from headrace.assessment import assess
from headrace.columns import Columns
from headrace_sim import Fault, LivePlant, Simulation
from tests.simulators.plants import DAY, NOON, demo

PLANTS = ["galkot", "jhankre", "la-marea"]


def live_rows(live, start, seconds):
    time = start + np.arange(2.0, seconds, 2)
    readings = [live.read(at) for at in time]
    return Columns(time, {key: np.array([row[key] for row in readings]) for key in readings[0]})


@pytest.mark.parametrize("name", PLANTS)
def test_a_sound_plant_has_no_finding_in_a_year(name):
    plant = demo(name)
    results, _ = assess(plant, Simulation(plant).history(NOON, NOON + 365 * DAY, 300))
    assert [finding.code for finding in results.findings] == []


@pytest.mark.parametrize("name", PLANTS)
def test_a_blocked_rack_is_raised_and_cleared_within_seconds(name):
    simulation = Simulation(plant := demo(name))
    week = simulation.history(NOON - 7 * DAY, NOON, 300)
    live = LivePlant(simulation, NOON, [Fault("rack_blocked", NOON + 60, NOON + 120)], after=week)
    results, _ = assess(plant, live_rows(live, NOON, 180), assess(plant, week)[1])
    [finding] = results.findings
    assert finding.code == "rack_blocked"
    assert NOON + 60 < finding.raised < NOON + 80
    assert NOON + 120 <= finding.end < NOON + 140
