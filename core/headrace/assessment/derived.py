"""The columns that the assessment works out, beside those that were measured."""

from typing import NamedTuple


class Derived(NamedTuple):
    label: str
    unit: str


LOSSES = {
    "stopped": "Stopped",
    "short_of_water": "Short of water",
    "not_asked_for": "Not asked for by the load",
    "rack": "Trash rack",
    "penstock": "Penstock",
    "turbine": "Turbine",
    "unexplained": "Unexplained",
}
"""Where a unit's power is known, its `lost_<cause>` columns add up to rated power less power."""

UNIT_DERIVED = {
    "expected_power": Derived("Expected output", "kW"),
    "expected_band": Derived("Uncertainty of the expected output", "kW"),
    "expected_flow": Derived("Expected flow", "m3/s"),
    "expected_pressure": Derived("Expected inlet pressure", "kPa"),
    "net_head": Derived("Net head", "m"),
    "efficiency": Derived("Efficiency", ""),
    "running": Derived("Running", ""),
    "outside_baseline": Derived("Outside what the baseline saw", ""),
    **{f"lost_{cause}": Derived(label, "kW") for cause, label in LOSSES.items()},
}
"""Keyed like a unit's signals, as `u1.expected_power`."""

PLANT_DERIVED = {
    "head": Derived("Gross head", "m"),
    "rack_loss": Derived("Head lost at the rack", "m"),
    "expected_rack_loss": Derived("Head lost at a clean rack", "m"),
}
