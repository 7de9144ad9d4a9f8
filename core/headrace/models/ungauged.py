"""Monthly flows of Nepal's rivers that have no gauge.

They are for planning, never for alarms: the two methods differ twofold in winter. The months,
January first, are the result's last axis.
"""

import numpy as np

from headrace.errors import InputError
from headrace.models.arrays import Values, model

_MIP = np.array(
    [
        [2.40, 1.80, 1.30, 1, 2.30, 6.00, 14.50, 25.00, 16.50, 8.00, 4.10, 3.10],
        [2.24, 1.70, 1.33, 1, 1.21, 7.27, 18.18, 27.27, 20.91, 9.09, 3.94, 3.03],
        [2.71, 1.88, 1.38, 1, 1.88, 3.13, 13.54, 25.00, 20.83, 10.42, 5.00, 3.75],
        [2.59, 1.88, 1.38, 1, 2.19, 3.75, 6.89, 27.27, 20.91, 6.89, 5.00, 3.44],
        [2.42, 1.82, 1.36, 1, 0.91, 2.73, 11.21, 13.94, 10.00, 6.52, 4.55, 3.33],
        [2.03, 1.62, 1.27, 1, 2.57, 6.08, 24.32, 33.78, 27.03, 6.08, 3.38, 2.57],
        [3.30, 2.20, 1.40, 1, 3.50, 6.00, 14.00, 35.00, 24.00, 12.00, 7.50, 5.00],
    ]
)
_WECS = np.array(
    [  # C, a, b, w
        [0.01423, 0, 0.9777, 0],
        [0.01219, 0, 0.9766, 0],
        [0.009988, 0, 0.9948, 0],
        [0.007974, 0, 1.0435, 0],
        [0.008434, 0, 1.0898, 0],
        [0.006943, 0.9968, 0, 0.2610],
        [0.02123, 0, 1.0093, 0.2523],
        [0.02548, 0, 0.9963, 0.2620],
        [0.01677, 0, 0.9894, 0.2878],
        [0.009724, 0, 0.9880, 0.2508],
        [0.001760, 0.9605, 0, 0.3910],
        [0.001485, 0.9536, 0, 0.3607],
    ]
)


@model
def mip_flows(region: Values, april_flow: Values) -> Values:
    """The MIP method, in m3/s: April's flow times the month's figure for the region, 1 to 7.

    >>> mip_flows(3, april_flow=2.8)[[0, 7]].round(3)
    array([ 7.588, 70.   ])
    """
    if not np.isin(region, range(1, len(_MIP) + 1)).all():
        raise InputError(f"the MIP regions are 1 to {len(_MIP)}, not {region}")
    return np.asarray(np.expand_dims(april_flow, -1) * _MIP[np.asarray(region, dtype=int) - 1])


@model
def wecs_flows(area: Values, area_below_5000: Values, wetness: Values) -> Values:
    """The WECS method, in m3/s: C A^a (A5 + 1)^b W^w, with areas in km2.

    A is the basin, A5 its part below 5000 m, and W the monsoon wetness index. It is weak for
    small basins.

    >>> wecs_flows(330, 308.5, wetness=1500)[[0, 7]].round(3)
    array([ 3.875, 52.454])
    """
    c, a, b, w = _WECS.T
    whole, low, wet = (np.expand_dims(value, -1) for value in (area, area_below_5000, wetness))
    return np.asarray(c * whole**a * (low + 1) ** b * wet**w)
