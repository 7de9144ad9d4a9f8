"""What a back end must be able to draw. The origin is at the top left, and colours are #rrggbb."""

from dataclasses import dataclass
from typing import Literal

Point = tuple[float, float]


@dataclass(frozen=True)
class Polyline:
    points: list[Point]
    colour: str
    width: float = 1.8
    dashed: bool = False


@dataclass(frozen=True)
class Polygon:
    points: list[Point]
    colour: str


@dataclass(frozen=True)
class Circle:
    x: float
    y: float
    radius: float
    colour: str


@dataclass(frozen=True)
class Text:
    x: float
    y: float  # of the baseline
    text: str
    colour: str
    anchor: Literal["start", "middle", "end"] = "start"
    size: float = 12.0


Shape = Polyline | Polygon | Circle | Text


@dataclass(frozen=True)
class Drawing:
    width: float
    height: float
    shapes: list[Shape]


def rectangle(left: float, top: float, right: float, bottom: float, colour: str) -> Polygon:
    return Polygon([(left, top), (right, top), (right, bottom), (left, bottom)], colour)
