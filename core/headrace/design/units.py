"""One unit's curves: efficiency, power and flow."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from headrace.models import part_load, transients, turbines, water
from headrace.models.arrays import Array
from headrace.plant import Unit

OVERLOAD = 1.1
"""A fully open turbine is taken to pass this much of its design flow."""

_BEST_CREDIBLE = 0.98


class UnitDesign:
    """A unit under its design net head, which is what is left with all units at design flow."""

    def __init__(self, unit: Unit, net_head: float, frequency: float | None = None) -> None:
        self.unit = unit
        self.net_head = net_head
        self.type = turbines.TYPES[unit.turbine]
        self.rated_speed = unit.rated_speed
        if unit.poles and not unit.rated_speed:
            self.rated_speed = float(turbines.synchronous_speed(frequency or 50, unit.poles))

    @property
    def implied_efficiency(self) -> float:
        """What the rating needs, from net head to terminals. Infinite where no head is left."""
        in_water = float(water.power(self.unit.design_flow, self.net_head))
        return self.unit.rated_power / in_water if in_water else float("inf")

    @property
    def shaft_power(self) -> float:
        """At the rating, in kW."""
        return self.unit.rated_power / (self.unit.drive_efficiency * self.unit.generator_efficiency)

    @property
    def starting_time(self) -> float | None:
        """The machine's, in s; None without its inertia and speed."""
        inertia, speed = self.unit.inertia, self.rated_speed
        if not (inertia and speed):
            return None
        return float(transients.machine_starting_time(inertia, speed, self.shaft_power))

    @cached_property
    def minimum_flow(self) -> float:
        """The type's usual least flow, unless the unit gives one or its own curve starts lower."""
        if self.unit.minimum_flow is not None:
            return self.unit.minimum_flow
        working = [q for q, efficiency in self.unit.efficiency or () if q and efficiency]
        return min([self.type.minimum_flow, *working]) * self.unit.design_flow

    @property
    def maximum_flow(self) -> float:
        last = self.unit.efficiency[-1][0] if self.unit.efficiency else 0
        return max(OVERLOAD, last) * self.unit.design_flow

    def efficiency(self, flow: ArrayLike) -> Array:
        """From net head to terminals. Past the curve's end it keeps its last value."""
        q = np.asarray(flow, dtype=np.float64) / self.unit.design_flow
        if self.unit.efficiency:
            return np.asarray(np.interp(q, *self._own_curve))
        return np.minimum(self._peak * self._shape(q), self._best)

    def power(self, flow: ArrayLike, net_head: ArrayLike) -> Array:
        """At the terminals, in kW."""
        return water.power(np.asarray(flow), np.asarray(net_head), self.efficiency(flow))

    def flow_at_opening(self, opening: ArrayLike, net_head: ArrayLike | None = None) -> Array:
        """What an opening in % should pass; unknown without the unit's `opening_flow`."""
        opening = np.asarray(opening, dtype=np.float64)
        if not self.unit.opening_flow:
            return np.asarray(np.nan * opening)
        flow = np.interp(opening, *np.transpose(self.unit.opening_flow)) * self.unit.design_flow
        head = self.net_head if net_head is None else np.asarray(net_head)
        return turbines.flow_at_head(flow, self.net_head, head)

    def flow_for_power(self, power: ArrayLike, net_head: ArrayLike) -> Array:
        """The flow that should give this power. Never use it to judge that same power."""
        flows = np.linspace(0, 2 * self.unit.design_flow, 401)
        per_metre = np.maximum.accumulate(self.power(flows, 1.0))
        with np.errstate(all="ignore"):
            wanted = np.asarray(power, dtype=np.float64) / np.asarray(net_head)
        return np.where(wanted <= 0, 0, np.interp(wanted, per_metre, flows))

    def _shape(self, q: Array | float) -> Array:
        return part_load.shape(self.unit.turbine, q, self.net_head, self.unit.jets)

    @cached_property
    def _best(self) -> float:
        return max(_BEST_CREDIBLE, self._peak * float(self._shape(1.0)))

    @cached_property
    def _peak(self) -> float:
        unit = self.unit
        if unit.turbine_efficiency:
            parts = unit.turbine_efficiency, unit.drive_efficiency, unit.generator_efficiency
            return float(part_load.unit_efficiency(*parts))
        # No rating can make a unit give more than its water carries.
        return min(self.implied_efficiency, 1) / float(self._shape(1.0))

    @cached_property
    def _own_curve(self) -> tuple[Array, Array]:
        """The user's points, led up to from zero flow by the type's shape."""
        flows, efficiencies = np.transpose(self.unit.efficiency or ())
        if flows[0] == 0:
            return flows, efficiencies
        lead = np.linspace(0, flows[0], 50, endpoint=False)
        joint = float(self._shape(flows[0]))
        rising = self._shape(lead) / joint if joint else lead / flows[0]
        leading = np.minimum(efficiencies[0] * rising, max(_BEST_CREDIBLE, efficiencies[0]))
        return np.append(lead, flows), np.append(leading, efficiencies)
