"""Lays each shortfall on the stage that explains it, as far as the sensors can separate them."""

from typing import NamedTuple

import numpy as np

from headrace.assessment.blockage import runner_or_nozzle
from headrace.assessment.clock import COARSE
from headrace.assessment.memory import UNIT
from headrace.assessment.racing import may_be_racing, speed_unseen
from headrace.assessment.rivals import may_be_the_intake, may_be_the_tailwater
from headrace.assessment.scene import Scene
from headrace.assessment.unknown import (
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
    some,
)
from headrace.assessment.verdicts import GONE
from headrace.columns import Flags, Floats

_RAMP = 0.001  # of the rating each second
_TRIP_SHOWS = 300.0  # s after a unit stops, in which the others may take over its share
_HAND_OVER = 1800.0  # s, for which a unit may run beside the one that it relieves

_MADE = UNIT.value("its last level output")
_LAST_OUTPUT = UNIT.value("its last steady output")
_WHOLE_OUTPUT = UNIT.value("the plant's output then")
_LAST_RAN = UNIT.value("time when it last ran")
_LAST_IDLE = UNIT.value("time when it was last idle")
_TRIPPED = UNIT.value("whether its output went missing when it stopped")


class Turbine(NamedTuple):
    """Of the units' rows: how far each is beyond what can be excused."""

    runner: Floats
    nozzle: Floats
    either: Floats  # something is amiss, and the sensors cannot say what
    expected: Floats  # kW from the water and the head that it has; known where it falls short
    racing: Flags  # it may be running off its speed, which no sensor tells
    backed_up: Flags  # a tailwater that no sensor tells may have taken the head


class Blame(NamedTuple):
    """Of the units' rows, but for the rack's excess."""

    rack_excess: Floats
    head_excess: Floats
    at_turbine: Turbine
    rack: Floats  # kW, as are the next two; zero where the stage is not shown to be at fault
    penstock: Floats
    turbine: Floats
    inseparable: Flags  # head is missing, but it may be at the rack or the forebay
    made: Floats  # kW, when it last ran steadily
    tripped: Flags  # it stopped, and no other unit took over its share


def lay_blame(scene: Scene) -> Blame:
    stack, water = scene.stack, scene.water
    plant, way, inlet = stack.plant, water.way, water.inlet
    at_rack = way.rack_drop - way.clean_rack
    allowed = 2 * plant.level_error + 0.5 * way.clean_rack
    rack_excess = at_rack - np.maximum(stack.limit("rack_blocked", stack.site), allowed)
    head_excess = scene.short.head.beyond(stack.limit("penstock_loss", stack.units))
    turbine = _turbine(scene)

    missing = scene.short.head.change * stack.its_plant.gross_head
    inseparable = may_be_the_intake(scene, missing, head_excess)

    rack = choose(stack.to_units(at_rack > allowed), stack.to_units(at_rack), 0.0)
    penstock = choose(all_of(head_excess > 0, ~inseparable), missing, 0.0)
    per_metre = power_per_metre(scene) if some((rack > 0) | (penstock > 0)) else np.zeros(())
    short = difference(turbine.expected, stack.units["power"])
    if not absent(turbine.nozzle):
        opened = water.power_by_opening * scene.short.by_opening.usual
        short = choose(turbine.nozzle > 0, opened - stack.units["power"], short)
    faulty = all_of(any_of(turbine.runner > 0, turbine.nozzle > 0), known(inlet.head))
    return Blame(
        rack_excess,
        head_excess,
        turbine,
        rack * per_metre,
        penstock * per_metre,
        choose(faulty, short, 0.0),
        inseparable,
        *_stops(scene),
    )


def power_per_metre(scene: Scene) -> Floats:
    """The kW that a unit loses with each metre of head. At a set opening, flow falls too."""
    water, power = scene.water, scene.stack.units["power"]
    clean, head = water.clean, water.inlet.head
    same_flow = first_known(clean.power / clean.net_head, power / head)
    root = np.sqrt(head / clean.net_head)
    same_opening = same_flow * (1 + root * root / (1 + root))  # (1 - root^3) / (1 - root^2)
    per_metre = choose(known(clean.passage) | clean.rated, same_opening, same_flow)
    return choose(scene.duty.running & (per_metre < np.inf), per_metre, 0.0)


