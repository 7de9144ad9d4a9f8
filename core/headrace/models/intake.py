"""Keeping air and sand out of the penstock."""

import numpy as np

from headrace.models.arrays import Values, model
from headrace.models.water import velocity_head

FALL_VELOCITY = 0.037
"""m/s, of a 0.3 mm grain."""
DEPOSIT_DENSITY = 1300.0
"""kg/m3, of settled sand with its voids."""
FLOOD_CONCENTRATION = 2.0
"""kg/m3, usual in a Himalayan stream in flood."""


@model
def submergence(velocity: Values) -> Values:
    """The least depth of water over a penstock's mouth, in m: 1.5 V^2 / 2g. For micro hydro.

    >>> print(submergence(3.35).round(2))
    0.86
    """
    return 1.5 * velocity_head(velocity)


@model
def gordon_submergence(velocity: Values, diameter: Values, symmetric: bool = True) -> Values:
    """Gordon's depth against vortices, in m: c V sqrt D. For larger intakes.

    c is 0.54 where the water comes evenly from both sides, else 0.72.

    >>> print(gordon_submergence(3.35, 0.4).round(2))
    1.14
    """
    return (0.54 if symmetric else 0.72) * np.abs(velocity) * np.sqrt(diameter)


@model
def trapped_share(flow: Values, area: Values, fall_velocity: Values = FALL_VELOCITY) -> Values:
    """Vetter's share of the grains that a basin settles: 1 - exp(-w A / Q). For one grain size.

    >>> print(trapped_share(0.455, area=25).round(3))
    0.869
    """
    return 1 - np.exp(-fall_velocity * area / np.abs(flow))


@model
def deposit(flow: Values, duration: Values, concentration: Values = FLOOD_CONCENTRATION) -> Values:
    """The sand that a flow brings in so many seconds, in m3 once settled: Q T C / 1300.

    >>> print(deposit(0.455, duration=8 * 3600, concentration=2).round(2))
    20.16
    """
    return np.maximum(flow, 0) * duration * concentration / DEPOSIT_DENSITY
