"""The plant file's tables for the river, and for the gauges that measure it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from headrace.errors import InputError
from headrace.plant.fields import (
    Area,
    Efficiency,
    Flow,
    FlowOrNone,
    Fraction,
    Length,
    Level,
    ManningN,
    Month,
    NotNegative,
    Positive,
    Section,
    Text,
)

TwelveFlows = Annotated[tuple[FlowOrNone, ...], Field(min_length=12, max_length=12)]

_GAUGE_KEYS = {
    "broad_weir": ("width",),
    "sharp_weir": ("width",),
    "orifice": ("area",),
    "rating": ("coefficient", "exponent"),
    "canal": ("width", "slope"),
}


class Mip(Section):
    region: Annotated[int, Field(ge=1, le=7)]
    """The method's region of Nepal."""
    april_flow: Flow
    """At the intake."""


class Wecs(Section):
    area: Area
    """Of the basin, such as `330 km2`."""
    area_below_5000_m: Area | None = None
    """The part of it below 5000 m. None given: all of it."""
    wetness_index: Positive
    """The monsoon wetness index, from the method's map."""

    @model_validator(mode="after")
    def _part_of_the_whole(self) -> Self:
        if self.area_below_5000_m and self.area_below_5000_m > self.area:
            raise InputError("area_below_5000_m is more than the whole area")
        return self


class River(Section):
    monthly_flows: TwelveFlows | None = None
    """The mean flow at the intake, January to December."""
    reserved_flow: FlowOrNone | None = None
    """What must stay in the river."""
    reserved_share: Fraction | None = None
    """In place of `reserved_flow`: a share of the mean flow, often `10 %`."""
    dry_months: tuple[Month, ...] | None = None
    """When water may be short, such as `[2, 3, 4]`. None given: `monthly_flows` tell."""
    mip: Mip | None = None
    wecs: Wecs | None = None

    @model_validator(mode="after")
    def _one_reserve(self) -> Self:
        if self.reserved_flow is not None and self.reserved_share is not None:
            raise InputError("give only one of reserved_flow and reserved_share")
        return self


class Gauge(Section):
    signal: Literal["river_flow", "residual_flow", "penstock_flow"]
    """The flow that it gives."""
    type: Literal["broad_weir", "sharp_weir", "orifice", "rating", "canal"]
    """What holds the water back."""
    level: Text = "weir_stage"
    """The signal of its level sensor."""
    zero_level: Level = 0.0
    """What that sensor reads when the flow just stops: the crest, the orifice's centre, the bed."""
    width: Length | None = None
    """Of a weir's crest or a canal's bed."""
    area: Area | None = None
    """Of an orifice."""
    coefficient: Positive | None = None
    """C of a weir (1.6 broad, 1.9 sharp) or an orifice (0.6); a rating's m3/s at 1 m over zero."""
    exponent: Annotated[float, Field(gt=0, le=10)] | None = None
    """Of a rating."""
    slope: Efficiency | None = None
    """A canal's fall over its length."""
    side_slope: NotNegative = 0.0
    """A canal's, horizontal over vertical."""
    manning_n: ManningN = 0.015
    """Of a canal's lining."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if missing := [key for key in _GAUGE_KEYS[self.type] if getattr(self, key) is None]:
            raise InputError(f"the type {self.type} needs {' and '.join(missing)}")
        return self
