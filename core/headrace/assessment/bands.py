"""How far a sound unit's readings may be from its model, for the errors of sensors and design."""

from typing import NamedTuple

import numpy as np

from headrace.assessment.clock import Clock
from headrace.assessment.curves import Curve
from headrace.assessment.duty import Duty
from headrace.assessment.memory import UNIT
from headrace.assessment.rounding import Rounding
from headrace.assessment.stack import Stack
from headrace.assessment.unknown import (
    NEVER,
    UNKNOWN,
    absent,
    all_of,
    choose,
    first_known,
    known,
    some,
)
from headrace.assessment.water import Water
from headrace.columns import Flags, Floats
from headrace.quantities import GRAVITY

LEAST_FLOW = 0.15  # of the design's: below it no curve can be trusted
_TYPE_CURVE_ERROR = 0.35  # for each whole design flow below 90 % of it, with no curve given
_OUTSIDE = 0.01  # error of a baseline's curves, at a flow or a head that it did not see
_DRAWN_OUT = 0.15  # more, for each whole design flow beyond those that it saw
_OPENING_DRAWN_OUT = 5  # times that: a spear's or a vane's curve bends far more
_RAMP = 0.02  # of the design flow in a row: more than a meter's noise
_DAMPING = 60.0  # s

_POWER_ROUNDING, _FLOW_ROUNDING = Rounding("power"), Rounding("flow")
_PRESSURE_ROUNDING = Rounding("inlet_pressure")
_METERED = UNIT.value("metered flow")


class Bands(NamedTuple):
    """As shares. A blur is the part of a band that the first hours cannot cancel."""

    by_flow: Floats
    by_opening: Floats
    by_rating: Floats
    nozzle: Floats
    blur: Floats
    least: Floats


class Steps(NamedTuple):
    """What the sensors' rounding may add to each band, as a share."""

    power: Floats
    flow: Floats
    head: Floats


def error_bands(stack: Stack, duty: Duty, water: Water, flow: Floats, outside: Flags) -> Bands:
    plant, unit, inlet = stack.its_plant, stack.unit, water.inlet
    # Any curve is doubtful at part load, and away from its own head and speed.
    part_load = np.maximum(0.8 - flow, 0)
    off_head = (inlet.head / plant.net_head - 1) ** 2
    off_speed = np.abs(first_known(duty.off_speed, 0))
    shape = part_load * part_load * choose(unit.own_curve > 0, 0.08, 0.2) + off_head
    shape = shape + off_speed * (0.15 + 2 * off_speed)
    unlearned = np.zeros(())  # of the opening's curve
    if some(outside):
        shape = shape + choose(outside, _OUTSIDE + _beyond_seen(stack, flow), 0.0)
    if some(unit.learned_opening > 0):
        unlearned = _OPENING_DRAWN_OUT * _beyond_seen(stack, water.clean.flow / unit.design_flow)
    # Where the curve is steep, an error of the flow is one of the efficiency too.
    steep = stack.curves.read(Curve.STEEPNESS, flow) * plant.flow_error
    shape = shape + 0.5 * first_known(steep, 0)
    way = water.way
    if some(blind := ~way.complete & ~known(stack.site["penstock_flow"])):
        # A unit that gives no readings may be drawing its full flow through the penstock.
        most = 1 - (stack.plant.net_head + way.penstock_loss) / stack.plant.gross_head
        unknown = stack.to_units(choose(blind, 1.5 * np.maximum(most, 0), 0.0))
        shape = shape + choose(known(inlet.gauged_head), 0.0, unknown)
    guessed = choose(unit.own_curve > 0, 0.0, _TYPE_CURVE_ERROR * np.maximum(0.9 - flow, 0))
    unseen = choose(all_of(plant.has_penstock == 0, ~known(inlet.gauged_head)), 0.02, 0.0)

    least = np.sqrt(plant.power_error**2 + plant.pressure_error**2 + plant.model_error**2)
    twice = 2 * shape
    model = least + twice + guessed + unseen
    by_opening = nozzle = UNKNOWN
    if not absent(water.clean.passage):
        opening = plant.model_error + plant.opening_error / np.maximum(flow, LEAST_FLOW)
        learned = unit.learned_opening > 0
        by_opening = choose(learned, twice + unlearned, opening + model)
        nozzle = choose(learned, shape + unlearned, plant.flow_error + opening + shape)
    return Bands(
        by_flow=choose(unit.learned_efficiency > 0, twice, plant.flow_error + model),
        by_opening=by_opening,
        by_rating=2 * plant.model_error + least + off_head,
        nozzle=nozzle,
        blur=shape,
        least=least,
    )


def _beyond_seen(stack: Stack, flow: Floats) -> Floats:
    """A baseline's curve is the less sure, the further it is drawn out."""
    distance = np.fmax(stack.unit.least_flow_seen - flow, flow - stack.unit.most_flow_seen)
    return np.minimum(_DRAWN_OUT * np.fmax(distance, 0), 0.1)


def rounding_steps(stack: Stack) -> Steps:
    units, static = stack.units, GRAVITY * stack.its_plant.gross_head

    def share(step: Floats, of: Floats) -> Floats:
        return choose(coarse, step / of, 0.0) if some(coarse := step > 0) else np.zeros(())

    return Steps(
        share(_POWER_ROUNDING.step(units, stack.unit_time, stack.unit.rated_power), units["power"]),
        share(_FLOW_ROUNDING.step(units, stack.unit_time, stack.unit.design_flow), units["flow"]),
        share(_PRESSURE_ROUNDING.step(units, stack.unit_time, static), static),
    )


def meter_lag(stack: Stack, clock: Clock, metered: Floats) -> Floats:
    """By what share a damped flow meter may read high, while the flow is falling."""
    fall = -stack.units.rise(_METERED, metered)
    if not some(falling := fall > _RAMP * stack.unit.design_flow):
        return np.zeros(())
    behind = stack.to_units(np.minimum(_DAMPING / clock.interval, 1))
    return choose(falling & (metered > 0), fall * behind / metered, 0.0)


def outside_baseline(stack: Stack, water: Water, flow: Floats) -> Flags:
    unit = stack.unit
    if not some(known(unit.least_flow_seen) | known(unit.least_head_seen)):
        return NEVER
    head = stack.to_units(water.head.gross)
    flows = (flow < unit.least_flow_seen - 0.05) | (flow > unit.most_flow_seen + 0.05)
    heads = (head < 0.97 * unit.least_head_seen) | (head > 1.03 * unit.most_head_seen)
    return (flows & known(water.clean.flow)) | heads
