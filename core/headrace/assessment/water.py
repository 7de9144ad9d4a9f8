"""Follows the water from the forebay to the terminals, as it should go and as it does."""

from typing import NamedTuple

import numpy as np

from headrace.assessment.curves import Curve
from headrace.assessment.duty import Duty
from headrace.assessment.stack import Stack
from headrace.assessment.unknown import (
    NEVER,
    UNKNOWN,
    absent,
    all_of,
    any_of,
    choose,
    difference,
    every,
    first_known,
    highest,
    known,
    lowest,
    only,
    product,
    some,
)
from headrace.columns import Flags, Floats
from headrace.models import water
from headrace.quantities import GRAVITY

_WIDE_OPEN = 90.0  # %


class Head(NamedTuple):
    """Of the plants' rows, in m."""

    gross: Floats
    measured: Flags
    tailwater_rise: Floats
    backing: Floats  # the part of that rise which a reaction turbine loses; zero if unknown


class Clean(NamedTuple):
    """What a clean plant would make of the same water. No pressure or rack level enters it."""

    passage: Floats  # the flow that the opening should pass, over the root of the net head
    net_head: Floats
    flow: Floats
    power: Floats
    rated: Flags  # there is only the rating to go by


class Waterway(NamedTuple):
    """Of the plants' rows."""

    flow: Floats  # the best figure that there is: metered, else by opening, else by power
    complete: Flags  # no unit's flow is missing from it
    rack_drop: Floats
    clean_rack: Floats
    penstock_loss: Floats  # modelled
    velocity_head: Floats


class Inlet(NamedTuple):
    """Of the units' rows. Heads are in m."""

    metered: Floats
    flow: Floats  # the best figure that there is
    modelled_head: Floats  # behind the rack as it is, and a penstock as it should be
    gauged_head: Floats
    head_missing: Floats  # modelled less gauged
    head: Floats  # what the turbine has to work with: gauged, else modelled


class Water(NamedTuple):
    head: Head
    clean: Clean
    way: Waterway
    inlet: Inlet
    one_meter: Flags  # of the plants' rows: the units' flows are shares of the penstock's
    flow_by_opening: Floats  # these three are at the head that the turbine has
    power_by_opening: Floats
    power_by_flow: Floats
    power_by_rating: Floats


def follow_water(stack: Stack, duty: Duty) -> Water:
    units, plant = stack.units, stack.its_plant
    head = _gross_head(stack)
    metered = metered_flow(stack)
    opened = stack.curves.read(Curve.FLOW_AT_OPENING, units["opening"] / 100)
    passage = opened * (stack.unit.design_flow / np.sqrt(plant.net_head))
    inferred = UNKNOWN
    if not every(any_of(known(metered), known(passage))):
        load = units["power"] / stack.unit.rated_power  # unlike the duty's, without a stuck meter's
        inferred = flow_for_power(stack, load, stack.to_units(head.gross))
    shared = NEVER
    if not stack.one_unit_each and not absent(
        inferred + stack.to_units(stack.site["penstock_flow"])
    ):
        # One meter for all the units: their powers share it out, and only the whole is judged.
        apart = known(metered) | known(passage) | duty.racing
        shared = ~stack.any_unit(apart) & (stack.plant.units > 1)
        scale = only(shared, stack.site["penstock_flow"] / stack.summed(inferred))
        shared = np.isfinite(scale)
        metered = first_known(metered, inferred * stack.to_units(only(shared, scale)))
    clean = _clean(stack, duty, head, passage, metered, inferred)

    unmetered = choose(duty.idle, only(~duty.racing, 0.0), first_known(clean.flow, inferred))
    flow = first_known(metered, unmetered)
    way = _waterway(stack, flow)
    inlet = _inlet(stack, head, way, metered, flow)
    by_opening = product(passage, np.sqrt(inlet.head))
    # With the other units off, the head is higher; but nobody runs a unit above its rating.
    ratio = np.minimum(inlet.head / plant.net_head, 1) if some(clean.rated) else UNKNOWN
    return Water(
        head,
        clean,
        way,
        inlet,
        one_meter=shared,
        flow_by_opening=by_opening,
        power_by_opening=power_from(stack, by_opening, inlet.head),
        power_by_flow=power_from(stack, metered, inlet.head),
        power_by_rating=only(clean.rated, stack.unit.usual_power * ratio * np.sqrt(ratio)),
    )


def metered_flow(stack: Stack) -> Floats:
    """For a plant's only unit, the penstock's meter will do."""
    shared = only(stack.its_plant.units == 1, stack.to_units(stack.site["penstock_flow"]))
    return first_known(stack.units["flow"], shared)


def power_from(stack: Stack, flow: Floats, net_head: Floats) -> Floats:
    if absent(flow):
        return UNKNOWN
    efficiency = stack.curves.read(Curve.EFFICIENCY, flow / stack.unit.design_flow)
    return water.power(flow, net_head, efficiency)


