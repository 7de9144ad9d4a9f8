"""Tells a blocked nozzle from a worn runner, where the unit has no flow meter of its own."""

import numpy as np

from headrace.assessment.memory import UNIT
from headrace.assessment.scene import Scene
from headrace.assessment.shortfalls import MENDED
from headrace.assessment.unknown import NEVER, absent, choose, known, some
from headrace.columns import Flags, Floats

_FOR_RUNNER = UNIT.total("rows of this shortfall that told of the runner")
_FOR_NOZZLE = UNIT.total("those that told of the nozzle")


def runner_or_nozzle(scene: Scene, excess: Floats) -> tuple[Flags, Flags]:
    """What was told at a high flow holds at a low one, while the shortfall lasts."""
    units, poor = scene.stack.units, excess > 0
    if not some(poor) and not units.memory[:, [_FOR_RUNNER, _FOR_NOZZLE]].any():
        return NEVER, NEVER
    metered = scene.stack.to_units(known(scene.stack.site["penstock_flow"]))
    is_runner, is_nozzle = (
        np.where(metered, by_meter, by_pressure)
        for by_meter, by_pressure in zip(_by_meter(scene), _by_pressure(scene), strict=True)
    )
    runner = units.total(_FOR_RUNNER, poor & is_runner, reset=excess < MENDED)
    nozzle = units.total(_FOR_NOZZLE, poor & is_nozzle, reset=excess < MENDED)
    return (
        is_runner | (~is_nozzle & (runner > 4 * nozzle + 2)),
        is_nozzle | (~is_runner & (nozzle > 4 * runner + 2)),
    )


def _by_meter(scene: Scene) -> tuple[Flags, Flags]:
    """Where the penstock's meter shows that one unit's flow is all there, and where it is not."""
    stack, short = scene.stack, scene.short
    would_lack = short.by_opening.change * scene.water.inlet.flow / stack.to_units(short.passed)
    lacks = stack.to_units(1 - 1 / (1 - short.leak.change))
    doubt = choose(known(short.leak.first), stack.plant.opening_error, short.leak.band / 1.5)
    telling = would_lack > 2 * stack.to_units(doubt)
    return telling & (lacks < 0.4 * would_lack), telling & (lacks > 0.6 * would_lack)


def _by_pressure(scene: Scene) -> tuple[Flags, Flags]:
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
