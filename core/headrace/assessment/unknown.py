"""Arithmetic with what may be unknown.

A signal that no row has is the single number `UNKNOWN`, not an array of it, so that whatever is
worked out from it costs next to nothing. Any `Floats` or `Flags` here may thus be one number that
stands for every row.
"""

from typing import cast

import numpy as np

from headrace.columns import Flags, Floats

UNKNOWN = cast(Floats, np.float64("nan"))
NEVER = cast(Flags, np.False_)
ALWAYS = cast(Flags, np.True_)

_MANY, _FEW = 4000, 16  # rows, and one row in so many


def absent(values: Floats) -> bool:
    """Whether it is `UNKNOWN`. An array of NaN is not: it must come to the same by arithmetic."""
    return not values.ndim and bool(values != values)


def known(values: Floats) -> Flags:
    return cast(Flags, values == values)


def some(flags: Flags) -> bool:
    # This stops at the first that holds, and starts much sooner than `any`.
    return bool(flags.size and flags.item(flags.argmax()) if flags.ndim else flags)


def every(flags: Flags) -> bool:
    return bool(not flags.size or flags.item(flags.argmin()) if flags.ndim else flags)


def difference(first: Floats, second: Floats) -> Floats:
    """As `-`, which would make a whole array of NaN from one that is absent."""
    return UNKNOWN if absent(first) or absent(second) else first - second


def product(first: Floats, second: Floats) -> Floats:
    """The same for `*`."""
    return UNKNOWN if absent(first) or absent(second) else first * second


def quotient(first: Floats, second: Floats) -> Floats:
    """The same for `/`."""
    return UNKNOWN if absent(first) or absent(second) else first / second


def all_of(*flags: Flags) -> Flags:
    """As `&`, which takes twenty times as long where one side stands for every row."""
    found = ALWAYS
    for each in flags:
        if each.ndim:
            found = each if found is ALWAYS else found & each
        elif not each:
            return NEVER
    return found


def any_of(*flags: Flags) -> Flags:
    """The same for `|`."""
    found = NEVER
    for each in flags:
        if each.ndim:
            found = each if found is NEVER else found | each
        elif each:
            return ALWAYS
    return found


def choose(flags: Flags, yes: Floats | float, no: Floats | float) -> Floats:
    """As `np.where`, but with no copy where all rows agree, and a quick one where most do."""
    if (always := every(flags)) or not some(flags):
        chosen = yes if always else no
        return chosen if isinstance(chosen, np.ndarray) else cast(Floats, np.float64(chosen))
    count = np.count_nonzero(flags)
    if flags.size < _MANY or _FEW * min(count, flags.size - count) > flags.size:
        return np.where(flags, yes, no)
    most, rest, odd = (yes, no, ~flags) if 2 * count > flags.size else (no, yes, flags)
    found, rows = np.empty(flags.size), odd.nonzero()[0]
    found[:] = most
    found[rows] = rest.take(rows) if isinstance(rest, np.ndarray) and rest.ndim else rest
    return found


def only(flags: Flags, values: Floats | float) -> Floats:
    """The values in those rows, and unknown in the others."""
    if isinstance(values, float) and values != values:
        return UNKNOWN
    return choose(flags, values, UNKNOWN)


def as_number(flags: Flags) -> Floats:
    return flags.astype(np.float64)


def first_known(first: Floats, *others: Floats | float) -> Floats:
    """In each row."""
    for other in others:
        there = known(first)
        if every(there):
            break
        first = choose(there, first, other)
    return first


def uniform(values: Floats) -> Floats:
    """One number, if all rows have the same."""
    return cast(Floats, values[0]) if values.ndim and every(values == values[0]) else values


def highest(first: Floats, *others: Floats) -> Floats:
    """Of those that are known, in each row."""
    for other in others:
        if not absent(other):
            first = other if absent(first) else np.fmax(first, other)
    return first


def lowest(first: Floats, other: Floats) -> Floats:
    if absent(first) or absent(other):
        return other if absent(first) else first
    return np.fmin(first, other)


def between(values: Floats, low: Floats | float, high: Floats | float) -> Floats:
    """As `np.clip`, which is slow to start, but quicker on many rows between two numbers."""
    if values.size > _MANY and not np.ndim(low):
        return values.clip(low, high)
    return np.minimum(np.maximum(values, low), high)
