"""How many bits of a number are stored.

TimescaleDB compresses a float by the bits in which it differs from the one before. 49.98 and 50.01
differ in all of theirs, since neither is a binary fraction. So a reading that is a whole number of
steps of its resolution is stored as the nearest multiple of a power of two below that step, and
rounded back when it is read. That loses nothing, and halves the size. A finer reading is stored
as it is.
"""

import numpy as np
from numpy.typing import NDArray

from headrace.columns import Floats

_DERIVED_BITS = 13  # one part in 8,000 at worst, where the models are good to one in 100
_FLOAT4_DIGITS = 7


def pack(values: Floats, decimals: int | NDArray[np.int64]) -> Floats:
    """
    >>> pack(np.array([49.98, 49.9812]), 2).tolist()
    [49.9765625, 49.9812]
    """
    steps = values * 10.0**decimals
    return np.where(np.abs(steps - np.rint(steps)) < 1e-6, _on_grid(values, decimals), values)


def unpack(stored: NDArray[np.floating], decimals: int) -> Floats:
    """
    >>> unpack(np.float32([49.9765625, 49.9812]), 2).tolist()
    [49.98, 49.9812]
    """
    values = stored.astype(np.float64)
    rounded = values.round(decimals)
    packed = _on_grid(rounded, decimals) == values
    if (packed | np.isnan(values)).all():
        return rounded
    return np.where(packed, rounded, widen(stored))


def widen(stored: NDArray[np.floating]) -> Floats:
    """The decimals that single-precision numbers stand for: 0.9, not 0.899999976."""
    values = stored.astype(np.float64)
    if stored.itemsize == 8:
        return values
    magnitude = np.floor(np.log10(np.maximum(np.abs(values), 1e-15)))
    scale = 10.0 ** np.maximum(_FLOAT4_DIGITS - 1 - magnitude, 0)
    return np.asarray(np.rint(values * scale) / scale)


def shorten(derived: Floats) -> Floats:
    """Drops the bits of a worked-out value that mean nothing."""
    mantissa, exponent = np.frexp(derived)
    return np.asarray(np.ldexp(np.rint(mantissa * 2**_DERIVED_BITS), exponent - _DERIVED_BITS))


def _on_grid(values: Floats, decimals: int | NDArray[np.int64]) -> Floats:
    per_unit = 2.0 ** np.ceil(decimals * np.log2(10))
    return np.asarray(np.rint(values * per_unit) / per_unit)
