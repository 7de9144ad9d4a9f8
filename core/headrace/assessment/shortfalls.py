"""Holds each stage against its model, within a band for what sensors and design may have wrong.

At first the band is all of that error. What a stage shows in its first two steady hours at some
flow is taken as the sensors' own error, and from then on it is the change from that which counts.
A first error beyond the band is never excused.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from headrace.assessment.clock import Clock
from headrace.assessment.curves import Curve
from headrace.assessment.duty import Duty
from headrace.assessment.learning import Reference
from headrace.assessment.memory import SITE, UNIT, Layout
from headrace.assessment.rounding import Rounding
from headrace.assessment.rows import Rows
from headrace.assessment.sensors import Sensors
from headrace.assessment.stack import Stack
from headrace.assessment.unknown import (
    ALWAYS,
    NEVER,
    UNKNOWN,
    absent,
    between,
    choose,
    first_known,
    known,
    only,
    some,
)
from headrace.assessment.water import Water
from headrace.columns import Flags, Floats
from headrace.quantities import GRAVITY

_LEAST_FLOW = 0.15  # of the design's: below it no curve can be trusted
_TYPE_CURVE_ERROR = 0.25  # for each whole design flow below 90 % of it, with no curve given
_USUAL_BIAS = 0.03
_HEAD_ERROR = 0.02  # of a design's gross head, with the level's usual play
_LOSS_ERROR = 0.15  # of a modelled loss
_UNMODELLED_LOSS = 0.1  # of the gross head, where the plant file gives no penstock

_POWER_ROUNDING, _FLOW_ROUNDING = Rounding("power"), Rounding("flow")
_PRESSURE_ROUNDING = Rounding("inlet_pressure")


class _Habits:
    """What one comparison shows in its first hours: its mean at each flow, and its noise."""

    def __init__(self, layout: Layout, name: str, bands: int) -> None:
        self.mean = Reference(layout, name, hours=2, bands=bands)
        self.jitter = Reference(layout, f"{name}: jitter", hours=2, bands=1)
        self.last = layout.value(f"{name}: last")


_BY_FLOW = _Habits(UNIT, "power by flow", 12)
_BY_OPENING = _Habits(UNIT, "power by opening", 12)
_BY_RATING = _Habits(UNIT, "power by rating", 1)
_NOZZLE = _Habits(UNIT, "flow by opening", 6)
_HEAD = _Habits(UNIT, "net head", 6)
_LEAK = _Habits(SITE, "leak", 6)


class Shortfall(NamedTuple):
    """The share of something that is missing. Unknown where it cannot be judged."""

    share: Floats
    first: Floats  # what was missing in the first hours at this flow; unknown until then
    change: Floats  # the share, less as much of the first as is put down to the sensors
    band: Floats
    blur: Floats  # the part of the band that does not cancel against the first hours
    noise: Floats  # what a few rows running may show by chance

    def is_under(self, part: float, other: "Shortfall") -> Flags:
        """Less than that part of another, both as it reads and as it has changed."""
        return (self.change < part * other.change) & (self.share < (part + 0.3) * other.share)

    def wider(self, more: Floats) -> "Shortfall":
        if absent(self.share) or not some(more > 0):
            return self
        return self._replace(band=self.band + more, blur=self.blur + more)

    def beyond(self, limit: Floats) -> Floats:
        """By how much the share is more than can be excused."""
        if absent(self.share):
            return UNKNOWN
        least = np.maximum(limit + self.blur, self.noise)
        band = np.maximum(self.band, least)
        narrowed = between(band, self.first + 0.8 * least, self.first + least)
        excess = self.share - choose(self.first < band, narrowed, band)
        # Where the band is too wide to show a loss, it cannot show that the loss is gone either.
        plain = np.maximum(self.change, self.share - _USUAL_BIAS) - limit
        return np.maximum(excess, np.minimum(plain, 0))


_NONE = Shortfall(*[UNKNOWN] * 6)


@dataclass(frozen=True, slots=True)
class Shortfalls:
    """Of the units' rows, but for the leak."""

    judged: Flags
    flow: Floats  # over the design flow
    outside_baseline: Flags
    expected_band: Floats  # as a share of the expected power
    by_flow: Shortfall  # of the power that the metered flow should give
    by_opening: Shortfall  # of the power that the opening should give
    by_rating: Shortfall
    nozzle: Shortfall  # of the flow that the opening should pass
    head: Shortfall  # of the net head, over the gross head
    leak: Shortfall  # of the flow into the penstock
    passed: Floats  # by all the turbines, in m3/s


