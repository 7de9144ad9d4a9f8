"""Checks on the way of the water, from the river to the tailrace."""

from collections.abc import Iterator

import numpy as np

from headrace.assessment.causes import Blame, power_per_metre
from headrace.assessment.learning import Reference, Trend
from headrace.assessment.memory import SITE
from headrace.assessment.scene import Scene
from headrace.assessment.unknown import (
    UNKNOWN,
    absent,
    all_of,
    as_number,
    between,
    choose,
    first_known,
    highest,
    known,
    lowest,
    only,
    some,
)
from headrace.assessment.verdicts import Verdict, unless
from headrace.columns import Flags, Floats
from headrace.models import intake
from headrace.quantities import GRAVITY

_LOOK_BACK = 600.0  # s: a rate of change is taken over once to twice this
_WARNING = 7200.0  # s before a falling forebay reaches its minimum
_CUT = 0.65  # of the flow before, to which a flush brings it at most
_DEADBANDS = 3  # of `penstock_loss`, in that of `underperformance`
_PARTS = 1e9  # of the basin's store

RACK_TREND = Trend(SITE, "rack")
PENSTOCK_TREND = Trend(SITE, "penstock")
_INTAKE_BEFORE = SITE.value("intake before the forebay fell")
_FROM_THE_FIRST = SITE.value("whether the penstock's loss was there from the first")
_TAILWATER = Reference(SITE, "tailwater", hours=2)
_DEPOSIT = SITE.total("deposit")


class _Earlier:
    """A signal's value some minutes ago."""

    def __init__(self, name: str) -> None:
        names = "period", "value", "time", "older value", "older time"
        self._slots = [SITE.value(f"earlier {name}: {what}") for what in names]

    def recall(self, scene: Scene, values: Floats) -> tuple[Floats, Floats]:
        """The first value in the period before the present one, and its age in seconds."""
        site, time = scene.stack.site, scene.stack.time
        period = only(known(values), np.floor(time / _LOOK_BACK))
        new = known(values) & (period != site.before(self._slots[0], period))
        value = site.before(self._slots[1], only(new, values))
        then = site.before(self._slots[2], only(new, time))
        return site.latest(self._slots[3], new, value), time - site.latest(
            self._slots[4], new, then
        )


_LEVEL = _Earlier("level")
_FLOW, _OLDER_FLOW = _Earlier("flow"), _Earlier("earlier flow")


def residual_flow(scene: Scene, _: Blame) -> Iterator[Verdict]:
    stack, way = scene.stack, scene.water.way
    site, reserved = stack.site, stack.plant.reserved_flow
    if absent(reserved):
        return
    left = first_known(site["residual_flow"], only(way.complete, site["river_flow"] - way.flow))
    # A small difference of two large flows carries the error of both.
    error = choose(known(site["residual_flow"]), 0.0, 2 * stack.plant.flow_error * way.flow)
    excess = only(reserved > 0, 1 - (left + error) / reserved) - stack.limit("residual_flow", site)
    evidence = {"flow": np.maximum(left, 0), "reserved": reserved}
    yield Verdict("residual_flow", site, unless(scene.standing, excess), evidence)


def flush_due(scene: Scene, _: Blame) -> Iterator[Verdict]:
    stack, way = scene.stack, scene.water.way
    site, plant, has_basin = stack.site, stack.plant, known(stack.plant.basin_area)
    if not some(has_basin):
        return
    flow, filling = only(has_basin & way.complete, way.flow), UNKNOWN
    if not absent(site["sediment"]):
        trapped = intake.trapped_share(flow, plant.basin_area, plant.fall_velocity)
        filling = trapped * intake.deposit(flow, 1, site["sediment"]) / plant.basin_store
    earlier = _FLOW.recall(scene, flow)[0]
    # The means of long rows spread a cut over two of them.
    earlier = highest(earlier, _OLDER_FLOW.recall(scene, only(known(flow), earlier))[0])
    flushed = (flow < _CUT * earlier) | scene.standing
    follows_load = stack.any_unit(stack.unit.ballast == 0) & (stack.plant.isolated > 0)
    flushed = flushed | (follows_load & scene.site_days.dawn)
    added = first_known(np.rint(filling * scene.clock.elapsed * (_PARTS / 1000)), 0)
    filled = only(has_basin, site.total(_DEPOSIT, added, reset=flushed) / _PARTS)
    excess = filled - stack.limit("flush_due", site) * choose(follows_load, 2.0, 1.0)
    yield Verdict("flush_due", site, excess, {"filled": filled})


