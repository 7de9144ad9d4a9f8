"""What the report says would sharpen the next audit."""

import pytest

from tests.audit.figures.logs import figures, instants

CURVE = "efficiency = [[0.3, 0.58], [1.0, 0.58]]"


@pytest.mark.parametrize(
    ("flow", "unit", "wanted"), [(0.16, "", True), (0.16, CURVE, False), (0.4, "", False)]
)
def test_a_curve_is_asked_for_where_its_lack_makes_the_band_wide(flow, unit, wanted):
    values = {"u1.power": 125 * flow, "u1.flow": flow}
    wishes = figures(instants(48), values, governor="flow", unit=unit)["wanted_sensors"]
    assert any("efficiency curve" in wish for wish in wishes) == wanted
