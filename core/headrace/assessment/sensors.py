"""Sets aside what a sensor cannot be telling truly, before it can accuse the machine."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from headrace.assessment.clock import Clock
from headrace.assessment.duty import Duty
from headrace.assessment.memory import SITE, UNIT, Layout
from headrace.assessment.rows import Rows, pick
from headrace.assessment.stack import Stack
from headrace.assessment.unknown import (
    ALWAYS,
    NEVER,
    absent,
    all_of,
    any_of,
    as_number,
    choose,
    difference,
    every,
    first_known,
    known,
    only,
    some,
)
from headrace.assessment.water import Water, metered_flow, power_from
from headrace.columns import Flags, Floats
from headrace.models import water as models
from headrace.quantities import GRAVITY

_ACQUAINTANCE = 500  # readings of a running plant, from which a sensor's habits are taken
_LEAST_CHANGES = 20
_FINE_DEGREES = 0.35
_LIGHT_LOAD = 0.25  # under it, the noise of a power or a flow may sink below the resolution
_TAILWATER_PLAY = 2.0  # m by which one that is not measured may have fallen

# Pure noise turns back at two readings in three. A smooth or a coarse signal seldom does.
_NOISY, _PURE_NOISE = 0.45, 0.58
_SUSPECT, _STUCK = -1.9, -9.5
_SUSPECT_RUN, _SURE_RUN = 2, 10  # the fewest repeats that can reach those odds
_EVEN_WARMTH = 8 * 3600  # s, for which no powerhouse keeps so even a warmth
_LIVELY = 0.6  # the share of readings that differ from the one before


_Follows = Literal["power", "flow", "pressure", "opening", "heat"]


class Doubt(NamedTuple):
    """In a row that is neither bad nor good, nothing is known either way."""

    bad: Flags
    good: Flags
    reading: Floats


class _Watch:
    """One signal that is watched for sticking, and the slots that remember its habits."""

    def __init__(self, layout: Layout, name: str, follows: _Follows | None = None) -> None:
        self.name = name
        self.follows = follows  # how it must move with the output, if it must
        self.last = layout.value(f"{name}: last reading")
        self.step = layout.value(f"{name}: last step")
        self.readings = layout.total(f"{name}: readings")
        self.counted = layout.value(f"{name}: readings up to its last change")
        self.changes = layout.total(f"{name}: changes")
        self.turns = layout.total(f"{name}: turns")
        self.habits = [self.changes, self.turns, self.counted, self.step]
        self.repeats = layout.values(f"{name}: repeats, and the load when they began", 2)


_OF_SITE = (
    _Watch(SITE, "forebay_level"),
    _Watch(SITE, "rack_level"),
    _Watch(SITE, "tailwater_level"),
    _Watch(SITE, "penstock_flow", "flow"),
)
_OF_UNIT = (
    _Watch(UNIT, "power", "power"),
    _Watch(UNIT, "flow", "flow"),
    _Watch(UNIT, "inlet_pressure", "pressure"),
    _Watch(UNIT, "opening", "opening"),
    _Watch(UNIT, "frequency"),
    _Watch(UNIT, "bearing_temp_de", "heat"),
    _Watch(UNIT, "bearing_temp_nde", "heat"),
    _Watch(UNIT, "winding_temp", "heat"),
    _Watch(UNIT, "vibration"),
)
# These accuse no other part, and a dangerous reading is worth a look even if it is stuck.
_KEPT = {"frequency", "bearing_temp_de", "bearing_temp_nde", "winding_temp", "vibration"}


class _Output(NamedTuple):
    """The witness: what the unit, or the plant, was making meanwhile."""

    running: Flags
    load: Floats
    changed: Flags
    light: Flags
    seconds: Floats
    restless: Flags = NEVER  # it follows a village's load, which is never still


class _Habits(NamedTuple):
    """What a sensor's first readings were like."""

    changing: Floats  # the share in which it changed
    turning: Floats  # and in which it turned back
    stride: Floats  # one of its steps
    of_lanes: bool  # once they are settled, there is one value for each lane and not each row


