"""The kinds of value in a plant file. A quantity becomes a float in its base unit."""

import re
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator

from headrace.errors import InputError
from headrace.quantities import GRAVITY, Kind, kinds_of, parse_quantity, split_quantity


class Section(BaseModel):
    """A table of the plant file. A field's docstring is its entry in the reference."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )


def quantity(kind: Kind) -> BeforeValidator:
    """Reads a field as a number with a unit of that kind."""
    return BeforeValidator(lambda value: parse_quantity(str(value), kind))


def _head(value: Any) -> float:
    """A height, or the pressure that a gauge at its foot shows with the water at rest."""
    kinds = kinds_of(split_quantity(str(value))[1])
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
    if match := re.fullmatch(f"{clock}[-–]{clock}", str(value)):
        start, end = (int(match[i]) + int(match[i + 1] or 0) / 60 for i in (1, 3))
        if start < 24 and end <= 24 and start != end:
            return Hours(start, end)
    raise InputError(f'{value!r} is not a part of the day: write it like "17:30-23:00"')


_POSITIVE = Field(ge=1e-9, le=1e12)
_NOT_NEGATIVE = Field(ge=0, le=1e12)

Identifier = Annotated[str, AfterValidator(_identifier)]
Text = Annotated[str, Field(max_length=200), AfterValidator(_printable)]
DailyHours = Annotated[Hours, PlainValidator(_hours)]
Fraction = Annotated[float, Field(ge=0, le=1), quantity(Kind.NUMBER)]
Positive = Annotated[float, _POSITIVE]
NotNegative = Annotated[float, _NOT_NEGATIVE]

Efficiency = Annotated[float, Field(gt=0, le=1), quantity(Kind.NUMBER)]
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
