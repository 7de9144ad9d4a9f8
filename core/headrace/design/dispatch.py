"""The split of a flow among units that makes the most power.

The units share one waterway, so the net head depends only on their flows' sum, and the best split
is the one with the largest sum of flow times efficiency. Dynamic programming finds it on a grid of
flows; each flow asked for then takes the best of the nearest splits, stretched to fit.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from headrace.design.units import UnitDesign
from headrace.models.arrays import Array

_STEPS = 600
_ROUNDING = 1e-9


class Dispatch:
    """Splits have one row for each unit."""

    def __init__(self, units: Sequence[UnitDesign]) -> None:
        self._units = units
        self._design = np.array([[design.unit.design_flow] for design in units])
        self._least = np.array([[design.minimum_flow] for design in units])
        self._most = np.array([[design.maximum_flow] for design in units])
        self._step = float(self._design.sum()) / _STEPS
        self._grid = self._best_on_grid()

    def split(self, flow: ArrayLike) -> Array:
        """Each unit's flow. What none can take, being too little or too much, is left over."""
        flows = np.asarray(flow, dtype=np.float64)
        known = np.clip(np.nan_to_num(flows.ravel()), 0, self._most.sum())
        best, most = np.zeros((len(self._units), known.size)), np.zeros(known.size)
        trials = np.array(list(self._trials(known)))
        worths = sum(unit.power(trials[:, at], 1.0) for at, unit in enumerate(self._units))
        for trial, worth in zip(trials, np.asarray(worths), strict=True):
            better = worth > most * (1 + _ROUNDING)
            best, most = np.where(better, trial, best), np.where(better, worth, most)
        best = _moved(best, self._most, known - np.minimum(known, self._design.sum()))
        return np.where(np.isnan(flows), np.nan, best.reshape(len(self._units), *flows.shape))

    def _trials(self, flow: Array) -> Iterator[Array]:
        nearest = np.rint(flow / self._step).astype(np.intp)
        for offset in (0, -1, 1, -2):
            split = self._grid[:, np.clip(nearest + offset, 0, _STEPS)]
            # Even openings go first, so that they win where the curves are flat.
            yield self._fitted(np.where(split > 0, self._design, 0), flow)
            yield self._fitted(split, flow)

    def _fitted(self, split: Array, flow: Array) -> Array:
        """The running units opened or closed until they pass the flow; all stopped if too much."""
        split = _moved(split, self._design, np.maximum(flow - split.sum(axis=0), 0))
        split = _moved(split, self._least, np.maximum(split.sum(axis=0) - flow, 0))
        return np.where(split.sum(axis=0) > flow * (1 + _ROUNDING), 0, split)

    def _best_on_grid(self) -> Array:
        totals = np.arange(_STEPS + 1)
        most, splits = np.zeros(totals.size), np.zeros((0, totals.size))
        for design in self._units:
            least, full = design.minimum_flow, design.unit.design_flow
            first, last = (max(round(flow / self._step), 1) for flow in (least, full))
            steps = np.append(0, np.arange(first, last + 1))
            flows = np.where(steps > 0, np.clip(steps * self._step, least, full), 0)
            left = totals - steps[:, None]
            worth = np.where(left >= 0, design.power(flows, 1.0)[:, None] + most[left], -np.inf)
            # Among splits that differ only by rounding, the units listed first do the work.
            choice = np.argmax(worth >= worth.max(axis=0) * (1 - _ROUNDING), axis=0)
            most = worth[choice, totals]
            splits = np.vstack([splits[:, left[choice, totals]], flows[choice]])
        return splits


def _moved(split: Array, bound: Array, amount: Array) -> Array:
    """Each running unit moved the same share of its way to its bound, by at most this in all."""
    room = np.where(split > 0, bound - split, 0)
    whole = abs(room).sum(axis=0)
    share = np.divide(amount, whole, out=np.zeros_like(whole), where=whole > 0)
    return np.asarray(split + room * np.minimum(share, 1))