class _Comparer(NamedTuple):
    rows: Rows
    judged: Flags
    flow: Floats
    seconds: Floats

    def compare(
        self, habits: _Habits, share: Floats, band: Floats, blur: Floats, fine: Flags = ALWAYS
    ) -> Shortfall:
        share = only(self.judged & (np.abs(share) < 10), share)
        if absent(share):
            return _NONE
        first = habits.mean.learn(self.rows, share, self.judged, self.flow, self.seconds)
        # What a coarse sensor first showed is its rounding, and no bias that will stay.
        first = only(fine | (np.abs(first) < 0.002), first)
        jitter = np.abs(share - self.rows.before(habits.last, share))
        jitter = habits.jitter.learn(self.rows, jitter, self.judged, np.ones(()), self.seconds)
        # The on delay averages many short rows, but only three long ones.
        noise = first_known(jitter, 0) * choose(self.seconds > 30, 2.4, 1.0)
        return Shortfall(share, first, share - choose(first < band, first, 0.0), band, blur, noise)


class _Bands(NamedTuple):
    """As shares. A blur is the part of a band that the first hours cannot cancel."""

    by_flow: Floats
    by_opening: Floats
    by_rating: Floats
    nozzle: Floats
    blur: Floats
    least: Floats


class _Steps(NamedTuple):
    """What the sensors' rounding may add to each band, as a share."""

    power: Floats
    flow: Floats
    head: Floats


def compare(
    stack: Stack, clock: Clock, duty: Duty, water: Water, site: Sensors, units: Sensors
) -> Shortfalls:
    inlet, power = water.inlet, stack.units["power"]
    flow = inlet.flow / stack.unit.design_flow
    outside = _outside_baseline(stack, water, flow)
    trusted = duty.steady & ~(units.suspect | stack.to_units(site.suspect))
    judged = trusted & (flow > _LEAST_FLOW)
    bands, steps = _bands(stack, duty, water, flow, outside), _steps(stack)

    seconds = stack.to_units(clock.seconds)
    at_flow = _Comparer(stack.units, judged, flow, seconds)
    at_any = _Comparer(stack.units, trusted, np.ones(()), seconds)
    of_power = steps.power + steps.head
    by_flow, by_opening = 1 - power / water.power_by_flow, 1 - power / water.power_by_opening
    nozzle = 1 - inlet.metered / water.flow_by_opening
    band = np.maximum(
        choose(known(water.clean.passage), bands.by_opening, bands.by_flow), bands.least
    )
    passed = first_known(stack.units["flow"], choose(duty.idle, 0.0, water.flow_by_opening))
    fine = units.fine.get("inlet_pressure", NEVER)
    return Shortfalls(
        judged=judged,
        flow=flow,
        outside_baseline=outside,
        expected_band=choose(water.clean.rated, bands.by_rating, band),
        by_flow=at_flow.compare(_BY_FLOW, by_flow, bands.by_flow, bands.blur).wider(
            of_power + 1.3 * steps.flow
        ),
        by_opening=at_flow.compare(_BY_OPENING, by_opening, bands.by_opening, bands.blur).wider(
            of_power
        ),
        by_rating=at_any.compare(
            _BY_RATING,
            1 - power / water.power_by_rating,
            bands.by_rating,
            stack.its_plant.power_error,
        ).wider(of_power),
        nozzle=at_flow.compare(_NOZZLE, nozzle, bands.nozzle, bands.blur / 2).wider(steps.flow),
        head=_head(stack, water, at_flow, outside, fine).wider(steps.head + 0.1 * steps.flow),
        leak=_leak(stack, clock, duty, judged, stack.summed(passed)).wider(
            stack.highest(steps.flow)
        ),
        passed=stack.summed(passed),
    )


