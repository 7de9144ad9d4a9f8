"""Energy, gaps, counters and the calendar."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from headrace.errors import InputError
from tests.audit.figures.logs import figures, instants

approx = pytest.approx
TARIFF = 'tariff = { currency = "NPR", per_kwh = 8, periods = [{ hours = "17:30-22:00", per_kwh = 12 }] }'  # noqa: E501


def without(rows, count):
    return np.setdiff1d(np.arange(count), rows)


def test_a_gap_is_neither_made_nor_lost_nor_available():
    power = np.r_[[40.0] * 24, [0.0] * 12, [40.0] * 60]
    kept = without(range(48, 72), 96)
    found = figures(instants(96)[kept], {"u1.power": power[kept]})
    assert (found["rows"], found["coverage"]) == (72, 0.75)
    assert found["energy_kwh"] == 60 * 40
    assert found["rated_energy_kwh"] == 96 * 50
    assert found["losses_kwh"]["no_data"] == 24 * 50
    assert found["losses_kwh"]["stopped"] == 12 * 50
    assert found["availability"] == approx(60 / 72)
    assert found["capacity_factor"] == approx(60 * 40 / (72 * 50))
    assert (found["from"], found["to"]) == (
        "2024-03-01T00:00:00+05:45",
        "2024-03-05T00:00:00+05:45",
    )


def test_max_gap_lets_a_reading_hold_across_a_gap():
    time = instants(48)[without(range(10, 15), 48)]
    assert figures(time, {"u1.power": 40}, max_gap=6 * 3600)["energy_kwh"] == 48 * 40


def test_max_gap_leaves_out_the_silences_that_it_bridges():
    time = instants(48)[without(range(10, 15), 48)]
    found = [figures(time, {"u1.power": 50}, max_gap=gap)["findings"] for gap in (None, 6 * 3600)]
    assert [[each["code"] for each in some] for some in found] == [["plant_silent"], []]


def test_a_counter_tells_what_was_made_in_a_gap():
    kept = without(range(20, 30), 48)
    found = figures(instants(48)[kept], {"u1.power": 40, "u1.energy": 7000 + 40 * kept})
    assert found["energy_kwh"] == approx(48 * 40)
    assert (found["coverage"], found["energy_coverage"]) == approx((38 / 48, 1))
    assert found["losses_kwh"]["no_data"] == approx(10 * (50 - 40))


def test_a_daily_meter_reading_gives_energy_and_no_more():
    found = figures(instants(41, 86400, "2024-03-01 06:00"), {"u1.energy": 600 * np.arange(41)})
    assert found["energy_kwh"] == approx(40 * 600)
    assert [month["energy_kwh"] for month in found["months"]] == approx([30.75 * 600, 9.25 * 600])
    assert (found["capacity_factor"], found["performance_ratio"]) == approx((0.5, 0.5))
    for key in ("peak_kw", "availability", "supply_hours_per_day", "outages"):
        assert found[key] is None
    assert any("Only meter readings" in note for note in found["notes"])


def test_a_logbook_s_meter_outweighs_its_spot_checks():
    time = instants(30, 8 * 3600)
    found = figures(time, {"u1.power": 45, "u1.energy": 100 + 8 * 36 * np.arange(30)})
    assert found["energy_kwh"] == approx(29 * 8 * 36 + 8 * 45)
    assert found["performance_ratio"] == approx(found["energy_kwh"] / (30 * 8 * 50))
    assert any("80.0 %" in note and "follow the meter" in note for note in found["notes"])


def test_a_counter_that_is_read_often_gives_the_power_too():
    power = np.r_[[40.0] * 96, [0.0] * 8, [44.4] * 96]
    found = figures(instants(201, 900), {"u1.energy": np.cumsum([500, *power / 4])})
    assert (found["energy_kwh"], found["peak_kw"]) == approx((power.sum() / 4, 44.4))
    assert found["outages"]["hours"] == approx(2)


def test_a_counter_s_last_digit_is_not_taken_for_stops_and_peaks():
    found = figures(instants(1441, 60), {"u1.energy": np.floor(900 + 0.7 * np.arange(1441))})
    assert found["energy_kwh"] == approx(1008, abs=1)
    assert found["peak_kw"] < 46
    assert found["availability"] == 1


@pytest.mark.parametrize("minutes", [1, 5])
def test_a_counter_that_ticks_in_tens_is_believed(minutes):
    meter = 10 * np.floor(500.9 + 7.1 * np.arange(0, 601, minutes) / 60)
    found = figures(instants(len(meter), 60 * minutes), {"u1.energy": meter}, rated="100 kW")
    assert (found["energy_kwh"], found["availability"]) == approx((710, 1))


def test_load_and_ballast_together_are_the_output():
    found = figures(instants(24), {"load": 30, "u1.ballast_power": 18})
    assert (found["energy_kwh"], found["station_use_kwh"]) == (24 * 48, None)


def test_a_counter_s_upsets_are_mended_and_named():
    meter = (99_000 + 40.0 * np.arange(101)) % 100_000
    meter[50] = 0
    meter[80:] -= meter[80]
    found = figures(instants(101), {"u1.energy": meter})
    assert found["energy_kwh"] == approx(99 * 40)
    for word in ("1 wrap", "1 false reading", "1 reset"):
        assert any(word in note for note in found["notes"])


@pytest.mark.parametrize(
    "column", [40_000.0 * np.arange(50), np.random.default_rng(0).uniform(500, 900, 50)]
)
def test_a_column_that_is_no_counter_is_refused_aloud(column):
    found = figures(instants(50, 86400), {"u1.energy": column})
    assert found["energy_kwh"] is None
    assert any("u1.energy was not used" in note for note in found["notes"])


def test_negative_power_at_standstill_is_kept():
    found = figures(instants(20), {"u1.power": np.r_[[-0.5] * 10, [50.0] * 10]})
    assert found["energy_kwh"] == 495


def test_an_impossible_value_is_unknown():
    found = figures(instants(20), {"u1.power": np.r_[[40.0] * 10, 65_535, [40.0] * 9]})
    assert (found["energy_kwh"], found["peak_kw"]) == (19 * 40, 40)
    assert any("cannot be true" in note for note in found["notes"])


def test_one_unit_of_several_leaves_the_others_unknown():
    found = figures(instants(24), {"u2.power": 45}, units=3)
    assert found["units"]["u1"]["energy_kwh"] is None
    assert found["energy_kwh"] == found["units"]["u2"]["energy_kwh"] == 24 * 45
    assert found["losses_kwh"]["no_data"] == 2 * 24 * 50
    assert found["capacity_factor"] == approx(0.9)
    assert found["load"]["energy_kwh"] is None


def test_units_logged_at_different_instants_add_up():
    time = np.sort(np.r_[instants(24), instants(24) + 60])
    first, second = np.tile([40, np.nan], 24), np.tile([np.nan, 30], 24)
    found = figures(time, {"u1.power": first, "u2.power": second}, units=2)
    assert (found["energy_kwh"], found["peak_kw"]) == approx((24 * 70, 70))


def test_a_change_of_interval_loses_nothing():
    time = np.r_[instants(1440, 60), instants(96, 900, "2024-03-02")]
    found = figures(time, {"u1.power": 48})
    assert (found["coverage"], found["energy_kwh"]) == approx((1, 48 * 48))


def test_months_are_cut_at_the_plant_s_midnight():
    time = instants(48, start="2024-03-31", zone="UTC")
    months = figures(time, {"u1.power": 40})["months"]
    assert [(m["month"], m["energy_kwh"]) for m in months] == [("2024-03", 730), ("2024-04", 1190)]


@pytest.mark.parametrize(("start", "hours"), [("2024-03-01", 743), ("2024-10-01", 745)])
def test_a_clock_change_neither_loses_nor_doubles_an_hour(start, hours):
    zone = "Europe/Oslo"
    found = figures(
        instants(hours, start=start, zone=zone), {"u1.power": 40, "load": 30}, zone=zone
    )
    (month,) = found["months"]
    assert month["energy_kwh"] == 40 * hours
    assert month["load"]["daily_curve_kw"] == approx([30] * 24)
    assert month["supply_hours_per_day"] == approx(24)


def test_a_month_with_no_rows_is_unknown():
    time = np.r_[instants(48, start="2024-01-10"), instants(48, start="2024-03-10")]
    february = figures(time, {"u1.power": 40})["months"][1]
    assert (february["energy_kwh"], february["peak_kw"], february["coverage"]) == (None, None, 0)
    assert february["losses_kwh"]["no_data"] == february["rated_energy_kwh"] == 29 * 24 * 50


def test_one_row_gives_a_peak_and_no_energy():
    found = figures(instants(1), {"u1.power": 40})
    assert (found["rows"], found["peak_kw"], found["energy_kwh"]) == (1, 40, None)
    assert found["coverage"] is None


def test_a_date_that_is_centuries_off_is_refused():
    with pytest.raises(InputError, match="at most 120 years"):
        figures(np.r_[instants(5), instants(1, start="2224-03-01")], {"u1.power": 40})


def test_a_loss_is_priced_at_its_own_hour():
    found = figures(instants(24), {"u1.power": np.r_[[50.0] * 17, 0, [50.0] * 6]}, top=TARIFF)
    assert found["losses_money"]["stopped"] == approx(25 * 8 + 25 * 12)


def test_the_target_is_cut_to_the_time_that_is_known():
    river = f"[river]\nmonthly_flows = {['2 m3/s'] * 12}"
    found = figures(instants(240), {"u1.power": 40}, top=river)
    assert (found["target_kwh"], found["target_ratio"]) == approx((240 * 50, 0.8))


SIGNALS = {
    "u1.power": (-1, 60),
    "u2.power": (-1, 60),
    "u1.flow": (0, 0.45),
    "u2.opening": (0, 100),
    "u1.inlet_pressure": (150, 220),
    "u1.ballast_power": (0, 30),
    "u1.frequency": (40, 60),
    "u2.voltage_l1": (0, 260),
    "gross_head": (18, 23),
    "river_flow": (0, 2),
    "load": (0, 100),
}
COUNTERS = ("u1.energy", "u2.energy", "load_energy")


@settings(max_examples=60)
@given(
    seed=st.integers(0, 2**32),
    keys=st.sets(st.sampled_from([*SIGNALS, *COUNTERS]), min_size=1),
    step=st.sampled_from([10, 600, 3600, 28_800, 86_400]),
    count=st.integers(1, 120),
    governor=st.sampled_from(["elc", "flow"]),
)
def test_the_ledger_adds_up_whatever_the_log(seed, keys, step, count, governor):
    random = np.random.default_rng(seed)
    steps = step * random.choice([1, 1, 1, 1, 1, 1.3, 9], count)
    time = instants(1, start="2024-03-31 23:50") + np.cumsum(steps)
    values = {}
    for key in sorted(keys):
        if key in COUNTERS:
            values[key] = np.cumsum(random.uniform(0, 50, count) * steps / 3600) % 10_000
        else:
            values[key] = random.uniform(*SIGNALS[key], count)
        values[key][random.random(count) < 0.1] = 0
        values[key][random.random(count) < random.choice([0, 0.2])] = np.nan
    curve = "opening_flow = [[0, 0], [100, 1]]"
    found = figures(time, values, units=2, governor=governor, top=TARIFF, unit=curve)
    for period in (found, *found["months"]):
        for scope in (period, *period["units"].values()):
            short = scope["rated_energy_kwh"] - (scope["energy_kwh"] or 0)
            assert sum(scope["losses_kwh"].values()) == approx(short, abs=1e-7)
            assert scope["losses_kwh"]["no_data"] >= 0
    for cause, lost in found["losses_kwh"].items():
        for parts in (found["months"], found["units"].values()):
            assert sum(part["losses_kwh"][cause] for part in parts) == approx(lost, abs=1e-4)
