"""The works above the penstock: canal, settling basin and pond."""

from dataclasses import dataclass

import numpy as np

from headrace.design.limits import basin_filling
from headrace.design.plant import Design, Energy
from headrace.models import gauging, hydrology, intake
from headrace.plant import Plant


@dataclass(frozen=True)
class Settling:
    """At design flow, with the river in flood."""

    trapped_share: float
    flush_interval: float  # s


@dataclass(frozen=True)
class Peaking:
    """What a pond does for the daily peak, on the firm flow."""

    inflow: float  # m3/s
    peak_flow: float  # the most that it holds and refills for, up to the design flow
    peak_power: float  # kW
    volume_needed: float  # m3, for the design flow, or for as much as can be refilled


def canal_capacity(plant: Plant) -> float | None:
    """In m3/s, when it is full."""
    if not (canal := plant.canal):
        return None
    shape = canal.depth, canal.width, canal.slope, canal.manning_n, canal.side_slope
    return float(gauging.canal_flow(*shape))


def settling(plant: Plant) -> Settling | None:
    if not (basin := plant.settling_basin):
        return None
    trapped = intake.trapped_share(plant.design_flow, basin.area, basin.fall_velocity_m_s)
    filling = float(basin_filling(plant, plant.design_flow, basin.sediment))
    return Settling(float(trapped), 1 / filling if filling else float("inf"))


def peaking(design: Design, energy: Energy | None) -> Peaking | None:
    """None without both a pond and a river."""
    plant, pond = design.plant, design.plant.pond
    if not (pond and energy):
        return None
    inflow = max(float(energy.river.exceeded(hydrology.FIRM_SHARE)) - energy.reserved_flow, 0)
    refilled, held = (
        min(float(hydrology.pond_peak_flow(inflow, pond.peak_hours, volume)), plant.design_flow)
        for volume in (np.inf, pond.volume or np.inf)
    )
    needed = hydrology.pond_volume(refilled, inflow, pond.peak_hours)
    return Peaking(inflow, held, float(design.at(held).power), float(needed))
