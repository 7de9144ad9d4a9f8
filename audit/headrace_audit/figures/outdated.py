"""Readings of the water that still hold, but are of another time than the power.

An hourly flow beside a power logged each minute is good for sums. Held against the power of half
an hour later, it would accuse the turbine whenever the load falls.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from headrace.assessment import Results, State, assess
from headrace.columns import Columns, Flags, Floats
from headrace.plant import Plant

_OF_A_UNIT = ("flow", "opening", "inlet_pressure")
_BLAME = ("lost_rack", "lost_penstock", "lost_turbine")
# A year of each derived column takes 4 MB for each unit, so only those that figures use are kept.
_USED = (
    *_BLAME,
    "lost_stopped",
    "lost_short_of_water",
    "lost_not_asked_for",
    "expected_power",
    "expected_band",
    "efficiency",
    "running",
    "outside_baseline",
    "head",
)
_MOVED = 0.02  # of the faster signal, since the slower was read


def assess_held(plant: Plant, logged: Columns, aligned: Columns) -> tuple[Results, State]:
    """What is expected rests on all the readings that hold; what is blamed, on the fresh ones."""
    held, state = assess(plant, aligned, keep=_USED)
    if (columns := _without_outdated(plant, logged, aligned)) is None:
        return held, state
    fresh, state = assess(plant, columns, keep=_BLAME)
    derived = {
        key: values for key, values in held.derived.values.items() if not key.endswith(_BLAME)
    }
    derived |= fresh.derived.values
    # A device that is only slow has not fallen silent.
    findings = [each for each in held.findings if each.code == "device_silent"]
    findings += [each for each in fresh.findings if each.code != "device_silent"]
    return replace(held, derived=Columns(aligned.time, derived), findings=findings), state


def _without_outdated(plant: Plant, logged: Columns, aligned: Columns) -> Columns | None:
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
