"""Readings of the water that still hold, but are of another time than the power.

An hourly flow beside a power logged each minute is good for sums. Held against the power of half
an hour later, it would accuse the turbine whenever the load falls.
"""

from collections.abc import Iterator

import numpy as np

from headrace.columns import Columns, Flags, Floats
from headrace.plant import Plant

_OF_A_UNIT = ("flow", "opening", "inlet_pressure")
_MOVED = 0.02  # of the faster signal, since the slower was read


def without_outdated(plant: Plant, logged: Columns, aligned: Columns) -> Columns | None:
    """The aligned columns with the water unknown where it and the power are of different times."""

    def outdated(slower: str, faster: str) -> Flags:
        if slower not in logged.values or aligned[slower] is logged[slower]:
            return np.zeros(len(aligned), np.bool_)
        taken = np.maximum.accumulate(np.arange(len(aligned)) * ~np.isnan(logged[slower]))
        now, then = aligned[faster], aligned[faster][taken]
        return (np.abs(now - then) > _MOVED * np.abs(then)) & ~np.isnan(aligned[slower])

    blanked: dict[str, Floats] = {}
    for water, power in _pairs(plant):
        if water in aligned.values and power in aligned.values:
            rows = outdated(water, power) | outdated(power, water)
            if rows.any():
                blanked[water] = np.where(rows, np.nan, blanked.get(water, aligned[water]))
    return Columns(aligned.time, {**aligned.values, **blanked}) if blanked else None


def _pairs(plant: Plant) -> Iterator[tuple[str, str]]:
    for unit in plant.units:
        for water in (*(f"{unit.id}.{name}" for name in _OF_A_UNIT), "penstock_flow"):
            yield water, f"{unit.id}.power"
