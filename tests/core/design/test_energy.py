from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from headrace.design import structures
from headrace.design.earnings import earnings
from headrace.design.river import RiverFlows
from headrace.design.tariff import prices
from headrace.local_time import local_time
from tests.core.design.plants import design, plant

FLAT = {"turbine": "kaplan", "efficiency": [[0, 0.9], [1, 0.9]]}
TARIFF = {"currency": "NPR", "per_kwh": 5}


def monthly(*flows):
    return [f"{flow} m3/s" for flow in flows]


def test_energy_from_monthly_flows():  # Paudel, duration
    flows = monthly(117, 150, 203, 115, 80, 118, 82, 79, 58, 45, 57, 152)
    unit = FLAT | {"design_flow": "150 m3/s", "rated_power": "26.487 MW"}
    big = design(unit, gross_head="20 m", river={"monthly_flows": flows})
    energy = big.energy(big.river)
    assert (energy.annual, energy.firm_power) == pytest.approx((154_400e3, 7946.1), rel=0.002)
    assert energy.firm == pytest.approx(7946.1 * 8760)
    assert big.monthly_targets.sum() == pytest.approx(energy.annual)


def test_reserved_flow_minimum_flow_and_supply_hours_come_off():
    river = {"monthly_flows": monthly(0.15, 0.3, *[9] * 10), "reserved_flow": "0.1 m3/s"}
    part = design(FLAT, river=river, supply_hours=["18:00-06:00"], availability=0.9)
    per_flow = 9.81 * 22 * 0.9 * 12 * 0.9
    assert part.monthly_targets[:3] == pytest.approx(
        [0, per_flow * 0.2 * 28, per_flow * 0.421 * 31]
    )
    assert part.dry_months == (1, 2)


def test_a_method_for_ungauged_rivers_gives_targets_but_no_alarm_limits():
    planned = design(river={"mip": {"region": 3, "april_flow": "0.2 m3/s"}, "reserved_share": 0.02})
    assert planned.monthly_targets[3] < planned.monthly_targets[7] == pytest.approx(50 * 744)
    assert (planned.dry_months, planned.reserved_flow) == ((), None)


def test_a_season_that_was_gauged_more_often_does_not_weigh_more():
    months = np.append(np.arange(1, 13), [7] * 50)
    flows = RiverFlows("test", np.where(months == 7, 5.0, 0.0), months)
    assert design().energy(flows).annual == pytest.approx(50 * 744)


def test_a_pond_lifts_the_firm_peak():  # Practical Action, Ghandruk
    unit = {"design_flow": "35 l/s", "rated_power": "4 kW"}
    small = design(unit, river={"monthly_flows": monthly(*[0.02] * 12)}, pond={"peak_hours": 6})
    pond = structures.peaking(small, small.energy(small.river))
    assert (pond.volume_needed, pond.peak_power) == pytest.approx((324, 4))


def test_the_design_load():  # Paudel, load curve
    curve = [f"{mw} MW" for mw in np.repeat([40, 50, 60, 50, 70, 40], [6, 4, 2, 4, 4, 4])]
    feeders = [{"id": "a", "peak": "50 MW"}, {"id": "b", "peak": "34 MW"}]
    demand = {"curve": curve, "growth": "10 %", "year": 2020}
    load = design({"rated_power": "100 MW"}, demand=demand, feeders=feeders).load
    factors = load.load_factor, load.plant_factor, load.utilisation_factor, load.diversity_factor
    assert factors == pytest.approx((0.7143, 0.5, 0.7, 1.2), rel=1e-4)
    assert load.capacity_year == 2024  # 70 MW is 93 after three years, and 102 after four


def test_prices_follow_the_local_season_and_hour():
    periods = [{"months": [1], "per_kwh": 8}, {"months": [1], "hours": "22:00-02:00", "per_kwh": 3}]
    nepal = plant(timezone="Asia/Kathmandu", tariff=TARIFF | {"periods": periods})
    local = ["2024-12-31 23:59", "2025-01-01 00:00", "2025-01-01 02:00", "2025-01-01 22:00"]
    times = [datetime.fromisoformat(f"{text}+05:45").timestamp() for text in local]
    assert prices(nepal, times).tolist() == [5, 3, 8, 3]
    assert np.isnan(prices(plant(), times)).all()


def test_a_village_buys_only_its_load_and_a_repair_is_weighed_on_that():
    income = 10 * 8760 * 5
    repair = {"name": "Rake", "cost": 515.42, "gain": 200 / income, "years": 3}
    finance = {"investment": 1e6, "repairs": [repair]}
    found = earnings(design(tariff=TARIFF, demand={"plant_factor": 0.2}, finance=finance), None)
    assert found.income == pytest.approx(income)
    assert found.investment.payback == pytest.approx(1e6 / (income - 40_000))
    assert found.repairs[0][1].internal_rate_of_return == pytest.approx(0.08, abs=1e-5)


@given(
    st.sampled_from(["Asia/Kathmandu", "America/Toronto", "Australia/Lord_Howe", "Africa/Cairo"]),
    st.lists(st.integers(400_000_000, 1_900_000_000) | st.integers(1710054000 - 2, 1710054000 + 2)),
)
def test_local_time_is_the_standard_librarys(name, instants):
    zone = ZoneInfo(name)
    local, clocks = local_time(instants, zone), [datetime.fromtimestamp(t, zone) for t in instants]
    assert local.month.tolist() == [clock.month for clock in clocks]
    assert local.weekday.tolist() == [clock.weekday() for clock in clocks]
    assert local.hour == pytest.approx([c.hour + c.minute / 60 + c.second / 3600 for c in clocks])
