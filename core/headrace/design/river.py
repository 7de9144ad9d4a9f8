"""A river's flows: from a record, or from what the plant file says of it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from headrace.models import hydrology, ungauged
from headrace.models.arrays import Array
from headrace.plant.river import River

_KM2 = 1e6


@dataclass(frozen=True)
class RiverFlows:
    """Known flows in m3/s, each standing for an equal time unless `weights` say otherwise."""

    source: str
    flows: Array
    months: NDArray[np.int64] | None = None  # of each flow, 1 to 12
    weights: Array | None = None

    @classmethod
    def monthly(cls, source: str, flows: Array | tuple[float, ...]) -> "RiverFlows":
        return cls(source, np.asarray(flows, dtype=np.float64), np.arange(1, 13))

    def exceeded(self, share: Array | float) -> Array:
        """The flow that is there for that share of the time."""
        if self.weights is None:
            return hydrology.exceeded(self.flows, share)
        falling = np.argsort(-self.flows)
        weights = self.weights[falling] / self.weights.mean()
        ranks = np.cumsum(weights) - (weights - 1) / 2
        return np.asarray(np.interp(share, ranks / (weights.size + 1), self.flows[falling]))

    def by_month(self, values: Array) -> Array:
        """Each calendar month's mean of one value for each flow; NaN where there are none."""
        if self.months is None:
            return np.full(12, np.nan)
        weights = np.ones_like(values) if self.weights is None else self.weights
        sums, time = (np.bincount(self.months - 1, w, 12) for w in (values * weights, weights))
        return np.asarray(np.divide(sums, time, out=np.full(12, np.nan), where=time > 0))

    def over_year(self, values: Array) -> float:
        """Their mean. Months count by their length, so that gaps in one season do not bias it."""
        means = self.by_month(values)
        if np.isnan(means).any():
            return float(np.average(values, weights=self.weights))
        return float(np.average(means, weights=hydrology.HOURS_IN_MONTH))


def described_flows(river: River) -> list[RiverFlows]:
    """Every set of monthly flows that the plant file gives, the most trusted first."""
    found = []
    if river.monthly_flows:
        found.append(RiverFlows.monthly("plant file", river.monthly_flows))
    if mip := river.mip:
        flows = ungauged.mip_flows(mip.region, mip.april_flow)
        found.append(RiverFlows.monthly("MIP", flows))
    if wecs := river.wecs:
        low = wecs.area_below_5000_m or wecs.area
        flows = ungauged.wecs_flows(wecs.area / _KM2, low / _KM2, wecs.wetness_index)
        found.append(RiverFlows.monthly("WECS", flows))
    return found


def reserved_flow(river: River, flows: RiverFlows | None) -> float | None:
    """What must stay in the river, in m3/s; None where nothing says."""
    if river.reserved_share is not None and flows:
        return river.reserved_share * flows.over_year(flows.flows)
    return river.reserved_flow
