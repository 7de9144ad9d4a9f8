"""Checks on whether the plant keeps up with its load, and the ballast with the plant."""

from collections.abc import Iterator

import numpy as np

from headrace.assessment.causes import Blame
from headrace.assessment.memory import UNIT
from headrace.assessment.scene import NO_BALLAST, Scene
from headrace.assessment.unknown import (
    NEVER,
    absent,
    all_of,
    any_of,
    choose,
    first_known,
    known,
    only,
    some,
)
from headrace.assessment.verdicts import GONE, Verdict, unless
from headrace.columns import Flags, Floats

AT_LIMIT = 90.0  # % open: few turbines use all of their stroke
_ROCK_STEADY, _STEADY = 0.0008, 0.003  # of the frequency, from one row to the next
_SETTABLE = 0.15  # error of the frequency, beyond which no controller is merely set wrong
_LITTLE_WASTED = 0.85  # of the rating, that the unit makes
_ANSWER = 0.01  # of what a ballast takes: more than its meter's noise

_SPARE = UNIT.value("error of the frequency with ballast to spare")
_HELD_AT = UNIT.value("the last of those that was steady")
_HELD = UNIT.value("error of the frequency under a ballast")
_BALLAST = UNIT.value("ballast")
_SET_AT = UNIT.value("the last that it held steady")


def frequencies(scene: Scene) -> dict[str, Floats]:
    """As evidence. With no frequency meter, they follow from the speed."""
    nominal = first_known(scene.duty.nominal, 50)
    return {"frequency": nominal * (1 + scene.duty.error), "nominal": nominal}


def overload(scene: Scene, _: Blame) -> Iterator[Verdict]:
    stack, duty = scene.stack, scene.duty
    units, unit = stack.units, stack.unit
    if absent(duty.error):
        return
    sag = only(stack.its_plant.isolated > 0, -duty.error - stack.limit("overload", units))
    excess = unless(any_of(~duty.running, all_of(_set_low(scene), sag > 0)), sag)
    evidence = {"power": scene.power}
    if some(excess > 0):
        flat_out = (units["opening"] > AT_LIMIT) | (duty.load > 0.93)
        spent = any_of(scene.ballast_spent, all_of(unit.ballast == 0, flat_out))
        in_hand = stack.to_units(stack.any_unit(duty.running & ~spent))
        excess = choose(in_hand & (excess > 0), GONE, excess)
        for name, values in frequencies(scene).items():
            evidence[name] = stack.highest(only(duty.running, values))
    yield Verdict("overload", stack.site, stack.highest(excess), evidence)


def _set_low(scene: Scene) -> Flags:
    """Where the frequency is no lower than the controller held it with ballast to spare.

    A ballast that is worked out from two meters can seem spent while it still takes a little.
    """
    units, error = scene.stack.units, scene.duty.error
    worked_out = all_of(known(scene.ballast), ~known(units["ballast_power"]), scene.duty.running)
    spare = only(all_of(worked_out, ~scene.ballast_spent), error)
    held = units.latest(_HELD_AT, np.abs(units.rise(_SPARE, spare)) < _STEADY, spare)
    return all_of(worked_out, error > held - 3 * _STEADY)


def ballast_fault(scene: Scene, _: Blame) -> Iterator[Verdict]:
    stack, duty = scene.stack, scene.duty
    if absent(duty.error) or absent(ballast := scene.ballast):
        return
    isolated = (stack.its_plant.isolated > 0) & known(ballast)
    excess = only(isolated, duty.error - stack.limit("ballast_fault", stack.units))
    # A sound controller gives the ballast all that it can take before it lets the speed rise.
    full = ballast > 0.9 * stack.unit.rated_power
    excess = unless(~duty.running | full | _set_wrong(scene, excess), excess)
    evidence = {**frequencies(scene), "ballast": np.maximum(ballast, 0)}
    # While little is wasted, there is time to see whether it still answers the load.
    working = (ballast > NO_BALLAST * stack.unit.rated_power) & (duty.load > _LITTLE_WASTED)
    yield Verdict("ballast_fault", stack.units, excess, evidence, tentative=working)


def _set_wrong(scene: Scene, excess: Floats) -> Flags:
    """Where the controller is at work, and only holds the wrong frequency.

    It keeps that steady, and takes all that the load leaves. A ballast that has failed cannot move.
    """
    stack, duty, ballast = scene.stack, scene.duty, scene.ballast
    units, rated, high = stack.units, stack.unit.rated_power, excess > 0
    step = np.abs(duty.error - units.before(_HELD, only(known(excess), duty.error)))
    moved = np.abs(ballast - units.before(_BALLAST, only(known(excess), ballast)))
    # The stiller the frequency, the less the ballast need move to show that it holds it.
    least = np.minimum(_ANSWER, _ANSWER / 2.5 + 10 * step)
    moves = moved > least * choose(known(units["ballast_power"]), ballast, rated)
    holds = moves & (step < _STEADY) & (ballast > NO_BALLAST * rated)
    rock_steady = NEVER
    if some(high):
        left = units["power"] - stack.to_units(stack.site["load"]) / stack.its_plant.units
        takes_all = (duty.load > _LITTLE_WASTED) & ~(ballast < left - 0.05 * rated)
        holds = holds & (takes_all | ~high)
        rock_steady = (step < _ROCK_STEADY) & takes_all & known(left)
        rock_steady = rock_steady & (ballast > NO_BALLAST * rated)
    set_at = units.latest(_SET_AT, holds, duty.error)
    return high & (duty.error < _SETTABLE) & (rock_steady | (duty.error < set_at + 2 * _STEADY))


CHECKS = (overload, ballast_fault)
