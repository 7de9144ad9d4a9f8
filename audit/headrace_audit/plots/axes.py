"""An axis: its round numbers, and where a value falls along it."""

import math
from dataclasses import dataclass

import numpy as np

from headrace.models.arrays import Array

Tick = tuple[float, str]

_STEPS = 5
_MOST_DECADES = 6
_NOTHING = 1e-9  # rounding's leftovers, whose labels would fill the chart


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: list[Tick]
    log: bool = False

    def share(self, values: Array | float) -> Array:
        """From 0 at its low end to 1 at its high end. What lies beyond stays at the end."""
        inside = np.clip(np.asarray(values, dtype=np.float64), self.low, self.high)
        if self.log:
            return np.asarray(np.log(inside / self.low) / math.log(self.high / self.low))
        return np.asarray((inside - self.low) / (self.high - self.low))


def linear_axis(values: Array, *, widen: bool) -> Axis:
    """Spans the values; with `widen`, out to the next round numbers."""
    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    if high - low <= max(1e-9 * abs(high), _NOTHING):
        high = low + (abs(low) if abs(low) > _NOTHING else 1)
    rough = (high - low) / _STEPS
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(decade * m for m in (1, 2, 5, 10) if decade * m >= 0.8 * rough)
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    if widen:
        low, high = first * step, last * step
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    marks = (index * step for index in range(first, last + 1))
    slack = step * 1e-6
    return Axis(
        low, high, [(x, f"{x:,.{decimals}f}") for x in marks if low - slack <= x <= high + slack]
    )


def log_axis(values: Array) -> Axis:
    """Spans the values above zero, in whole decades."""
    known = values[np.isfinite(values) & (values > _NOTHING)]
    if not known.size:
        return linear_axis(values, widen=True)
    last = math.ceil(math.log10(known.max()))
    first = min(max(math.floor(math.log10(known.min())), last - _MOST_DECADES), last - 1)
    ticks = [(10.0**n, f"{10.0**n:,.{max(0, -n)}f}") for n in range(first, last + 1)]
    return Axis(10.0**first, 10.0**last, ticks, log=True)
