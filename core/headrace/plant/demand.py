"""The plant file's tables for those who use the power, and what they pay."""

from typing import Annotated

from pydantic import Field

from headrace.plant.fields import Fraction, Identifier, NotNegative, PowerOrNone, Section, Text


class Demand(Section):
    curve: Annotated[tuple[PowerOrNone, ...], Field(min_length=24, max_length=24)] | None = None
    """The design's load in each hour of the local day."""
    plant_factor: Fraction | None = None
    """The design's mean load over the installed power."""


class Feeder(Section):
    id: Identifier
    """Names its signals, as in `ward1.power`."""
    name: Text | None = None
    """What operators call it."""


class Tariff(Section):
    currency: Text
    """As it should be printed."""
    per_kwh: NotNegative
    """The price of a kWh."""