def low_water(scene: Scene, blame: Blame) -> Iterator[Verdict]:
    stack, site = scene.stack, scene.stack.site
    level = site["forebay_level"]
    if absent(level):
        return
    minimum = stack.plant.lowest_level + stack.limit("low_water", site)
    margin = level - minimum
    earlier, age = _LEVEL.recall(scene, level)
    fall = earlier - level
    left = margin * age / fall
    falling = scene.drawn_down & (fall > stack.plant.level_error) & (left < _WARNING)
    excess = choose(falling & (margin >= 0), 1e-6, -margin)
    # It is not over while the level hangs low, even if it has stopped falling.
    excess = choose(scene.drawn_down & (excess < 0), 0.0, excess)

    opened = stack.summed(first_known(scene.water.clean.passage, scene.water.inlet.flow))
    before = site.latest(_INTAKE_BEFORE, known(level) & ~scene.drawn_down, opened)
    expected = stack.summed(first_known(scene.water.clean.power, 0))
    yield Verdict(
        "low_water",
        site,
        excess,
        {"level": level, "minimum": minimum, "minutes": only(falling, np.ceil(left / 60))},
        lost=highest(expected, stack.summed(blame.made)) - scene.power,
        tentative=(opened < _CUT * before) | scene.standing,
        cases={"falling": margin >= 0},
    )


def rack_blocked(scene: Scene, blame: Blame) -> Iterator[Verdict]:
    stack, way = scene.stack, scene.water.way
    excess = only(~scene.standing & ~scene.site_sensors.suspect, blame.rack_excess)
    RACK_TREND.learn(scene.site_days, excess)
    if absent(excess):
        return
    excess = _until_shown_gone(scene, excess, way.rack_drop - way.clean_rack, way.complete)
    evidence = {"drop": way.rack_drop, "clean": way.clean_rack}
    yield Verdict("rack_blocked", stack.site, excess, evidence, stack.summed(blame.rack))


def _until_shown_gone(scene: Scene, excess: Floats, loss: Floats, when: Flags) -> Floats:
    """A loss falls with the flow's square, so a low flow does not show that its cause is gone."""
    share = scene.water.way.flow / scene.stack.plant.design_flow
    at_design_flow = excess + np.maximum(loss, 0) * np.maximum(0.8 / (share * share) - 1, 0)
    return choose(when & (excess < 0) & (share > 0), np.minimum(at_design_flow, 0), excess)


