"""The limits that follow from a design, for the alarms that watch them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from headrace.design.hammer import Hammer, usual_rise
from headrace.design.units import UnitDesign
from headrace.models import intake, turbines, water
from headrace.models.arrays import Array
from headrace.plant import Plant
from headrace.quantities import GRAVITY

_LEAST_RISE = 0.1  # of the gross head: below it, ordinary governing would raise the alarm
_RISE_MARGIN = 1.1
_WAY_TO_RUNAWAY = 0.3
_HIGHEST_OVERSPEED = 1.4


@dataclass(frozen=True)
class UnitLimits:
    """None where the plant file does not give enough to tell."""

    surge_pressure: float  # kPa at the inlet gauge
    overspeed_ratio: float  # over the rated speed, or the nominal frequency
    overspeed: float | None  # rpm
    runaway_speed: float | None  # rpm
    specific_speed: float | None  # of one jet, where there are several
    sigma: float | None  # Thoma's, for a reaction runner
    highest_setting: float | None  # m above the tailwater, at the design net head
    suction_head: float  # m: the atmosphere's less the vapour's

    def cavitation_margin(self, setting: ArrayLike, net_head: ArrayLike) -> Array:
        """How far the runner is below its highest setting, in m. Below zero, it cavitates."""
        sigma = np.nan if self.sigma is None else self.sigma
        highest = turbines.highest_setting(sigma, np.asarray(net_head), self.suction_head, 0)
        return highest - np.asarray(setting, dtype=np.float64)


def unit_limits(plant: Plant, design: UnitDesign, hammer: Hammer | None) -> UnitLimits:
    unit, speed = design.unit, design.rated_speed
    runaway, ratio = unit.runaway_speed, design.type.runaway
    if speed:
        runaway = runaway or float(turbines.runaway_speed(unit.turbine, speed))
        ratio = runaway / speed
    overspeed = min(1 + _WAY_TO_RUNAWAY * (ratio - 1), _HIGHEST_OVERSPEED)
    air = water.atmospheric_head(plant.altitude or 0)
    suction = float(air - water.vapour_head(plant.water_temperature))
    specific = sigma = highest = None
    if speed and design.net_head:
        power = design.shaft_power / unit.jets
        specific = float(turbines.specific_speed(speed, power, design.net_head))
    if specific and not unit.is_impulse:
        sigma = float(turbines.thoma_sigma(unit.turbine, specific))
        highest = float(turbines.highest_setting(sigma, design.net_head, suction, 0))
    surge_head = plant.gross_head - unit.gauge_height + _alarming_rise(plant, hammer)
    return UnitLimits(
        surge_pressure=GRAVITY * surge_head,
        overspeed_ratio=overspeed,
        overspeed=speed * overspeed if speed else None,
        runaway_speed=runaway,
        specific_speed=specific,
        sigma=sigma,
        highest_setting=highest,
        suction_head=suction,
    )


def _alarming_rise(plant: Plant, hammer: Hammer | None) -> float:
    """More than a normal closure gives, but no more than the wall bears."""
    if not hammer:
        return usual_rise(plant)
    expected = max(usual_rise(plant), _RISE_MARGIN * hammer.rise if hammer.closing_time else 0)
    bearable = min([expected, *(wall.bearable_rise for wall in hammer.walls)])
    return max(bearable, _LEAST_RISE * plant.gross_head)


def submergence(plant: Plant) -> float | None:
    """The depth needed over the penstock's mouth at design flow, in m."""
    if not plant.penstock:
        return None
    diameter, approach = plant.penstock[0].diameter, plant.forebay.approach
    velocity = water.pipe_velocity(plant.design_flow, diameter)
    if approach:
        return float(intake.gordon_submergence(velocity, diameter, approach == "symmetric"))
    return float(intake.submergence(velocity))


def lowest_forebay_level(plant: Plant) -> float | None:
    """On the sensor's datum: the file's own figure, else the mouth's level and its submergence."""
    forebay, depth = plant.forebay, submergence(plant)
    if forebay.minimum_level is not None or forebay.outlet_level is None or depth is None:
        return forebay.minimum_level
    return forebay.outlet_level + depth


def basin_filling(plant: Plant, flow: ArrayLike, sediment: ArrayLike) -> Array:
    """The share of the settling basin's store that fills each second. At 1, a flush is due."""
    flow, basin = np.asarray(flow, dtype=np.float64), plant.settling_basin
    if not basin:
        return np.asarray(np.nan * flow)
    trapped = intake.trapped_share(flow, basin.area, basin.fall_velocity_m_s)
    brought = intake.deposit(flow, 1, np.asarray(sediment))
    return trapped * brought / (basin.area * basin.storage_depth)
