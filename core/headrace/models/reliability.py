"""How well a plant serves: availability (after IEEE 762) and supply tier (after ESMAP)."""

import numpy as np

from headrace.models.arrays import Values, model

_TIER_HOURS = (4, 4, 8, 16, 23)
_TIER_EVENING_HOURS = (1, 2, 3, 4, 4)


@model
def availability(available: Values, period: Values) -> Values:
    """Available time over the period. A plant that only lacks water is available.

    >>> print(availability(684, period=720))
    0.95
    """
    return available / period


@model
def forced_outage_rate(forced: Values, running: Values) -> Values:
    """Time in forced outage over that and the running time together.

    >>> print(forced_outage_rate(36, running=684))
    0.05
    """
    return forced / (forced + running)


@model
def mean_time_between_failures(running: Values, outages: Values) -> Values:
    """Running time over the number of forced outages; unknown where there was none.

    >>> print(mean_time_between_failures(684, outages=3))
    228.0
    """
    return np.where(outages > 0, running / outages, np.nan)


@model
def supply_tier(hours: Values, evening_hours: Values) -> Values:
    """The highest tier, 0 to 5, that these hours a day and between 18:00 and 22:00 allow.

    Tiers 1 to 5 need 4, 4, 8, 16 and 23 hours, with 1, 2, 3, 4 and 4 in the evening. A home may
    get less than the plant sends, so this is an upper bound.

    >>> supply_tier([3, 10, 24], evening_hours=[3, 4, 4])
    array([0., 3., 5.])
    """
    by_day = np.searchsorted(_TIER_HOURS, hours, side="right")
    by_evening = np.searchsorted(_TIER_EVENING_HOURS, evening_hours, side="right")
    return np.where(np.isnan(hours + evening_hours), np.nan, np.minimum(by_day, by_evening))