@dataclass
class Sensors:
    """Of the plants' rows, or of the units'."""

    rows: Rows
    implausible: dict[str, Doubt] = field(default_factory=dict)
    stuck: dict[str, Doubt] = field(default_factory=dict)
    suspect: Flags = NEVER  # one may be sticking: too soon to say so, or to trust it
    fine: dict[str, Flags] = field(default_factory=dict)  # it resolves small changes

    def refuse(self, name: str, bad: Flags) -> bool:
        """Sets aside the readings that cannot be true. Tells whether there were any."""
        if not some(bad):
            return False
        reading = self.stuck[name].reading if name in self.stuck else self.rows[name]
        before = self.implausible.get(name, Doubt(NEVER, NEVER, reading))
        bad = bad | before.bad
        self.implausible[name] = Doubt(bad, known(before.reading) & ~bad, before.reading)
        self._set_aside(name, bad)
        return True

    def _set_aside(self, name: str, bad: Flags) -> None:
        for key in (name, f"{name}_min", f"{name}_max"):
            if key in self.rows.signals:
                self.rows.signals[key] = np.where(bad, np.nan, self.rows[key])

    def watch(self, watch: _Watch, output: _Output, free: Flags) -> None:
        """`free` is where the signal has no good reason to stand still."""
        rows, reading = self.rows, self.rows[watch.name]
        if absent(reading):
            rows.streaks(watch.repeats, NEVER, reading, _SUSPECT_RUN)
            return
        step = rows.rise(watch.last, reading)
        moved = np.abs(step) > 0
        changing, turning, stride, of_lanes = self._habits(watch, step, moved, output.running)
        match watch.follows:
            case "flow":
                telling = known(changing)
            case "heat":
                telling = any_of(
                    turning > _NOISY, all_of(turning > 0.01, np.abs(stride) < _FINE_DEGREES)
                )
            case _:
                telling = (changing > _LIVELY) | (turning > _NOISY / 2)
        fine = changing > _LIVELY / 2
        telling, fine = (rows.spread(flags) if of_lanes else flags for flags in (telling, fine))
        self.fine[watch.name] = fine
        repeated = all_of(telling, free, output.running, step == 0) if some(telling) else NEVER
        # A reading of exactly zero from a running unit is not stuck but false.
        repeated = repeated & (reading != 0) if some(repeated) else NEVER
        brief = watch.name not in _KEPT or some(_SURE_RUN * output.seconds >= _EVEN_WARMTH)
        least = _SUSPECT_RUN if brief else _SURE_RUN
        at, repeats, then = rows.streaks(watch.repeats, repeated, output.load, least)
        stuck = NEVER
        if len(at):
            seen = _Output(*(pick(values, at) for values in output))  # type: ignore[arg-type]
            own = pick(rows.full(rows.lane_of_row), at) if of_lanes else at
            habits = pick(changing, own), pick(turning, own)
            sure, likely = _sticking(watch, repeats, seen.load - then, *habits, seen)
            stuck = rows.flagged(at[sure])
            if watch.name not in _KEPT:
                self.suspect = any_of(self.suspect, rows.flagged(at[likely & ~sure]))
                if some(stuck):
                    self._set_aside(watch.name, stuck)
        self.stuck[watch.name] = Doubt(stuck, moved, reading)

    def _habits(self, watch: _Watch, step: Floats, moved: Flags, running: Flags) -> _Habits:
        """They are counted up to its last change, so that sticking does not dilute them."""
        rows = self.rows
        if every(rows.memory[:, watch.readings] >= _ACQUAINTANCE):
            changes, turns, count, stride = rows.memory[:, watch.habits].T
            count = np.where(changes >= _LEAST_CHANGES, count, np.nan)
            return _Habits(changes / count, turns / count, stride, of_lanes=True)
        counts = running & known(step)
        count = rows.total(watch.readings, counts)
        rows.memory[:, watch.readings] = np.minimum(count[rows.lasts], _ACQUAINTANCE)
        counts = counts & moved & (count <= _ACQUAINTANCE)
        stride = rows.before(watch.step, only(counts, step))
        turned = step * stride < 0
        changes, turns = (
            rows.total(watch.changes, counts),
            rows.total(watch.turns, counts & turned),
        )
        count = rows.latest(watch.counted, counts, count)
        count = only(changes >= _LEAST_CHANGES, count)
        return _Habits(changes / count, turns / count, stride, of_lanes=False)


