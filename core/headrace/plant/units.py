"""The plant file's table for a generating unit."""

from itertools import pairwise
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from headrace.errors import InputError
from headrace.plant.baseline import Baseline
from headrace.plant.fields import (
    Duration,
    Efficiency,
    Flow,
    FlowOrNone,
    Fraction,
    Identifier,
    Inertia,
    Level,
    NotNegative,
    Power,
    Rotation,
    Section,
    Text,
)

Turbine = Literal[
    "pelton", "turgo", "crossflow", "francis", "kaplan", "semi_kaplan", "propeller",
    "pump_as_turbine",
]  # fmt: skip
Governor = Literal["elc", "flow", "none"]
Points = tuple[tuple[float, float], ...]


def _rising(points: Points) -> Points:
    if any(before[0] >= after[0] for before, after in pairwise(points)):
        raise InputError("the first number of each pair must be larger than the one before")
    return points


_CURVE = Field(min_length=1, max_length=200), AfterValidator(_rising)


class Unit(Section):
    id: Identifier
    """Names its signals, as in `u1.power`."""
    turbine: Turbine
    """The turbine's type."""
    rated_power: Power
    """At the generator terminals."""
    design_flow: Flow
    """The flow that gives the rated power."""
    name: Text | None = None
    """What operators call it."""
    governor: Governor | None = None
    """`elc`: a ballast load holds the frequency. `flow`: the opening follows load or river."""
    efficiency: Annotated[tuple[tuple[NotNegative, Fraction], ...], *_CURVE] | None = None
    """From net head to terminals, against flow / design flow."""
    opening_flow: Annotated[tuple[tuple[float, NotNegative], ...], *_CURVE] | None = None
    """Opening in % against flow / design flow, at the design net head."""
    minimum_flow: FlowOrNone | None = None
    """The least that it runs on. None given: what is usual for its type."""
    turbine_efficiency: Efficiency | None = None
    """At its best flow. It sets the height of the type's curve, in place of the rating."""
    drive_efficiency: Efficiency = 1.0
    """Of the belt or the gearbox."""
    generator_efficiency: Efficiency = 1.0
    """From its shaft to its terminals."""
    jets: Annotated[int, Field(ge=1, le=6)] = 1
    """Of a Pelton or Turgo turbine."""
    phases: Literal[1, 3] = 3
    """Of the generator."""
    rated_speed: Rotation | None = None
    """Of the shaft that the speed sensor reads."""
    poles: Annotated[int, Field(ge=2, le=200, multiple_of=2)] | None = None
    """Of a generator on the turbine's shaft. They give the speed, if `rated_speed` does not."""
    runaway_speed: Rotation | None = None
    """The maker's figure. None given: what is usual for its type."""
    inertia: Inertia | None = None
    """Of all that turns, at that shaft."""
    closing_time: Duration | None = None
    """From fully open to shut."""
    setting: Level | None = None
    """The runner's height above the tailwater."""
    gauge_height: Level = 0.0
    """The inlet gauge's height above the point that gross head is measured to."""
    baseline: Baseline | None = None
    """The unit's own curves, learned from a good period."""

    @property
    def is_impulse(self) -> bool:
        """Whether the runner turns in air, so that the tailwater adds no head."""
        return self.turbine in {"pelton", "turgo", "crossflow"}
