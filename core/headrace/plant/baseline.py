"""The plant file's table for what a unit did in a good period."""

from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated

from pydantic import AfterValidator, Field

from headrace.errors import InputError, suggestion
from headrace.plant.fields import Positive, Section, Text

if TYPE_CHECKING:
    from headrace.plant.plant import Plant

Points = tuple[tuple[float, float], ...]


def rising(points: Points) -> Points:
    if any(before[0] >= after[0] for before, after in pairwise(points)):
        raise InputError("the first number of each pair must be larger than the one before")
    return points


def _ordered(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] > span[1]:
        raise InputError("give the lower figure first")
    return span


Curve = Annotated[Points, Field(max_length=200), AfterValidator(rising)]
Span = Annotated[tuple[float, float], AfterValidator(_ordered)]


class Baseline(Section):
    """Its figures are as the sensors read, so their bias cancels. It never changes by itself."""

    period: Text
    """When it was learned."""
    flows: Span | None = None
    """The least and the greatest flow that it saw, over the design flow."""
    heads_m: Span | None = None
    """The lowest and the highest gross head that it saw."""
    efficiency: Curve = ()
    """From the modelled net head to the terminals, against flow / design flow."""
    opening_flow: Curve = ()
    """Opening in % against flow / design flow, at the design net head."""
    head_offset_m: Curve = ()
    """The net head that the gauges showed less the modelled one, against flow / design flow."""
    power_kw: Positive | None = None
    """What a ballast-governed unit made at the design head. It stands in for the rating."""


def with_baselines(plant: "Plant", baselines: Mapping[str, Baseline]) -> "Plant":
    """The plant with these baselines, by unit id, in place of any that those units had."""
    ids = [unit.id for unit in plant.units]
    for name in baselines:
        if name not in ids:
            raise InputError(f"a baseline is for an unknown unit {name!r}: {suggestion(name, ids)}")
    units = tuple(
        unit.model_copy(update={"baseline": baselines.get(unit.id, unit.baseline)})
        for unit in plant.units
    )
    return plant.model_copy(update={"units": units})
