"""The plant file's tables for the way of the water, from the intake to the tailrace."""

from typing import Literal, Self

from pydantic import model_validator

from headrace.errors import InputError
from headrace.plant.fields import (
    Angle,
    Area,
    Duration,
    Length,
    Level,
    NotNegative,
    Positive,
    Roughness,
    Section,
)


class SettlingBasin(Section):
    area: Area
    """Its surface."""
    storage_depth: Length = 0.5
    """How deep the deposit may lie before a flush is due."""
    flush_time: Duration = 1800.0
    """How long a flush takes."""


class Forebay(Section):
    design_level: Level | None = None
    """What the sensor reads when the gross head is as designed."""
    minimum_level: Level | None = None
    """The lowest safe level, on the sensor's datum."""
    area: Area | None = None
    """The water's surface."""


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
    manning_n: Positive | None = None
    """For Manning's law."""
    hazen_williams_c: Positive | None = None
    """For the law of Hazen and Williams."""
    fittings_k: NotNegative = 0.0
    """The sum of the loss coefficients of this section's entrance, bends and valves."""
    material: Literal["steel", "hdpe", "pvc", "concrete"] = "steel"
    """Gives the stiffness, the strength and the usual roughness."""
    wall: Length | None = None
    """The wall's thickness."""

    @model_validator(mode="after")
    def _one_friction_law(self) -> Self:
        given = [self.roughness, self.manning_n, self.hazen_williams_c]
        if len(given) - given.count(None) > 1:
            raise InputError("give only one of roughness, manning_n and hazen_williams_c")
        return self
