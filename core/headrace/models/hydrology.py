"""What a river offers: flow duration, the flow that may be used, and a daily pond."""

import numpy as np
from numpy.typing import NDArray

from headrace.models.arrays import Array, Values, model

HOURS_IN_MONTH = 24.0 * np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
HOURS_IN_YEAR = 8760.0
FIRM_SHARE = 0.95
"""Firm power is there for this share of the time."""

_BINS = 50_000


@model
def exceeded(series: Values, share: Values) -> Values:
    """The value that a series equals or passes for that share of the time: its duration curve.

    The m-th largest of N stands at m / (N + 1), and the curve is flat past its ends. The values
    should be evenly spaced in time. Unknown ones are left out.

    >>> print(exceeded([117, 150, 203, 115, 80, 118, 82, 79, 58, 45, 57, 152], 0.65).round(2))
    79.55
    """
    values = np.ravel(series)
    values = values[np.isfinite(values)]
    if not (count := values.size):
        return np.nan * share
    place = np.clip((1 - share) * (count + 1) - 1, 0, count - 1)  # among them, rising, from 0
    below = np.nan_to_num(place).astype(np.intp)
    low, high = _ranked(values, np.array([below, np.minimum(below + 1, count - 1)]))
    return np.asarray(low + (high - low) * (place - below))


def _ranked(values: Array, ranks: NDArray[np.intp]) -> Array:
    """`np.sort(values)[ranks]`. Of a long series, only the bins that hold those are sorted."""
    least, span = values.min(), np.ptp(values)
    if values.size < _BINS or not 1e-300 < span < np.inf:
        return np.sort(values)[ranks]
    bins = ((values - least) * (_BINS / span)).astype(np.intp)
    counts = np.bincount(bins)
    holding = np.searchsorted(counts.cumsum(), ranks, side="right")
    wanted = np.zeros(len(counts), np.bool_)
    wanted[holding] = True
    passed_over = (counts * ~wanted).cumsum()[holding]
    return np.asarray(np.sort(values[wanted.take(bins)]).take(ranks - passed_over))


@model
def usable_flow(
    river_flow: Values, design_flow: Values, reserved_flow: Values = 0.0, minimum_flow: Values = 0.0
) -> Values:
    """The river's flow less the reserved flow, capped at the design's; zero below the minimum.

    >>> usable_flow([0.15, 0.5, 3], design_flow=1, reserved_flow=0.1, minimum_flow=0.2)
    array([0. , 0.4, 1. ])
    """
    flow = np.clip(river_flow - reserved_flow, 0, design_flow)
    return np.where(flow < minimum_flow, 0, flow)


@model
def monthly_energy(power: Values) -> Values:
    """kWh in each month of a common year, from twelve mean powers in kW, January first.

    Power from a month's mean flow reads high where the flow swings across the design flow.

    >>> print(monthly_energy([10] * 12).sum())
    87600.0
    """
    return np.asarray(power * HOURS_IN_MONTH)


@model
def pond_volume(peak_flow: Values, inflow: Values, hours: Values) -> Values:
    """The m3 that carry a peak of so many hours: 3600 t (Q_peak - Q_in).

    >>> print(pond_volume(0.035, inflow=0.020, hours=6).round())
    324.0
    """
    return 3600 * hours * np.maximum(peak_flow - inflow, 0)


@model
def pond_peak_flow(inflow: Values, hours: Values, volume: Values = np.inf) -> Values:
    """The largest daily peak in m3/s that a pond holds and refills for.

    It is the smaller of Q_in + V / (3600 t) and 24 Q_in / t, for t up to 24 hours.

    >>> print(pond_peak_flow(0.020, hours=6, volume=324).round(3))
    0.035
    """
    return np.minimum(inflow + volume / (3600 * hours), 24 * inflow / hours)
