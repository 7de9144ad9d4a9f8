"""Holds each stage against its model, within a band for what sensors and design may have wrong.

At first the band is all of that error. What a stage shows in its first two steady hours at some
flow is taken as the sensors' own error, and from then on it is the change from that which counts.
A first error beyond the band is never excused.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from headrace.assessment.clock import Clock
from headrace.assessment.duty import Duty
from headrace.assessment.learning import Reference, band_of
from headrace.assessment.memory import SITE, UNIT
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

_LEAST_FLOW = 0.15  # of the design's: below it no curve can be trusted
_HEAD_ERROR = 0.02  # of a design's gross head, with the level's usual play
_LOSS_ERROR = 0.15  # of a modelled loss
_UNMODELLED_LOSS = 0.1  # of the gross head, where the plant file gives no penstock

_BY_FLOW = Reference(UNIT, "power by flow", hours=2)
_BY_OPENING = Reference(UNIT, "power by opening", hours=2)
_BY_RATING = Reference(UNIT, "power by rating", hours=2)
_NOZZLE = Reference(UNIT, "flow by opening", hours=2)
_HEAD = Reference(UNIT, "net head", hours=2)
_LEAK = Reference(SITE, "leak", hours=2)


class Shortfall(NamedTuple):
    """The share of something that is missing. Unknown where it cannot be judged."""

    share: Floats
    first: Floats  # what was missing in the first hours at this flow; unknown until then
    change: Floats  # the share, less as much of the first as is put down to the sensors
    band: Floats
    blur: Floats  # the part of the band that does not cancel against the first hours

    def beyond(self, limit: Floats) -> Floats:
        """By how much the share is more than can be excused."""
        if absent(self.share):
            return UNKNOWN
        least = limit + self.blur
        band = np.maximum(self.band, least)
        narrowed = between(band, self.first + 0.8 * least, self.first + least)
        return self.share - choose(self.first < band, narrowed, band)


_NONE = Shortfall(UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN)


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
    bands: NDArray[np.intp]
    seconds: Floats

    def compare(
        self, reference: Reference, share: Floats, band: Floats, blur: Floats, fine: Flags = ALWAYS
    ) -> Shortfall:
        share = only(self.judged & (np.abs(share) < 10), share)
        if absent(share):
            return _NONE
        first = reference.learn(self.rows, share, self.judged, self.bands, self.seconds)
        # What a coarse sensor first showed is its rounding, and no bias that will stay.
        first = only(fine | (np.abs(first) < 0.002), first)
        return Shortfall(share, first, share - choose(first < band, first, 0.0), band, blur)


def compare(
    stack: Stack, clock: Clock, duty: Duty, water: Water, site: Sensors, units: Sensors
) -> Shortfalls:
    plant, unit, inlet = stack.its_plant, stack.unit, water.inlet
    flow = inlet.flow / unit.design_flow
    outside = _outside_baseline(stack, water, flow)
    suspect = units.suspect | stack.to_units(site.suspect)
    judged = duty.steady & (flow > _LEAST_FLOW) & ~suspect
    at_flow = _Comparer(stack.units, judged, band_of(flow), stack.to_units(clock.seconds))

    part_load = np.maximum(0.8 - flow, 0)
    # A type's curve is only a guess at part load, and any curve is, far from its head or speed.
    off_head = inlet.head / plant.net_head - 1
    shape = part_load * part_load * choose(unit.own_curve > 0, 0.08, 0.2) + off_head * off_head
    off_speed = np.abs(first_known(duty.error, 0))
    shape = shape + off_speed * (0.15 + 2 * off_speed) + choose(outside, 0.1, 0.0)
    unseen = (plant.has_penstock == 0) & ~known(inlet.gauged_head)
    fixed = np.sqrt(plant.power_error**2 + plant.pressure_error**2 + plant.model_error**2)
    model = fixed + shape * 2 + choose(unseen, 0.02, 0.0)
    stroke = plant.opening_error / np.maximum(flow, _LEAST_FLOW)
    learned, opening_learned = unit.learned_efficiency > 0, unit.learned_opening > 0
    flow_band = choose(learned, 2 * shape, plant.flow_error + model)
    opening_band = choose(opening_learned, 2 * shape, plant.model_error + stroke + model)
    nozzle_band = choose(
        opening_learned, shape, plant.flow_error + plant.model_error + stroke + shape
    )
    rating_band = 2 * plant.model_error + fixed + off_head * off_head

    power = stack.units["power"]
    whole = at_flow._replace(judged=duty.steady & ~suspect, bands=band_of(np.ones(())))
    expected_band = choose(known(water.clean.passage), opening_band, flow_band)
    passed = stack.summed(
        first_known(stack.units["flow"], choose(duty.idle, 0.0, water.flow_by_opening))
    )
    return Shortfalls(
        judged=judged,
        flow=flow,
        outside_baseline=outside,
        expected_band=choose(water.clean.rated, rating_band, np.maximum(expected_band, fixed)),
        by_flow=at_flow.compare(_BY_FLOW, 1 - power / water.power_by_flow, flow_band, shape),
        by_opening=at_flow.compare(
            _BY_OPENING, 1 - power / water.power_by_opening, opening_band, shape
        ),
        by_rating=whole.compare(
            _BY_RATING, 1 - power / water.power_by_rating, rating_band, plant.power_error
        ),
        nozzle=at_flow.compare(
            _NOZZLE, 1 - inlet.metered / water.flow_by_opening, nozzle_band, shape / 2
        ),
        head=_head(stack, water, at_flow, outside, units.fine.get("inlet_pressure", NEVER)),
        leak=_leak(stack, clock, duty, judged, passed),
        passed=passed,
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
    comparer = _Comparer(stack.site, calm, band_of(flow), clock.seconds)
    return comparer.compare(_LEAK, 1 - passed / entering, band, blur)
