"""What a chart shows. An unknown value (NaN) leaves a gap."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

INK = "#22292f"
GREY = "#66717a"
FAINT = "#dfe3e6"
COLOURS = ("#1f5f8b", "#c77d0a", "#5b8c5a", "#8d5a97", "#8fb8d4", "#a6463d", "#b9a97f", GREY)
"""Given in turn to the series that name no colour."""


@dataclass(frozen=True)
class Line:
    label: str  # an empty one stays out of the legend
    x: ArrayLike
    y: ArrayLike
    colour: str | None = None
    dashed: bool = False


@dataclass(frozen=True)
class Points:
    label: str
    x: ArrayLike
    y: ArrayLike
    colour: str | None = None
    radius: float = 3.0


@dataclass(frozen=True)
class Band:
    label: str
    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    colour: str | None = FAINT


@dataclass(frozen=True)
class Bars:
    """One bar for each of the chart's categories. Several series stack."""

    label: str
    y: ArrayLike
    colour: str | None = None


Series = Line | Points | Band | Bars


@dataclass(frozen=True)
class Chart:
    title: str  # for those who cannot see it; the page prints its own caption
    x_label: str
    y_label: str
    series: Sequence[Series]  # drawn in this order
    categories: Sequence[str] = ()  # they stand at x = 0, 1, 2...
    x_ticks: Sequence[tuple[float, str]] = ()  # in place of round numbers
    from_zero: bool = True
    log_y: bool = False
    width: float = 420.0
    height: float = 250.0  # without the legend
