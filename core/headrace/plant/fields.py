"""The kinds of value in a plant file. A quantity becomes a float in its base unit."""

import re
from collections.abc import Iterable
from functools import partial
from typing import Annotated, Any, NamedTuple, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationInfo,
    field_validator,
)

from headrace.errors import InputError
from headrace.quantities import GRAVITY, Kind, kinds_of, parse_quantity, split_quantity


class Section(BaseModel):
    """A table of the plant file. A field's docstring is its entry in the reference."""

    # Building a table's validator only when it is used saves the edge time and memory.
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _no_stray_boolean(cls, value: Any, info: ValidationInfo) -> Any:
        """pydantic would take `true` for the number 1."""
        items = value if isinstance(value, list) else [value]
        flat = [x for item in items for x in (item if isinstance(item, list) else [item])]
        if any(isinstance(item, bool) for item in flat):
            annotation = cls.model_fields[info.field_name or ""].annotation
            if bool not in (annotation, *get_args(annotation)):
                raise InputError("true and false are not values for this key")
        return value


def refuse(problems: Iterable[str]) -> None:
    """Raises all of them at once, if there are any."""
    if lines := list(problems):
        raise InputError("\n".join(lines))


def any_spelling(value: Any) -> Any:
    """Lets a choice such as `semi_kaplan` be written `Semi-Kaplan`."""
    if not isinstance(value, str):
        return value
    return re.sub(r"[-\s]+", "_", value.strip().lower()).replace("cross_flow", "crossflow")


def quantity(kind: Kind) -> BeforeValidator:
    """Reads a field as a number with a unit of that kind."""
    return BeforeValidator(partial(_quantity, kind))


def _quantity(kind: Kind, value: Any) -> float:
    return parse_quantity(_single(value, kind), kind)


def _single(value: Any, kind: Kind) -> str:
    if not isinstance(value, str | int | float):
        example = f'in quotes, such as "2 {kind.value}"' if kind.value else "such as 0.5"
        raise InputError(f"should be one {kind.label}, {example}")
    return str(value)


def _share(value: Any) -> float:
    share = parse_quantity(_single(value, Kind.NUMBER), Kind.NUMBER)
    if 2 < share <= 100 and "%" not in str(value):
        raise InputError(f'{value} looks like a percentage: write {share / 100:g} or "{value} %"')
    return share


def _head(value: Any) -> float:
    """A height, or the pressure that a gauge at its foot shows with the water at rest."""
    kinds = kinds_of(split_quantity(_single(value, Kind.LENGTH))[1])
    if Kind.PRESSURE in kinds and Kind.LENGTH not in kinds:
        return parse_quantity(value, Kind.PRESSURE) / GRAVITY
    return parse_quantity(str(value), Kind.LENGTH)


def _identifier(text: str) -> str:
    # These go into MQTT topics, URLs, file names and signal keys as they are.
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,47}", text):
        raise InputError(
            f"{text!r} is not an id: use up to 48 letters, digits, '-' and '_', "
            "starting with a letter or a digit"
        )
    return text


def _printable(text: str) -> str:
    if re.search(r"[\x00-\x1f\x7f]", text):
        raise InputError("must be one line of text, with no control characters")
    return text


class Hours(NamedTuple):
    """Part of each local day, in hours from midnight. An end before the start is the next day's."""

    start: float
    end: float

    def __contains__(self, hour: Any) -> bool:
        if self.start < self.end:
            return bool(self.start <= hour < self.end)
        return bool(hour >= self.start or hour < self.end)


def _hours(value: Any) -> Hours:
    clock = r"\s*(\d{1,2})(?::([0-5]\d))?\s*"
    if match := re.fullmatch(f"{clock}(?:[-–]|to){clock}", str(value)):
        start, end = (int(match[i]) + int(match[i + 1] or 0) / 60 for i in (1, 3))
        if start < 24 and end <= 24 and start != end:
            return Hours(start, end)
    raise InputError(f'{value!r} is not a part of the day: write it like "17:30-23:00"')


_POSITIVE = Field(ge=1e-9, le=1e12)
_NOT_NEGATIVE = Field(ge=0, le=1e12)

Identifier = Annotated[str, AfterValidator(_identifier)]
Text = Annotated[str, Field(max_length=200), AfterValidator(_printable)]
DailyHours = Annotated[Hours, PlainValidator(_hours)]
Fraction = Annotated[float, Field(ge=0, le=1), BeforeValidator(_share)]
Positive = Annotated[float, _POSITIVE]
NotNegative = Annotated[float, _NOT_NEGATIVE]

Efficiency = Annotated[float, Field(gt=0, le=1), BeforeValidator(_share)]
FlowRatio = Annotated[float, Field(ge=0, le=2), BeforeValidator(_share)]
ManningN = Annotated[float, Field(ge=0.001, le=1)]
Month = Annotated[int, Field(ge=1, le=12)]

Angle = Annotated[float, Field(gt=0, le=90), quantity(Kind.ANGLE)]
Area = Annotated[float, _POSITIVE, quantity(Kind.AREA)]
Concentration = Annotated[float, _POSITIVE, quantity(Kind.CONCENTRATION)]
Delay = Annotated[float, _NOT_NEGATIVE, quantity(Kind.DURATION)]
Duration = Annotated[float, _POSITIVE, quantity(Kind.DURATION)]
Flow = Annotated[float, _POSITIVE, quantity(Kind.FLOW)]
FlowOrNone = Annotated[float, _NOT_NEGATIVE, quantity(Kind.FLOW)]
Frequency = Annotated[float, _POSITIVE, quantity(Kind.FREQUENCY)]
Head = Annotated[float, _POSITIVE, BeforeValidator(_head)]
Inertia = Annotated[float, _POSITIVE, quantity(Kind.INERTIA)]
Length = Annotated[float, _POSITIVE, quantity(Kind.LENGTH)]
Level = Annotated[float, Field(ge=-1e4, le=1e4), quantity(Kind.LENGTH)]
Power = Annotated[float, _POSITIVE, quantity(Kind.POWER)]
PowerOrNone = Annotated[float, _NOT_NEGATIVE, quantity(Kind.POWER)]
Pressure = Annotated[float, _POSITIVE, quantity(Kind.PRESSURE)]
Rotation = Annotated[float, _POSITIVE, quantity(Kind.ROTATION)]
Roughness = Annotated[float, _NOT_NEGATIVE, quantity(Kind.LENGTH)]
Temperature = Annotated[float, quantity(Kind.TEMPERATURE)]
Voltage = Annotated[float, _POSITIVE, quantity(Kind.VOLTAGE)]
Volume = Annotated[float, _POSITIVE, quantity(Kind.VOLUME)]
