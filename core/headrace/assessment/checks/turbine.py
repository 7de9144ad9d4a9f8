"""Checks on what the turbine makes of its water."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from headrace.assessment.causes import Blame
from headrace.assessment.learning import Recent, Trend
from headrace.assessment.memory import UNIT
from headrace.assessment.racing import speed_unseen
from headrace.assessment.rivals import tailwater_unseen
from headrace.assessment.scene import Scene
from headrace.assessment.unknown import (
    absent,
    all_of,
    choose,
    difference,
    first_known,
    highest,
    known,
    only,
    some,
)
from headrace.assessment.verdicts import Verdict
from headrace.columns import Floats
from headrace.models import turbines
from headrace.quantities import GRAVITY

_DRY_SEASON_FALL = 0.08  # beyond the limit: a river's own fall from one day to the next
_LIKE_A_FLUSH = 0.3
_VAPOUR_MARGIN = 2.0  # m

WEAR_TREND = Trend(UNIT, "wear")
_RECENT = Recent(UNIT, "output")


def underperformance(scene: Scene, blame: Blame) -> Iterator[Verdict]:
    stack, water, turbine = scene.stack, scene.water, blame.at_turbine
    power = stack.units["power"]
    by_rating, usual = _against_rating(scene)
    expected = usual
    if not absent(turbine.expected):
        by_opening = water.power_by_opening * scene.short.by_opening.usual
        expected = first_known(usual, highest(by_opening, turbine.expected))
    gauged, metered = known(water.inlet.gauged_head), known(water.inlet.metered)
    verdict = Verdict(
        "underperformance",
        stack.units,
        first_known(by_rating, turbine.either),
        {"power": power, "expected": expected},
        lost=difference(expected, power),
        tentative=all_of(water.clean.rated, power < (1 - _LIKE_A_FLUSH) * expected),
        cases={
            "power_alone": water.clean.rated,
            "no_tailwater": turbine.backed_up,
            "no_speed": turbine.racing,
            "no_flow": gauged & ~metered,
            "penstock_meter": gauged,
        },
    )
    yield replace(verdict, excess=only(~stack.to_units(water.one_meter), verdict.excess))
    if some(water.one_meter):
        excess = only(water.one_meter, stack.highest(verdict.excess))
        whole = stack.summed(first_known(expected, 0))
        evidence, cases = (
            {"power": scene.power, "expected": whole},
            {"penstock_meter": stack.any_unit(gauged)},
        )
        yield Verdict(verdict.code, stack.site, excess, evidence, whole - scene.power, cases=cases)


def _against_rating(scene: Scene) -> tuple[Floats, Floats]:
    """The excess, and the kW that it is judged against."""
    stack, short = scene.stack, scene.short.by_rating
    recent = _RECENT.follow(scene.unit_days, 1 - short.share)
    if absent(short.share):
        return short.share, scene.water.power_by_rating
    limit = stack.limit("underperformance", stack.units)
    excess, level = short.beyond(limit), short.usual
    river = stack.to_units(scene.available_flow / stack.plant.design_flow)
    if some(dry := stack.to_units(scene.clock.dry) | (river < 1.1)):
        recent = np.minimum(choose(recent > 0, recent, 1 - short.first), 1)
        # Where the river is gauged, the unit is not expected to make more than it allows.
        recent = choose(river < recent * 1.1, 0.8 * river, recent)
        fallen = 1 - (1 - short.share) / recent - limit - _DRY_SEASON_FALL
        excess, level = choose(dry, fallen, excess), choose(dry, recent, level)
    return excess, level * scene.water.power_by_rating


def nozzle_blocked(scene: Scene, blame: Blame) -> Iterator[Verdict]:
    water, power = scene.water, scene.stack.units["power"]
    if absent(blame.at_turbine.nozzle):
        return
    expected = water.flow_by_opening * scene.short.nozzle.usual
    opened = water.power_by_opening * scene.short.by_opening.usual
    flow = first_known(water.inlet.metered, expected * power / opened)
    evidence, lost = {"flow": flow, "expected": expected}, opened - power
    yield Verdict("nozzle_blocked", scene.stack.units, blame.at_turbine.nozzle, evidence, lost)


def turbine_efficiency(scene: Scene, blame: Blame) -> Iterator[Verdict]:
    units, turbine = scene.stack.units, blame.at_turbine
    wear = first_known(turbine.runner, turbine.either)
    WEAR_TREND.learn(scene.unit_days, only(wear > -1, wear))
    if absent(turbine.runner):
        return
    evidence = {"power": units["power"], "expected": turbine.expected}
    lost = difference(turbine.expected, units["power"])
    unseen = speed_unseen(scene)
    below = tailwater_unseen(scene)
    cases = {
        "both_unseen": all_of(unseen, below),
        "speed_unseen": unseen,
        "tailwater_unseen": below,
    }
    yield Verdict("turbine_efficiency", units, turbine.runner, evidence, lost, unseen, cases)


def cavitation_risk(scene: Scene, _: Blame) -> Iterator[Verdict]:
    stack, water = scene.stack, scene.water
    units, unit = stack.units, stack.unit
    if not some(stack.plant.reaction > 0):
        return
    limit, outlet = stack.limit("cavitation_risk", units), units["outlet_pressure"]
    setting = unit.setting - stack.to_units(water.head.tailwater_rise)
    head = np.minimum(water.inlet.head, stack.its_plant.net_head)
    height = setting - turbines.highest_setting(unit.sigma, head, unit.suction_head, 0)
    suction = _VAPOUR_MARGIN - unit.suction_head - outlet / GRAVITY
    judged = (stack.its_plant.reaction > 0) & ~scene.duty.idle
    excess = only(judged, highest(height - limit, suction))
    evidence, cases = {"height": height, "pressure": outlet}, {"suction": ~(height > limit)}
    yield Verdict("cavitation_risk", units, excess, evidence, cases=cases)


CHECKS = (underperformance, nozzle_blocked, turbine_efficiency, cavitation_risk)
