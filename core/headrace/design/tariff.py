"""What a kWh is worth, and whether an outlay pays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from headrace.local_time import LocalTime, local_time, within
from headrace.models import money
from headrace.models.arrays import Array
from headrace.plant import Plant
from headrace.plant.demand import Tariff


@dataclass(frozen=True)
class Appraisal:
    """Money is in the tariff's currency."""

    cost: float
    yearly_income: float
    years: int
    net_present_value: float
    internal_rate_of_return: float  # NaN without an income
    payback: float  # years, not discounted; infinite if never

    @property
    def pays(self) -> bool:
        return self.net_present_value > 0


def appraise(cost: float, yearly_income: float, rate: float, years: int) -> Appraisal:
    return Appraisal(
        cost,
        yearly_income,
        years,
        float(money.net_present_value(cost, yearly_income, rate, years)),
        float(money.internal_rate_of_return(cost, yearly_income, years)),
        float(money.payback(cost, yearly_income)),
    )


def prices(plant: Plant, times: ArrayLike | LocalTime) -> Array:
    """The price of a kWh at each instant, in epoch seconds or local already; NaN with no tariff."""
    tariff = plant.tariff
    if not (tariff and tariff.periods):
        shape = np.shape(times.seconds if isinstance(times, LocalTime) else times)
        return np.full(shape, tariff.per_kwh if tariff else np.nan, dtype=np.float64)
    local = times if isinstance(times, LocalTime) else local_time(times, plant.zone)
    return prices_at(tariff, local.month, local.hour)


def prices_at(tariff: Tariff, month: ArrayLike, hour: ArrayLike) -> Array:
    """The price of a kWh in these months (1 to 12) at these local hours."""
    months, hours = np.broadcast_arrays(month, hour)
    found = np.full(hours.shape, tariff.per_kwh, dtype=np.float64)
    for period in tariff.periods:
        applies = np.isin(months, period.months or range(1, 13))
        found[applies & within(hours, [period.hours] if period.hours else [])] = period.per_kwh
    return found