def _turbine(scene: Scene) -> Turbine:
    stack, water, short = scene.stack, scene.water, scene.short
    units, by_flow, by_opening, nozzle = stack.units, short.by_flow, short.by_opening, short.nozzle
    gauged, metered = known(water.inlet.gauged_head), known(water.inlet.metered)
    worn, vague = (stack.limit(code, units) for code in ("turbine_efficiency", "underperformance"))

    # If the opening says that the power is as it should be, it is the flow meter that is off.
    meter_high = by_opening.is_under(0.35, by_flow)
    meter_low = by_opening.is_under(0.5, nozzle)
    # A meter at the penstock's top counts a leak too.
    if some(at_the_top := all_of(metered, ~known(units["flow"]))):
        meter_high = meter_high | (at_the_top & (by_opening.change < 0.5 * by_flow.change))
    own_flow = any_of(known(units["flow"]), known(by_opening.share))
    runner = only(gauged & own_flow, _vetoed(meter_high, by_flow.beyond(worn)))
    # Lost head also lowers the flow, but lowers the power from each litre twice as much.
    backed_up = may_be_the_tailwater(scene)
    could_be_head = all_of(any_of(~gauged, backed_up), by_flow.most > 0.5 * nozzle.change)
    blocked = _vetoed(
        any_of(meter_low, could_be_head), nozzle.beyond(stack.limit("nozzle_blocked", units))
    )

    separable = gauged & metered & own_flow
    either = UNKNOWN
    if some(~separable):
        of_opening = by_opening.beyond(vague)
        either = highest(
            _vetoed(meter_high, by_flow.beyond(vague)),
            _vetoed(metered & by_flow.is_under(0.35, by_opening), of_opening),
        )
        if some(told := gauged & ~metered & known(of_opening)):
            is_runner, is_nozzle = runner_or_nozzle(scene, only(told, by_opening.beyond(worn)))
            runner = choose(told, _vetoed(~is_runner, by_opening.beyond(worn)), runner)
            blocked = choose(told, _vetoed(~is_nozzle, of_opening), blocked)
    either = choose(separable & short.judged, GONE, only(~separable, either))
    racing = may_be_racing(scene, runner)
    if some(unseen := all_of(speed_unseen(scene), runner > 0)):
        runner, either = only(~racing, runner), choose(unseen, runner, either)
    if some(backed_up := all_of(backed_up, any_of(runner > 0, blocked > 0))):
        either = choose(backed_up, highest(runner, blocked), either)
        runner, blocked = (only(~backed_up, excess) for excess in (runner, blocked))
    expected = UNKNOWN
    if some(any_of(runner > 0, blocked > 0, either > 0)):
        expected = first_known(
            water.power_by_flow * by_flow.usual, water.power_by_opening * by_opening.usual
        )
    return Turbine(runner, blocked, either, expected, unseen, backed_up)


def _vetoed(veto: Flags, excess: Floats) -> Floats:
    """A veto keeps a finding from being raised, and lets one that stands come to its end."""
    return choose(all_of(veto, excess > 0), GONE, excess)


def _stops(scene: Scene) -> tuple[Floats, Flags]:
    """What each unit was making, and whether that went missing when it stopped."""
    stack, duty, power = scene.stack, scene.duty, scene.stack.units["power"]
    units, interval = stack.units, stack.to_units(scene.clock.interval)
    level = duty.steady & (duty.load > 0.1) & ~(np.abs(duty.step) > _RAMP * interval)
    made = units.latest(_MADE, level, power)
    if stack.one_unit_each:
        return made, NEVER
    several, whole = stack.its_plant.units > 1, stack.to_units(scene.power)
    # A unit that is unloaded by degrees has little left to go missing: that is no trip.
    steady = all_of(duty.steady, several)
    last = units.latest(_LAST_OUTPUT, steady, power)
    then = units.latest(_WHOLE_OUTPUT, all_of(steady, ~_being_relieved(scene)), whole)
    time = stack.unit_time
    since = time - units.latest(_LAST_RAN, all_of(duty.running, several), time)
    fresh = since <= np.maximum(_TRIP_SHOWS, 2 * stack.to_units(scene.clock.usual))
    missed = (then - whole > 0.4 * last) & (last > 0.15 * stack.unit.rated_power)
    # In hourly rows, a trip looks like any change of dispatch.
    missed = all_of(missed, duty.idle, any_of(interval <= COARSE, stack.unit.ballast > 0))
    deciding = all_of(several, duty.running | (duty.idle & fresh))
    missed = missed & stack.to_units(scene.running)
    return made, all_of(units.latest(_TRIPPED, deciding, as_number(missed)) > 0, several)


def _being_relieved(scene: Scene) -> Flags:
    """Another unit has just started. If this one now stops, the plant is where it was before."""
    stack, duty, time = scene.stack, scene.duty, scene.stack.unit_time
    started = stack.units.latest(_LAST_IDLE, all_of(duty.idle, stack.its_plant.units > 1), time)
    if not some(new := all_of(duty.running, time - started <= _HAND_OVER)):
        return NEVER
    return all_of(stack.to_units(stack.any_unit(new)), ~new)
