import pytest

from headrace.errors import InputError
from headrace.quantities import Kind, parse_quantity


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        *((text, Kind.FLOW, 0.421) for text in ["421 l/s", "421L/s", "0.421 m³/s", "0,421 m^3/s"]),
        ("4.21e2 l s⁻¹", Kind.FLOW, 0.421),
        ("४२१\u00a0lps", Kind.FLOW, 0.421),
        ("5.3 cfs", Kind.FLOW, 0.150079),
        ("340 ft", Kind.LENGTH, 103.632),
        *((text, Kind.LENGTH, 0.3048) for text in ["12 in", "12 in.", '12"', "12″"]),
        *((text, Kind.LENGTH, 1250.5) for text in ["1,250.5 m", "1.250,5 m", "1 250,5 m"]),
        ("0.085 MW", Kind.POWER, 85),
        ("2.1 bar", Kind.PRESSURE, 210),
        ("30 psi", Kind.PRESSURE, 206.843),
        ("59 °F", Kind.TEMPERATURE, 15),
        ("−2 ºC", Kind.TEMPERATURE, -2),
    ],
)
def test_quantities_as_people_type_them(text, kind, value):
    assert parse_quantity(text, kind) == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("22", "no unit"),
        ("22 kW", "unit of power"),
        ("22 cubits", "unknown unit"),
        ("1,250 m", "ambiguous: write 1250 or 1.250"),
        ("1.2.3 m", "cannot read"),
        ("about 22 m", "does not start with a number"),
        ("1e999 m", "too large"),
        ("9" * 500 + " m", "too long"),
    ],
)
def test_a_doubtful_length_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_quantity(text, Kind.LENGTH)
