"""A unit's curves, from its design and its baseline, sampled in even steps for quick reading."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from headrace.assessment.unknown import UNKNOWN, absent, every
from headrace.columns import Floats
from headrace.design.units import UnitDesign
from headrace.models import water
from headrace.plant.baseline import Points

_STEPS = 100  # in the design's flow, its power, or the full stroke
_SHARES = np.arange(2 * _STEPS + 2) / _STEPS


class Curve(IntEnum):
    """Flows are over the design flow."""

    EFFICIENCY = 0  # against flow
    FLOW_AT_OPENING = 1  # against the share of the stroke, at the design net head
    FLOW_FOR_POWER = 2  # against power / rating, over net head / design net head
    HEAD_OFFSET = 3  # against flow
    STEEPNESS = 4  # against flow: the share by which efficiency changes with a share of the flow


def unit_curves(design: UnitDesign) -> Floats:
    unit, baseline = design.unit, design.unit.baseline
    efficiency = design.efficiency(_SHARES * unit.design_flow)
    flow = design.flow_at_opening(100 * _SHARES) / unit.design_flow
    offset = np.zeros_like(_SHARES)
    if baseline and baseline.efficiency:
        efficiency = _through(baseline.efficiency, _SHARES, efficiency)
    if baseline and baseline.opening_flow:
        shape = flow if unit.opening_flow else np.minimum(_SHARES, 1)
        flow = _through(baseline.opening_flow, 100 * _SHARES, shape)
    if baseline and baseline.head_offset_m:
        offset = np.interp(_SHARES, *np.transpose(baseline.head_offset_m))
    power = water.power(_SHARES * unit.design_flow, design.net_head, efficiency) / unit.rated_power
    inverse = np.interp(_SHARES, np.maximum.accumulate(power), _SHARES)
    inverse[0] = 0
    steepness = np.abs(np.gradient(efficiency, _SHARES)) * _SHARES / np.maximum(efficiency, 0.1)
    return np.concatenate([efficiency, flow, inverse, offset, np.minimum(steepness, 2)])


def _through(points: Points, along: Floats, shape: Floats) -> Floats:
    """Straight between the points. Beyond them, the shape, scaled to meet their ends."""
    places, values = np.transpose(points)
    ends = np.interp(places[[0, -1]], along, shape)
    below, above = np.divide(values[[0, -1]], ends, out=np.ones(2), where=ends > 0)
    outside = shape * np.where(along < places[0], below, above)
    inside = (along >= places[0]) & (along <= places[-1])
    return np.where(inside, np.interp(along, places, values), outside)


class Curves:
    """Those of all the units in a pass."""

    def __init__(self, of_each: list[Floats], unit_of_row: NDArray[np.intp]) -> None:
        table = np.array(of_each)
        if every(table.view(np.int64) == table[0].view(np.int64)):
            table, unit_of_row = table[:1], np.zeros((), np.intp)
        self._unknown = np.isnan(table).all(axis=0).reshape(len(Curve), -1).min(axis=1)
        self._table = table.ravel()
        self._rises = np.diff(self._table, append=0)
        self._first = unit_of_row * len(of_each[0])

    def read(self, curve: Curve, at: Floats) -> Floats:
        """Past its ends a curve keeps its last value."""
        if absent(at) or self._unknown[curve]:
            return UNKNOWN
        place = (at * _STEPS).clip(0, 2 * _STEPS)
        step = np.floor(place)
        # An unknown place makes a wild index, and an unknown value whatever is read there.
        index = step.astype(np.intp)
        if self._first.ndim:
            index = index + self._first
        start = curve * len(_SHARES)
        found: Floats = self._rises[start:].take(index, mode="clip")
        found *= place - step
        found += self._table[start:].take(index, mode="clip")
        return found
