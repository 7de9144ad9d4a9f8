"""Holds levels, openings and ratios against the plant, to catch another scale or datum.

These have no size in proportion to the plant's, as a power has, yet a whole column that is
misread would bend every figure that rests on it.
"""

from collections.abc import Mapping

import numpy as np

from headrace.columns import Floats
from headrace.errors import InputError
from headrace.plant import Plant
from headrace.quantities import Kind, conversion
from headrace_audit.logs.magnitudes import running_size
from headrace_audit.logs.merging import Series

_LEAST_DISTANCE = 5.0  # m from the design level; floods move a tailwater by less
_WORKING = 0.2  # of the rating: no turbine makes this at an opening of 1 %
_HIGHEST_FRACTION = 1.1


def check_scales(signals: Mapping[str, Series], plant: Plant) -> None:
    for series in signals.values():
        channel = series.target.channel
        name = channel.signal.name if channel.signal else ""
        if name in {"forebay_level", "rack_level"}:
            level = plant.forebay.design_level if plant.forebay else None
            _check_level(series, "forebay", level, plant)
        elif name == "tailwater_level":
            level = plant.tailwater.design_level if plant.tailwater else None
            _check_level(series, "tailwater", level, plant)
        elif series.assignment.has_unit:
            continue
        elif channel.kind is Kind.PERCENTAGE:
            _check_opening(series, signals.get(series.target.power_key))
        elif name == "power_factor" and _HIGHEST_FRACTION < running_size(series.values) <= 100:
            raise _another_unit(series, "is above 1, like a percentage", "%", "pu")


def _check_level(series: Series, table: str, design: float | None, plant: Plant) -> None:
    if design is None or (distance := _nearest(series.values, design)) <= _LEAST_DISTANCE:
        return
    cause = f"is never within {distance:,.0f} m of the {table}'s design_level of {design:g} m"
    typical = running_size(series.values)
    for unit in () if series.assignment.has_unit else ("ft", "cm", "mm"):
        if 2 / 3 * design < typical * conversion(unit, Kind.LENGTH).factor < 1.5 * design:
            raise _another_unit(series, cause, unit, "m")
    if distance > plant.gross_head:
        raise InputError(
            f"{series.assignment.place} {cause}, so its datum or unit seems to be another: set "
            f"design_level to what this sensor reads, or add {series.assignment.flag('UNIT')}, "
            f"or leave it out with {series.assignment.flag(key='ignore')}"
        )


def _nearest(values: Floats, design: float) -> float:
    """A sensor that has dropped out often reads zero, which says nothing of its datum."""
    distances = np.abs(values[values != 0] - design)
    return float(np.nan_to_num(np.fmin.reduce(distances, initial=np.nan)))


def _check_opening(series: Series, power: Series | None) -> None:
    highest = np.fmax.reduce(series.values, initial=0)
    if power is None or not _WORKING < highest <= _HIGHEST_FRACTION:
        return
    if running_size(power.values) > _WORKING * power.target.rating:
        raise _another_unit(
            series, "never passes 1 while the unit works, like a fraction", "pu", "%"
        )


def _another_unit(series: Series, cause: str, likely: str, usual: str) -> InputError:
    assignment = series.assignment
    return InputError(
        f"{assignment.place} states no unit, and {cause}: add {assignment.flag(likely)}, or "
        f"{assignment.flag(usual)} if it is right"
    )
