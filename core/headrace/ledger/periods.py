"""Sums of held readings over periods, with a reading that straddles an edge shared exactly."""

import numpy as np

from headrace.columns import Flags, Floats
from headrace.ledger.holding import only

HOUR = 3600.0


class Periods:
    """The periods between rising `edges`, laid over the rows at `time`.

    >>> periods = Periods(time=np.array([0.0, 1800]), edges=np.array([0.0, 900, 3600]))
    >>> periods.integrate(np.array([40.0, 20]), seconds=np.array([1800.0, 1800])).tolist()
    [10.0, 20.0]
    """

    def __init__(self, time: Floats, edges: Floats) -> None:
        self.edges, self._time = edges, time
        self._row = np.maximum(np.searchsorted(time, edges, side="right") - 1, 0)
        self._into = np.maximum(edges - time[self._row], 0)
        self._within_a_row = np.flatnonzero(self._row[1:] == self._row[:-1])

    def around(self, rows: slice) -> tuple[slice, "Periods"]:
        """The periods in which some of the rows hold, and those laid over just these rows."""
        time = self._time[rows]
        until = self._time[rows.stop] if rows.stop < len(self._time) else np.inf
        first = max(int(self.edges.searchsorted(time[0], side="right")) - 1, 0)
        last = min(int(self.edges.searchsorted(until)), len(self.edges) - 1)
        return slice(first, last), Periods(time, self.edges[first : last + 1])

    def integrate(self, values: Floats, seconds: Floats) -> Floats:
        """Values times the hours that they hold, in each period: kW gives kWh. NaN adds nothing."""
        amounts = values * seconds
        at_edge = values[self._row] * self._before_edge(seconds)
        if (unknown := np.isnan(amounts)).any():
            amounts[unknown], at_edge = 0.0, np.nan_to_num(at_edge)
        return self._share(amounts, at_edge)

    def hours(self, seconds: Floats, where: Flags | None = None) -> Floats:
        """The hours that the rows, or some of them, hold in each period."""
        if where is not None and not where.any():
            return np.zeros(len(self.edges) - 1)
        if where is not None:
            seconds = only(seconds, where)
        return self._share(seconds, self._before_edge(seconds))

    def _before_edge(self, seconds: Floats) -> Floats:
        return np.minimum(self._into, seconds[self._row])

    def _share(self, amounts: Floats, at_edge: Floats) -> Floats:
        """Whole rows from each edge's row to the next edge's, mended by the parts at the edges."""
        whole = np.add.reduceat(amounts, self._row)[:-1]
        whole[self._within_a_row] = 0.0
        shared: Floats = (whole - at_edge[:-1] + at_edge[1:]) / HOUR
        return shared
