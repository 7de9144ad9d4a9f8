"""Holds each stage against its model, within a band for what sensors and design may have wrong.

At first the band is all of that error. What a stage shows in its first two steady hours at some
flow is taken as the sensors' own error, and from then on it is the change from that which counts.
A first error beyond the band is never excused.
"""

from typing import NamedTuple

import numpy as np

from headrace.assessment.bands import (
    LEAST_FLOW,
    error_bands,
    meter_lag,
    outside_baseline,
    rounding_steps,
)
from headrace.assessment.clock import Clock
from headrace.assessment.duty import Duty
from headrace.assessment.learning import Reference
from headrace.assessment.memory import SITE, UNIT, Layout
from headrace.assessment.rows import Rows
from headrace.assessment.sensors import Sensors
from headrace.assessment.stack import Stack
from headrace.assessment.unknown import (
    ALWAYS,
    NEVER,
    UNKNOWN,
    absent,
    all_of,
    any_of,
    between,
    choose,
    every,
    first_known,
    known,
    only,
    quotient,
    some,
)
from headrace.assessment.water import Water
from headrace.columns import Flags, Floats

MENDED = -0.02  # the excess at which a shortfall is over

_SHUT = 3.0  # % open
_STILL = -0.7  # error of the speed
_NO_MODEL = -0.3  # a first share below it is no bias: the curve does not hold at that flow
_USUAL_BIAS = 0.03
_HEAD_ERROR = 0.02  # of a design's gross head, with the level's usual play
_LEVEL_PLAY = 0.08  # m
_LOSS_ERROR = 0.15  # of a modelled loss
_HALF_A_BAND = 0.2  # by which the flow's square differs within a band in which a loss is learned
_UNMODELLED_LOSS = 0.1  # of the gross head, where the plant file gives no penstock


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
_FOREBAY = Reference(SITE, "forebay", hours=2, bands=1)


class Shortfall(NamedTuple):
    """The share of something that is missing. Unknown where it cannot be judged."""

    share: Floats
    first: Floats  # what was missing in the first hours at this flow; unknown until then
    change: Floats  # the share, less as much of the first as is put down to the sensors
    band: Floats
    blur: Floats  # the part of the band that does not cancel against the first hours
    noise: Floats  # what a few rows running may show by chance
    jitter: Floats  # the share's mean step from row to row, in the first hours

    @property
    def usual(self) -> Floats:
        """What a sound stage shows, as a multiple of its model."""
        return 1 - first_known(self.share - self.change, 0)

    @property
    def most(self) -> Floats:
        """The change; or more, where first hours at a new flow took a fault for the bias."""
        return np.maximum(self.change, self.share - 2 * _USUAL_BIAS)

    @property
    def least(self) -> Floats:
        return np.minimum(self.change, self.share + 2 * _USUAL_BIAS)

    def is_under(self, part: float, other: "Shortfall") -> Flags:
        """Less than that part of another, both as it reads and as it has changed."""
        if absent(self.share) or absent(other.share):
            return NEVER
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
        first = np.maximum(self.first, _NO_MODEL)
        narrowed = between(band, first + 0.8 * least, first + least)
        excess = self.share - choose(self.first < band, narrowed, band)
        # Where the band is too wide to show a loss, it cannot show that the loss is gone either.
        plain = np.maximum(self.change, self.share - _USUAL_BIAS) - limit
        return np.maximum(excess, np.minimum(plain, 0))


_NONE = Shortfall(*[UNKNOWN] * len(Shortfall._fields))


