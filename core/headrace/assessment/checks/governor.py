"""Checks on the governor, and on the speed that it should hold."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from headrace.assessment.causes import Blame
from headrace.assessment.checks.supply import AT_LIMIT, frequencies
from headrace.assessment.clock import COARSE
from headrace.assessment.memory import UNIT
from headrace.assessment.rows import Rows
from headrace.assessment.scene import Scene
from headrace.assessment.unknown import (
    ALWAYS,
    NEVER,
    UNKNOWN,
    absent,
    all_of,
    any_of,
    as_number,
    choose,
    difference,
    first_known,
    highest,
    known,
    only,
    quotient,
    some,
)
from headrace.assessment.verdicts import GONE, Verdict, of_the_bus, unless
from headrace.columns import Flags, Floats

_UNANSWERED = 0.03  # frequency error that any governor must answer
_WEAK = 0.06  # of the output
_EMPTIED = 0.5  # of the net head
_STIR, _SLIP, _STILL = 0.15, 1.0, 2.5  # % of the stroke
_TAKEN_ALONG = 0.01  # of the frequency
_OPENING_SWING = 4  # times the frequency's
_RACING = 0.25  # error of the frequency, far beyond any hunting
_LOPSIDED = 1.4  # times as far up as down
_ONE_BOUT = 3600.0  # s of calm, after which swings are counted afresh
_JOLT = "jolts"
_HALF_PERIOD = 90.0  # s, of the slowest hunting

_ERROR = UNIT.value("error of the frequency")
_GOVERNED = UNIT.value("opening under a governor")
_ANCHOR = UNIT.value("opening when the frequency went wrong")
_ANSWERS = UNIT.value("whether it has moved since")
_STIRS = UNIT.total("its small moves since")
_FOLLOWED = UNIT.total("those that the output followed")
_LOST = UNIT.value("share of its output that was last missing")
_JAMMED_AT = UNIT.value("opening when the setpoint last drew near it")
_SIDE = UNIT.value("side to which it last swung")
_SWUNG = UNIT.value("time when it last swung across")
_SWING = UNIT.value("size of that swing")
_CROSSINGS = UNIT.total("swings that have followed the first")
_SWINGING = UNIT.value("time when its extremes last swung")
_SWINGS = UNIT.total("rows of this bout in which they did")
_JOLTS = UNIT.total("those in which they were lopsided")
_OPENING = UNIT.value("opening")


def governor_hunting(scene: Scene, _: Blame) -> Iterator[Verdict]:
    """Rows that are shorter than a swing show it in their means; longer ones in their extremes."""
    stack, duty = scene.stack, scene.duty
    units, limit = stack.units, stack.limit("governor_hunting", stack.units)
    on_grid = stack.its_plant.isolated == 0
    governed = all_of(duty.running, stack.unit.ungoverned == 0)
    error = only(all_of(governed, ~on_grid, duty.off_speed < _RACING), duty.off_speed)
    opening = only(all_of(governed, any_of(on_grid, stack.unit.servo > 0)), units["opening"])
    if absent(error) and absent(opening):
        return
    stride = units.rise(_OPENING, opening)
    step = only(on_grid, stride) / (100 * _OPENING_SWING)
    # An opening that swings while the output does not is a noisy sensor.
    noisy = quotient(duty.step, step * _OPENING_SWING) < 0.4
    swing = first_known(error, choose(noisy, 0 * step, step))
    side = only(np.abs(swing) > choose(on_grid, limit / 2, limit), np.sign(swing))
    crossed = side * units.before(_SIDE, side) < 0
    time = stack.unit_time
    recent = np.maximum(_HALF_PERIOD, 3 * stack.to_units(scene.clock.usual))
    gap = difference(time, units.before(_SWUNG, only(crossed, time)))
    size = units.latest(_SWING, crossed, choose(gap <= recent, np.abs(swing), 0.0))
    crossings = units.total(_CROSSINGS, crossed, reset=all_of(crossed, ~(gap <= recent)))
    swinging = all_of(any_of(crossed, gap <= recent), size > 0)

    up, down = _extremes(scene)
    opened = (units["opening_max"] - units["opening_min"]) / (200 * _OPENING_SWING)
    # A frequency that swings while the opening stands still follows the load.
    swinging = all_of(swinging, any_of(on_grid, ~(np.abs(stride) < _STIR * 2), opened > limit / 4))
    reach = choose(on_grid, opened, np.minimum(up, down))
    # A unit that nothing holds to its speed swings too, but not around that speed.
    reach = choose(np.abs(error) > np.maximum(reach, limit), 0 * reach, reach)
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
    # Extremes need a margin for the steps of the load, but less where the opening swings too.
    margin = choose(all_of(~on_grid, opened > 1.5 * limit), 0.8, 1.5) * limit
    if some(on_grid):
        reach = choose(on_grid, _retraced(reach, step, duty.step, usual), reach)
    excess = highest(choose(swinging, np.maximum(size - limit, 1e-6), GONE), reach - margin)
    size = highest(only(swinging, size), reach)
    evidence = {"swing": size * first_known(duty.nominal, 50), "travel": size * _OPENING_SWING}
    excess = only(known(swing), excess)
    cases = {"grid": on_grid, "no_pressure": ~known(units["inlet_pressure"])}
    verdict = Verdict("governor_hunting", units, excess, evidence, tentative=by_chance, cases=cases)
    jolted, shared = all_of(~on_grid, _jolted(scene, excess, up, down)), stack.plant.isolated > 0
    yield from of_the_bus(stack, replace(verdict, excess=unless(jolted, excess)), shared)
    if some(jolted) or any(spell.subject == _JOLT for s in stack.states for spell in s.spells):
        about = "frequency", units, unless(~jolted, excess), evidence
        yield from of_the_bus(stack, Verdict(*about, cases={_JOLT: ALWAYS}, subject=_JOLT), shared)


def _retraced(reach: Floats, step: Floats, load_step: Floats, usual: Floats) -> Floats:
    """An opening on its way to a new load has extremes far apart too, but does not come back.

    Within an hour's row it may well do so.
    """
    travelled = highest(np.abs(step), np.abs(load_step) / _OPENING_SWING)
    return only(~(usual > COARSE), reach - first_known(travelled, 0) / 2)


def _extremes(scene: Scene) -> tuple[Floats, Floats]:
    """By what share the speed went above its mean within each row, and below it."""
    units, duty = scene.stack.units, scene.duty
    scales = {"frequency": duty.nominal, "speed": duty.usual_speed}
    up, down = (
        first_known(*(_reach(units, name, end, scale) for name, scale in scales.items()))
        for end in ("max", "min")
    )
    return up, down


def _reach(units: Rows, name: str, end: str, scale: Floats) -> Floats:
    return quotient(np.abs(difference(units[f"{name}_{end}"], units[name])), scale)


def _jolted(scene: Scene, excess: Floats, up: Floats, down: Floats) -> Flags:
    """A governor swings as far to each side. A slamming valve often throws the runner forward.

    It is asked only where no gauge would show the surge itself.
    """
    units = scene.stack.units
    if not some(swinging := all_of(excess > 0, ~known(units["inlet_pressure"]))):
        return NEVER
    time, counts = scene.stack.unit_time, all_of(swinging, known(up - down))
    same_bout = time - units.before(_SWINGING, only(counts, time)) <= _ONE_BOUT
    swings = units.total(_SWINGS, counts, reset=counts & ~same_bout)
    lopsided = units.total(_JOLTS, counts & (up > _LOPSIDED * down), reset=counts & ~same_bout)
    return swinging & same_bout & (lopsided >= np.maximum(2, swings / 4))


def governor_stuck(scene: Scene, _: Blame) -> Iterator[Verdict]:
    stack, duty = scene.stack, scene.duty
    units, opening = stack.units, stack.units["opening"]
    if absent(opening):
        return
    setpoint = units["opening_setpoint"]
    astray = np.abs(difference(opening, setpoint)) / 100 - stack.limit("governor_stuck", units)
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
        {"opening": opening / 100, "setpoint": setpoint / 100, **frequencies(scene)},
        tentative=~(astray > 0),
        cases={"no_answer": ~(astray > 0)},
    )


def _unanswered(scene: Scene, governs: Flags) -> Floats:
    """Under a jammed governor the frequency follows the load, and the opening does not.

    Under one that is only set wrong, it is the other way round.
    """
    stack, units, duty = scene.stack, scene.stack.units, scene.duty
    opening, error = only(governs, units["opening"]), only(governs, duty.error)
    error_before = units.before(_ERROR, error)
    stride = units.rise(_GOVERNED, opening)
    size = np.abs(stride)
    # It may have slipped as it jammed, and taken the frequency along. An answer goes against it.
    if some(slipped := size > _SLIP):
        slipped = slipped & (np.sign(stride) * (error - error_before) > _TAKEN_ALONG)
    afresh = all_of(governs, any_of(~(np.abs(error_before) > _UNANSWERED), slipped))
    drifted = np.abs(opening - units.latest(_ANCHOR, afresh, opening)) > _STILL
    # Small moves may be the sensor's noise. They are the governor's if the output goes with them.
    stirs = (size > _STIR) & known(duty.step)
    followed = units.total(_FOLLOWED, stirs & (stride * duty.step > 0), reset=afresh)
    moves = followed > 0.75 * units.total(_STIRS, stirs, reset=afresh)
    moves = moves | (units.latest(_ANSWERS, afresh | drifted, as_number(drifted)) > 0)
    can_open = (opening < AT_LIMIT - 5) & (duty.load < 0.9) & ~_weakened(scene, governs)
    has_room = ((error < 0) & can_open) | (~(error < 0) & (opening > 5))
    excused, wrong = moves | ~has_room | (np.abs(error) < 0.005), np.abs(error) > _UNANSWERED
    if some(deaf := wrong & ~excused):
        # Governors do not jam together: they were all turned down, as for a flush.
        excused = excused | stack.to_units(stack.summed(as_number(deaf & duty.running)) > 1)
    return only(governs, choose(excused, GONE, choose(wrong, 1e-6, 0.0)))


def _weakened(scene: Scene, governs: Flags) -> Flags:
    """Such a unit sags at an opening's limit that was set for a sound one, as for a flush."""
    short = scene.short
    lost = highest(short.by_flow.change, short.by_opening.change, short.head.change)
    lost = lost - 2 * scene.duty.error**2  # the sag itself costs at most that
    level = governs & (np.abs(scene.duty.step) < _WEAK / 2)  # a row's means blur a step
    # So far off its speed no shortfall is judged, but the gauge still tells of an empty penstock.
    emptied = scene.water.inlet.gauged_head < _EMPTIED * scene.stack.its_plant.net_head
    return any_of(scene.stack.units.latest(_LOST, level, lost) > _WEAK, emptied)


def overspeed(scene: Scene, _: Blame) -> Iterator[Verdict]:
    stack, duty = scene.stack, scene.duty
    units, rated = stack.units, duty.usual_speed
    speed = first_known(units["speed"] / rated, 1 + duty.error)
    if absent(speed):
        return
    limit = first_known(stack.limit("overspeed", units), stack.unit.overspeed)
    peak = highest(speed, units["speed_max"] / rated, units["frequency_max"] / duty.nominal)
    runaway = peak > 1 + 2 * limit
    speed = choose(runaway & known(speed), peak, speed)
    yield Verdict("overspeed", units, speed - 1 - limit, {"speed": speed}, tentative=~runaway)


CHECKS = (governor_hunting, governor_stuck, overspeed)
