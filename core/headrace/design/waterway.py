"""A plant's rack and penstock, and the head that they lose."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from headrace.design.materials import material_of
from headrace.models import water, waterway
from headrace.models.arrays import Array
from headrace.plant import Plant
from headrace.plant.waterway import Pipe

_TABLE_STEPS = 256
_TABLE_REACH = 2.0  # times the design flow


class Losses(NamedTuple):
    """Head lost, in m."""

    rack: Array
    friction: Array
    fittings: Array

    @property
    def penstock(self) -> Array:
        return self.friction + self.fittings

    @property
    def total(self) -> Array:
        return self.rack + self.friction + self.fittings


class Waterway:
    """Flows are those of all units together, since they share it."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        rack = plant.rack
        self.rack_coefficient = 0.0  # the loss in m at 1 m3/s; it grows with the square
        if rack:
            bars = rack.bar_thickness, rack.bar_gap
            self.rack_coefficient = float(waterway.rack_loss(1, rack.area, *bars, rack.angle))
        self.fittings_coefficient = float(
            sum(
                waterway.fittings_loss(1, pipe.diameter, pipe.fittings_k) for pipe in plant.penstock
            )
        )

    def losses(self, flow: ArrayLike) -> Losses:
        """Each loss, with every section's own law of friction solved at every flow."""
        flow = np.asarray(flow, dtype=np.float64)
        friction = sum((self.friction(pipe, flow) for pipe in self._plant.penstock), 0 * abs(flow))
        return Losses(
            self.rack_coefficient * flow**2, friction, self.fittings_coefficient * flow**2
        )

    def quick_losses(self, flow: ArrayLike) -> Losses:
        """The same from a table, for long logs.

        Up to twice the design flow, friction is off by under 0.1 % of its value at design flow.
        """
        flow = np.asarray(flow, dtype=np.float64)
        square = flow**2
        place = np.fmin(abs(flow) * (_TABLE_STEPS / self._table_end), _TABLE_STEPS)
        step = place.astype(np.intp)
        coefficients, slopes = self._friction_table
        friction = (coefficients[step] + slopes[step] * (place - step)) * square
        return Losses(self.rack_coefficient * square, friction, self.fittings_coefficient * square)

    def net_head(self, flow: ArrayLike, gross_head: ArrayLike | None = None) -> Array:
        """The gross head (else the design's) less the losses, and never below zero."""
        gross = self._plant.gross_head if gross_head is None else np.asarray(gross_head)
        return np.maximum(gross - self.losses(flow).total, 0)

    def friction(self, pipe: Pipe, flow: Array | float) -> Array:
        """In one section."""
        size = pipe.diameter, pipe.length
        if pipe.manning_n:
            return waterway.manning_loss(flow, *size, pipe.manning_n)
        if pipe.hazen_williams_c:
            return waterway.hazen_williams_loss(flow, *size, pipe.hazen_williams_c)
        viscosity = water.viscosity(self._plant.water_temperature)
        return waterway.colebrook_loss(flow, *size, material_of(pipe).roughness, viscosity)

    def inlet_velocity_head(self, flow: ArrayLike) -> Array:
        """In the last section, where an inlet gauge sits; zero where no penstock is given."""
        flow = np.asarray(flow, dtype=np.float64)
        if not self._plant.penstock:
            return 0 * abs(flow)
        return water.velocity_head(water.pipe_velocity(flow, self._plant.penstock[-1].diameter))

    @cached_property
    def _table_end(self) -> float:
        return _TABLE_REACH * self._plant.design_flow

    @cached_property
    def _friction_table(self) -> tuple[Array, Array]:
        """Friction over the flow's square, which changes slowly, and its step to the next row."""
        flows = np.linspace(0, self._table_end, _TABLE_STEPS + 1)
        flows[0] = flows[1]
        coefficients = self.losses(flows).friction / flows**2
        return coefficients, np.diff(coefficients, append=coefficients[-1])
