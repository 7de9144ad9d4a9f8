"""How coarsely a sensor rounds, so that its rounding is not taken for a fault."""

import numpy as np

from headrace.assessment.memory import UNIT
from headrace.assessment.rows import Rows
from headrace.assessment.unknown import absent, choose, only, some
from headrace.columns import Flags, Floats

_MATTERS = 0.008  # of the design's figure: a finer step is lost in the sensor's accuracy


class Rounding:
    """A sensor shows its step by taking the same one twice, between whole multiples of it."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._last = UNIT.value(f"rounding of {name}: last reading")
        self._jump = UNIT.value(f"rounding of {name}: last jump")
        self._step = UNIT.value(f"rounding of {name}: step")

    def step(self, units: Rows, scale: Floats) -> Floats:
        """In each row; zero unless it is coarse beside the design's figure, `scale`."""
        reading = units[self._name]
        if absent(reading):
            return np.zeros(())
        jump = np.abs(reading - units.before(self._last, reading))
        jump = only(jump > _MATTERS * scale, jump)
        shown = np.abs(jump / units.before(self._jump, jump) - 1) < 1e-3
        if some(shown):
            shown = shown & (jump < 0.15 * scale) & _is_multiple(reading, jump)
        step = units.latest(self._step, shown, jump)
        return np.zeros(()) if absent(step) else choose(_is_multiple(reading, step), step, 0.0)


def _is_multiple(reading: Floats, step: Floats) -> Flags:
    steps = reading / step
    return np.abs(steps - np.rint(steps)) < 1e-3
