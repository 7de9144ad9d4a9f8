import numpy as np
import pytest

from tests.audit.figures.logs import figures, instants

approx = pytest.approx
HOUR = np.arange(24 * 10) % 24


def test_outages_are_counted_once_and_measured():
    power = np.full(100, 50.0)
    power[10:13] = power[40:60] = 0
    power[45:50] = np.nan
    found = figures(instants(100), {"u1.power": power})
    outages = found["outages"]
    assert (outages["count"], outages["hours"], outages["longest_hours"]) == (2, 18, 15)
    assert [(each["start"][:16], each["hours"]) for each in found["outage_list"]] == [
        ("2024-03-01T10:00", 3),
        ("2024-03-02T16:00", 15),
    ]


def test_a_dry_river_does_not_count_against_the_plant():
    wet = np.r_[[1.0] * 24, [0.0] * 24]
    found = figures(instants(48), {"u1.power": 50 * wet, "river_flow": 0.01 + wet})
    assert found["availability"] == 1
    assert found["losses_kwh"]["short_of_water"] == 24 * 50
    assert found["losses_kwh"]["stopped"] == 0


def test_a_stop_outside_the_supply_hours_is_no_outage():
    power = 50.0 * ((HOUR >= 5) & (HOUR < 21))
    found = figures(instants(240), {"u1.power": power}, top='supply_hours = ["05:00-21:00"]')
    assert (found["availability"], found["outages"]["count"]) == (1, 0)
    assert (found["supply_hours_per_day"], found["evening_hours_per_day"]) == approx((16, 3))
    assert found["supply_tier"] == 3


def test_a_log_of_evenings_does_not_claim_the_whole_day():
    found = figures(instants(240)[HOUR >= 17], {"u1.power": 50})
    assert (found["supply_hours_per_day"], found["evening_hours_per_day"]) == (None, 4)


def test_the_plant_is_not_out_while_one_unit_runs():
    second = np.r_[[50.0] * 18, [0.0] * 6]
    found = figures(instants(24), {"u1.power": 50, "u2.power": second}, units=2)
    assert (found["outages"]["count"], found["units"]["u2"]["outages"]["count"]) == (0, 1)
    assert found["availability"] == approx(1 - 6 / 48)


@pytest.mark.parametrize(
    ("limits", "hours"),
    [("", (3, 2)), ('[supply_limits]\nvoltage = "10 %"\nfrequency = 0.1', (0, 0))],
)
def test_time_outside_the_limits_is_counted_while_running(limits, hours):
    running = np.r_[[1.0] * 20, [0.0] * 4]
    values = {
        "u1.power": 50 * running,
        "u1.voltage_l1": 230 * running,
        "u1.voltage_l2": np.r_[[215.0] * 3, [230.0] * 21] * running,
        "u1.frequency": np.r_[[62.0] * 2, [60.0] * 22] * running,
    }
    found = figures(instants(24), values, top=limits)
    assert found["voltage_outside"] == approx({"hours": hours[0], "share": hours[0] / 20})
    assert found["frequency_outside"] == approx({"hours": hours[1], "share": hours[1] / 20})


@pytest.mark.parametrize("key", ["residual_flow", "river_flow"])
def test_the_reserved_flow_is_checked(key):
    left = np.r_[[0.05] * 6, [0.2] * 18]
    values = {"u1.power": 50, "u1.flow": 0.4, key: left + 0.4 * (key == "river_flow")}
    found = figures(instants(24), values, top='[river]\nreserved_flow = "100 l/s"')
    assert found["below_reserved_flow"] == approx({"hours": 6, "share": 0.25})


@pytest.mark.parametrize(
    ("logged", "ballast", "load", "station"),
    [
        ({"u1.ballast_power": 18, "load": 30}, 18, 30, 2),
        ({"load": 30}, 20, 30, None),
        ({"u1.ballast_power": 18}, 18, 32, None),
        ({}, None, None, None),
    ],
)
def test_output_is_shared_between_ballast_and_consumers(logged, ballast, load, station):
    found = figures(instants(10, 360), {"u1.power": 50, **logged})
    shares = found["ballast_kwh"], found["load"]["energy_kwh"], found["station_use_kwh"]
    assert shares == approx((ballast, load, station))


def test_feeders_give_the_load_and_its_diversity():
    values = {"a.power": np.where(HOUR == 7, 20, 5), "b.power": np.where(HOUR == 19, 25, 5)}
    found = figures(instants(240), values, top='[[feeders]]\nid = "a"\n[[feeders]]\nid = "b"')
    assert (found["diversity_factor"], found["load"]["peak_kw"]) == (1.5, 30)


def test_a_load_alone_gives_its_curves_and_growth_but_no_generation():
    days = np.arange(730 * 24) // 24
    hour, saturday, second_year = np.arange(730 * 24) % 24, days % 7 == 0, days >= 365
    load = (10 + 10 * (hour == 19) + 2 * saturday) * np.where(second_year, 1.1, 1)
    found = figures(instants(len(load), start="2022-01-01"), {"load": load})
    shape = found["load"]
    assert (found["energy_kwh"], found["availability"], found["coverage"]) == (None, None, 1)
    assert np.argmax(shape["daily_curve_kw"]) == 19
    assert shape["weekday_curves_kw"]["Saturday"][0] == approx(12 * 1.05, rel=0.002)
    assert shape["weekday_curves_kw"]["Monday"][0] == approx(10 * 1.05, rel=0.002)
    assert list(shape["season_curves_kw"]) == ["Dec-Feb", "Mar-May", "Jun-Aug", "Sep-Nov"]
    assert shape["peak_growth"] == approx(0.1)
    assert shape["years_to_capacity"] == approx(np.log(50 / 24.2) / np.log(1.1))
    assert (shape["duration_kw"]["2"], shape["duration_kw"]["95"]) == approx((22, 10))


def test_efficiency_is_given_against_flow_beside_the_design_s():
    flow = np.tile([0.2, 0.4], 24)
    values = {"u1.flow": flow, "u1.power": 9.81 * flow * 22 * 0.45}
    curve = "efficiency = [[0.5, 0.5], [1.0, 0.58]]"
    unit = figures(instants(48), values, governor="flow", unit=curve)["units"]["u1"]
    assert unit["median_efficiency"] == approx(0.45)
    assert [list(point.values()) for point in unit["efficiency_curve"]] == [
        approx([0.2, 0.45, 0.5, 24], rel=0.002),
        approx([0.4, 0.45, 0.58, 24], rel=0.002),
    ]
    assert unit["performance_ratio"] == approx(0.45 * 0.6 / (0.2 * 0.5 + 0.4 * 0.58), rel=0.002)
    assert 0 < unit["expected_uncertainty_kwh"] < 0.1 * unit["expected_energy_kwh"]


def test_a_log_with_no_power_still_gives_what_the_water_should_make():
    found = figures(instants(24), {"u1.flow": 0.4}, governor="flow")
    assert found["expected_energy_kwh"] == approx(24 * 50, rel=0.002)
    assert (found["energy_kwh"], found["performance_ratio"], found["coverage"]) == (None, None, 1)
