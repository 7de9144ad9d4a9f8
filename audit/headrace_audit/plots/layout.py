"""From a chart's description to plain shapes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from numpy.typing import ArrayLike

from headrace.models.arrays import Array
from headrace_audit.plots.axes import Axis, linear_axis, log_axis
from headrace_audit.plots.chart import COLOURS, FAINT, GREY, INK, Band, Bars, Chart, Line, Series
from headrace_audit.plots.shapes import (
    Circle,
    Drawing,
    Point,
    Polygon,
    Polyline,
    Shape,
    Text,
    rectangle,
)

_LETTER = 6.8  # a generous width for one character of 12-point text
_ROW = 18.0
_HALF_BAR = 0.38


@dataclass(frozen=True)
class _Frame:
    x: Axis
    y: Axis
    left: float
    top: float
    right: float
    bottom: float

    def points(self, x: ArrayLike, y: ArrayLike) -> list[Point]:
        across = self.left + self.x.share(_array(x)) * (self.right - self.left)
        down = self.bottom - self.y.share(_array(y)) * (self.bottom - self.top)
        return list(zip(across.tolist(), down.tolist(), strict=True))


def lay_out(chart: Chart) -> Drawing:
    """The grid, the series, and a legend below them."""
    palette = cycle(COLOURS)
    colours = [series.colour or next(palette) for series in chart.series]
    extents = list(_extents(chart))
    frame = _frame(chart, extents)
    shapes = [*_grid(chart, frame), *_x_labels(chart, frame)]
    for series, extent, colour in zip(chart.series, extents, colours, strict=True):
        shapes += _series(series, extent, colour, frame)
    legend, height = _legend(chart, colours, frame.bottom + (36 if chart.x_label else 20))
    return Drawing(chart.width, height, shapes + legend)


def _array(values: ArrayLike) -> Array:
    return np.atleast_1d(np.asarray(values, dtype=np.float64))


def _extents(chart: Chart) -> Iterator[Array]:
    """For each series three rows: x, and the lowest and highest y there."""
    above, below = np.zeros((2, len(chart.categories)))
    for series in chart.series:
        if isinstance(series, Bars):
            y = _array(series.y)
            base = np.where(y < 0, below, above)
            above, below = above + np.fmax(y, 0), below + np.fmin(y, 0)
            yield np.array([np.arange(y.size), base, base + y])
        elif isinstance(series, Band):
            yield np.array([_array(series.x), _array(series.low), _array(series.high)])
        else:
            yield np.array([_array(series.x), _array(series.y), _array(series.y)])


def _frame(chart: Chart, extents: list[Array]) -> _Frame:
    xs, *ys = np.hstack([np.empty((3, 0)), *extents])
    if chart.categories:
        x = Axis(-0.5, len(chart.categories) - 0.5, list(enumerate(chart.categories)))
    else:
        x = linear_axis(np.append(xs, [place for place, _ in chart.x_ticks]), widen=False)
    if chart.x_ticks:
        x = Axis(x.low, x.high, list(chart.x_ticks))
    heights = np.append(ys, [0] if chart.from_zero else [])
    y = log_axis(heights) if chart.log_y else linear_axis(heights, widen=True)
    left = 10 + _LETTER * max(len(label) for _, label in y.ticks)
    return _Frame(x, y, left, 26, chart.width - 16, chart.height - 40)


def _grid(chart: Chart, frame: _Frame) -> Iterator[Shape]:
    yield Text(2, 13, chart.y_label, GREY)
    for value, label in frame.y.ticks:
        line = frame.points([frame.x.low, frame.x.high], [value, value])
        yield Polyline(line, GREY if value == 0 else FAINT, width=0.8)
        yield Text(frame.left - 5, line[0][1] + 4, label, GREY, "end")


def _x_labels(chart: Chart, frame: _Frame) -> Iterator[Shape]:
    ticks = frame.x.ticks
    needed = len(ticks) * (_LETTER * max((len(label) for _, label in ticks), default=0) + 5)
    for value, label in ticks[:: max(math.ceil(needed / (frame.right - frame.left)), 1)]:
        ((x, y),) = frame.points(value, frame.y.low)
        yield Polyline([(x, y), (x, y + 4)], GREY, width=0.8)
        half = _LETTER * len(label) / 2
        yield Text(min(max(x, half), chart.width - half), y + 16, label, GREY, "middle")
    if chart.x_label:
        yield Text((frame.left + frame.right) / 2, frame.bottom + 33, chart.x_label, GREY, "middle")


def _series(series: Series, extent: Array, colour: str, frame: _Frame) -> Iterator[Shape]:
    known = np.flatnonzero(np.isfinite(extent).all(axis=0))
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if known.size else ():
        x, low, high = extent[:, run]
        if isinstance(series, Bars):
            corners = frame.points(x - _HALF_BAR, high), frame.points(x + _HALF_BAR, low)
            yield from (rectangle(*a, *b, colour) for a, b in zip(*corners, strict=True))
        elif isinstance(series, Band):
            yield Polygon(frame.points(x, high) + frame.points(x, low)[::-1], colour)
        elif not isinstance(series, Line):
            yield from (Circle(*at, series.radius, colour) for at in frame.points(x, high))
        elif run.size == 1:
            yield Circle(*frame.points(x, high)[0], 1.8, colour)
        else:
            yield Polyline(frame.points(x, high), colour, dashed=series.dashed)


def _legend(chart: Chart, colours: list[str], top: float) -> tuple[list[Shape], float]:
    """Its shapes, and the whole drawing's height."""
    shapes: list[Shape] = []
    x, y = math.inf, top
    for series, colour in zip(chart.series, colours, strict=True):
        if not series.label:
            continue
        width = 32 + _LETTER * len(series.label)
        if x + width > chart.width:
            x, y = 2, y + _ROW
        if isinstance(series, Line):
            shapes.append(Polyline([(x, y - 4), (x + 18, y - 4)], colour, dashed=series.dashed))
        elif isinstance(series, Bars | Band):
            shapes.append(rectangle(x + 3, y - 10, x + 16, y + 1, colour))
        else:
            shapes.append(Circle(x + 10, y - 4, 3.5, colour))
        shapes.append(Text(x + 22, y, series.label, INK))
        x += width
    return shapes, y + 6
