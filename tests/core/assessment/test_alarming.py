"""Delays, deadbands, users' limits, stops, silences, and the state between batches."""

import numpy as np
import pytest

from headrace.assessment import State, assess, describe
from headrace.columns import Columns
from headrace.errors import InputError
from headrace.plant.thresholds import silent_after, urgent_limits
from tests.core.assessment.rigs import (
    HOUR,
    START,
    codes,
    during,
    found,
    hours,
    mill,
    readings,
    results,
    times,
)

TIME = times(hours=4, step=10)


def winding(temperature):
    return {"u1.power": 64, "u1.winding_temp": temperature}


def test_a_condition_shorter_than_the_on_delay_raises_nothing():
    assert codes(mill(), TIME, winding(90 + 40 * during(TIME, 1, 1 + 100 / HOUR))) == []
    [finding] = found(mill(), TIME, winding(90 + 40 * during(TIME, 1, 2)))
    assert (hours(finding.start), finding.raised - finding.start, hours(finding.end)) == (1, 120, 2)


@pytest.mark.parametrize("table", ["winding_hot", "default"])
def test_a_delay_of_zero_means_at_once(table):
    plant = mill(tables=f'[alarms.{table}]\non_delay = "0 s"\noff_delay = "0 s"')
    [finding] = found(plant, TIME, winding(90 + 40 * (TIME == START + HOUR)))
    assert (finding.raised, finding.end) == (START + HOUR, START + HOUR + 10)


def test_the_deadband_and_the_off_delay_stop_chatter():
    wavering = 120 + 3 * np.sin(TIME / 300)
    assert codes(mill(), TIME, winding(wavering)) == ["winding_hot"]
    plant = mill(tables='[alarms.winding_hot]\ndeadband = "1 K"\noff_delay = "1 min"')
    assert len(codes(plant, TIME, winding(wavering))) > 5


def test_limit_priority_and_switch_are_set_per_plant():
    plant = mill(tables='[alarms.winding_hot]\nlimit = "212 degF"\npriority = "low"')
    [finding] = found(plant, TIME, winding(105))
    assert (finding.priority, finding.evidence["limit"]) == ("low", pytest.approx(100))
    assert codes(mill(tables="[alarms.winding_hot]\nenabled = false"), TIME, winding(150)) == []


def test_a_limit_on_any_signal():
    plant = mill(
        tables='[[signals]]\nid = "sump"\nlabel = "Sump"\nunit = "cm"\n'
        '[[limits]]\nsignal = "sump"\nabove = 40\npriority = "high"\naction = "Start the pump."\n'
        '[[limits]]\nsignal = "u1.oil_pressure"\nbelow = "30 bar"\nwhile_running = true'
    )
    stop = during(TIME, 3)
    oil = (4000 - 2000 * during(TIME, 1, 2)) * (1 - stop)
    values = {"u1.power": 64 * (1 - stop), "u1.oil_pressure": oil, "sump": 55 * during(TIME, 2)}
    low_oil, sump, _ = found(plant, TIME, values)
    assert describe(low_oil).message == "Oil pressure is 2000 kPa, should be over 3000."
    assert (low_oil.unit, hours(low_oil.end), sump.priority) == ("u1", 2, "high")
    assert describe(sump)[1:] == ("Sump is 55 cm, should be under 40.", "Start the pump.")
    assert ("sump", -np.inf, 40, 60) in urgent_limits(plant)


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        ("[alarms.rack_blokced]", "did you mean 'rack_blocked'"),
        ("[alarms.rack_blocked]\nlimit = 0.3", "has no unit"),
        ('[alarms.rack_blocked]\nlimit = "3 kW"', "needs length"),
        ("[alarms.voltage]\nlimit = 12", 'like "8 %"'),
        ('[alarms.stopped]\nlimit = "1 kW"', "no limit or deadband"),
        ('[alarms.voltage]\ndeadband = "-1 %"', "cannot be negative"),
        ('[[limits]]\nsignal = "u1.powr"\nabove = "1 kW"', "did you mean 'u1.power'"),
        ('[[limits]]\nsignal = "u1.power"', "above, below or both"),
        ('[[limits]]\nsignal = "load"\nabove = "1 kW"\nbelow = "2 kW"', "never clear"),
        ('[[limits]]\nsignal = "load"\nabove = "1 kW"\n' * 2, "its own name"),
    ],
)
def test_bad_settings_are_refused(tables, complaint):
    with pytest.raises(InputError, match=complaint):
        mill(tables=tables)


