"""What each unit is doing: standing, running, or running steadily enough to be judged."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from headrace.assessment.clock import COARSE, Clock
from headrace.assessment.learning import Reference
from headrace.assessment.memory import UNIT
from headrace.assessment.stack import Stack
from headrace.assessment.unknown import (
    absent,
    all_of,
    any_of,
    choose,
    every,
    first_known,
    known,
    only,
)
from headrace.columns import Flags, Floats
from headrace.plant.thresholds import RUNNING

_STEP = 0.12  # of the rating or the stroke, from one row to the next
_OFF_SPEED = 0.2  # beyond it the efficiency curve does not hold
_UNSURE = 0.12  # by which a unit's first readings may themselves have been off its speed

_POWER = UNIT.value("power")
_UPSET = UNIT.value("time of the last start or step")
_USUAL_SPEED = Reference(UNIT, "speed", hours=0.25, bands=1)
_SPEED_SO_FAR = UNIT.value("usual speed, as far as it is learned")
_LAST_OFF_SPEED = UNIT.value("distance from its speed")
_SPEED_READ = UNIT.value("time when that was read")
_SIXTY = UNIT.total("readings near 60 Hz less those near 50")


@dataclass(frozen=True, slots=True)
class Duty:
    """Of the units' rows. Where the power is unknown, a unit is neither running nor idle."""

    load: Floats  # power over the rating
    step: Floats  # its change since the last reading
    running: Flags
    idle: Flags
    steady: Flags
    nominal: Floats  # Hz
    error: Floats  # of the frequency, else of the speed, as a share
    usual_speed: Floats  # rpm: the rated speed, else that of its first readings
    off_speed: Floats  # as the error, but also where it is too slight to be sure of

    @property
    def racing(self) -> Flags:
        """It makes nothing, yet it takes water."""
        return self.idle & (self.error > _OFF_SPEED / 2)

    def where(self, trusted: Flags) -> Self:
        """Without the rows whose power has since been set aside."""
        if every(trusted):
            return self
        return replace(self, running=self.running & trusted, steady=self.steady & trusted)


def read_duty(stack: Stack, clock: Clock) -> Duty:
    units = stack.units
    power, time = units["power"], stack.unit_time
    load = power / stack.unit.rated_power
    nominal = _nominal_frequency(stack)
    off_frequency = units["frequency"] / nominal - 1
    error = first_known(off_frequency, units["speed"] / stack.unit.rated_speed - 1)

    running = load > RUNNING
    if not every(running):
        # In the small hours a village may take less than that, from a unit that is in order.
        lit = all_of(stack.its_plant.isolated > 0, np.abs(off_frequency) < 0.1)
        running = any_of(running, all_of(lit, load > RUNNING / 10, units["breaker_closed"] != 0))
    idle = known(load) & ~running

    step = units.rise(_POWER, power) / stack.unit.rated_power
    stepped = all_of(np.abs(step) > _STEP, stack.to_units(clock.interval) <= COARSE)
    upset = units.latest(_UPSET, idle | stepped, time)
    settled = running & ~(time - upset < stack.its_plant.settling)
    usual = _usual_speed(stack, clock, settled, error)
    off_usual = units["speed"] / usual - 1
    off_speed = _bridged(stack, clock, first_known(error, off_usual))
    error = first_known(error, choose(np.abs(off_usual) < _UNSURE, 0.0, off_usual))
    steady = all_of(settled, ~(np.abs(off_speed) > _OFF_SPEED))
    return Duty(load, step, running, idle, steady, nominal, error, usual, off_speed)


def _bridged(stack: Stack, clock: Clock, off_speed: Floats) -> Floats:
    """A reading that is missing from a few rows does not bring a racing unit back to its speed."""
    units, time = stack.units, stack.unit_time
    read = known(off_speed)
    last = units.latest(_LAST_OFF_SPEED, read, off_speed)
    then = units.latest(_SPEED_READ, read, time)
    if every(read) or absent(last):
        return last
    return only(time - then <= np.fmax(COARSE, 3 * stack.to_units(clock.usual)), last)


def _usual_speed(stack: Stack, clock: Clock, settled: Flags, error: Floats) -> Floats:
    rated, seconds = stack.unit.rated_speed, stack.to_units(clock.seconds)
    if absent(turning := only(~known(rated), stack.units["speed"] / 1000)):
        return first_known(rated, stack.units.recall(_SPEED_SO_FAR))
    steady = all_of(settled, ~(np.abs(error) > _OFF_SPEED))
    usual = _USUAL_SPEED.learn(stack.units, turning, steady, np.ones(()), seconds)
    usual = stack.units.latest(_SPEED_SO_FAR, steady & known(turning) & (usual > 0), 1000 * usual)
    return first_known(rated, usual)


def _nominal_frequency(stack: Stack) -> Floats:
    """The plant file's; else whichever of 50 and 60 Hz the readings have more often been near."""
    given, frequency = stack.its_plant.frequency, stack.units["frequency"]
    if absent(frequency) or every(known(given)):
        return given
    heard = only(~known(given), frequency)
    near_sixty, near_fifty = (heard > 58) & (heard < 62), (heard > 48) & (heard < 52)
    sixty = stack.units.total(_SIXTY, np.subtract(near_sixty, near_fifty, dtype=np.int8))
    guessed = choose((sixty > 0) | ((sixty == 0) & (frequency > 57)), 60.0, 50.0)
    return first_known(given, only(known(frequency), guessed))
