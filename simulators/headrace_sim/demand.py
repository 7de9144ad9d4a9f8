"""What the consumers of an isolated plant ask for."""

import numpy as np

from headrace.columns import Floats
from headrace_sim.noise import wander
from headrace_sim.river import DAY
from headrace_sim.site import Site
from headrace_sim.turbines import TYPES

# fmt: off
_VILLAGE = np.array([  # from the night's low (0) to the evening's peak (1), by local hour
    0.03, 0, 0, 0, 0.1, 0.45, 0.7, 0.6, 0.35, 0.3, 0.3, 0.33,
    0.33, 0.3, 0.28, 0.28, 0.35, 0.62, 0.93, 1, 0.88, 0.55, 0.25, 0.1,
])
# fmt: on
_MID_HOURS = np.arange(24) + 0.5


def usual_curve(site: Site) -> Floats:
    """kW in each local hour: the design's, else a village's, or with no governor a steady load."""
    plant = site.plant
    if plant.demand.curve:
        return np.array(plant.demand.curve)
    low = 0.25
    if site.follows_load.any():
        low = max(low, 0.8 * TYPES[plant.units[0].turbine].least_flow)
    shares: Floats = np.full(24, 0.8) if site.ungoverned else low + (0.78 - low) * _VILLAGE
    if plant.demand.plant_factor:
        shares *= plant.demand.plant_factor / shares.mean()
    return shares * plant.rated_power


def demand(site: Site, time: Floats, hour: Floats, milling: Floats) -> tuple[Floats, Floats]:
    """The kW that change slowly enough for an operator to follow, and a flicker to scale them."""
    mood = 0.05 * wander(site.seed, "days", time, DAY)
    mood += 0.04 * wander(site.seed, "households", time, 1100)
    # A design's curve is zero outside the supply hours, which says nothing of those within.
    supply = site.plant.supply_hours
    given = [n for n in range(24) if any(n + 0.5 in hours for hours in supply)] or list(range(24))
    slow = np.interp(hour, _MID_HOURS[given], usual_curve(site)[given], period=24) * (1 + mood)
    flicker = 0.010 * wander(site.seed, "kettles", time, 47)
    flicker += 0.004 * wander(site.seed, "lamps", time, 7)
    mill = 0.04 * site.plant.rated_power * milling
    return slow + mill, 1 + flicker * (0.5 if site.ungoverned else 1)
