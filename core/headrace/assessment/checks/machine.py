"""Checks on the health of the machine."""

from collections.abc import Iterator

import numpy as np

from headrace.assessment.causes import Blame
from headrace.assessment.learning import Drift, Reference, Swing, Trend
from headrace.assessment.memory import SITE, UNIT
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
    highest,
    known,
    only,
    product,
)
from headrace.assessment.verdicts import GONE, HOLDS, Verdict
from headrace.columns import Floats
from headrace.signals import UNIT_SIGNALS

_WARMING = 12.0  # K over the usual
_WARM_UP = 5400.0  # s after a start
_SEASONS_PACE = 0.25  # K a day, by which a powerhouse may warm or cool
_DAYS_PACE, _MOST_SWING = 2.5, 8.0  # K: a day, and in all, of its swing from night to afternoon
_AFTERNOON = np.cos((np.arange(24) + 0.5 - 15) * np.pi / 12)  # by the hour; warmest at three
_FORESIGHT = 14.0  # days

_STARTED = SITE.value("whether it has run since it was last due to")
_STOOD = UNIT.value("time when it last stood")
_FIRST_SEEN = UNIT.value("time when it was first seen")
VIBRATION_TREND = Trend(UNIT, "vibration")


class _Bearing:
    def __init__(self, name: str) -> None:
        self.name = name
        self.usual = Reference(UNIT, name, hours=8)
        self.season = Drift(UNIT, f"{name}: season", _SEASONS_PACE)
        self.swing = Swing(UNIT, f"{name}: daily swing", _DAYS_PACE, _MOST_SWING)
        self.trend = Trend(UNIT, name)
        self.warming = UNIT.value(f"{name}: last warming, while under its limit")


BEARINGS = (_Bearing("bearing_temp_de"), _Bearing("bearing_temp_nde"))


def stopped(scene: Scene, blame: Blame) -> Iterator[Verdict]:
    stack, duty, due = scene.stack, scene.duty, scene.clock.due
    site, units, plant = stack.site, stack.units, stack.plant
    started = site.latest(_STARTED, scene.running | ~due, as_number(scene.running)) > 0
    excused = ~due | (scene.available_flow < plant.least_flow)
    whole = choose(scene.standing & ~excused, HOLDS, only(scene.running | scene.standing, GONE))
    # An empty forebay has its own finding, which says what to do.
    whole = only(~((whole > 0) & (site["forebay_level"] < plant.lowest_level)), whole)
    tentative, dry = ~started | scene.drawn_down, scene.short_of_water
    made = first_known(blame.made, stack.unit.rated_power)

    alone = stack.its_plant.units == 1
    own = UNKNOWN
    if not stack.one_unit_each:
        wanted = any_of(units["opening_setpoint"] > 20, units["opening"] > 20)
        tripped = duty.idle & (blame.tripped | wanted) & stack.to_units(scene.running & due)
        own = choose(tripped, HOLDS, only(known(duty.load), GONE))
        expected = stack.summed(made)
        whole_plant = only(plant.units > 1, whole)
        yield Verdict(
            "stopped", site, whole_plant, {"expected": expected}, expected, tentative, {"dry": dry}
        )
    excess = choose(alone, stack.to_units(whole), own)
    cases = {"unit": ~alone, "dry": stack.to_units(dry)}
    yield Verdict(
        "stopped", units, excess, {"expected": made}, made, stack.to_units(tentative), cases
    )


def bearing_hot(scene: Scene, _: Blame) -> Iterator[Verdict]:
    stack, duty, days = scene.stack, scene.duty, scene.unit_days
    units, time = stack.units, stack.unit_time
    first = ~known(units.before(_FIRST_SEEN, time))
    warm = duty.running & (time - units.latest(_STOOD, duty.idle | first, time) >= _WARM_UP)
    limit = stack.limit("bearing_hot", units)
    wave = UNKNOWN if all(absent(units[each.name]) for each in BEARINGS) else _afternoon(scene)
    for bearing in BEARINGS:
        temperature = units[bearing.name]
        stuck = scene.unit_sensors.stuck.get(bearing.name)
        settled, usual = only(all_of(warm, ~stuck.bad) if stuck else warm, temperature), UNKNOWN
        if not absent(temperature):
            usual = bearing.usual.learn(units, settled, warm, duty.load, days.seconds)
        season = bearing.season.follow(days, settled - usual)
        usual = usual if absent(usual) else usual + season
        swing = bearing.swing.follow(days, product(settled - usual, wave))
        left = bearing.trend.days_left(days, settled - limit)
        if absent(temperature):
            continue
        usual = usual + wave * swing
        over, warming = temperature - limit, settled - usual - _WARMING
        if not every(known(warming)):
            # A warmth that is left from a higher load cannot be twice as much.
            early = only(duty.running & ~warm, temperature - usual - _WARMING)
            warming = first_known(warming, only(early > _WARMING, early))
        # However far it has warmed, that must weigh less than any excess over the limit.
        excess = highest(over, choose(warming > 0, warming * 1e-6, warming))
        judged, under = known(warming), over <= 0
        was_warming = units.latest(bearing.warming, judged, choose(over > 0, 0.0, warming))
        # It cools in any stop, which does not show that it is mended.
        excess = only(~((was_warming > 0) & ~judged & under), excess)
        label = UNIT_SIGNALS[bearing.name].label
        evidence = {"temperature": temperature, "limit": limit, "usual": usual}
        yield Verdict(
            "bearing_hot",
            units,
            excess,
            {"signal": label, "days": np.ceil(left), **evidence},
            tentative=under & (warming < _WARMING),
            cases={"trend": all_of(under, known(left)), "warming": under},
            subject=bearing.name,
        )


def _afternoon(scene: Scene) -> Floats:
    """From -1 before dawn to 1 when a powerhouse is warmest."""
    return scene.stack.to_units(_AFTERNOON.take(scene.clock.local.hour.astype(np.intp)))


def winding_hot(scene: Scene, _: Blame) -> Iterator[Verdict]:
    units = scene.stack.units
    temperature, limit = units["winding_temp"], scene.stack.limit("winding_hot", units)
    evidence = {"temperature": temperature, "limit": limit}
    yield Verdict("winding_hot", units, temperature - limit, evidence)


def vibration(scene: Scene, _: Blame) -> Iterator[Verdict]:
    units = scene.stack.units
    measured, limit = units["vibration"], scene.stack.limit("vibration", units)
    over = only(~scene.duty.idle, measured - limit)
    left = VIBRATION_TREND.days_left(scene.unit_days, over)
    if absent(over):
        return
    nearing = (left <= _FORESIGHT) & (over <= 0) & (measured > 0.6 * limit)
    evidence = {"vibration": measured, "limit": limit, "days": np.ceil(left)}
    excess = choose(nearing, 1e-6, over)
    yield Verdict("vibration", units, excess, evidence, tentative=nearing, cases={"trend": nearing})


CHECKS = (stopped, bearing_hot, winding_hot, vibration)