def _sticking(
    watch: _Watch, repeats: Floats, shift: Floats, changing: Floats, turning: Floats, seen: _Output
) -> tuple[Flags, Flags]:
    """Of rows that repeat the one before: where the sensor is stuck, and where it may be."""
    odds = repeats * np.log10(np.maximum(1 - changing, 0.1))  # of that by chance, as a power of ten
    lively, noisy = changing > _LIVELY, (turning > _NOISY) & (watch.follows != "opening")
    sure = noisy & ((turning > _PURE_NOISE) | seen.changed) & (odds < _STUCK)
    sure |= seen.restless & (turning > _NOISY / 2) & (odds < 2 * _STUCK)
    if watch.follows == "power":
        sure |= (turning > _NOISY / 2) & (odds < 3 * _STUCK) & (shift != 0)
    if watch.follows in ("power", "flow"):
        sure &= ~seen.light
    sure |= _left_behind(watch, lively, repeats, shift, seen)
    left = lively & (np.abs(shift) > 0.02) & (watch.follows is not None)
    return sure, (noisy & (odds < _SUSPECT)) | left


def _left_behind(
    watch: _Watch, lively: Flags, repeats: Floats, shift: Floats, output: _Output
) -> Flags:
    """Whether the output has moved, since the sensor last did, by more than it could ignore."""
    match watch.follows:
        case "flow":  # a fall of the output alone could be a true fault
            return (repeats >= 6) & ((shift > 0.25) | (lively & (np.abs(shift) > 0.05)))
        case "power":
            return (repeats >= 6) & lively & (np.abs(shift) > 0.05)
        case "pressure":
            return (repeats >= 12) & lively & (np.abs(shift) > 0.2)
        case "opening":
            return (repeats >= 6) & lively & (np.abs(shift) > 0.1)
        case "heat":
            return repeats * output.seconds >= _EVEN_WARMTH
    return NEVER


def screen_ranges(stack: Stack) -> tuple[Sensors, Sensors]:
    """The plants' sensors and the units', less the readings outside their signals' ranges."""
    site, units = Sensors(stack.site), Sensors(stack.units)
    for sensors, outside in zip((site, units), stack.out_of_range, strict=True):
        for name, bad in outside.items():
            signed = name.startswith("current_")  # some meters give it the sign of the power
            sensors.refuse(name, bad & ~(sensors.rows["power"] < 0) if signed else bad)
    # No water hammer holds a row's mean pressure that high.
    static = GRAVITY * (stack.its_plant.gross_head - stack.unit.gauge_height)
    units.refuse("inlet_pressure", stack.units["inlet_pressure"] > 2.2 * static + 100)
    plant, reach = stack.plant, 0.5 * stack.plant.gross_head + 10
    for name, design in (
        ("forebay_level", plant.forebay_level),
        ("rack_level", plant.forebay_level),
        ("tailwater_level", plant.tailwater_level),
    ):
        on_another_datum = np.abs(difference(stack.site[name], design)) > reach
        site.refuse(name, on_another_datum)
    return site, units


