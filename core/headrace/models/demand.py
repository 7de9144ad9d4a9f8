"""Load against the plant that serves it. A factor with nothing to divide by is unknown."""

import numpy as np

from headrace.models.arrays import Values, model


def _ratio(part: Values, whole: Values) -> Values:
    return np.where(whole > 0, part / whole, np.nan)


@model
def load_factor(mean: Values, peak: Values) -> Values:
    """Mean load over peak load.

    >>> print(load_factor(50, peak=70).round(4))
    0.7143
    """
    return _ratio(mean, peak)


@model
def capacity_factor(mean: Values, installed: Values) -> Values:
    """Mean load over installed power, also called the plant factor: 0.2 to 0.5 in villages.

    >>> print(capacity_factor(50, installed=100))
    0.5
    """
    return _ratio(mean, installed)


@model
def utilisation_factor(peak: Values, installed: Values) -> Values:
    """Peak load over installed power.

    >>> print(utilisation_factor(70, installed=100))
    0.7
    """
    return _ratio(peak, installed)


@model
def diversity_factor(feeder_peaks: Values, joint_peak: Values) -> Values:
    """The sum of the feeders' own peaks (the last axis) over their joint peak: at least 1.

    >>> print(diversity_factor([20, 15, 25], joint_peak=48))
    1.25
    """
    return _ratio(np.atleast_1d(feeder_peaks).sum(axis=-1), joint_peak)


@model
def reserve(peak: Values, installed: Values) -> Values:
    """Installed power less peak load, in kW.

    >>> print(reserve(70, installed=100))
    30.0
    """
    return installed - peak


@model
def grown(peak: Values, growth: Values, years: Values) -> Values:
    """The peak after steady growth: P (1 + r)^n.

    >>> print(grown(40, growth=0.05, years=2).round(1))
    44.1
    """
    return peak * (1 + growth) ** years


@model
def years_to_capacity(peak: Values, installed: Values, growth: Values) -> Values:
    """ln(installed / peak) / ln(1 + r): zero if it is there now, infinite if it does not grow.

    >>> print(years_to_capacity(40, installed=50, growth=0.05).round(1))
    4.6
    """
    years = np.log(installed / peak) / np.log1p(np.maximum(growth, 0))
    return np.where(peak >= installed, 0, years)
