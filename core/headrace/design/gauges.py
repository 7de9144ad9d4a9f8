"""A level sensor as a flow meter."""

import numpy as np
from numpy.typing import ArrayLike

from headrace.models import gauging
from headrace.models.arrays import Array
from headrace.plant.river import Gauge


def gauge_flow(gauge: Gauge, level: ArrayLike) -> Array:
    """The flow in m3/s, from the readings in m of the gauge's level sensor."""
    depth = np.asarray(level, dtype=np.float64) - gauge.zero_level
    # The plant file has been checked for the keys that each type needs.
    width, given = gauge.width or np.nan, gauge.coefficient
    match gauge.type:
        case "broad_weir":
            return gauging.weir_flow(depth, width, given or gauging.BROAD_CREST)
        case "sharp_weir":
            return gauging.weir_flow(depth, width, given or gauging.SHARP_CREST)
        case "orifice":
            return gauging.orifice_flow(depth, gauge.area or np.nan, given or gauging.SHARP_ORIFICE)
        case "rating":
            return gauging.rating_flow(depth, given or np.nan, 0, gauge.exponent or np.nan)
        case "canal":
            slope = gauge.slope or np.nan
            return gauging.canal_flow(depth, width, slope, gauge.manning_n, gauge.side_slope)
