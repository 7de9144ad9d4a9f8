"""Water and air: their properties, and the head and power that a flow carries."""

import numpy as np

from headrace.models.arrays import Values, model
from headrace.quantities import GRAVITY

DENSITY = 1000.0
"""kg/m3."""

_DEGREES = (0, 5, 10, 15, 20, 25, 30, 35, 40)
_VISCOSITY = (1.79, 1.52, 1.31, 1.14, 1.00, 0.893, 0.801, 0.724, 0.658)  # mm2/s


@model
def viscosity(temperature: Values) -> Values:
    """Kinematic viscosity in m2/s, from a table for 0 to 40 degC.

    >>> print(f"{viscosity(15):.3g}")
    1.14e-06
    """
    return 1e-6 * np.interp(temperature, _DEGREES, _VISCOSITY)


@model
def vapour_head(temperature: Values) -> Values:
    """Vapour pressure in m of water: 0.6108 exp(17.27 T / (T + 237.3)) / g, for 0 to 50 degC.

    >>> print(vapour_head(20).round(2))
    0.24
    """
    return 0.6108 * np.exp(17.27 * temperature / (temperature + 237.3)) / GRAVITY


@model
def atmospheric_head(altitude: Values) -> Values:
    """The standard atmosphere in m of water: 10.33 (1 - 2.25577e-5 z)^5.25588, up to 11 km.

    >>> print(atmospheric_head(1000).round(2))
    9.16
    """
    return 10.33 * (1 - 2.25577e-5 * altitude) ** 5.25588


@model
def pipe_area(diameter: Values) -> Values:
    """A full pipe's cross-section in m2: pi D^2 / 4.

    >>> print(pipe_area(0.4).round(4))
    0.1257
    """
    return np.pi / 4 * diameter**2


@model
def pipe_velocity(flow: Values, diameter: Values) -> Values:
    """The mean velocity in a full pipe, in m/s: Q / A.

    >>> print(pipe_velocity(0.421, 0.4).round(2))
    3.35
    """
    return flow / pipe_area(diameter)


@model
def velocity_head(velocity: Values) -> Values:
    """V^2 / 2g, in m.

    >>> print(velocity_head(3.35).round(3))
    0.572
    """
    return velocity**2 / (2 * GRAVITY)


@model
def head_at_gauge(pressure: Values, velocity: Values = 0.0, height: Values = 0.0) -> Values:
    """The net head that an inlet gauge shows, in m: p / (rho g) + V^2 / 2g + its height.

    The pressure is in kPa above the atmosphere's.

    >>> print(head_at_gauge(198.7, velocity=3.35).round(2))
    20.83
    """
    return pressure / GRAVITY + velocity_head(velocity) + height


@model
def power(flow: Values, net_head: Values, efficiency: Values = 1.0) -> Values:
    """g Q H eta, in kW. Neither a reversed flow nor a head below zero makes any.

    >>> print(power(1.5, 200, 0.85).round(2))
    2501.55
    """
    return GRAVITY * np.maximum(flow, 0) * np.maximum(net_head, 0) * efficiency
