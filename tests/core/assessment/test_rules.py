"""Every code against the simulator's own physics, and the rules' words."""

from functools import cache
from string import Formatter

import numpy as np
import pytest

from headrace.assessment import assess, describe, outlook
from headrace.columns import Columns
from headrace.plant import load_plant, parse_plant
from headrace.rules import RULES
from headrace.rules.page import page
from headrace_sim import Fault, Simulation
from tests.core.assessment.rigs import DAY, HOUR, START, codes, during, found, hours, mill, times
from tests.rig import ROOT

_SPECIAL = {"underperformance", "flush_due", "low_plant_factor", "limit"}
_PLANTS = {
    "governor_stuck": "jhankre",
    **dict.fromkeys(("high_tailwater", "cavitation_risk", "residual_flow"), "la-marea"),
    "reverse_power": "la-marea",
}


@cache
def simulated(name):
    plant = load_plant(ROOT / f"examples/demo/{name}.toml").model_copy(update={"alarms": {}})
    return Simulation(plant, seed=1)


@pytest.mark.parametrize("code", [code for code in RULES if code not in _SPECIAL])
def test_a_fault_raises_its_own_code_alone_and_then_clears(code):
    simulation, begins = simulated(_PLANTS.get(code, "galkot")), START + 12 * HOUR
    size = {"low_power_factor": 0.25}.get(code)  # any lower, and the winding is truly hot too
    fault = Fault(code, begins, begins + 2 * HOUR, size)
    rows = simulation.history(START, START + DAY, 60, [fault])
    findings = [f for f in assess(simulation.plant, rows)[0].findings if not f.hidden_by]
    assert [finding.code for finding in findings] == [code]
    assert findings[0].start == pytest.approx(begins, abs=HOUR / 2)
    assert findings[0].end == pytest.approx(fault.end, abs=HOUR)
    _, message, action = describe(findings[0])
    assert "?" not in message
    assert len(f"{message} {action}") <= 200


@pytest.mark.parametrize("name", ["galkot", "jhankre", "la-marea"])
def test_a_sound_month_raises_nothing(name):
    rows = simulated(name).history(START, START + 30 * DAY, 300)
    assert assess(simulated(name).plant, rows)[0].findings == []


def test_a_flush_is_due_when_the_basin_is_full():
    # 0.2 m3/s at 5 kg/m3 brings 2.77 m3 an hour, all but 2.5 % of which settles in a 10 m3 store.
    plant, time = mill(tables='[settling_basin]\narea = "20 m2"'), times(hours=7)
    opening = 100 - 50 * during(time, 5, 5.5)
    [finding] = found(plant, time, {"u1.opening": opening, "sediment": 5})
    assert finding.code == "flush_due"
    assert (hours(finding.start), hours(finding.end)) == pytest.approx((3.7, 5), abs=0.05)


@pytest.mark.parametrize(("load", "expected"), [(26, []), (15, ["low_plant_factor"])])
def test_the_plant_factor_is_held_against_the_design(load, expected):
    plant = mill(tables="[demand]\nplant_factor = 0.45")
    assert codes(plant, times(hours=35 * 24, step=1800), {"u1.power": 64, "load": load}) == expected


@pytest.mark.parametrize(
    ("sound", "faulty", "expected"),
    [
        ({"speed": 750}, {"speed": 1125}, ["overspeed"]),
        ({"voltage_l1": 6350}, {"voltage_l1": 5200}, ["voltage"]),
        ({"frequency": 60}, {"frequency": 55}, ["frequency"]),
        (
            {"voltage_l1": 230, "voltage_l2": 230, "voltage_l3": 230},
            {"voltage_l1": 242, "voltage_l3": 216},
            ["phase_imbalance"],
        ),
        (
            {"frequency": 50, "ballast_power": 20},
            {"frequency": 54, "ballast_power": 0, "power": 44},
            ["ballast_fault"],
        ),
        (
            {"frequency": 50, "ballast_power": 20, "power": 50},
            {"frequency": 47, "ballast_power": 0},
            ["underperformance", "overload"],
        ),
    ],
)
def test_a_plant_file_that_gives_no_nominal_figures(sound, faulty, expected):
    sound, later = {"power": 64} | sound, during(times(), 6) > 0
    values = {f"u1.{name}": np.where(later, faulty.get(name, v), v) for name, v in sound.items()}
    assert codes(mill(), times(), values) == expected