def _bands(stack: Stack, duty: Duty, water: Water, flow: Floats, outside: Flags) -> _Bands:
    plant, unit, inlet = stack.its_plant, stack.unit, water.inlet
    # Any curve is doubtful at part load, and away from its own head and speed.
    part_load = np.maximum(0.8 - flow, 0)
    off_head = (inlet.head / plant.net_head - 1) ** 2
    off_speed = np.abs(first_known(duty.error, 0))
    shape = part_load * part_load * choose(unit.own_curve > 0, 0.08, 0.2) + off_head
    shape = shape + off_speed * (0.15 + 2 * off_speed) + choose(outside, 0.1, 0.0)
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
    unseen = choose((plant.has_penstock == 0) & ~known(inlet.gauged_head), 0.02, 0.0)

    least = np.sqrt(plant.power_error**2 + plant.pressure_error**2 + plant.model_error**2)
    model = least + 2 * shape + guessed + unseen
    opening = plant.model_error + plant.opening_error / np.maximum(flow, _LEAST_FLOW)
    learned = unit.learned_opening > 0
    return _Bands(
        by_flow=choose(unit.learned_efficiency > 0, 2 * shape, plant.flow_error + model),
        by_opening=choose(learned, 2 * shape, opening + model),
        by_rating=2 * plant.model_error + least + off_head,
        nozzle=choose(learned, shape, plant.flow_error + opening + shape),
        blur=shape,
        least=least,
    )


def _steps(stack: Stack) -> _Steps:
    units, static = stack.units, GRAVITY * stack.its_plant.gross_head

    def share(step: Floats, of: Floats) -> Floats:
        return choose(coarse, step / of, 0.0) if some(coarse := step > 0) else np.zeros(())

    return _Steps(
        share(_POWER_ROUNDING.step(units, stack.unit.rated_power), units["power"]),
        share(_FLOW_ROUNDING.step(units, stack.unit.design_flow), units["flow"]),
        share(_PRESSURE_ROUNDING.step(units, static), static),
    )


def _outside_baseline(stack: Stack, water: Water, flow: Floats) -> Flags:
    unit = stack.unit
    if not some(known(unit.least_flow_seen) | known(unit.least_head_seen)):
        return NEVER
    head = stack.to_units(water.head.gross)
    flows = (flow < unit.least_flow_seen - 0.05) | (flow > unit.most_flow_seen + 0.05)
    heads = (head < 0.97 * unit.least_head_seen) | (head > 1.03 * unit.most_head_seen)
    return (flows & known(water.clean.flow)) | heads


def _head(stack: Stack, water: Water, at_flow: _Comparer, outside: Flags, fine: Flags) -> Shortfall:
    if absent(water.inlet.head_missing):
        return _NONE
    plant, way = stack.plant, water.way
    drop = (way.penstock_loss + way.velocity_head) / plant.gross_head
    unmodelled = (plant.has_penstock == 0) * _UNMODELLED_LOSS * (way.flow / plant.design_flow) ** 2
    band = plant.pressure_error + np.sqrt(_HEAD_ERROR**2 + (_LOSS_ERROR * drop) ** 2) + unmodelled
    blur = 0.04 * drop + 0.3 * unmodelled + np.abs(water.head.backing) / plant.gross_head / 2
    guessed = stack.any_unit(~known(water.clean.flow) & (water.inlet.flow > 0))
    if some(guessed):
        # Flow that is worked out from power reads low if the turbine is at fault.
        full = plant.design_flow / np.maximum(way.flow, 0.7 * plant.design_flow)
        blur = blur + choose(guessed, drop * np.maximum(full * full - 1, 0), 0.0)
    sure = (stack.unit.learned_head > 0) & ~outside
    blur = stack.to_units(blur)
    band = choose(sure, 0.0, stack.to_units(band) + blur / 2)
    share = only(
        stack.to_units(way.complete), water.inlet.head_missing / stack.its_plant.gross_head
    )
    return at_flow.compare(_HEAD, share, band, blur, fine)


def _leak(stack: Stack, clock: Clock, duty: Duty, judged: Flags, passed: Floats) -> Shortfall:
    plant, entering = stack.plant, stack.site["penstock_flow"]
    if absent(entering):
        return _NONE
    flow = entering / plant.design_flow
    calm = stack.any_unit(judged) & ~stack.any_unit(~judged & ~duty.idle)
    blur = plant.opening_error * np.maximum(1 / np.maximum(flow, _LEAST_FLOW) - 1, 0)
    band = 2 * plant.flow_error + plant.opening_error + 2 * blur
    comparer = _Comparer(stack.site, calm, flow, clock.seconds)
    return comparer.compare(_LEAK, 1 - passed / entering, band, blur)
