"""The plant file's tables for those who use the power, what they pay, and what it costs."""

from typing import Annotated

from pydantic import Field

from headrace.plant.fields import (
    DailyHours,
    Fraction,
    Identifier,
    Month,
    NotNegative,
    Positive,
    Power,
    PowerOrNone,
    Section,
    Text,
)

Years = Annotated[int, Field(ge=1, le=200)]


class Demand(Section):
    curve: Annotated[tuple[PowerOrNone, ...], Field(min_length=24, max_length=24)] | None = None
    """The design's load in each hour of the local day, from midnight."""
    plant_factor: Fraction | None = None
    """The design's mean load over the installed power. None given: the curve tells."""
    peak: Power | None = None
    """The design's highest load. None given: the curve tells."""
    growth: Fraction | None = None
    """Of the peak, each year, such as `5 %`."""
    year: Annotated[int, Field(ge=1880, le=2200)] | None = None
    """The year (AD) that the curve and the peak are for."""


class Feeder(Section):
    id: Identifier
    """Names its signals, as in `ward1.power`."""
    name: Text | None = None
    """What operators call it."""
    peak: Power | None = None
    """The design's highest load on it, for the diversity factor."""


class TariffPeriod(Section):
    per_kwh: NotNegative
    """The price of a kWh in this period. Where periods overlap, the last one counts."""
    months: tuple[Month, ...] = ()
    """Such as `[12, 1, 2]`. None given: all year."""
    hours: DailyHours | None = None
    """Local time, such as `17:00-23:00`. None given: all day."""


class Tariff(Section):
    currency: Text
    """As it should be printed."""
    per_kwh: NotNegative
    """The price of a kWh, outside any period."""
    periods: Annotated[tuple[TariffPeriod, ...], Field(max_length=48)] = ()


class Repair(Section):
    name: Text
    """What would be done."""
    cost: Positive
    """In the tariff's currency."""
    gain: Fraction
    """The share by which it would raise the energy sold, such as `4 %`."""
    years: Years = 5
    """How long the gain lasts."""


class Finance(Section):
    investment: Positive | None = None
    """What the plant cost, in the tariff's currency."""
    upkeep: Fraction = 0.04
    """Each year, as a share of the investment."""
    discount_rate: Fraction = 0.08
    """Each year."""
    years: Years = 20
    """The plant's life."""
    repairs: Annotated[tuple[Repair, ...], Field(max_length=32)] = ()
