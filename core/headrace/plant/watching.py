"""The plant file's tables for how the plant is watched: sensors' accuracy, alarms and limits."""

from collections import Counter
from typing import TYPE_CHECKING, Annotated, NamedTuple, Self

from pydantic import AfterValidator, Field, model_validator

from headrace.errors import InputError, suggestion
from headrace.plant.fields import Delay, Fraction, Roughness, Section, Text
from headrace.quantities import Kind, parse_quantity, split_quantity
from headrace.rules import RULES
from headrace.rules import Priority as Priority
from headrace.signals import FEEDER_SIGNALS, PLANT_SIGNALS, UNIT_SIGNALS

if TYPE_CHECKING:
    from headrace.plant.plant import Plant

Amount = Annotated[Text | float, Field(union_mode="left_to_right")]
"""A quantity whose kind depends on another key, so that it is read later."""


class Timing(Section):
    priority: Priority | None = None
    """In place of the rule's own."""
    on_delay: Delay | None = None
    """How long the condition must hold before the alarm is raised. Zero means at once."""
    off_delay: Delay | None = None
    """How long it must be gone before the alarm clears."""
    deadband: Amount | None = None
    """How far back inside the limit a reading must come to count as gone."""


class AlarmSetting(Timing):
    enabled: bool | None = None
    """Whether the rule is applied. None given: it is."""
    limit: Amount | None = None
    """In place of the rule's own, such as `"0.3 m"` or `"8 %"`."""

    def amounts(self, code: str) -> tuple[float | None, float]:
        """The limit and the deadband for that rule, in its base unit."""
        threshold = RULES[code].threshold if code in RULES else None
        if threshold is None:
            if self.limit is not None or self.deadband is not None:
                raise InputError(f"{code} has no limit or deadband to set")
            return None, 0.0
        limit, deadband = threshold.limit, threshold.deadband
        if self.limit is not None:
            limit = parse_quantity(str(self.limit), threshold.kind)
            if limit < 0 or (threshold.kind is Kind.NUMBER and limit > 2):
                raise InputError(
                    f"the limit of {code} ({threshold.means}) cannot be {self.limit!r}: "
                    'it is never negative, and a share is written like "8 %"'
                )
            # A deadband as wide as the limit would keep the alarm from ever clearing.
            deadband = min(deadband, limit / 2) if limit else deadband
        if self.deadband is not None:
            deadband = _difference(self.deadband, threshold.kind)
        return limit, deadband


def _known_rules(settings: dict[str, AlarmSetting]) -> dict[str, AlarmSetting]:
    for code, setting in settings.items():
        if code != "default" and code not in RULES:
            raise InputError(f"unknown code {code!r}: {suggestion(code, ['default', *RULES])}")
        try:
            setting.amounts(code)
        except InputError as error:
            raise InputError(f"[alarms.{code}]: {error}") from None
    return settings


AlarmSettings = Annotated[dict[str, AlarmSetting], AfterValidator(_known_rules)]


class Accuracy(Section):
    """How far each kind of sensor may be off."""

    power: Fraction = 0.01
    """Of the reading."""
    flow: Fraction = 0.03
    """Of the reading."""
    pressure: Fraction = 0.01
    """Of the gross head."""
    level: Roughness = 0.02
    """Of each level sensor."""
    opening: Fraction = 0.01
    """Of the stroke."""
    model: Fraction = 0.025
    """How far the design's efficiency and flow may be from those of the plant as built."""


class Bounds(NamedTuple):
    """In the signal's own unit."""

    low: float
    high: float
    deadband: float


class Limit(Timing):
    """A user's own limit on a signal."""

    signal: Text
    """Such as `u1.oil_pressure`."""
    above: Amount | None = None
    """The alarm is raised above this, such as `"60 bar"`."""
    below: Amount | None = None
    """The alarm is raised below this."""
    name: Text | None = None
    """What the alarm is called. Two limits on one signal need one each."""
    action: Text | None = None
    """What the operator should do."""
    while_running: bool = False
    """Whether it applies only while the signal's unit, or any unit, is running."""

    @property
    def subject(self) -> str:
        return self.name or self.signal

    @model_validator(mode="after")
    def _has_a_bound(self) -> Self:
        if self.above is None and self.below is None:
            raise InputError("give above, below or both")
        return self

    def bounds(self, plant: "Plant") -> Bounds:
        kind = _kind_of(plant, self.signal)

        def read(amount: str | float) -> float:
            return parse_quantity(str(amount), kind) if kind else split_quantity(str(amount))[0]

        low = -float("inf") if self.below is None else read(self.below)
        high = float("inf") if self.above is None else read(self.above)
        if low >= high:
            raise InputError("below must be less than above, or the alarm would never clear")
        deadband = 0.0 if self.deadband is None else _difference(self.deadband, kind)
        return Bounds(low, high, deadband)


def check_limits(plant: "Plant") -> None:
    """Refuses limits that do not fit the plant's signals."""
    for number, limit in enumerate(plant.limits, start=1):
        try:
            limit.bounds(plant)
        except InputError as error:
            raise InputError(f"limits[{number}]: {error}") from None
    for subject, count in Counter(limit.subject for limit in plant.limits).items():
        if count > 1:
            raise InputError(f"limits: two are called {subject!r}: give each its own name")


def _kind_of(plant: "Plant", key: str) -> Kind | None:
    """None for a signal of the plant's own, whose unit is only a label."""
    kinds: dict[str, Kind | None] = {name: signal.kind for name, signal in PLANT_SIGNALS.items()}
    for parts, signals in ((plant.units, UNIT_SIGNALS), (plant.feeders, FEEDER_SIGNALS)):
        kinds |= {f"{part.id}.{s.name}": s.kind for part in parts for s in signals.values()}
    kinds |= dict.fromkeys(own.id for own in plant.signals)
    if key not in kinds:
        raise InputError(f"unknown signal {key!r}: {suggestion(key, kinds)}")
    return kinds[key]


def _difference(amount: str | float, kind: Kind | None) -> float:
    """A span has no offset: 3 K and 3 degC are the same deadband."""
    span, unit = split_quantity(str(amount))
    if kind and span:
        span = parse_quantity(str(amount), kind) - parse_quantity(f"0 {unit}", kind)
    if span < 0:
        raise InputError(f"a deadband cannot be negative, as {amount!r} is")
    return span
