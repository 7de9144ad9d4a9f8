"""What sets the types of turbine apart, and a unit's curves as it was built."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from headrace.columns import Floats
from headrace.plant import Unit
from headrace.quantities import GRAVITY


class TurbineType(NamedTuple):
    least_flow: float  # share of the design flow below which operators shut it down
    runaway: float  # speed with no load, over rated speed
    specific_speed: float  # rpm sqrt(kW) / m^1.25; gives a speed where the file has none
    bow: float  # how far flow runs ahead of the opening at half stroke; a spear's does most


TYPES = {
    "pelton": TurbineType(0.10, 1.85, 20, 0.12),
    "turgo": TurbineType(0.20, 2.0, 45, 0.12),
    "crossflow": TurbineType(0.17, 1.9, 90, 0.02),
    "francis": TurbineType(0.50, 2.0, 170, 0.05),
    "kaplan": TurbineType(0.15, 2.9, 500, -0.03),
    "semi_kaplan": TurbineType(0.30, 2.2, 500, -0.02),
    "propeller": TurbineType(0.75, 2.2, 500, 0.03),
    "pump_as_turbine": TurbineType(0.70, 1.6, 110, 0.10),
}

DRAG = 0.04
"""Windage and friction at rated speed, over rated power: what a unit takes when it motors."""

_PASSAGES = np.linspace(0, 1.5, 151)


@dataclass(frozen=True, slots=True)
class Curves:
    """Passage is the flow at design head over the design flow: how wide the way is."""

    openings: Floats  # 0 to 1
    passages: Floats  # at those openings
    drive: Floats  # kW at design head and rated speed, before drag, at each of `_PASSAGES`

    def passage_at(self, opening: Floats) -> Floats:
        return np.interp(opening, self.openings, self.passages)

    def opening_for(self, passage: Floats) -> Floats:
        return np.interp(passage, self.passages, self.openings)

    def drive_at(self, passage: Floats) -> Floats:
        return np.interp(passage, _PASSAGES, self.drive)

    def passage_for(self, drive: Floats) -> Floats:
        return np.interp(drive, self.drive, _PASSAGES)


def curves(unit: Unit, net_head: float, level: float, tilt: float) -> Curves:
    """`level` scales the power; `tilt` is the share that it gains besides at half flow."""
    water_power = GRAVITY * unit.design_flow * net_head
    if unit.efficiency:
        flows, efficiencies = np.array(unit.efficiency).T
        efficiency = np.interp(_PASSAGES, flows, efficiencies)
        known_from = min(max(float(flows[0]), 0.1), 0.9)
    else:
        shape = _part_load(unit, net_head, _PASSAGES)
        efficiency = shape / np.interp(1, _PASSAGES, shape) * unit.rated_power / water_power
        if unit.turbine_efficiency:
            best = unit.turbine_efficiency * unit.drive_efficiency * unit.generator_efficiency
            efficiency = best * shape / shape[_PASSAGES <= 1].max()
        known_from = max(float(_PASSAGES[np.argmax(shape > 0.3)]), 0.1)
    power = water_power * _PASSAGES * efficiency * level * (1 + 2 * tilt * (1 - _PASSAGES))
    drive = power + DRAG * unit.rated_power
    to_nothing = _PASSAGES / known_from * np.interp(known_from, _PASSAGES, drive)
    drive = np.where(known_from > _PASSAGES, to_nothing, drive)
    return Curves(*_stroke(unit), _rising(drive))


def _stroke(unit: Unit) -> tuple[Floats, Floats]:
    if unit.opening_flow and (points := [p for p in unit.opening_flow if min(p) > 0]):
        shut = max((at for at, flow in unit.opening_flow if 0 <= at < points[0][0]), default=0)
        percent, passages = np.array([(shut, 0), *points], dtype=float).T
        return percent / 100, _rising(passages)
    openings = np.linspace(0, 1, 21)
    bow = 4 * TYPES[unit.turbine].bow * openings * (1 - openings)
    return openings, 1.05 * (openings + bow)


def _rising(values: Floats) -> Floats:
    """Strictly rising, so that the curve can be read backwards."""
    rising: Floats = np.maximum.accumulate(values) + 1e-9 * values.max() * np.arange(len(values))
    return rising


def _part_load(unit: Unit, head: float, flow: Floats) -> Floats:
    """Efficiency over its peak, in the shapes that CANMET published in 2004."""
    short = np.maximum(1 - flow, 0)
    shape: Floats
    match unit.turbine:
        case "pelton" | "turgo":
            off_peak = np.abs(np.minimum(flow, 1.05) / (0.662 + 0.001 * unit.jets) - 1)
            shape = 1 - (1.31 + 0.025 * unit.jets) * off_peak ** (5.6 + 0.4 * unit.jets)
        case "crossflow":
            shape = 1 - 0.19 * short - 1.73 * short**14
        case "francis":
            speed = min(600 / head**0.5, 120)
            peak = 0.65 * speed**0.05
            below = 1.25 * np.maximum(1 - flow / peak, 0) ** (3.94 - 0.0195 * speed)
            shape = 1 - below - 0.0072 * speed**0.4 * (np.maximum(flow - peak, 0) / (1 - peak)) ** 2
        case "kaplan":
            shape = 1 - 3.5 * (1 - np.minimum(flow, 1.1) / 0.75) ** 6
        case "semi_kaplan":  # with one set of blades fixed, between a Kaplan and a propeller
            shape = 1 - 1.75 * (1 - np.minimum(flow, 1.1) / 0.75) ** 6 - 0.625 * short**1.13
        case _:
            shape = 1 - 1.25 * short**1.13
    return np.maximum(shape, 0)
