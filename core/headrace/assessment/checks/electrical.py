"""Checks on the quality of the power."""

from collections.abc import Iterator

import numpy as np

from headrace.assessment.causes import Blame
from headrace.assessment.memory import UNIT
from headrace.assessment.scene import Scene
from headrace.assessment.unknown import (
    NEVER,
    UNKNOWN,
    absent,
    all_of,
    choose,
    every,
    first_known,
    highest,
    known,
    lowest,
    only,
    some,
)
from headrace.assessment.verdicts import Verdict, of_the_bus, unless
from headrace.columns import Flags, Floats

_LOADED = 0.2  # of the rating
_VOLTAGE_WEIGHT = 5  # a motor's currents are about that much further out than its voltages
_START_OR_STOP = 0.3  # of the rating, from one row to the next
_OFF_SPEED = 0.02
_DEAD = 0.3  # of nominal
_USUAL_VOLTAGES = (120.0, 230.0, 400.0)

_VOLTS = UNIT.total("sum of the voltage readings")
_VOLT_READINGS = UNIT.total("their number")


def _dead(scene: Scene, share: Floats) -> Flags:
    """The unit is known to stand; or its power is not known, and this signal is near zero."""
    return scene.duty.idle | (~scene.duty.running & (share < _DEAD))


def _whole_row(scene: Scene) -> Flags:
    """Not one in which the unit started or stopped, whose mean is of both."""
    return ~(np.abs(scene.duty.step) > _START_OR_STOP)


def frequency(scene: Scene, _: Blame) -> Iterator[Verdict]:
    stack, duty = scene.stack, scene.duty
    measured = stack.units["frequency"]
    if absent(measured):
        return
    share = measured / duty.nominal
    excess = np.abs(share - 1) - stack.limit("frequency", stack.units)
    excess = unless(_dead(scene, share), only(_whole_row(scene), excess))
    evidence = {"frequency": measured, "nominal": duty.nominal}
    yield from of_the_bus(stack, Verdict("frequency", stack.units, excess, evidence))


def voltage(scene: Scene, _: Blame) -> Iterator[Verdict]:
    stack, units = scene.stack, scene.stack.units
    first = units["voltage_l1"]
    second, third = (only(stack.unit.three_phase > 0, units[f"voltage_l{n}"]) for n in (2, 3))
    high, low = highest(first, second, third), lowest(first, lowest(second, third))
    if absent(high):
        return
    if not every(known(nominal := stack.its_plant.voltage)):
        nominal = first_known(nominal, _usual_voltage(scene, high))
    furthest = high if high is low else choose(high - nominal > nominal - low, high, low)
    excess = np.abs(furthest / nominal - 1) - stack.limit("voltage", units)
    excess = unless(_dead(scene, high / nominal), only(_whole_row(scene), excess))
    evidence = {"voltage": furthest, "nominal": nominal}
    # The voltage sags with the speed, and rises with it. Against the speed, it is the regulator.
    against = NEVER
    if some(excess > 0):
        against = np.sign(furthest - nominal) * scene.duty.error < -_OFF_SPEED
    yield from of_the_bus(stack, Verdict("voltage", units, excess, evidence, its_own=against))


def _usual_voltage(scene: Scene, volts: Floats) -> Floats:
    """The mean of all readings; or the common supply voltage that it is near."""
    units = scene.stack.units
    counts = all_of(~scene.duty.idle, volts > 50, ~known(scene.stack.its_plant.voltage))
    mean = units.total(_VOLTS, choose(counts, np.rint(volts), 0.0)) / units.total(
        _VOLT_READINGS, counts
    )
    nominal = mean
    for usual in _USUAL_VOLTAGES:
        nominal = choose((mean > 0.75 * usual) & (mean < 1.25 * usual), usual, nominal)
    return nominal


def phase_imbalance(scene: Scene, _: Blame) -> Iterator[Verdict]:
    stack, units = scene.stack, scene.stack.units
    currents = {f"l{phase}": units[f"current_l{phase}"] for phase in (1, 2, 3)}
    voltages = {f"v{phase}": units[f"voltage_l{phase}"] for phase in (1, 2, 3)}
    of_current = only(~(scene.duty.load < _LOADED), _imbalance(*currents.values()))
    of_voltage = only(~scene.duty.idle, _VOLTAGE_WEIGHT * _imbalance(*voltages.values()))
    limit = stack.limit("phase_imbalance", units)
    excess = only(stack.unit.three_phase > 0, highest(of_current, of_voltage) - limit)
    cases = {"voltage": ~(of_current > limit)}
    yield Verdict("phase_imbalance", units, excess, currents | voltages, cases=cases)


def _imbalance(first: Floats, second: Floats, third: Floats) -> Floats:
    """The furthest phase's distance from the mean, as a share of it."""
    if absent(first) or absent(second) or absent(third):
        return UNKNOWN
    mean = (first + second + third) / 3
    above = np.maximum(np.maximum(first, second), third) - mean
    below = mean - np.minimum(np.minimum(first, second), third)
    return only(mean > 0, np.maximum(above, below) / mean)


def low_power_factor(scene: Scene, _: Blame) -> Iterator[Verdict]:
    stack, units = scene.stack, scene.stack.units
    factor, power, reactive = np.abs(units["power_factor"]), units["power"], units["reactive_power"]
    if not absent(reactive):
        factor = first_known(factor, power / np.sqrt(power * power + reactive * reactive))
    if absent(factor):
        return
    limit = stack.limit("low_power_factor", units)
    excess = only(scene.duty.load > _LOADED, limit - factor)
    yield Verdict("low_power_factor", units, excess, {"factor": factor, "limit": limit})


def reverse_power(scene: Scene, _: Blame) -> Iterator[Verdict]:
    stack, units = scene.stack, scene.stack.units
    drawn, excess = -units["power"], -scene.duty.load - stack.limit("reverse_power", units)
    excess = unless(units["breaker_closed"] == 0, excess)
    yield Verdict("reverse_power", units, excess, {"drawn": drawn}, lost=drawn)


CHECKS = (frequency, voltage, phase_imbalance, low_power_factor, reverse_power)
