"""Lays each shortfall on the stage that explains it, as far as the sensors can separate them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from headrace.assessment.memory import UNIT
from headrace.assessment.scene import Scene
from headrace.assessment.unknown import (
    NEVER,
    UNKNOWN,
    absent,
    as_number,
    choose,
    first_known,
    highest,
    known,
    only,
    some,
)
from headrace.assessment.verdicts import GONE
from headrace.columns import Flags, Floats

_REACH = 1.5  # working depths: the most that a rack or a low forebay takes before air is drawn
_RAMP = 0.001  # of the rating each second
_COARSE = 900.0  # s between rows
_TRIP_SHOWS = 300.0  # s after a unit stops, in which the others may take over its share

_MADE = UNIT.value("its last level output")
_LAST_OUTPUT = UNIT.value("its last steady output")
_WHOLE_OUTPUT = UNIT.value("the plant's output then")
_LAST_RAN = UNIT.value("time when it last ran")
_TRIPPED = UNIT.value("whether its output went missing when it stopped")


class Turbine(NamedTuple):
    """Of the units' rows: how far each is beyond what can be excused."""

    runner: Floats
    nozzle: Floats
    either: Floats  # something is amiss, and the sensors cannot say what
    expected: Floats  # kW from the water and the head that it has


@dataclass(frozen=True, slots=True)
class Blame:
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

    rack_unseen = ~known(stack.site["rack_level"]) & ((plant.has_rack > 0) | ~water.head.measured)
    missing = scene.short.head.change * stack.its_plant.gross_head
    inseparable = stack.to_units(rack_unseen) & (missing < _REACH * stack.its_plant.depth)

    rack = choose(stack.to_units(at_rack > allowed), stack.to_units(at_rack), 0.0)
    penstock = choose((head_excess > 0) & ~inseparable, missing, 0.0)
    per_metre = power_per_metre(scene) if some((rack > 0) | (penstock > 0)) else np.zeros(())
    short = turbine.expected - stack.units["power"]
    if not absent(turbine.nozzle):
        short = choose(turbine.nozzle > 0, water.power_by_opening - stack.units["power"], short)
    faulty = ((turbine.runner > 0) | (turbine.nozzle > 0)) & known(inlet.head)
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
    own_flow = known(units["flow"]) | known(by_opening.share)
    runner = only(gauged & own_flow, _vetoed(meter_high, by_flow.beyond(worn)))
    # Lost head also lowers the flow, but lowers the power from each litre twice as much.
    could_be_head = ~gauged & (by_flow.change > nozzle.change)
    blocked = _vetoed(
        meter_low | could_be_head, nozzle.beyond(stack.limit("nozzle_blocked", units))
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
            is_runner, is_nozzle = _told_by_pressure(scene)
            runner = choose(told, _vetoed(~is_runner, by_opening.beyond(worn)), runner)
            blocked = choose(told, _vetoed(~is_nozzle, of_opening), blocked)
    either = choose(separable & short.judged, GONE, only(~separable, either))
    expected = first_known(water.power_by_flow, water.power_by_opening, water.power_by_rating)
    return Turbine(runner, blocked, either, expected)


def _vetoed(veto: Flags, excess: Floats) -> Floats:
    """A veto keeps a finding from being raised, and lets one that stands come to its end."""
    return choose(veto & (excess > 0), GONE, excess)


def _told_by_pressure(scene: Scene) -> tuple[Flags, Flags]:
    """With no flow meter, the penstock is one: less flow loses less head, and the pressure rises.

    Gives where the pressure shows that the flow is all there, and where that it is not.
    """
    stack, way, short = scene.stack, scene.water.way, scene.short
    if absent(short.head.share):
        return NEVER, NEVER
    drop = stack.to_units((way.penstock_loss + way.velocity_head) / stack.plant.gross_head)
    left = 1 - short.by_opening.change * scene.water.inlet.flow / stack.to_units(way.flow)
    would_rise, risen = drop * (1 - left * left), -short.head.change
    level_known = stack.to_units(scene.water.head.measured)
    play = choose(level_known, 0.0, 0.1 / stack.its_plant.gross_head)
    sure = known(short.head.first) | (stack.unit.learned_head > 0)
    doubt = choose(sure, 0.4 * stack.its_plant.pressure_error + play, short.head.band / 1.5)
    telling = would_rise > 2 * doubt
    return telling & (risen < 0.4 * would_rise), telling & (risen > 0.6 * would_rise)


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
    last = units.latest(_LAST_OUTPUT, duty.steady & several, power)
    then = units.latest(_WHOLE_OUTPUT, duty.steady & several, whole)
    time = stack.to_units(stack.time)
    since = time - units.latest(_LAST_RAN, duty.running & several, time)
    fresh = since <= np.maximum(_TRIP_SHOWS, 2 * stack.to_units(scene.clock.usual))
    missed = (then - whole > 0.4 * last) & (last > 0.15 * stack.unit.rated_power)
    # In hourly rows, a trip looks like any change of dispatch.
    missed = missed & duty.idle & ((interval <= _COARSE) | (stack.unit.ballast > 0))
    deciding = several & (duty.running | (duty.idle & fresh))
    missed = missed & stack.to_units(scene.running)
    return made, (units.latest(_TRIPPED, deciding, as_number(missed)) > 0) & several