class Shortfalls(NamedTuple):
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
    misleading: Flags = NEVER  # rows that are judged, but must not be taken for the first

    def compare(
        self,
        habits: _Habits,
        share: Floats,
        band: Floats,
        blur: Floats,
        fine: Flags = ALWAYS,
        shape: Floats | None = None,
    ) -> Shortfall:
        """The first figure is learned as a multiple of `shape`, if that is given."""
        share = only(all_of(self.judged, np.abs(share) < 10), share)
        if absent(share):
            return _NONE
        level = share if shape is None else share / shape
        weights = choose(self.misleading, 0.0, self.seconds)
        first = habits.mean.learn(self.rows, level, self.judged, self.flow, weights)
        first = first if shape is None else first * shape
        # What a coarse sensor first showed is its rounding, and no bias that will stay.
        if not every(fine):
            first = only(any_of(fine, np.abs(first) < 0.002), first)
        jitter = self._jitter(habits, share)
        # The on delay averages many short rows, but only three long ones.
        noise = first_known(jitter, 0) * choose(self.seconds > 30, 2.4, 1.0)
        change = share - choose(first < band, first, 0.0)
        return Shortfall(share, first, change, band, blur, noise, jitter)

    def _jitter(self, habits: _Habits, share: Floats) -> Floats:
        rows, step = self.rows, UNKNOWN
        if not every(habits.jitter.is_settled(rows)):
            step = np.abs(rows.rise(habits.last, share))
        jitter = habits.jitter.learn(rows, step, self.judged, np.ones(()), self.seconds)
        rows.memory[habits.jitter.is_settled(rows), habits.last] = np.nan  # no longer followed
        return jitter


def compare(
    stack: Stack, clock: Clock, duty: Duty, water: Water, site: Sensors, units: Sensors
) -> Shortfalls:
    inlet, power = water.inlet, stack.units["power"]
    flow = inlet.flow / stack.unit.design_flow
    outside = outside_baseline(stack, water, flow)
    trusted = duty.steady & ~(units.suspect | stack.to_units(site.suspect))
    # Some turbines take a third of their flow before they make anything.
    idling = water.clean.power < LEAST_FLOW * stack.unit.rated_power
    judged = trusted & (flow > LEAST_FLOW) & ~idling
    bands, steps = error_bands(stack, duty, water, flow, outside), rounding_steps(stack)

    seconds = stack.to_units(clock.seconds)
    at_flow = _Comparer(stack.units, judged, flow, seconds)
    at_any = _Comparer(stack.units, trusted, np.ones(()), seconds)
    of_power, lag = steps.power + steps.head, meter_lag(stack, clock, inlet.metered)
    by_flow = 1 - quotient(power, water.power_by_flow)
    by_opening = at_flow.compare(
        _BY_OPENING, 1 - quotient(power, water.power_by_opening), bands.by_opening, bands.blur
    )
    nozzle = 1 - quotient(inlet.metered, water.flow_by_opening)
    band = np.maximum(
        choose(known(water.clean.passage), bands.by_opening, bands.by_flow), bands.least
    )
    passed = _passed(stack, duty, water)
    fine = units.fine.get("inlet_pressure", NEVER)
    # A blocked nozzle passes less than its opening says, and that would pass for a sensor's bias.
    blocked = stack.any_unit(all_of(~known(inlet.metered), by_opening.change > 2 * _USUAL_BIAS))
    at_true_flow = at_flow._replace(misleading=stack.to_units(blocked))
    head = _head(stack, water, at_true_flow, outside, fine, _fallen(stack, clock, water))
    return Shortfalls(
        judged=judged,
        flow=flow,
        outside_baseline=outside,
        expected_band=choose(water.clean.rated, bands.by_rating, band),
        by_flow=at_flow.compare(_BY_FLOW, by_flow, bands.by_flow, bands.blur).wider(
            of_power + 1.3 * steps.flow + lag
        ),
        by_opening=by_opening.wider(of_power),
        by_rating=at_any.compare(
            _BY_RATING,
            1 - quotient(power, water.power_by_rating),
            bands.by_rating,
            stack.its_plant.power_error,
        ).wider(of_power),
        nozzle=at_flow.compare(_NOZZLE, nozzle, bands.nozzle, bands.blur / 2).wider(steps.flow),
        head=head.wider(steps.head + 0.1 * steps.flow),
        leak=_leak(stack, clock, duty, judged, passed, blocked).wider(stack.highest(steps.flow)),
        passed=passed,
    )


