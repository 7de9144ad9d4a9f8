"""What a plant's energy earns, and whether the plant and its repairs pay."""

from dataclasses import dataclass

import numpy as np

from headrace.design.plant import MINUTES, Design, Energy
from headrace.design.tariff import Appraisal, appraise, prices_at
from headrace.local_time import within
from headrace.models import hydrology
from headrace.models.arrays import Array


@dataclass(frozen=True)
class Earnings:
    """For one year, in the tariff's currency."""

    currency: str
    mean_price: float
    sold: float  # kWh
    basis: str  # what bounds the energy sold
    income: float
    investment: Appraisal | None
    repairs: list[tuple[str, Appraisal]]


def earnings(design: Design, energy: Energy | None) -> Earnings | None:
    """None without a tariff."""
    plant, finance = design.plant, design.plant.finance
    if not plant.tariff:
        return None
    sold, basis = _sold(design, energy)
    prices = prices_at(plant.tariff, np.arange(1, 13)[:, None], MINUTES) @ _daily_shares(design)
    income = float(sold @ prices)
    rate, investment = finance.discount_rate, None
    if cost := finance.investment:
        investment = appraise(cost, income - finance.upkeep * cost, rate, finance.years)
    return Earnings(
        currency=plant.tariff.currency,
        mean_price=float(np.average(prices, weights=sold if sold.any() else None)),
        sold=float(sold.sum()),
        basis=basis,
        income=income,
        investment=investment,
        repairs=[
            (r.name, appraise(r.cost, r.gain * income, rate, r.years)) for r in finance.repairs
        ],
    )


def _sold(design: Design, energy: Energy | None) -> tuple[Array, str]:
    """kWh in each month. A village buys only its load, however much the river would give."""
    plant, hours = design.plant, hydrology.HOURS_IN_MONTH
    if energy:
        even = energy.annual * hours / hydrology.HOURS_IN_YEAR
        made, basis = even if np.isnan(energy.monthly).any() else energy.monthly, "the river"
    else:
        made = float(design.at(plant.design_flow).power) * design.running_share * hours
        basis = "design flow all year"
    offered = made * (1 - plant.station_use)
    wanted = design.load.mean * plant.availability * hours
    if (wanted < offered).any():
        return np.minimum(offered, wanted), f"the load and {basis}"
    return offered, basis


def _daily_shares(design: Design) -> Array:
    """Each minute's share of a day's sales."""
    running = within(MINUTES, design.plant.supply_hours)
    curve = design.load.curve
    load = running * (1.0 if curve is None else curve[MINUTES.astype(int)])
    shares = load if load.any() else np.ones_like(MINUTES)
    return np.asarray(shares / shares.sum())
