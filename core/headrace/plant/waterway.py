"""The plant file's tables for the way of the water, from the intake to the tailrace."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from headrace.errors import InputError
from headrace.plant.fields import (
    Angle,
    Area,
    Concentration,
    Duration,
    Efficiency,
    Head,
    Length,
    Level,
    ManningN,
    NotNegative,
    Positive,
    Pressure,
    Roughness,
    Section,
    Volume,
    any_spelling,
    refuse,
)

Material = Annotated[Literal["steel", "hdpe", "pvc", "concrete"], BeforeValidator(any_spelling)]


class SettlingBasin(Section):
    area: Area
    """Its surface."""
    storage_depth: Length = 0.5
    """How deep the deposit may lie before a flush is due."""
    flush_time: Duration = 1800.0
    """How long a flush takes."""
    sediment: Concentration = 2.0
    """What the river carries in flood."""
    fall_velocity_m_s: Positive = 0.037
    """Of the grains to be settled. The default is for 0.3 mm."""


class Canal(Section):
    width: Length
    """Of the bed."""
    depth: Length
    """Of the water, when the canal is full."""
    slope: Efficiency
    """The bed's fall over its length."""
    side_slope: NotNegative = 0.0
    """Horizontal over vertical."""
    manning_n: ManningN = 0.015
    """Of the lining."""


class Pond(Section):
    peak_hours: Annotated[float, Field(gt=0, le=24)]
    """For how many hours a day it helps the river."""
    volume: Volume | None = None
    """What can be drawn from it."""


class SurgeTank(Section):
    area: Area
    """The water's surface."""
    after_section: Annotated[int, Field(ge=1)] = 1
    """How many of the penstock's sections lie upstream of it."""


class Forebay(Section):
    design_level: Level | None = None
    """What the sensor reads when the gross head is as designed."""
    minimum_level: Level | None = None
    """The lowest safe level, on the sensor's datum."""
    outlet_level: Level | None = None
    """The top of the penstock's mouth, on the sensor's datum. It gives the lowest safe level."""
    approach: Literal["symmetric", "asymmetric"] | None = None
    """How the water comes to the mouth. Given, Gordon's rule sets the depth over it."""
    area: Area | None = None
    """The water's surface."""

    @model_validator(mode="after")
    def _levels_agree(self) -> Self:
        lowest, usual = self.minimum_level, self.design_level
        if lowest is not None and usual is not None and lowest > usual:
            raise InputError(f"minimum_level ({lowest:g} m) is above design_level ({usual:g} m)")
        return self


class Tailwater(Section):
    design_level: Level | None = None
    """What the sensor reads when the gross head is as designed."""


class Rack(Section):
    area: Area
    """The submerged area, bars included."""
    bar_thickness: Length
    """Across the flow."""
    bar_gap: Length
    """The clear space between two bars."""
    angle: Angle = 70.0
    """From the horizontal."""


class Pipe(Section):
    length: Length
    """Along the pipe."""
    diameter: Length
    """Inside."""
    roughness: Roughness | None = None
    """For Colebrook's law. With no friction figure, the material's usual roughness is taken."""
    manning_n: ManningN | None = None
    """For Manning's law."""
    hazen_williams_c: Annotated[float, Field(ge=10, le=200)] | None = None
    """For the law of Hazen and Williams."""
    fittings_k: NotNegative = 0.0
    """The sum of the loss coefficients of this section's entrance, bends and valves."""
    material: Material = "steel"
    """Gives the stiffness, the strength and the usual roughness."""
    wall: Length | None = None
    """The wall's thickness."""
    modulus: Pressure | None = None
    """The wall's elastic modulus, such as `210 GPa`. None given: the material's."""
    strength: Pressure | None = None
    """The wall's tensile strength, such as `320 N/mm2`. None given: the material's."""
    corrosion: Roughness = 0.001
    """What a steel wall may lose in its life."""
    static_head: Head | None = None
    """At this section's lower end, with the water at rest. None given: the slope is even."""

    @model_validator(mode="after")
    def _one_friction_law(self) -> Self:
        given = [self.roughness, self.manning_n, self.hazen_williams_c]
        if len(given) - given.count(None) > 1:
            raise InputError("give only one of roughness, manning_n and hazen_williams_c")
        return self

    @model_validator(mode="after")
    def _fits_its_bore(self) -> Self:
        sizes = {"roughness": self.roughness, "wall": self.wall}
        refuse(
            f"{key} ({size:g} m) is over half the diameter ({self.diameter:g} m): check the units"
            for key, size in sizes.items()
            if size and size > self.diameter / 2
        )
        return self
