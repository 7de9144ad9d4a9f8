"""The plant file's table for a generating unit."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from headrace.errors import InputError
from headrace.plant.baseline import Baseline, Points, rising
from headrace.plant.fields import (
    Duration,
    Efficiency,
    Flow,
    FlowOrNone,
    FlowRatio,
    Fraction,
    Identifier,
    Inertia,
    Level,
    Power,
    Rotation,
    Section,
    Text,
    any_spelling,
)

Turbine = Literal[
    "pelton", "turgo", "crossflow", "francis", "kaplan", "semi_kaplan", "propeller",
    "pump_as_turbine",
]  # fmt: skip
Governor = Literal["elc", "flow", "none"]


def _in_percent(points: Points) -> Points:
    if len(points) < 2 or points[-1][0] <= 1:
        raise InputError("give at least two pairs, with the opening in %, as in [[0, 0], [100, 1]]")
    return points


_CURVE = Field(min_length=1, max_length=200), AfterValidator(rising)
_OPENINGS = *_CURVE, AfterValidator(_in_percent)
_SPELLING = BeforeValidator(any_spelling)


class Unit(Section):
    id: Identifier
    """Names its signals, as in `u1.power`."""
    turbine: Annotated[Turbine, _SPELLING]
    """The turbine's type."""
    rated_power: Power
    """At the generator terminals."""
    design_flow: Flow
    """The flow that gives the rated power."""
    name: Text | None = None
    """What operators call it."""
    governor: Annotated[Governor, _SPELLING] | None = None
    """`elc`: a ballast load holds the frequency. `flow`: the opening follows load or river."""
    efficiency: Annotated[tuple[tuple[FlowRatio, Fraction], ...], *_CURVE] | None = None
    """Pairs of flow / design flow and efficiency from net head to terminals. None given: the
    type's curve, scaled so that design flow at design head gives the rated power."""
    opening_flow: Annotated[tuple[tuple[float, FlowRatio], ...], *_OPENINGS] | None = None
    """Pairs of opening in % and flow / design flow, at the design net head."""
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

    @model_validator(mode="after")
    def _flows_agree(self) -> Self:
        if self.minimum_flow and self.minimum_flow > self.design_flow:
            raise InputError("minimum_flow is more than design_flow")
        return self

    @model_validator(mode="after")
    def _speeds_agree(self) -> Self:
        if self.runaway_speed and self.rated_speed and self.runaway_speed <= self.rated_speed:
            raise InputError("runaway_speed should be more than rated_speed")
        return self

    @model_validator(mode="after")
    def _one_efficiency(self) -> Self:
        if self.efficiency and self.turbine_efficiency:
            raise InputError("give only one of efficiency and turbine_efficiency")
        return self
