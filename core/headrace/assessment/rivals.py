"""Where a part that no sensor watches is as likely to have caused a loss as the one that shows it.

There the finding is `underperformance`. Beyond these bounds it has the name of what is measured,
and its message still gives the unwatched parts and the sensor that would rule them out.
"""

from headrace.assessment.memory import UNIT
from headrace.assessment.scene import Scene
from headrace.assessment.unknown import NEVER, absent, all_of, as_number, first_known, known, some
from headrace.columns import Flags, Floats

_DRAINED = 0.25  # of the gross head
_USUAL_RISE = 1.5  # m, of a tailwater

_EMPTIED = UNIT.value("whether this loss of head has been as of an empty forebay")


def may_be_the_intake(scene: Scene, missing: Floats, excess: Floats) -> Flags:
    """Where a rack or a forebay that no sensor watches is as likely to have lost that head.

    A forebay that has run empty can take any head, and seldom takes little: a tenth less water is
    a fifth less head. As it fills again, the loss passes through every size.
    """
    stack, site, plant = scene.stack, scene.stack.site, scene.stack.its_plant
    unseen = ~known(site["rack_level"])
    if absent(missing) or not some(unseen):
        return NEVER
    no_level = unseen & ~known(site["forebay_level"]) & ~known(site["gross_head"])
    suspected = stack.to_units(no_level | (unseen & (stack.plant.has_rack > 0)))
    within = suspected & (missing < plant.intake_reach)
    no_level = stack.to_units(no_level)
    drained = no_level & (missing > _DRAINED * plant.gross_head)
    told = drained | (no_level & (missing < plant.intake_reach) & (excess <= 0))
    empty = stack.units.latest(_EMPTIED, told, as_number(drained)) > 0
    return within | (no_level & (empty | stack.to_units(scene.short_of_water)))


def tailwater_unseen(scene: Scene) -> Flags:
    stack = scene.stack
    unseen = all_of(~known(stack.site["tailwater_level"]), ~known(stack.site["gross_head"]))
    return all_of(stack.to_units(unseen), ~known(stack.units["outlet_pressure"]))


def may_be_the_tailwater(scene: Scene) -> Flags:
    """Where a reaction turbine lacks no more head than a river rises by in any wet month.

    Lost head lowers the flow through an opening too, by half as much, which a worn runner does not.
    """
    short, unseen = scene.short, all_of(scene.stack.its_plant.reaction > 0, tailwater_unseen(scene))
    if not some(unseen):
        return NEVER
    lost = first_known(short.by_flow.change, short.by_opening.change / 1.5)
    same_flow = (short.nozzle.change < 0.2 * lost) & known(short.nozzle.first)
    less_flow = short.nozzle.change > 2 * lost
    return all_of(unseen, lost * scene.water.inlet.head < _USUAL_RISE, ~same_flow, ~less_flow)