@pytest.mark.parametrize("step", [10, 600])
@pytest.mark.parametrize(("answers", "code"), [(0, "governor_stuck"), (1, "frequency")])
def test_a_jammed_governor_is_told_from_one_set_wrong(step, answers, code):
    time, chance = times(step=step), np.random.default_rng(3)
    asked, noise = 0.01 * chance.standard_normal((2, len(time)))
    values = {
        "u1.power": 38 * (1 + asked),
        "u1.opening": 60 * (1 + (asked if answers else noise / 2)),
        "u1.frequency": 50 - 3 * during(time, 4, 9),
    }
    assert codes(mill(governor="flow"), time, values) == [code]


def test_the_usual_load_is_learned():
    time = times(hours=12 * 24, step=600)
    load = 15 + 25 * (hours(time) % 24 >= 17) - 25 * during(time, 10 * 24 + 17, 11 * 24)
    [finding] = found(mill(), time, {"u1.power": 64, "load": load})
    assert describe(finding).message == "The load is 15 kW, and is usually 40 at this hour."


def test_a_warming_bearing_is_told_with_the_days_that_it_has_left():
    time = times(hours=14 * 24, step=600)
    days = hours(time) / 24
    temperature = 45 + 2 * np.sin(2 * np.pi * days) + 2 * np.maximum(days - 3, 0)
    values = {"u1.power": 64 + 0 * time, "u1.bearing_temp_de": temperature}
    results, state = assess(mill(), Columns(time, values))
    finding = results.findings[-1]
    assert (finding.code, finding.priority, finding.end) == ("bearing_hot", "low", None)
    assert finding.evidence["days"] == pytest.approx(8, abs=2)
    [trend] = outlook(mill(), state)
    assert trend[:3] == ("bearing_hot", "u1", "bearing_temp_de")


def test_the_seasons_do_not_warm_a_bearing():
    time = times(hours=200 * 24, step=3600)
    days = hours(time) / 24
    temperature = 50 - 11 * np.cos(2 * np.pi * days / 365) + 4 * np.sin(2 * np.pi * days)
    assert codes(mill(), time, {"u1.power": 64, "u1.bearing_temp_de": temperature}) == []


def test_slow_wear_is_foreseen():
    time = times(hours=20 * 24, step=1800)
    power = 65.4 * (1 - 0.0015 * hours(time) / 24)
    results, state = assess(mill(), Columns(time, {"u1.power": power, "u1.flow": 0.2 + 0 * time}))
    [trend] = outlook(mill(), state)
    assert results.findings == []
    assert (trend.code, trend.days) == ("turbine_efficiency", pytest.approx(15, abs=2))


def test_the_real_start_run_and_stop_give_only_the_stop(records):
    files = {
        "u1.power": ("Power", 1e-3),
        "u1.flow": ("Turbine_flow", 1),
        "u1.inlet_pressure": ("Pressure_in", 100),
        "u1.outlet_pressure": ("Pressure_out", 100),
        "u1.speed": ("Rotation", 1),
        "u1.opening": ("Servo_pos", 1),
        "tailwater_level": ("Tail_level", 1),
    }
    values = {
        key: factor * np.loadtxt(records / f"trollheim/{name}.txt", skiprows=2)[:, 1]
        for key, (name, factor) in files.items()
    }
    plant = parse_plant(
        'id = "trollheim"\ntimezone = "Europe/Oslo"\nsupply = "grid"\ngross_head = "385 m"\n'
        '[[units]]\nid = "u1"\nturbine = "francis"\nrated_power = "130 MW"\n'
        'design_flow = "37 m3/s"\nrated_speed = "375 rpm"'
    )
    results, _ = assess(plant, Columns(START + np.arange(3601.0), values))
    [stop] = results.findings
    assert (stop.code, stop.start - START) == ("stopped", pytest.approx(2620, abs=30))
    steady = slice(1200, 2400)
    expected = results.derived["u1.expected_power"][steady]
    np.testing.assert_allclose(expected, values["u1.power"][steady], rtol=0.03)
    efficiency = results.derived["u1.efficiency"][values["u1.power"] > 100_000]
    assert np.median(efficiency) == pytest.approx(0.934, abs=0.001)


@pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
def test_a_rule_fits_an_sms(rule):
    for words in (rule, *rule.cases.values()):
        action = words.action or rule.action
        fixed = "".join(text for text, *_ in Formatter().parse(words.message))
        assert len(rule.title) <= 30
        assert len(action.split(". ")[0]) <= 85
        assert len(fixed) <= 125
        assert (rule.title + action + fixed).isascii()


def test_words_are_translated_before_the_figures_go_in():
    [finding] = found(mill(), times(), {"u1.power": 64, "u1.bearing_temp_de": 91.26})
    assert describe(finding, lambda text: f"<{text}>").message == (
        "<<Drive-end bearing> is at 91.3 C, should be under 80.>"
    )


def test_the_page_of_findings_is_current():
    hint = "run: python -m headrace.rules.page > docs/findings.md"
    assert (ROOT / "docs/findings.md").read_text() == page(), hint


def test_a_plant_factor_that_cannot_recover_is_told_after_two_weeks():
    time = times(hours=20 * 24, step=3600)
    plant = mill(tables="[demand]\nplant_factor = 0.6", governor="flow")
    [finding] = found(plant, time, {"u1.power": 13})
    assert (finding.code, hours(finding.raised)) == ("low_plant_factor", 14 * 24)
    assert codes(plant, time, {"u1.power": 26}) == []


def test_hunting_shows_in_the_extremes_of_three_long_rows():
    time = times(step=600)
    swing = 0.1 + 1.5 * during(time, 6)
    values = {"u1.frequency": 50, "u1.frequency_min": 50 - swing, "u1.frequency_max": 50 + swing}
    [finding] = found(mill(), time, values | {"u1.power": 64})
    assert (finding.code, finding.raised - finding.start) == ("governor_hunting", 1200)


def test_a_warm_bearing_is_one_finding_through_the_nightly_stops():
    time = times(hours=6 * 24, step=300)
    running = hours(time) % 24 < 18
    heat = (25 + 20 * during(time, 50)) * running + 0.3 * np.sin(time)
    plant = mill('supply_hours = ["00:00-18:00"]')
    findings = found(plant, time, {"u1.power": 64 * running, "u1.bearing_temp_de": 20 + heat})
    assert [(f.code, f.end) for f in findings] == [("bearing_hot", None)]


def test_hunting_that_long_rows_only_sample_is_one_finding():
    time = times(hours=36, step=600)
    swing = 2 * np.sin(hours(time) * 2 * np.pi / 1.7) ** 3 * during(time, 6, 30)
    swing = swing * (-1.0) ** np.arange(len(time)) + 0.02 * np.sin(time)
    assert codes(mill(), time, {"u1.power": 64, "u1.frequency": 50 + swing}) == ["governor_hunting"]


@pytest.mark.parametrize("name", ["galkot", "jhankre"])
def test_a_slamming_valve_is_one_alarm_with_the_demos_short_delays(name):
    plant, begins = load_plant(ROOT / f"examples/demo/{name}.toml"), START + 6 * HOUR
    fault = Fault("pressure_surge", begins, begins + 600)
    rows = Simulation(plant).history(begins - HOUR, begins + 1500, 2, [fault])
    assert [finding.code for finding in assess(plant, rows)[0].findings] == ["pressure_surge"]
