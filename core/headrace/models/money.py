"""Whether an outlay pays: one cost now, then the same income at the end of each year."""

import numpy as np

from headrace.models.arrays import Values, model

_HIGHEST_RETURN = 1e6


@model
def annuity(rate: Values, years: Values) -> Values:
    """What 1 a year is worth today: (1 - (1 + r)^-n) / r, for r above -1.

    >>> print((200 * annuity(0.08, years=3)).round(2))
    515.42
    """
    return np.where(rate == 0, years, -np.expm1(-years * np.log1p(rate)) / rate)


@model
def net_present_value(cost: Values, income: Values, rate: Values, years: Values) -> Values:
    """The yearly income times the annuity, less the cost.

    >>> print(net_present_value(500, income=200, rate=0.08, years=3).round(2))
    15.42
    """
    return income * annuity(rate, years) - cost


@model
def internal_rate_of_return(cost: Values, income: Values, years: Values) -> Values:
    """The rate at which the net present value is zero; unknown without both a cost and an income.

    >>> print(internal_rate_of_return(515.42, income=200, years=3).round(4))
    0.08
    """
    low, high = np.asarray(-1.0), np.asarray(_HIGHEST_RETURN)
    for _ in range(64):  # the value falls as the rate rises, so halving finds the one root
        rate = (low + high) / 2
        pays = net_present_value(cost, income, rate, years) > 0
        low, high = np.where(pays, rate, low), np.where(pays, high, rate)
    return np.where((cost > 0) & (income > 0) & (years > 0), (low + high) / 2, np.nan)


@model
def payback(cost: Values, income: Values, rate: Values = 0.0) -> Values:
    """Years until the income has covered the cost, or infinity if it never does.

    cost / income; or at a discount rate, -ln(1 - r cost / income) / ln(1 + r).

    >>> payback(515.42, income=200, rate=[0, 0.08]).round(2)
    array([2.58, 3.  ])
    """
    simple = cost / income
    discounted = -np.log1p(-rate * simple) / np.log1p(rate)
    never = (income <= 0) | (rate * simple >= 1)
    return np.where(never, np.inf, np.where(rate == 0, simple, discounted))
