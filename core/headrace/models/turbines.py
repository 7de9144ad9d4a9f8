"""Turbines: similarity, specific speed, cavitation and runaway."""

from typing import NamedTuple

import numpy as np

from headrace.models.arrays import Values, model


class TurbineType(NamedTuple):
    """What is usual for a type of turbine."""

    label: str
    minimum_flow: float  # over the design flow
    runaway: float  # the highest usual runaway speed, over the rated speed
    usual_surge: float  # the pressure rise that designs allow, over the gross head


# The sources give no runaway speed for a propeller and nothing for a pump as turbine. The first
# is taken from the semi-Kaplan; the second takes the propeller's flow and the Francis's speed.
TYPES = {
    "pelton": TurbineType("Pelton", 0.10, 2.0, 0.25),
    "turgo": TurbineType("Turgo", 0.20, 2.0, 0.25),
    "crossflow": TurbineType("cross-flow", 0.17, 2.0, 0.50),
    "francis": TurbineType("Francis", 0.50, 2.2, 0.50),
    "kaplan": TurbineType("Kaplan", 0.15, 3.2, 0.50),
    "semi_kaplan": TurbineType("semi-Kaplan", 0.30, 2.4, 0.50),
    "propeller": TurbineType("propeller", 0.75, 2.4, 0.50),
    "pump_as_turbine": TurbineType("pump as turbine", 0.75, 2.2, 0.50),
}


@model
def flow_at_head(flow: Values, head: Values, new_head: Values) -> Values:
    """The flow through the same opening under a new net head: Q (H' / H)^0.5.

    This and the next two hold while the efficiency does, so within about a fifth of the head.

    >>> print(flow_at_head(0.94386, head=120, new_head=100).round(4))
    0.8616
    """
    return flow * np.sqrt(np.maximum(new_head, 0) / head)


@model
def power_at_head(power: Values, head: Values, new_head: Values) -> Values:
    """The power at the same opening under a new net head: P (H' / H)^1.5.

    >>> print(power_at_head(1000, head=120, new_head=100).round(2))
    760.73
    """
    return power * (np.maximum(new_head, 0) / head) ** 1.5


@model
def speed_at_head(speed: Values, head: Values, new_head: Values) -> Values:
    """The best speed under a new net head: n (H' / H)^0.5.

    >>> print(speed_at_head(750, head=120, new_head=100).round(2))
    684.65
    """
    return flow_at_head(speed, head, new_head)


@model
def specific_speed(speed: Values, power: Values, net_head: Values) -> Values:
    """ns = n sqrt(P) / H^1.25, in rpm, kW at the shaft and m, at the design point.

    >>> print(specific_speed(375, 2501.55, 200).round(2))
    24.94
    """
    return speed * np.sqrt(power) / net_head**1.25


@model
def synchronous_speed(frequency: Values, poles: Values) -> Values:
    """A generator's speed in rpm: 120 f / poles.

    >>> print(synchronous_speed(50, poles=4))
    1500.0
    """
    return 120 * frequency / poles


@model
def runaway_speed(turbine: str, rated_speed: Values) -> Values:
    """The speed in rpm with full flow and no load, at the top of the type's usual range.

    >>> print(runaway_speed("francis", 750).round())
    1650.0
    """
    return TYPES[turbine].runaway * rated_speed


@model
def thoma_sigma(turbine: str, specific_speed: Values) -> Values:
    """The cavitation coefficient that a reaction runner needs, fitted to built machines.

    7.54e-5 ns^1.41 for a Francis (also taken for a pump as turbine), and 6.40e-5 ns^1.46 for the
    axial types. An impulse runner turns in air, and has none: NaN.

    >>> print(thoma_sigma("francis", 150).round(5))
    0.08824
    """
    if turbine in {"francis", "pump_as_turbine"}:
        return 7.54e-5 * specific_speed**1.41
    if turbine in {"kaplan", "semi_kaplan", "propeller"}:
        return 6.40e-5 * specific_speed**1.46
    return np.nan * specific_speed


@model
def highest_setting(
    sigma: Values, net_head: Values, atmospheric_head: Values = 10.33, vapour_head: Values = 0.17
) -> Values:
    """How far above the tailwater a runner may sit, in m: H_atm - H_vapour - sigma H.

    >>> print(highest_setting(0.08824, 100, atmospheric_head=10.3, vapour_head=0.09).round(3))
    1.386
    """
    return atmospheric_head - vapour_head - sigma * net_head
