"""Power and energy in the unit that suits the plant: kW for a village, MW for a station."""

from dataclasses import dataclass

from headrace.plant import Plant
from headrace_audit.phrases import UNKNOWN, number

_STATION = 2000.0  # kW


@dataclass(frozen=True)
class Size:
    divisor: float
    watts: str  # "kW" or "MW"

    @property
    def watt_hours(self) -> str:
        return f"{self.watts}h"

    def number(self, value: float | None) -> str:
        """Of kW or kWh, for a column that is headed with the unit."""
        return number(None if value is None else value / self.divisor)

    def power(self, kw: float | None) -> str:
        return UNKNOWN if kw is None else f"{self.number(kw)} {self.watts}"

    def energy(self, kwh: float | None) -> str:
        return UNKNOWN if kwh is None else f"{self.number(kwh)} {self.watt_hours}"


def size_of(plant: Plant) -> Size:
    return Size(1000.0, "MW") if plant.rated_power >= _STATION else Size(1.0, "kW")
