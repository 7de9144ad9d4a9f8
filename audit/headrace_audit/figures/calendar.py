"""An audit's period, cut into the plant's own months and hours."""

import numpy as np
from numpy.typing import NDArray

from headrace.columns import Floats
from headrace.design.tariff import prices
from headrace.ledger.holding import Held
from headrace.ledger.periods import Periods
from headrace.local_time import local_time
from headrace.plant import Plant

_QUARTER = 900.0  # every zone's hours and days begin on a quarter of an hour
HOURS = 24


class Calendar:
    """Sums are taken over `quarters` where price or hour matter, and else over `months`."""

    def __init__(self, plant: Plant, time: Floats, end: float) -> None:
        inner = np.arange(time[0] // _QUARTER + 1, np.ceil(end / _QUARTER)) * _QUARTER
        edges = np.concatenate((time[:1], inner, [end]))
        self.local = local_time(edges[:-1], plant.zone)
        # Clocks that go back at midnight must not reopen a month.
        counts = np.maximum.accumulate(self.local.month_count)
        self._firsts = np.flatnonzero(np.diff(counts, prepend=counts[0] - 1))
        self.month_counts = counts[self._firsts]
        self.month_of = counts - counts[0]
        self.hour_of = self.local.hour.astype(np.intp)
        self.quarters = Periods(time, edges)
        self.months = Periods(time, np.append(edges[self._firsts], end))
        self.prices = prices(plant, self.local) if plant.tariff else None
        self._time = time
        self._first_rows = np.searchsorted(time, self.months.edges[:-1])

    def __len__(self) -> int:
        return len(self.month_counts)

    @property
    def names(self) -> list[str]:
        """Such as `2014-01`."""
        return [str(month) for month in self.month_counts.astype("datetime64[M]")]

    @property
    def month_rows(self) -> list[slice]:
        """The rows that begin in each month."""
        bounds = [*self._first_rows.tolist(), len(self._time)]
        return [slice(*bounds[month : month + 2]) for month in range(len(self))]

    def month_at(self, times: Floats) -> NDArray[np.intp]:
        return np.searchsorted(self.months.edges[1:-1], times, side="right")

    def by_month(self, per_quarter: Floats) -> Floats:
        return np.add.reduceat(per_quarter, self._firsts)

    def by_hour(self, per_quarter: Floats, groups: NDArray[np.int64], count: int) -> Floats:
        """Sums for each of `count` groups of quarters, and each hour of the day."""
        sums = np.bincount(groups * HOURS + self.hour_of, per_quarter, count * HOURS)
        return np.asarray(sums, dtype=np.float64).reshape(count, HOURS)

    def peaks(self, held: Held) -> Floats:
        """The highest value that holds at some time in each month; NaN where none does."""
        peaks = np.full(len(self), np.nan)
        for month, rows in enumerate(self.month_rows):
            first = rows.start
            if first and self._time[first - 1] + held.seconds[first - 1] > self.months.edges[month]:
                first -= 1
            peaks[month] = np.fmax.reduce(held.values[first : rows.stop], initial=np.nan)
        return peaks
