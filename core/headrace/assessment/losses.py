"""The derived columns: what each unit should be making, and where the rest of its rating went."""

import numpy as np

from headrace.assessment.causes import Blame
from headrace.assessment.derived import LOSSES
from headrace.assessment.scene import Scene
from headrace.assessment.unknown import (
    UNKNOWN,
    absent,
    all_of,
    any_of,
    as_number,
    choose,
    every,
    first_known,
    known,
    only,
)
from headrace.columns import Floats
from headrace.models import water as models
from headrace.quantities import GRAVITY


def site_columns(scene: Scene) -> dict[str, Floats]:
    water = scene.water
    return {
        "head": water.head.gross,
        "rack_loss": water.way.rack_drop,
        "expected_rack_loss": only(water.way.complete, water.way.clean_rack),
    }


def unit_columns(scene: Scene, blame: Blame) -> dict[str, Floats]:
    stack, duty, water = scene.stack, scene.duty, scene.water
    power, inlet = stack.units["power"], water.inlet
    off_duty = all_of(duty.idle, ~stack.to_units(scene.clock.due))
    expected = choose(off_duty & water.clean.rated, 0.0, water.clean.power)
    gross, measured = stack.to_units(water.head.gross), stack.to_units(water.head.measured)
    head = choose(measured, gross, first_known(inlet.gauged_head, gross))
    efficiency = only(~stack.to_units(water.one_meter), power / models.power(inlet.metered, head))
    complete = stack.to_units(water.way.complete)
    above_gauge = stack.to_units(water.head.backing - water.way.velocity_head)
    pressure = GRAVITY * (water.clean.net_head + above_gauge - stack.unit.gauge_height)
    unit = stack.unit
    has_baseline = known(unit.least_flow_seen) | known(unit.least_head_seen)
    outside = all_of(scene.short.outside_baseline, duty.running)
    return {
        "expected_power": expected,
        "expected_band": expected * scene.short.expected_band,
        "expected_flow": water.clean.flow,
        "expected_pressure": only(complete, pressure),
        "net_head": first_known(inlet.gauged_head, only(complete, inlet.modelled_head)),
        "efficiency": only(duty.running & (efficiency > 0) & (efficiency < np.inf), efficiency),
        "running": choose(duty.running, 1.0, only(duty.idle, 0.0)),
        "outside_baseline": only(has_baseline, as_number(outside)),
        **{f"lost_{cause}": lost for cause, lost in _losses(scene, blame).items()},
    }


def _losses(scene: Scene, blame: Blame) -> dict[str, Floats]:
    """They add up to the rating less the power. What no sensor can place is unexplained."""
    stack, duty = scene.stack, scene.duty
    unit, power, expected = stack.unit, stack.units["power"], scene.water.clean.power
    if absent(power):
        return dict.fromkeys(LOSSES, UNKNOWN)
    whole = unit.rated_power - power
    running, idle = duty.running & known(power), duty.idle & known(power)
    short = stack.to_units(scene.short_of_water)

    # Without a flow, only the season or the load can account for a low output.
    by_power_alone = any_of(~known(expected), all_of(scene.water.clean.rated, short))
    unused = np.maximum(unit.rated_power - choose(by_power_alone, power, expected), 0)
    follows_load = (stack.its_plant.isolated > 0) & (unit.ballast == 0)
    starved = stack.to_units(scene.drawn_down) | (stack.units["opening"] > 98)
    # With a power meter alone, only a governor that is known to follow the load says so.
    unasked = all_of(running, follows_load, ~starved, any_of(known(expected), unit.servo > 0))
    # A flow that reads a little under the design's may be the sensor's error, and no shortage.
    less_water = known(expected) & (unused > stack.its_plant.flow_error * unit.rated_power)
    no_water = running & ~unasked & (less_water | short)

    plant, available = stack.plant, scene.available_flow
    empty = stack.site["forebay_level"] < plant.lowest_level
    others = stack.to_units(scene.running)
    dry = stack.to_units(empty | (available < plant.least_flow)) | (others & short & ~blame.tripped)
    spare = any_of(~stack.to_units(scene.clock.due), all_of(others, follows_load, ~blame.tripped))
    losses = {
        "stopped": choose(idle & ~dry & ~spare, whole, 0.0),
        "short_of_water": choose(no_water, unused, choose(idle & dry & ~spare, whole, 0.0)),
        "not_asked_for": choose(unasked, unused, choose(idle & spare, whole, 0.0)),
        "rack": choose(running, blame.rack, 0.0),
        "penstock": choose(running, blame.penstock, 0.0),
        "turbine": choose(running, blame.turbine, 0.0),
    }
    for lost in losses.values():
        whole = whole - lost if lost.ndim or lost else whole
    losses["unexplained"] = whole
    if not every(known(power)):
        unknown = only(known(power), 0.0)
        return {cause: lost + unknown for cause, lost in losses.items()}
    return losses
