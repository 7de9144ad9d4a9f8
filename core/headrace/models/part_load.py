"""How each type of turbine's efficiency falls away from its best flow (CANMET, 2004).

Each shape is efficiency over the peak efficiency, against q = flow / design flow. Only the shape
is given, since the published peaks pass 0.95 at village sizes. The formulas end at q = 1, and
past it each shape keeps its last value.
"""

import numpy as np

from headrace.errors import InputError
from headrace.models.arrays import Values, model


@model
def crossflow(q: Values) -> Values:
    """(0.79 - 0.15 (1 - q) - 1.37 (1 - q)^14) / 0.79.

    >>> print((0.79 * crossflow(0.5)).round(4))
    0.7149
    """
    short = 1 - np.clip(q, 0, 1)
    return np.asarray(np.maximum(1 - (0.15 * short + 1.37 * short**14) / 0.79, 0))


@model
def pelton(q: Values, jets: Values = 1) -> Values:
    """1 - (1.31 + 0.025 j) (|qp - q| / qp)^(5.6 + 0.4 j), qp = 0.662 + 0.001 j; for 1 to 6 jets.

    A Turgo has the same shape.

    >>> pelton([0.2, 0.664, 1], jets=2).round(3)
    array([0.863, 1.   , 0.983])
    """
    best = 0.662 + 0.001 * jets
    away = np.abs(best - np.clip(q, 0, 1)) / best
    return np.asarray(np.maximum(1 - (1.31 + 0.025 * jets) * away ** (5.6 + 0.4 * jets), 0))


@model
def francis(q: Values, head: Values) -> Values:
    """With nq = 600 / sqrt H and qp = 0.65 nq^0.05, for the design net head H in m:

    below qp, 1 - 1.25 ((qp - q) / qp)^(3.94 - 0.0195 nq); above it,
    1 - 0.0072 nq^0.4 ((q - qp) / (1 - qp))^2. The first exponent fails at low heads, so a head
    under 16 m is taken as 16 m.

    >>> francis([0.5, 0.8, 1], head=100).round(3)
    array([0.919, 1.   , 0.963])
    """
    q = np.clip(q, 0, 1)
    nq = 600 / np.sqrt(np.maximum(head, 16))
    best = 0.65 * nq**0.05
    below = 1.25 * (np.maximum(best - q, 0) / best) ** (3.94 - 0.0195 * nq)
    above = 0.0072 * nq**0.4 * (np.maximum(q - best, 0) / (1 - best)) ** 2
    return np.maximum(1 - below - above, 0)


@model
def kaplan(q: Values) -> Values:
    """1 - 3.5 ((0.75 - q) / 0.75)^6.

    >>> kaplan([0.3, 0.75, 1]).round(3)
    array([0.837, 1.   , 0.995])
    """
    return np.asarray(np.maximum(1 - 3.5 * ((0.75 - np.clip(q, 0, 1)) / 0.75) ** 6, 0))


@model
def propeller(q: Values) -> Values:
    """1 - 1.25 (1 - q)^1.13.

    >>> print(propeller(0.75).round(3))
    0.739
    """
    return np.asarray(np.maximum(1 - 1.25 * (1 - np.clip(q, 0, 1)) ** 1.13, 0))


@model
def shape(turbine: str, q: Values, head: Values = 100.0, jets: Values = 1) -> Values:
    """The shape for a type of turbine, as the plant file names it.

    CANMET has none for two types. A semi-Kaplan is taken as midway between a Kaplan and a
    propeller, and a pump as turbine, whose geometry is as fixed, as a propeller.

    >>> print(shape("semi_kaplan", 0.75).round(3))
    0.87
    """
    match turbine:
        case "pelton" | "turgo":
            return pelton(q, jets)
        case "crossflow":
            return crossflow(q)
        case "francis":
            return francis(q, head)
        case "kaplan":
            return kaplan(q)
        case "semi_kaplan":
            return (kaplan(q) + propeller(q)) / 2
        case "propeller" | "pump_as_turbine":
            return propeller(q)
    raise InputError(f"unknown type of turbine {turbine!r}")


@model
def unit_efficiency(turbine: Values, drive: Values = 1.0, generator: Values = 1.0) -> Values:
    """From net head to terminals: the turbine's efficiency times the drive's and generator's.

    >>> print(unit_efficiency(0.72, drive=0.96, generator=0.85).round(3))
    0.588
    """
    return turbine * drive * generator
