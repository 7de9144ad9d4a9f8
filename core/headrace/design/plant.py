"""One plant's design, worked out piece by piece as it is asked for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from headrace.design.dispatch import Dispatch
from headrace.design.hammer import Hammer, hammer
from headrace.design.limits import UnitLimits, lowest_forebay_level, unit_limits
from headrace.design.load import Load, design_load
from headrace.design.river import RiverFlows, described_flows, reserved_flow
from headrace.design.units import UnitDesign
from headrace.design.waterway import Losses, Waterway
from headrace.local_time import within
from headrace.models import hydrology
from headrace.models.arrays import Array
from headrace.plant import Plant

MINUTES = (np.arange(24 * 60) + 0.5) / 60
"""The middle of each minute of a day, in hours."""


@dataclass(frozen=True)
class WorkingPoint:
    """The plant at a flow, or at each of an array of flows, split as well as it can be."""

    flow: Array
    losses: Losses
    net_head: Array
    unit_flows: Array  # one row for each unit
    unit_powers: Array

    @property
    def power(self) -> Array:
        return np.asarray(self.unit_powers.sum(axis=0))


@dataclass(frozen=True)
class Energy:
    """What a river lets the plant make at its terminals. Energies are in kWh."""

    river: RiverFlows
    reserved_flow: float
    monthly: Array  # January first; NaN for a month that the flows do not cover
    annual: float
    firm_power: float  # kW
    firm: float  # the part of the annual energy that lies at or under the firm power
    annual_losses: dict[str, float]  # what the rack, friction and fittings take


class Design:
    """What a plant should deliver. Make one and keep it: it remembers what it has worked out.

    >>> from headrace.plant import parse_plant
    >>> design = Design(parse_plant('''
    ...     id = "mill"
    ...     timezone = "UTC"
    ...     gross_head = "22 m"
    ...     [[units]]
    ...     id = "u1"
    ...     turbine = "crossflow"
    ...     rated_power = "50 kW"
    ...     design_flow = "421 l/s"
    ... '''))
    >>> design.at([0.05, 0.21, 0.421]).power.round(1)
    array([ 0. , 22.6, 50. ])
    """

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.waterway = Waterway(plant)
        self.net_head = float(self.waterway.net_head(plant.design_flow))
        self.units = {
            unit.id: UnitDesign(unit, self.net_head, plant.frequency) for unit in plant.units
        }

    def at(self, flow: ArrayLike, gross_head: ArrayLike | None = None) -> WorkingPoint:
        """With this flow in the waterway. A unit gives nothing below its minimum flow."""
        flow = np.asarray(flow, dtype=np.float64)
        head = self.waterway.net_head(flow, gross_head)
        flows = self._dispatch.split(flow)
        powers = [unit.power(q, head) for unit, q in zip(self.units.values(), flows, strict=True)]
        return WorkingPoint(flow, self.waterway.losses(flow), head, flows, np.array(powers))

    def on_river(self, river_flow: ArrayLike, reserved: float = 0.0) -> WorkingPoint:
        """With what it may and can take of this river flow, up to the design flow."""
        usable = hydrology.usable_flow(np.asarray(river_flow), self.plant.design_flow, reserved)
        return self.at(self._dispatch.split(usable).sum(axis=0))

    def energy(self, flows: RiverFlows) -> Energy:
        """The sum over the series, for the share of the time that the plant is meant to run."""
        reserved = reserved_flow(self.plant.river, flows) or 0.0
        distinct, places = np.unique(flows.flows, return_inverse=True)
        point = self.on_river(distinct, reserved)
        firm = float(self.on_river(flows.exceeded(hydrology.FIRM_SHARE), reserved).power)

        def yearly(power: Array) -> float:
            return flows.over_year(power[places]) * hydrology.HOURS_IN_YEAR * self.running_share

        per_metre = point.power / np.where(point.net_head > 0, point.net_head, np.inf)
        losses = point.losses._asdict()
        return Energy(
            river=flows,
            reserved_flow=reserved,
            monthly=hydrology.monthly_energy(flows.by_month(point.power[places]))
            * self.running_share,
            annual=yearly(point.power),
            firm_power=firm,
            firm=yearly(np.minimum(point.power, firm)),
            annual_losses={name: yearly(per_metre * loss) for name, loss in losses.items()},
        )

    @cached_property
    def running_share(self) -> float:
        """Of the year: the supply hours, times the availability."""
        return float(within(MINUTES, self.plant.supply_hours).mean()) * self.plant.availability

    @cached_property
    def river(self) -> RiverFlows | None:
        """The plant file's monthly flows; else those of the MIP method, else of WECS."""
        return next(iter(described_flows(self.plant.river)), None)

    @cached_property
    def monthly_targets(self) -> Array | None:
        """kWh in each month of a common year, January first; None where no river is described."""
        return self.energy(self.river).monthly if self.river else None

    @cached_property
    def reserved_flow(self) -> float | None:
        """For alarms, so never from a method for rivers with no gauge."""
        gauged = self.river if self.plant.river.monthly_flows else None
        return reserved_flow(self.plant.river, gauged)

    @cached_property
    def dry_months(self) -> tuple[int, ...]:
        """When the river may not give the design flow, 1 to 12. For alarms, as above."""
        given = self.plant.river
        if given.dry_months is not None:
            return given.dry_months
        needed = self.plant.design_flow + (self.reserved_flow or 0)
        return tuple(m for m, flow in enumerate(given.monthly_flows or (), 1) if flow < needed)

    @cached_property
    def hammer(self) -> Hammer | None:
        return hammer(self.plant)

    @cached_property
    def limits(self) -> dict[str, UnitLimits]:
        """By unit."""
        units = self.units.items()
        return {name: unit_limits(self.plant, unit, self.hammer) for name, unit in units}

    @cached_property
    def lowest_forebay_level(self) -> float | None:
        return lowest_forebay_level(self.plant)

    @cached_property
    def load(self) -> Load:
        return design_load(self.plant)

    @cached_property
    def _dispatch(self) -> Dispatch:
        return Dispatch(list(self.units.values()))