def penstock_loss(scene: Scene, blame: Blame) -> Iterator[Verdict]:
    stack, site, head = scene.stack, scene.stack.site, scene.short.head
    excess = stack.highest(blame.head_excess)
    PENSTOCK_TREND.learn(scene.site_days, excess)
    if absent(excess):
        return
    excess = _until_shown_gone(scene, excess, stack.highest(head.change), known(excess))
    # A loss that was there from the first passes for the gauge's bias at flows too low to show it.
    unexcused = as_number(stack.any_unit(head.change == head.share))
    if some(lower := (site.latest(_FROM_THE_FIRST, excess > 0, unexcused) > 0) & (excess < 0)):
        scale = np.maximum(0.9 * stack.plant.design_flow / scene.water.way.flow, 1) ** 2
        scaled = stack.highest(head.share * stack.to_units(scale) - head.band)
        excess = choose(lower, between(scaled, excess, 0), excess)
    evidence, lost = {}, UNKNOWN
    if some(excess > 0):
        pressure = -stack.highest(-only(known(head.share), stack.units["inlet_pressure"]))
        missing = stack.highest(head.change) * stack.plant.gross_head
        evidence = {"pressure": pressure, "expected": pressure + GRAVITY * missing}
        lost = missing * stack.summed(power_per_metre(scene))
    shown = stack.any_unit(all_of(blame.head_excess > 0, ~blame.inseparable))
    cases = {"rack_unseen": ~known(site["rack_level"])}
    named = choose((excess > 0) & ~shown, 0.0, excess)
    yield Verdict("penstock_loss", site, named, evidence, lost, cases=cases)
    vague = unless(known(site["rack_level"]), _DEADBANDS * excess)
    cases = {"waterway": known(excess)}
    yield Verdict("underperformance", site, vague, evidence, lost, cases=cases, subject="waterway")


def penstock_leak(scene: Scene, _: Blame) -> Iterator[Verdict]:
    stack, short = scene.stack, scene.short
    if absent(short.leak.share):
        return
    excess = short.leak.beyond(stack.limit("penstock_leak", stack.site))
    if some(excess > 0):
        # Water that makes power has not leaked: the unit's meter, or its opening, tells too little.
        change = choose(known(stack.units["flow"]), short.by_flow.change, short.by_opening.least)
        made_power = stack.any_unit(change < -0.6 * stack.to_units(short.leak.change))
        excess = unless(made_power & (excess > 0), excess)
    evidence = {"entering": stack.site["penstock_flow"], "passed": short.passed}
    lost = scene.power * short.leak.change / (1 - short.leak.change)
    yield Verdict("penstock_leak", stack.site, excess, evidence, lost)


def pressure_surge(scene: Scene, _: Blame) -> Iterator[Verdict]:
    stack, units = scene.stack, scene.stack.units
    peak = highest(units["inlet_pressure"], units["inlet_pressure_max"])
    if absent(peak):
        return
    rise = first_known(stack.limit("pressure_surge", units), stack.unit.surge)
    design_head = stack.its_plant.gross_head
    static = np.maximum(stack.to_units(scene.water.head.gross), design_head)
    limit = GRAVITY * (static + rise * design_head - stack.unit.gauge_height)
    excess = stack.highest((peak - limit) / (GRAVITY * design_head))
    evidence = {"pressure": stack.highest(peak), "limit": stack.highest(limit)}
    yield Verdict("pressure_surge", stack.site, excess, evidence)


def high_tailwater(scene: Scene, _: Blame) -> Iterator[Verdict]:
    stack, head = scene.stack, scene.water.head
    site, plant, level = stack.site, stack.plant, stack.site["tailwater_level"]
    if absent(level):
        return
    limit = first_known(stack.limit("high_tailwater", site), plant.high_tailwater)
    rise = head.tailwater_rise
    if some(no_datum := ~known(plant.tailwater_level)):
        # Its first level at this flow stands in for the design's, with twice the margin.
        share, level = scene.water.way.flow / plant.design_flow, only(no_datum, level)
        first = _TAILWATER.learn(site, level, known(level), share, scene.clock.seconds)
        short = only(head.measured & known(level - first), plant.gross_head - head.gross)
        rise, limit = first_known(rise, lowest(level - first, short)), limit * (1 + no_datum)
    excess = rise - limit
    lost = UNKNOWN
    if some(excess > 0):
        lost = only(plant.reaction > 0, rise * stack.summed(power_per_metre(scene)))
    yield Verdict("high_tailwater", site, excess, {"rise": rise}, lost)


CHECKS = (
    residual_flow,
    flush_due,
    low_water,
    rack_blocked,
    penstock_loss,
    penstock_leak,
    pressure_surge,
    high_tailwater,
)
