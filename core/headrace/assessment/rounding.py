"""How coarsely a sensor rounds, so that its rounding is not taken for a fault."""

import numpy as np

from headrace.assessment.memory import UNIT
from headrace.assessment.rows import Rows, pick
from headrace.assessment.unknown import NEVER, absent, choose, only, some
from headrace.columns import Flags, Floats

_MATTERS = 0.008  # of the design's figure: a finer step is lost in the sensor's accuracy
_NIL = 1e-6  # of it: no step, but the noise of arithmetic
_FINE_FOR = 3600.0  # s


class Rounding:
    """A sensor shows its step by taking the same one twice, between whole multiples of it.

    Once will do for a rise by one in some decimal place, as from 800 to 900 or 1.0 to 1.1. One
    that has taken a fine step within the hour is not coarse, whatever it showed by chance.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._last = UNIT.value(f"rounding of {name}: last reading")
        self._fine = UNIT.value(f"rounding of {name}: time of its last fine step")
        self._jump = UNIT.value(f"rounding of {name}: last jump")
        self._step = UNIT.value(f"rounding of {name}: step")

    def step(self, units: Rows, time: Floats, scale: Floats) -> Floats:
        """In each row; zero unless it is coarse beside the design's figure, `scale`."""
        reading = units[self._name]
        if absent(reading):
            return np.zeros(())
        rise = units.rise(self._last, reading)
        jump = np.abs(rise)
        large = jump > _MATTERS * scale
        maybe = ~(
            time - units.latest(self._fine, (jump > _NIL * scale) & ~large, time) <= _FINE_FOR
        )
        if not some(maybe):
            return np.zeros(())
        jump = only(maybe & large, jump)
        before, shown = units.before(self._jump, jump), NEVER
        if not absent(jump) and some(whole := (jump < 0.15 * scale) & _is_multiple(reading, jump)):
            rows = np.flatnonzero(whole)
            again = np.abs(jump[rows] / pick(before, rows) - 1) < 1e-3
            shown = units.flagged(rows[again | _is_multiple(np.log10(rise[rows]), np.ones(()))])
        step = units.latest(self._step, shown, jump)
        if absent(step):
            return np.zeros(())
        return choose(maybe & _is_multiple(reading, step), step, 0.0)


def _is_multiple(reading: Floats, step: Floats) -> Flags:
    steps = reading / step
    return np.abs(steps - np.rint(steps)) < 1e-3
