import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from headrace.models import turbines
from headrace.plant import Plant
from headrace_audit.design_report import page, study, to_json

pytestmark = pytest.mark.filterwarnings("error")


def sized(unit, low=-4, high=5):
    return st.floats(low, high).map(lambda exponent: f"{10**exponent:.4g} {unit}")


def table(optional=None, **required):
    return st.fixed_dictionaries(required, optional=optional)


def listed(item, fewest, most):
    return st.lists(item, min_size=fewest, max_size=most)


units = table(
    {
        "efficiency": st.sampled_from([[[0, 0]], [[0.1, 0.5]], [[0, 0.9], [1.5, 0.8]]]),
        "minimum_flow": st.just("0 l/s"),
        "governor": st.just("flow"),
        "rated_speed": sized("rpm"),
        "inertia": sized("kg m2"),
        "closing_time": sized("s"),
        "setting": sized("m", -1, 2),
        "jets": st.integers(1, 6),
    },
    turbine=st.sampled_from(list(turbines.TYPES)),
    rated_power=sized("kW"),
    design_flow=sized("m3/s"),
)
pipes = table(
    {"wall": sized("mm", -1, 0.5), "material": st.sampled_from(["hdpe", "concrete"])},
    length=sized("m"),
    diameter=sized("m", -2, 1),
)
plants = table(
    {
        "penstock": listed(pipes, 1, 2),
        "surge_tank": table(area=sized("m2")),
        "rack": table(area=sized("m2"), bar_thickness=sized("mm"), bar_gap=sized("mm")),
        "river": table(monthly_flows=(st.just("0 l/s") | sized("m3/s")).map(lambda q: [q] * 12)),
        "pond": table({"volume": sized("m3")}, peak_hours=st.floats(0.1, 24)),
        "settling_basin": table(area=sized("m2")),
        "demand": table(
            {"growth": st.sampled_from([0, 0.05]), "year": st.just(2020)},
            curve=(st.just("0 kW") | sized("kW")).map(lambda load: [load] * 24),
        ),
        "finance": table(investment=st.floats(1, 1e12)),
    },
    gross_head=sized("m"),
    units=listed(units, 1, 3),
    tariff=table(currency=st.just("NPR"), per_kwh=st.sampled_from([0, 8])),
)


@given(plants, st.none() | st.just(0.0) | st.floats(1e-9, 1e6))
@settings(max_examples=60)
def test_any_plant_however_absurd_gets_a_report_within_physics(keys, flow):
    keys["units"] = [unit | {"id": f"u{n}"} for n, unit in enumerate(keys["units"])]
    if "penstock" not in keys:
        keys.pop("surge_tank", None)
    result = study(Plant.model_validate({"id": "odd", "timezone": "UTC"} | keys), flow)
    found = json.loads(json.dumps(to_json(result), allow_nan=False))
    assert 0 <= found["net_head_m"] <= found["gross_head_m"]
    in_water = 9.81 * found["flow_m3_s"] * found["net_head_m"]
    assert 0 <= found["expected_power_kw"] <= in_water * (1 + 1e-6)
    assert "nan" not in page(result)
