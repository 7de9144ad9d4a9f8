"""The load that a plant was designed for."""

import math
from dataclasses import dataclass

import numpy as np

from headrace.models import demand
from headrace.models.arrays import Array
from headrace.plant import Plant


@dataclass(frozen=True)
class Load:
    """Powers are in kW. What the plant file does not tell is NaN."""

    curve: Array | None  # each hour of the local day
    mean: float
    peak: float
    load_factor: float
    plant_factor: float
    utilisation_factor: float
    diversity_factor: float
    reserve: float
    years_to_capacity: float  # from the demand's own year; infinite if it does not grow
    capacity_year: int | None


def design_load(plant: Plant) -> Load:
    given, installed = plant.demand, plant.rated_power
    curve = np.array(given.curve, dtype=np.float64) if given.curve else None
    mean, peak = (np.nan, np.nan) if curve is None else (float(curve.mean()), float(curve.max()))
    if given.plant_factor is not None:
        mean = given.plant_factor * installed
    peak = given.peak or peak
    feeders = np.array([feeder.peak or np.nan for feeder in plant.feeders] or [np.nan])
    growth = np.nan if given.growth is None else given.growth
    years = float(demand.years_to_capacity(peak, installed, growth))
    return Load(
        curve=curve,
        mean=mean,
        peak=peak,
        load_factor=float(demand.load_factor(mean, peak)),
        plant_factor=float(demand.capacity_factor(mean, installed)),
        utilisation_factor=float(demand.utilisation_factor(peak, installed)),
        diversity_factor=float(demand.diversity_factor(feeders, peak)),
        reserve=float(demand.reserve(peak, installed)),
        years_to_capacity=years,
        capacity_year=given.year + math.ceil(years) if given.year and years < np.inf else None,
    )
