"""Holds a column's size against the design, to catch watts that are read as kilowatts."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from headrace.columns import Floats
from headrace.errors import InputError
from headrace.ledger.holding import ranked
from headrace.quantities import Kind, conversion
from headrace.signals import Scale
from headrace_audit.logs.maps import Assignment
from headrace_audit.logs.targets import Target

_Number = TypeVar("_Number", np.float64, np.intp)

_UNITS = {
    Kind.POWER: ("kW", "W", "MW"),
    Kind.ENERGY: ("kWh", "Wh", "MWh"),
    Kind.FLOW: ("m3/s", "l/s", "m3/h", "cfs", "l/min"),
    Kind.PRESSURE: ("kPa", "bar", "MPa", "Pa", "psi", "m"),
}
_FAR_ABOVE = 10  # times the design: no overload or wrong nameplate explains this
_PLAUSIBLE = (0.1, 1.6)  # of the design
_USUAL_PRESSURE = 0.9
_SAMPLE = 20_000
# Codes for no value that a large plant could also truly read.
_CODES = np.array(
    [-32768, -32767, -7999, -6999, -99.9, -99, 999, 999.9, 6999, 7999, 9999, 9999.9, 32767, 65535,
     99999, 999999, 2**31 - 1, -(2**31), 2**32 - 1]
)  # fmt: skip


def blank_impossible_codes(values: Floats, assignment: Assignment) -> int:
    """Makes such codes unknown where the signal cannot have that value, and counts them."""
    channel, (factor, offset) = assignment.target.channel, assignment.conversion
    if assignment.target.is_counter:
        return 0
    high = assignment.target.rating * 1000 if assignment.target.is_per_interval else channel.high
    meant = _CODES * factor + offset
    codes = _CODES[(meant < channel.low) | (meant > high)]
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    if not len(codes := codes[(codes >= low) & (codes <= high)]):
        return 0
    coded = np.isin(values, codes)
    values[coded] = np.nan
    return int(np.count_nonzero(coded))


def design_size(target: Target) -> float | None:
    """What the signal reads at full output, where the design says. For an energy, the power."""
    signal = target.channel.signal
    if (
        signal is None
        or signal.kind not in _UNITS
        or signal.name in {"river_flow", "residual_flow"}
    ):
        return None
    if signal.scale is Scale.POWER:
        return target.rating
    return None if signal.scale is Scale.NONE else target.channel.high / signal.high


def sample_of(values: NDArray[_Number]) -> NDArray[_Number]:
    """Enough of a long column to tell what is usual in it."""
    return values[:: len(values) // _SAMPLE | 1]


def running_size(values: Floats) -> float:
    """A typical value while the plant runs, whatever stops and spikes the column has."""
    sample = np.abs(sample_of(values))
    sample = sample[sample > 0]
    if not len(sample):
        return 0.0
    return ranked(sample[sample >= ranked(sample, 0.9) / 100], 0.5)


def is_reversed(target: Target, values: Floats) -> bool:
    """Whether a power is more often well below zero than well above it."""
    sample, well = sample_of(values), 0.1 * target.rating
    is_power = target.channel.kind is Kind.POWER
    return is_power and bool(np.count_nonzero(sample < -well) > np.count_nonzero(sample > well))


def fitting_unit(target: Target, values: Floats) -> str | None:
    """The usual unit in which these values would suit the design."""
    design, kind = design_size(target), target.channel.kind
    if design is None or kind is None or kind is Kind.ENERGY:
        return None
    return _unit_for(kind, running_size(values) / design)


def _unit_for(kind: Kind, share: float, lowest: float = _PLAUSIBLE[0]) -> str | None:
    shares = {unit: share * conversion(unit, kind).factor for unit in _UNITS[kind]}
    fits = [unit for unit, share in shares.items() if lowest <= share <= _PLAUSIBLE[1]]
    if kind is Kind.PRESSURE:  # a running unit's is always a little under the static head
        return min(fits, key=lambda unit: abs(shares[unit] - _USUAL_PRESSURE), default=None)
    return next((unit for unit in fits if shares[unit] >= _PLAUSIBLE[0]), fits[0] if fits else None)


def _check_mark(assignment: Assignment, share_with_other_mark: float) -> None:
    is_plausible = _PLAUSIBLE[0] <= share_with_other_mark <= _PLAUSIBLE[1]
    if assignment.has_unit and assignment.column.is_ambiguous and is_plausible:
        raise InputError(
            f"{assignment.place} is a thousand times off the design, and the mark in numbers such "
            f"as {assignment.column.example!r} may be for decimals or thousands: add --decimal "
            f"comma or --decimal point, or give another unit with {assignment.flag('UNIT')}"
        )


def check_not_too_large(assignment: Assignment, values: Floats) -> None:
    """`values` are in catalogue units; for an energy they are its rate in kW."""
    design, kind = design_size(assignment.target), assignment.target.channel.kind
    if design is None or kind is None or (share := running_size(values) / design) < _FAR_ABOVE:
        return
    _check_mark(assignment, share / 1000)
    unit = _unit_for(kind, share / (assignment.conversion.factor or 1), lowest=0.005)
    if kind in (Kind.POWER, Kind.ENERGY):
        cause = f"{share:,.0f} times the rated power of {design:g} kW"
    elif assignment.has_unit or not unit or _mostly_suits(values, design):
        return  # the assessment reports the sensor
    else:
        cause = f"{share:,.0f} times the design's {design:g} {kind.value}"
    raise InputError(
        f"{assignment.place} is about {cause}, so its unit seems wrong: add "
        f"{assignment.flag(unit or 'UNIT')}, or mend the plant file"
    )


def _mostly_suits(values: Floats, design: float) -> bool:
    shares = np.abs(sample_of(values)) / design
    suited = (shares >= 2 * _PLAUSIBLE[0]) & (shares <= _PLAUSIBLE[1])
    return bool(np.count_nonzero(suited) > np.count_nonzero(shares >= _FAR_ABOVE))


def check_not_too_small(assignment: Assignment, values: Floats) -> None:
    """Refuses a column with no stated unit that suits the design only in a larger one."""
    design, kind = design_size(assignment.target), assignment.target.channel.kind
    # An inlet pressure hardly varies, so psi and metres, a seventh and a tenth of kPa, show too.
    far_below = 0.2 if assignment.target.key.endswith(".inlet_pressure") else 0.02
    if design is None or kind is None or np.fmax.reduce(values, initial=0) > far_below * design:
        return
    share = running_size(np.fmax(values, 0)) / design
    _check_mark(assignment, share * 1000)
    if not assignment.has_unit and (unit := _unit_for(kind, share)) and unit != kind.value:
        base = "kW" if kind is Kind.ENERGY else kind.value
        raise InputError(
            f"{assignment.place} states no unit, and in {kind.value} it is far below the design's "
            f"{design:g} {base}: add {assignment.flag(unit)}, or {assignment.flag(kind.value)} "
            "if it is right"
        )