def screen_sticking(stack: Stack, clock: Clock, duty: Duty, site: Sensors, units: Sensors) -> None:
    changed = np.abs(duty.step) > 0
    whole = stack.summed(stack.units["power"]) / stack.plant.rated_power
    running, light = stack.any_unit(duty.running), whole < _LIGHT_LOAD
    output = _Output(running, whole, stack.any_unit(changed), light, clock.seconds)
    for watch in _OF_SITE:
        site.watch(watch, output, ALWAYS)
    light = duty.load < _LIGHT_LOAD
    output = _Output(duty.running, duty.load, changed, light, stack.to_units(clock.seconds))
    follows_load = (stack.unit.ballast == 0) & (stack.its_plant.isolated > 0)
    # Only a governor that holds the frequency against a changing load must keep moving.
    governing = follows_load & (stack.unit.servo > 0)
    if some(governing):
        governing = all_of(governing, np.abs(duty.error) < 0.02, stack.units["opening"] < 99)
    # The power meter cannot be its own witness, so the water is.
    taken = first_known(metered_flow(stack) / stack.unit.design_flow, stack.units["opening"] / 100)
    of_power = output._replace(
        load=taken, restless=all_of(follows_load, duty.load < 0.9, ~known(taken))
    )
    for watch in _OF_UNIT:
        witness = of_power if watch.follows == "power" else output
        units.watch(watch, witness, governing if watch.follows == "opening" else ALWAYS)


def screen_physics(stack: Stack, duty: Duty, water: Water, site: Sensors, units: Sensors) -> bool:
    """Sets aside what the other sensors contradict. Tells whether there was any."""
    unit, inlet = stack.unit, water.inlet
    steady = duty.steady & ~units.suspect
    power, flow = stack.units["power"], inlet.metered
    too_high = duty.load > 1.6
    unseen = (stack.plant.reaction > 0) & ~known(water.head.tailwater_rise)
    most_head = stack.to_units(water.head.gross + choose(unseen, _TAILWATER_PLAY, 0.0))
    beyond_nature = power > 1.05 * models.power(flow, most_head) + 0.02 * unit.rated_power
    # A share of the penstock's flow may hold the water of a neighbour that makes nothing.
    most = choose(stack.to_units(water.one_meter), stack.its_plant.design_flow, unit.design_flow)
    bad_flow = beyond_nature | (flow > 1.6 * most)
    if not absent(water.flow_by_opening):
        agreed = np.abs(power / water.power_by_opening - 1) < 0.06
        apart = np.abs(flow - water.flow_by_opening) > 0.14 * unit.design_flow
        bad_flow = bad_flow | (agreed & apart & known(stack.units["flow"]))
    bad_flow = bad_flow & steady & ~too_high

    bad_pressure = NEVER
    missing = inlet.head_missing / stack.its_plant.gross_head
    starved = stack.to_units(stack.site["forebay_level"] < stack.plant.lowest_level)
    if some(low := steady & ~bad_flow & ~starved & (missing > 0.12)):
        # Head that is truly lost costs power. Flow that was worked out from power cannot tell.
        sound = power_from(stack, first_known(flow, water.clean.flow), inlet.modelled_head)
        sound = first_known(sound, unit.rated_power)
        seconded = stack.to_units(stack.summed(as_number(steady & (missing > 0.08))) > 1)
        bad_pressure = low & ~seconded & ~(np.abs(duty.error) > 0.05)
        bad_pressure = bad_pressure & (power > (1 - 0.3 * missing) * sound)

    spare = power - 1.5 * water.clean.power
    too_narrow = all_of(known(water.clean.passage), spare > 0.2 * unit.rated_power)
    own_meter = known(stack.units["flow"])
    uphill = water.way.rack_drop < -0.1 - 4 * stack.plant.level_error
    refused = [
        units.refuse("power", too_high & steady),
        units.refuse("flow", bad_flow & own_meter),
        units.refuse("inlet_pressure", bad_pressure),
        units.refuse("opening", all_of(too_narrow, steady, ~too_high)),
        site.refuse("penstock_flow", stack.any_unit(bad_flow & ~own_meter)),
        site.refuse("rack_level", uphill),
    ]
    return any(refused)
