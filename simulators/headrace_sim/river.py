"""The river and the weather, through monsoon and dry season."""

import numpy as np

from headrace.columns import Floats
from headrace_sim.noise import wander
from headrace_sim.site import Site

HOUR = 3600.0
DAY = 24 * HOUR
_YEAR = 365.2425 * DAY
_MONSOON = np.array([2.4, 1.8, 1.3, 1, 1.8, 4, 13, 24, 19, 9, 4.6, 3.4])  # over April's flow
_MID_MONTHS = (np.arange(12) + 0.5) / 12


class River:
    """The file's monthly flows, else a monsoon river that has enough water even in April."""

    def __init__(self, site: Site) -> None:
        plant = site.plant
        self._seed = site.seed
        self._southern = (plant.latitude or 0) < 0
        self._design_flow = plant.design_flow
        self.reserve = plant.river.reserved_flow or 0.0
        if plant.river.monthly_flows:
            months = np.maximum(plant.river.monthly_flows, 1e-3 * plant.design_flow)
        else:
            april = 1.7 * plant.design_flow + 1.4 * self.reserve
            months = april * np.roll(_MONSOON, 6 * self._southern)
        if plant.river.reserved_share and not self.reserve:
            self.reserve = plant.river.reserved_share * float(months.mean())
            months = months if plant.river.monthly_flows else months + 1.4 * self.reserve
        self._logarithms = np.log(months)
        self._driest = float(months.min())
        self._wettest = max(float(months.max()), 8 * self._driest)

    def flow(self, time: Floats) -> Floats:
        season = np.interp(time / _YEAR % 1, _MID_MONTHS, self._logarithms, period=1)
        weather = 0.12 * wander(self._seed, "rain", time, 3 * DAY)
        weather += 0.03 * wander(self._seed, "melt", time, 5 * HOUR)
        usual = np.exp(season + weather)
        spate = np.maximum(wander(self._seed, "spate", time, 0.7 * DAY), 0) ** 2
        flow: Floats = usual * (1 + spate * self.wetness(usual))
        return flow

    def wetness(self, flow: Floats) -> Floats:
        """0 in the driest month, 1 at the height of a monsoon."""
        return np.clip((flow - self._driest) / (self._wettest - self._driest), 0, 1)

    def intake(self, flow: Floats) -> Floats:
        """What the canal brings. It leaves the reserve in the river, with a little to spare."""
        return np.clip(flow - 1.15 * self.reserve, 0, 1.35 * self._design_flow)

    def sediment(self, flow: Floats) -> Floats:
        return 0.03 + 2 * self.wetness(flow) ** 1.5

    def summer(self, time: Floats) -> Floats:
        """1 in high summer, -1 in midwinter."""
        return np.cos(2 * np.pi * (time / _YEAR - 0.54)) * (-1 if self._southern else 1)