def _passed(stack: Stack, duty: Duty, water: Water) -> Floats:
    """By all of a plant's turbines. An idle one that is open may take water, unless it is still."""
    passed = stack.units["flow"]
    if not every(known(passed)):
        spinning = duty.racing | ((stack.units["opening"] > _SHUT) & ~(duty.error < _STILL))
        passed = first_known(passed, choose(duty.idle, only(~spinning, 0.0), water.flow_by_opening))
    return stack.summed(passed)


def _head(
    stack: Stack, water: Water, at_flow: _Comparer, outside: Flags, fine: Flags, fallen: Floats
) -> Shortfall:
    if absent(water.inlet.head_missing):
        return _NONE
    plant, way = stack.plant, water.way
    drop = (way.penstock_loss + way.velocity_head) / plant.gross_head
    unmodelled = (plant.has_penstock == 0) * _UNMODELLED_LOSS * (way.flow / plant.design_flow) ** 2
    band = plant.pressure_error + np.sqrt(_HEAD_ERROR**2 + (_LOSS_ERROR * drop) ** 2) + unmodelled
    blur = 0.04 * drop + np.abs(water.head.backing) / plant.gross_head / 2
    doubt = np.zeros(())  # of any loss, as a share of it
    if some(guessed := stack.any_unit(~known(water.clean.flow) & (water.inlet.flow > 0))):
        # Flow that is worked out from power reads low if the turbine is at fault.
        full = plant.design_flow / np.maximum(way.flow, 0.7 * plant.design_flow)
        doubt = choose(guessed, np.maximum(full * full - 1, 0), 0.0)
        blur = blur + drop * doubt
    sure = (stack.unit.learned_head > 0) & ~outside
    blur = stack.to_units(blur)
    band = choose(sure, 0.0, stack.to_units(band) + blur / 2)
    missing = water.inlet.head_missing - stack.to_units(fallen)
    share = only(stack.to_units(way.complete), missing / stack.its_plant.gross_head)
    if not some(bare := (stack.its_plant.has_penstock == 0) & (stack.unit.learned_head == 0)):
        return at_flow.compare(_HEAD, share, band, blur, fine)
    # With no penstock in the file, the first figure is its loss, which goes with the flow's square.
    flow = stack.to_units(np.maximum(way.flow / plant.design_flow, 2 * LEAST_FLOW))
    short = at_flow.compare(_HEAD, share, band, blur, fine, choose(bare, flow * flow, 1.0))
    loss = first_known(np.abs(short.first), 0)
    spread = loss * stack.to_units(doubt) + np.minimum(loss, _HEAD_ERROR) * _HALF_A_BAND / flow
    play = stack.to_units(choose(water.head.measured, 0.0, _LEVEL_PLAY / plant.gross_head))
    return short._replace(blur=short.blur + choose(bare, spread + play, 0.0))


def _fallen(stack: Stack, clock: Clock, water: Water) -> Floats:
    """The m by which a forebay with no design level is under its first, which is head lost too."""
    level = only(~water.head.measured, stack.site["forebay_level"])
    if absent(level):
        return np.zeros(())
    first = _FOREBAY.learn(stack.site, level, known(level), np.ones(()), clock.seconds)
    return first_known(first - level, 0)


def _leak(
    stack: Stack, clock: Clock, duty: Duty, judged: Flags, passed: Floats, misleading: Flags
) -> Shortfall:
    plant, entering = stack.plant, stack.site["penstock_flow"]
    if absent(entering):
        return _NONE
    flow = entering / plant.design_flow
    calm = stack.any_unit(judged) & ~stack.any_unit(~judged & ~duty.idle)
    blur = plant.opening_error * np.maximum(1 / np.maximum(flow, LEAST_FLOW) - 1, 0)
    band = 2 * plant.flow_error + plant.opening_error + 2 * blur
    comparer = _Comparer(stack.site, calm, flow, clock.seconds, misleading)
    return comparer.compare(_LEAK, 1 - passed / entering, band, blur)
