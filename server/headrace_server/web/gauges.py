"""Each value that a page can show for a plant: its name, its unit, and what it should be."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from headrace.assessment.derived import PLANT_DERIVED, UNIT_DERIVED
from headrace.channels import channels
from headrace.design import Design
from headrace.plant import Plant, Unit
from headrace_server.web.words import Words, decimals_for, number, printed_unit

_EXPECTED = {
    "power": "expected_power",
    "flow": "expected_flow",
    "inlet_pressure": "expected_pressure",
    "opening": "opening_setpoint",
    "rack_loss": "expected_rack_loss",
}
# Signals in these units are stored to one digit more than is worth reading.
_KEPT_FINER = {"kW", "kvar", "kWh", "kPa", "V", "A", "m", "m3/s", "rpm", "%"}


@dataclass(frozen=True, slots=True)
class Gauge:
    key: str
    owner: str | None  # the name of its unit or feeder
    label: str
    unit: str
    decimals: int
    expected_key: str | None  # the column that says what it should be
    design_value: float | None  # or the plant file's figure
    factor: float = 1.0  # from the stored value to the printed one

    def title(self, say: Words) -> str:
        return f"{self.owner} · {say(self.label)}" if self.owner else say(self.label)

    def text(self, value: float | None) -> str:
        return number(None if value is None else value * self.factor, self.unit, self.decimals)

    @property
    def expects_at_least(self) -> bool:
        return self.key == "residual_flow"

    def expected(self, values: Mapping[str, float]) -> float | None:
        if self.expected_key is None:
            return self.design_value
        due = values.get(self.expected_key)
        # Where no opening tells what should pass, the assessment takes the measured flow itself.
        if due and self.key.endswith(".flow") and math.isclose(due, values[self.key], rel_tol=1e-6):
            return None
        return due


def gauges(plant: Plant) -> dict[str, Gauge]:
    """By key, whether or not the plant has the sensor. A lone unit is not named."""
    owners = {feeder.id: feeder.name or feeder.id for feeder in plant.feeders}
    if len(plant.units) > 1:
        owners |= {unit.id: unit.name or unit.id for unit in plant.units}
    designed = _design_values(plant)
    found = {}

    def add(key: str, label: str, unit: str, decimals: int, factor: float = 1.0) -> None:
        part, dot, name = key.rpartition(".")
        expected = f"{part}{dot}{_EXPECTED[name]}" if name in _EXPECTED else None
        looks = (printed_unit(unit), max(decimals, 0), expected, designed.get(key), factor)
        found[key] = Gauge(key, owners.get(part), label, *looks)

    for channel in channels(plant).values():
        finer = channel.signal is not None and channel.unit in _KEPT_FINER
        add(channel.key, channel.label, channel.unit, channel.decimals - finer)
    head_decimals = decimals_for(plant.gross_head)
    add("head", *PLANT_DERIVED["head"], head_decimals)
    add("rack_loss", *PLANT_DERIVED["rack_loss"], 2)
    for unit in plant.units:
        add(f"{unit.id}.net_head", *UNIT_DERIVED["net_head"], head_decimals)
        add(f"{unit.id}.efficiency", UNIT_DERIVED["efficiency"].label, "%", 0, factor=100)
    return found


def _design_values(plant: Plant) -> dict[str, float | None]:
    values = {
        "head": plant.gross_head,
        "gross_head": plant.gross_head,
        "forebay_level": plant.forebay.design_level,
        "tailwater_level": plant.tailwater.design_level,
        "residual_flow": Design(plant).reserved_flow or None,
    }
    for unit in plant.units:
        values |= {f"{unit.id}.{name}": value for name, value in _nominal(plant, unit).items()}
    return values


def _nominal(plant: Plant, unit: Unit) -> dict[str, float | None]:
    voltages = dict.fromkeys(("voltage_l1", "voltage_l2", "voltage_l3"), plant.voltage)
    return {"frequency": plant.frequency, "speed": unit.rated_speed, **voltages}