def test_a_trip_is_one_finding():
    off, racing = during(TIME, 2), during(TIME, 2, 2 + 15 / HOUR)
    values = readings(TIME, opening=100 * (1 - off)) | {
        "u1.frequency": 50 * (1 - off) + 65 * racing,
        "u1.voltage_l1": 230 * (1 - off) + 290 * racing,
        "u1.power_factor": 0.9 * (1 - off),
        "u1.ballast_power": 30 * (1 - off),
        "load": 34 * (1 - off),
    }
    [finding] = results(mill(), TIME, values).findings
    assert (finding.code, finding.priority, hours(finding.start)) == ("stopped", "high", 2)
    assert finding.lost_kwh == pytest.approx(2 * values["u1.power"][0], rel=0.01)


def test_a_cause_hides_a_consequence_that_was_raised_before_it():
    values = {
        "u1.power": 64,
        "u1.frequency": 50 - 4 * during(TIME, 1),
        "u1.ballast_power": 20 - 20 * during(TIME, 2),
    }
    findings = results(mill(), TIME, values).findings
    assert [(f.code, f.hidden_by) for f in findings] == [
        ("frequency", "overload"),
        ("overload", None),
    ]


def test_of_several_units_a_stop_counts_only_if_its_output_goes_missing():
    plant, off = mill(top='supply = "grid"', governor="flow", units=2), during(TIME, 2)
    assert codes(plant, TIME, {"u1.power": 30 + 30 * off, "u2.power": 30 - 30 * off}) == []
    [one] = found(plant, TIME, {"u1.power": 60, "u2.power": 60 - 60 * off})
    [both] = found(plant, TIME, {"u1.power": 60 - 60 * off, "u2.power": 60 - 60 * off})
    assert [(f.code, f.unit, f.lost_kw) for f in (one, both)] == [
        ("stopped", "u2", 60),
        ("stopped", None, 120),
    ]


@pytest.mark.parametrize("logs_all_night", [True, False])
def test_outside_the_supply_hours_a_stop_and_a_silence_are_no_findings(logs_all_night):
    time = times(hours=72)
    lit = (hours(time) % 24 >= 5.1) & (hours(time) % 24 < 22)
    kept = lit | logs_all_night
    values = {"u1.power": 64.0 * lit[kept]}
    assert codes(mill(top='supply_hours = ["05:00-22:00"]'), time[kept], values) == []
    assert set(codes(mill(), time[kept], values)) == {
        "stopped" if logs_all_night else "plant_silent"
    }


@pytest.mark.parametrize("step", [1, 600, 3600, 86400])
def test_a_gap_is_a_silence_at_any_pace_and_no_stop(step):
    time = START + step * np.r_[0:50, 2000:2050].astype(float)
    [finding] = found(mill(), time, {"u1.power": 64})
    assert (finding.code, finding.end) == ("plant_silent", time[50])
    assert finding.start == pytest.approx(time[49] + step, abs=10)


def test_silence_is_never_shorter_than_the_time_between_batches():
    assert silent_after(mill(tables='[reporting]\nbatch = "1 h"')) == 3 * HOUR
    assert silent_after(mill(tables='[alarms.plant_silent]\non_delay = "0 s"')) == 90


def test_a_finding_whose_sensor_is_gone_lapses():
    time = times(hours=100, step=600)
    [finding] = found(mill(), time, winding(np.where(during(time, 10), np.nan, 140)))
    assert hours(finding.end) == pytest.approx(10 + 72, abs=0.2)


def hot_state():
    values = {key: value + 0 * TIME for key, value in winding(140).items()}
    later = Columns(TIME + 4 * HOUR, values)
    return assess(mill(), Columns(TIME, values))[1], later


def test_a_finding_outlives_a_changed_plant_file():
    state, later = hot_state()
    [finding] = assess(mill(units=2, turbine="turgo"), later, state)[0].findings
    assert (finding.start, finding.end) == (START, None)
    switched_off = mill(tables="[alarms.winding_hot]\nenabled = false")
    assert [f.end for f in assess(switched_off, later, state)[0].findings] == [later.time[0]]


def test_no_rows_change_nothing():
    state, later = hot_state()
    nothing, after = assess(mill(), later.rows(slice(0)), state)
    assert (after, [finding.code for finding in nothing.findings]) == (state, ["winding_hot"])


def test_rows_that_the_state_has_seen_are_refused():
    state, later = hot_state()
    with pytest.raises(ValueError, match="must rise in time"):
        assess(mill(), Columns(TIME, later.values), state)


def test_unfit_bytes_give_a_fresh_state():
    data = hot_state()[0].to_bytes()
    assert State.from_bytes(memoryview(data)).time == TIME[-1]
    for unfit in (None, b"", data[:-1], b"\x63" + data[1:], data[:40] + b"\xff" + data[41:]):
        assert State.from_bytes(unfit) == State()
