"""A flow that is logged each hour, beside a power that moves every ten minutes."""

import numpy as np
import pytest

from headrace.plant import parse_plant
from headrace_audit.audit import audit
from headrace_audit.logs import read_logs
from tests.audit.figures.logs import figures, instants, plant_text, write_log

PLANT = {"governor": "flow", "unit": "efficiency = [[0.3, 0.58], [1.0, 0.58]]"}
ROWS = np.arange(144 * 4)
TIME = instants(len(ROWS), step=600)
FLOW = 0.28 + 0.11 * np.sin(ROWS / 72 * 2 * np.pi)
POWER = 9.81 * FLOW * 22 * 0.58
HOURLY = np.where(ROWS % 6, np.nan, FLOW)


def test_a_falling_load_is_no_fault_and_the_sums_still_hold_the_flow():
    result = figures(TIME, {"u1.power": POWER, "u1.flow": HOURLY}, **PLANT)
    assert result["findings"] == []
    assert result["expected_energy_kwh"] == pytest.approx(POWER[::6].sum(), rel=1e-3)


def test_nor_is_a_power_that_is_the_slower_one():
    values = {"u1.power": np.where(ROWS % 6, np.nan, POWER), "u1.flow": FLOW}
    assert figures(TIME, values, **PLANT)["findings"] == []


def test_a_real_loss_is_still_found():
    worn = POWER * np.where(ROWS < 288, 1, 0.85)
    (finding,) = figures(TIME, {"u1.power": worn, "u1.flow": HOURLY}, **PLANT)["findings"]
    assert finding["code"] == "underperformance"
    assert finding["start"].startswith("2024-03-03")


@pytest.mark.parametrize("late", [0, 45])
def test_the_same_from_a_file_of_its_own(tmp_path, late):
    files = [
        write_log(tmp_path / "power.csv", TIME, {"u1.power": POWER}),
        write_log(tmp_path / "flow.csv", TIME[::6] + late, {"u1.flow": FLOW[::6]}),
    ]
    plant = parse_plant(plant_text(**PLANT))
    result = audit(plant, read_logs(plant, files).columns).to_json()
    assert result["findings"] == []
    assert result["expected_energy_kwh"] == pytest.approx(POWER[::6].sum(), rel=1e-3)


def test_the_figures_are_the_same_however_many_parts_the_assessment_takes(monkeypatch):
    power = POWER * np.where(ROWS < 288, 1, 0.85) * (ROWS // 20 != 9)
    values = {"u1.power": power, "u1.flow": HOURLY, "u1.inlet_pressure": 215.0}
    whole = figures(TIME + 100, values, **PLANT)
    monkeypatch.setattr("headrace.assessment.passes.MOST_ROWS", 37)
    parts = figures(TIME + 100, values, **PLANT)
    assert min(whole["losses_kwh"][cause] for cause in ("stopped", "turbine", "not_asked_for")) > 0
    assert parts["losses_kwh"] == pytest.approx(whole["losses_kwh"])
    for key in ("findings", "outage_list", "expected_energy_kwh"):
        assert parts[key] == whole[key]