def flow_for_power(stack: Stack, load: Floats, gross_head: Floats) -> Floats:
    """For the waterway's losses only. It must never judge that same power."""
    share = stack.curves.read(Curve.FLOW_FOR_POWER, load * stack.its_plant.gross_head / gross_head)
    return share * stack.unit.design_flow


def _gross_head(stack: Stack) -> Head:
    site, plant = stack.site, stack.plant
    forebay, tailwater = site["forebay_level"], site["tailwater_level"]
    rise = tailwater - plant.tailwater_level
    lost = only(plant.reaction > 0, rise)
    backing = first_known(lost, 0)
    apart = forebay - tailwater
    # Two gauges that each count from their own zero share no datum, whatever the file omits.
    credible = (plant.shared_datum > 0) & (np.abs(apart / plant.gross_head - 1) < 0.6)
    measured = first_known(
        site["gross_head"],
        only(credible, apart),
        plant.gross_head + (forebay - plant.forebay_level) - backing,
        plant.gross_head - lost,
    )
    gross = np.maximum(first_known(measured, plant.gross_head), 0)
    return Head(gross, known(measured), rise, backing)


def _clean(
    stack: Stack, duty: Duty, head: Head, passage: Floats, metered: Floats, inferred: Floats
) -> Clean:
    """With Q = fixed + passage x root of the net head, that root solves a quadratic."""
    plant, unit = stack.plant, stack.unit
    # A unit may stand behind a shut inlet valve with its opening wide, and take nothing.
    shut = duty.idle & stack.to_units(stack.any_unit(duty.running))
    opened = stack.summed(choose(shut, 0.0, first_known(passage, 0)))
    fixed = stack.summed(choose(known(passage), 0.0, first_known(metered, inferred, 0)))
    square, linear = plant.rack_loss + plant.penstock_square, plant.penstock_linear
    left = np.maximum(head.gross - (square * fixed + linear) * fixed, 0)
    a, b = 1 + square * opened * opened, (2 * square * fixed + linear) * opened
    root = stack.to_units((np.sqrt(b * b + 4 * a * left) - b) / (2 * a))

    net_head = root * root
    flow = first_known(product(passage, root), metered)
    power = power_from(stack, flow, net_head)
    rated = all_of(unit.ballast > 0, ~known(flow), ~(stack.units["opening"] < _WIDE_OPEN))
    if some(rated):
        ratio = stack.to_units(head.gross / plant.gross_head)
        power = choose(rated, unit.usual_power * ratio * np.sqrt(ratio), power)
    return Clean(passage, net_head, flow, power, rated)


def _waterway(stack: Stack, unit_flow: Floats) -> Waterway:
    site, plant = stack.site, stack.plant
    passed = stack.summed(first_known(unit_flow, 0))
    flow = first_known(site["penstock_flow"], passed)
    return Waterway(
        flow=flow,
        complete=~stack.any_unit(~known(unit_flow)),
        rack_drop=site["forebay_level"] - site["rack_level"],
        clean_rack=plant.rack_loss * flow * flow,
        penstock_loss=(plant.penstock_square * flow + plant.penstock_linear) * flow,
        velocity_head=plant.velocity_head * passed * passed,
    )


def _inlet(stack: Stack, head: Head, way: Waterway, metered: Floats, flow: Floats) -> Inlet:
    units, unit = stack.units, stack.unit
    fallen = only(~head.measured, stack.plant.forebay_level - stack.site["rack_level"])
    rack = first_known(way.rack_drop, fallen, way.clean_rack)
    modelled = stack.to_units(np.maximum(head.gross - rack - way.penstock_loss, 0))
    if absent(units["inlet_pressure"]):
        return Inlet(metered, flow, modelled, UNKNOWN, UNKNOWN, modelled)

    at_gauge = units["inlet_pressure"] / GRAVITY + stack.to_units(way.velocity_head)
    over_tailwater = at_gauge + unit.gauge_height - stack.to_units(head.backing)
    behind = only(stack.its_plant.reaction > 0, units["outlet_pressure"] / GRAVITY)
    across = difference(at_gauge, behind)
    offset: Floats | float = 0.0
    if some(unit.learned_head > 0):
        offset = stack.curves.read(Curve.HEAD_OFFSET, first_known(flow / unit.design_flow, 0))
    # The outlet gauge's height is seldom known. Where the two ways to the net head differ, the
    # penstock and the turbine each have the benefit of the doubt.
    missing = modelled - (highest(over_tailwater, across) - offset)
    least = lowest(over_tailwater, across)
    if some(unit.learned_head > 0):
        least = choose(unit.learned_head > 0, modelled - missing, least)
    # Nor can the turbine have more head than the waterway brings, whatever a gauge says.
    spared = choose(known(metered), 0.0, stack.to_units(way.penstock_loss))
    least = np.minimum(least, modelled + spared + stack.its_plant.pressure_error * modelled)
    gauged = first_known(across, over_tailwater)
    return Inlet(
        metered, flow, modelled, gauged, missing, first_known(np.maximum(least, 0), modelled)
    )
