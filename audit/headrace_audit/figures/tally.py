"""Sums for each month, from which the figures of any run of months follow."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from headrace.columns import Floats
from headrace_audit.figures.calendar import Calendar


@dataclass
class Tally:
    """Named arrays whose first axis is the month. A name that is absent was not measured."""

    sums: dict[str, Floats] = field(default_factory=dict)
    peaks: dict[str, Floats] = field(default_factory=dict)

    def book(self, name: str, kwh_per_quarter: Floats, calendar: Calendar) -> None:
        """Energy, and under `<name> money` its worth at each quarter's price."""
        self.sums[name] = calendar.by_month(kwh_per_quarter)
        if calendar.prices is not None:
            self.sums[f"{name} money"] = calendar.by_month(kwh_per_quarter * calendar.prices)

    def over(self, months: slice) -> "Totals":
        return Totals(self, months)

    @classmethod
    def of_all(cls, tallies: Iterable["Tally"]) -> "Tally":
        """Their sums added up. Peaks do not add, and are left out."""
        whole = cls()
        for tally in tallies:
            for name, values in tally.sums.items():
                whole.sums[name] = whole.sums.get(name, 0.0) + values
        return whole


@dataclass(frozen=True)
class Totals:
    """A tally over some of its months."""

    tally: Tally
    months: slice

    def __getitem__(self, name: str) -> float:
        values = self.tally.sums.get(name)
        return 0.0 if values is None else float(values[self.months].sum())

    def given(self, name: str, hours: str) -> float | None:
        """A sum, unless no time was behind it."""
        return self[name] if name in self.tally.sums and self[hours] > 1e-9 else None

    def peak(self, name: str) -> float | None:
        values = self.tally.peaks.get(name)
        return None if values is None else known(np.fmax.reduce(values[self.months]))

    def hourly(self, part: str, whole: str) -> Floats | None:
        """The ratio of two sums that are kept for each hour of the day; NaN where unseen."""
        if whole not in self.tally.sums:
            return None
        return shares(*(self.tally.sums[name][self.months].sum(axis=0) for name in (part, whole)))


def ratio(part: float | None, whole: float | None) -> float | None:
    return None if part is None or whole is None or whole <= 1e-9 else part / whole


def shares(parts: Floats, hours: Floats) -> Floats:
    found: Floats = np.divide(parts, hours, out=np.full(parts.shape, np.nan), where=hours > 1e-9)
    return found


def known(value: float | Floats) -> float | None:
    return float(value) if np.isfinite(value) else None


def listed(values: Floats | None) -> list[float | None] | None:
    if values is None or np.isnan(values).all():
        return None
    return [known(value) for value in values.tolist()]
