"""Flow from a water level. A depth at or below zero passes nothing."""

import numpy as np

from headrace.models.arrays import Values, model
from headrace.quantities import GRAVITY

BROAD_CREST = 1.6
SHARP_CREST = 1.9
SHARP_ORIFICE = 0.6


@model
def weir_flow(depth: Values, width: Values, coefficient: Values = BROAD_CREST) -> Values:
    """C L h^1.5 in m3/s, for a rectangular weir that is not drowned. C is 1.6 broad, 1.9 sharp.

    >>> print(weir_flow(1.2365, width=5).round(2))
    11.0
    """
    return coefficient * width * np.maximum(depth, 0) ** 1.5


@model
def weir_depth(flow: Values, width: Values, coefficient: Values = BROAD_CREST) -> Values:
    """The depth over the crest in m, (Q / (C L))^(2/3): the inverse of `weir_flow`.

    >>> print(weir_depth(11, width=5).round(4))
    1.2365
    """
    return (np.maximum(flow, 0) / (coefficient * width)) ** (2 / 3)


@model
def orifice_flow(head: Values, area: Values, coefficient: Values = SHARP_ORIFICE) -> Values:
    """C A sqrt(2 g dh) in m3/s, for an opening that runs full. C is 0.6 (sharp) to 0.8.

    >>> print(orifice_flow(0.5, area=0.2).round(3))
    0.376
    """
    return coefficient * area * np.sqrt(2 * GRAVITY * np.maximum(head, 0))


@model
def rating_flow(stage: Values, a: Values, b: Values, n: Values) -> Values:
    """A rating curve, a (h + b)^n in m3/s. It holds over the stages that it was fitted to.

    >>> print(rating_flow(0.7, a=4, b=-0.2, n=2).round(3))
    1.0
    """
    return a * np.maximum(stage + b, 0) ** n


@model
def canal_flow(
    depth: Values, width: Values, slope: Values, n: Values, side_slope: Values = 0.0
) -> Values:
    """Manning's A R^(2/3) S^0.5 / n in m3/s, for uniform flow in a trapezoid.

    `width` is the bed's, and `side_slope` is horizontal over vertical.

    >>> print(canal_flow(1, width=1.5, slope=0.001, n=0.015, side_slope=0.5).round(4))
    2.7798
    """
    depth = np.maximum(depth, 0)
    area = (width + side_slope * depth) * depth
    perimeter = width + 2 * depth * np.hypot(1, side_slope)
    return np.where(depth == 0, 0, area * (area / perimeter) ** (2 / 3) * np.sqrt(slope) / n)
