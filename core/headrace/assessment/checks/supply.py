"""Checks on the governor, and on whether the plant keeps up with its load."""

from collections.abc import Iterator

import numpy as np

from headrace.assessment.causes import Blame
from headrace.assessment.clock import COARSE
from headrace.assessment.learning import Reference
from headrace.assessment.memory import UNIT
from headrace.assessment.scene import NO_BALLAST, Scene
from headrace.assessment.unknown import (
    NEVER,
    UNKNOWN,
    absent,
    all_of,
    any_of,
    as_number,
    choose,
    first_known,
    highest,
    known,
    only,
    some,
)
from headrace.assessment.verdicts import GONE, Verdict, of_the_bus, unless
from headrace.columns import Flags, Floats

_AT_LIMIT = 90.0  # % open: few turbines use all of their stroke
_UNANSWERED = 0.03  # frequency error that any governor must answer
_WEAK = 0.06  # of the output
_STIR, _STILL = 0.15, 2.5  # % of the stroke
_ROCK_STEADY, _STEADY = 0.0008, 0.003  # of the frequency, from one row to the next
_LITTLE_WASTED = 0.85  # of the rating, that the unit makes
_ANSWER = 0.01  # of what a ballast takes: more than its meter's noise
_OPENING_SWING = 4  # times the frequency's
_RACING = 0.25  # error of the frequency, far beyond any hunting
_HALF_PERIOD = 90.0  # s, of the slowest hunting

_HELD = UNIT.value("error of the frequency under a ballast")
_BALLAST = UNIT.value("ballast")
_SET_AT = UNIT.value("the last that it held steady")
_ERROR = UNIT.value("error of the frequency")
_GOVERNED = UNIT.value("opening under a governor")
_ANCHOR = UNIT.value("opening when the frequency went wrong")
_ANSWERS = UNIT.value("whether it has moved since")
_STIRS = UNIT.total("its small moves since")
_FOLLOWED = UNIT.total("those that the output followed")
_LOST = UNIT.value("share of its output that was last missing")
_JAMMED_AT = UNIT.value("opening when the setpoint last drew near it")
_USUAL_SPEED = Reference(UNIT, "speed", hours=0.25, bands=1)
_SIDE = UNIT.value("side to which it last swung")
_SWUNG = UNIT.value("time when it last swung across")
_SWING = UNIT.value("size of that swing")
_CROSSINGS = UNIT.total("swings that have followed the first")
_OPENING = UNIT.value("opening")


def _frequencies(scene: Scene) -> dict[str, Floats]:
    nominal = first_known(scene.duty.nominal, 50)
    return {"frequency": nominal * (1 + scene.duty.error), "nominal": nominal}


def overload(scene: Scene, _: Blame) -> Iterator[Verdict]:
    stack, duty = scene.stack, scene.duty
    units, unit = stack.units, stack.unit
    if absent(duty.error):
        return
    sag = only(stack.its_plant.isolated > 0, -duty.error - stack.limit("overload", units))
    excess = unless(~duty.running, sag)
    if some(excess > 0):
        flat_out = (units["opening"] > _AT_LIMIT) | (duty.load > 0.93)
        spent = np.where(unit.ballast > 0, scene.ballast_spent, flat_out)
        in_hand = stack.to_units(stack.any_unit(duty.running & ~spent))
        excess = choose(in_hand & (excess > 0), GONE, excess)
    evidence = {
        name: stack.highest(only(duty.running, v)) for name, v in _frequencies(scene).items()
    }
    yield Verdict("overload", stack.site, stack.highest(excess), {**evidence, "power": scene.power})


def ballast_fault(scene: Scene, _: Blame) -> Iterator[Verdict]:
    stack, duty = scene.stack, scene.duty
    if absent(duty.error) or absent(ballast := scene.ballast):
        return
    isolated = (stack.its_plant.isolated > 0) & known(ballast)
    excess = only(isolated, duty.error - stack.limit("ballast_fault", stack.units))
    # A sound controller gives the ballast all that it can take before it lets the speed rise.
    full = ballast > 0.9 * stack.unit.rated_power
    excess = unless(~duty.running | full | _set_wrong(scene, excess), excess)
    evidence = {**_frequencies(scene), "ballast": np.maximum(ballast, 0)}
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
    return high & (rock_steady | (duty.error < set_at + 2 * _STEADY))


