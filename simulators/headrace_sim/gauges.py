"""The water level at a gauge, for the flow that passes it."""

import math

import numpy as np

from headrace.columns import Floats
from headrace.plant.river import Gauge
from headrace.quantities import GRAVITY

_DEPTHS = np.concatenate([[0], np.geomspace(1e-3, 50, 400)])


def stage(gauge: Gauge, flow: Floats) -> Floats:
    """What the gauge's level sensor reads."""
    depth: Floats = np.interp(flow, _flows(gauge, _DEPTHS), _DEPTHS)
    return gauge.zero_level + depth


def _flows(gauge: Gauge, depth: Floats) -> Floats:
    width = gauge.width or 1.0
    flows: Floats
    match gauge.type:
        case "broad_weir" | "sharp_weir":
            usual = 1.6 if gauge.type == "broad_weir" else 1.9
            flows = (gauge.coefficient or usual) * width * depth**1.5
        case "orifice":
            flows = (gauge.coefficient or 0.6) * (gauge.area or 1) * np.sqrt(2 * GRAVITY * depth)
        case "rating":
            flows = (gauge.coefficient or 1) * depth ** (gauge.exponent or 1.5)
        case "canal":
            area = depth * (width + gauge.side_slope * depth)
            radius = area / (width + 2 * depth * math.hypot(1, gauge.side_slope))
            flows = area * radius ** (2 / 3) * math.sqrt(gauge.slope or 1e-3) / gauge.manning_n
    return flows