def governor_hunting(scene: Scene, _: Blame) -> Iterator[Verdict]:
    """Rows that are shorter than a swing show it in their means; longer ones in their extremes."""
    stack, duty = scene.stack, scene.duty
    units, limit = stack.units, stack.limit("governor_hunting", stack.units)
    on_grid = stack.its_plant.isolated == 0
    error = only(all_of(duty.running, ~on_grid, duty.error < _RACING), duty.error)
    travel = only(all_of(duty.running, on_grid), units["opening"])
    if absent(error) and absent(travel):
        return
    step = (travel - units.before(_OPENING, travel)) / (100 * _OPENING_SWING)
    # An opening that swings while the output does not is a noisy sensor.
    swing = first_known(error, choose(duty.step / (step * _OPENING_SWING) < 0.4, 0 * step, step))
    side = only(np.abs(swing) > choose(on_grid, limit / 2, limit), np.sign(swing))
    crossed = side * units.before(_SIDE, side) < 0
    time = stack.unit_time
    recent = np.maximum(_HALF_PERIOD, 3 * stack.to_units(scene.clock.usual))
    gap = time - units.before(_SWUNG, only(crossed, time))
    size = units.latest(_SWING, crossed, choose(gap <= recent, np.abs(swing), 0.0))
    crossings = units.total(_CROSSINGS, crossed, reset=all_of(crossed, ~(gap <= recent)))
    swinging = all_of(any_of(crossed, gap <= recent), size > 0)

    reach = choose(
        on_grid,
        (units["opening_max"] - units["opening_min"]) / (200 * _OPENING_SWING),
        np.minimum(
            units["frequency_max"] - units["frequency"], units["frequency"] - units["frequency_min"]
        )
        / duty.nominal,
    )
    # Long rows may differ as the water does. Their extremes, if kept, tell whether that is all.
    usual = stack.to_units(scene.clock.usual)
    swinging = all_of(
        swinging,
        any_of(usual <= _HALF_PERIOD / 3, ~(reach < limit / 2)),
        any_of(~on_grid, usual <= _HALF_PERIOD, size > 1.5 * limit),
        usual <= COARSE,
    )
    # The on delay holds few long rows, and those may cross once or twice by chance.
    by_chance = all_of(usual > _HALF_PERIOD, crossings < 3, ~(reach > 1.5 * limit))
    excess = highest(choose(swinging, np.maximum(size - limit, 1e-6), GONE), reach - 1.5 * limit)
    size = highest(only(swinging, size), reach)
    evidence = {"swing": size * first_known(duty.nominal, 50), "travel": size * _OPENING_SWING}
    excess = only(known(swing), excess)
    cases = {"grid": on_grid}
    verdict = Verdict("governor_hunting", units, excess, evidence, tentative=by_chance, cases=cases)
    yield from of_the_bus(stack, verdict, stack.plant.isolated > 0)


def governor_stuck(scene: Scene, _: Blame) -> Iterator[Verdict]:
    stack, duty = scene.stack, scene.duty
    units, opening = stack.units, stack.units["opening"]
    if absent(opening):
        return
    setpoint = units["opening_setpoint"]
    astray = np.abs(opening - setpoint) / 100 - stack.limit("governor_stuck", units)
    if not absent(astray):
        # A setpoint that wanders past a jammed opening does not show that it is free.
        jammed = units.latest(_JAMMED_AT, astray > 0, choose(astray < 0.03, opening, -100.0))
        astray = choose((astray < 0) & (np.abs(opening - jammed) < _STILL), 0.0, astray)
    governs = all_of(
        stack.unit.servo > 0, stack.its_plant.isolated > 0, known(duty.error + opening)
    )
    deaf = unless(astray <= 0, _unanswered(scene, governs)) if some(governs) else UNKNOWN
    yield Verdict(
        "governor_stuck",
        units,
        unless(duty.idle, highest(astray, deaf)),
        {"opening": opening / 100, "setpoint": setpoint / 100, **_frequencies(scene)},
        tentative=~(astray > 0),
        cases={"no_answer": ~(astray > 0)},
    )


def _unanswered(scene: Scene, governs: Flags) -> Floats:
    """Under a jammed governor the frequency follows the load, and the opening does not.

    Under one that is only set wrong, it is the other way round.
    """
    units, duty = scene.stack.units, scene.duty
    opening, error = only(governs, units["opening"]), only(governs, duty.error)
    error_before = units.before(_ERROR, error)
    stride = opening - units.before(_GOVERNED, opening)
    # It may have slipped as it jammed.
    afresh = governs & (~(np.abs(error_before) > _UNANSWERED) | (np.abs(stride) > 2 * _STILL))
    drifted = np.abs(opening - units.latest(_ANCHOR, afresh, opening)) > _STILL
    # Small moves may be the sensor's noise. They are the governor's if the output goes with them.
    stirs = (np.abs(stride) > _STIR) & known(duty.step)
    followed = units.total(_FOLLOWED, stirs & (stride * duty.step > 0), reset=afresh)
    moves = followed > 0.75 * units.total(_STIRS, stirs, reset=afresh)
    moves = moves | (units.latest(_ANSWERS, afresh | drifted, as_number(drifted)) > 0)
    can_open = (opening < _AT_LIMIT - 5) & (duty.load < 0.9) & ~_weakened(scene, governs)
    has_room = ((error < 0) & can_open) | (~(error < 0) & (opening > 5))
    wrong = choose(np.abs(error) > _UNANSWERED, 1e-6, 0.0)
    return only(governs, choose(moves | ~has_room | (np.abs(error) < 0.005), GONE, wrong))


def _weakened(scene: Scene, governs: Flags) -> Flags:
    """Such a unit sags at an opening's limit that was set for a sound one, as for a flush."""
    short = scene.short
    lost = highest(short.by_flow.change, short.by_opening.change, short.head.change)
    lost = lost - 2 * scene.duty.error**2  # the sag itself costs at most that
    return scene.stack.units.latest(_LOST, governs, lost) > _WEAK


def overspeed(scene: Scene, _: Blame) -> Iterator[Verdict]:
    stack, duty = scene.stack, scene.duty
    units, rated = stack.units, stack.unit.rated_speed
    turning = only(~known(rated), units["speed"] / 1000)
    if not absent(turning):
        usual = _USUAL_SPEED.learn(
            units, turning, duty.steady, np.ones(()), scene.unit_days.seconds
        )
        rated = first_known(rated, only(usual > 0, 1000 * usual))
    speed = first_known(units["speed"] / rated, 1 + duty.error)
    if absent(speed):
        return
    limit = first_known(stack.limit("overspeed", units), stack.unit.overspeed)
    peak = highest(speed, units["speed_max"] / rated, units["frequency_max"] / duty.nominal)
    runaway = peak > 1 + 2 * limit
    speed = choose(runaway & known(speed), peak, speed)
    yield Verdict("overspeed", units, speed - 1 - limit, {"speed": speed}, tentative=~runaway)


CHECKS = (overload, ballast_fault, governor_hunting, governor_stuck, overspeed)
