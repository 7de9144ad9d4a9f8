"""All that is known of a pass's rows by the time that the rules look at them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from headrace.assessment.clock import Clock, read_clock
from headrace.assessment.duty import Duty, read_duty
from headrace.assessment.learning import Days
from headrace.assessment.memory import SITE
from headrace.assessment.sensors import Sensors, screen_physics, screen_ranges, screen_sticking
from headrace.assessment.shortfalls import Shortfalls, compare
from headrace.assessment.stack import Stack
from headrace.assessment.unknown import choose, difference, first_known, known, only
from headrace.assessment.water import Water, follow_water
from headrace.columns import Flags, Floats

NO_BALLAST = 0.03  # of the rating

_DAY = SITE.value("local day")


@dataclass
class Scene:
    stack: Stack
    clock: Clock
    duty: Duty
    water: Water
    short: Shortfalls
    site_sensors: Sensors
    unit_sensors: Sensors
    site_days: Days
    unit_days: Days

    @cached_property
    def power(self) -> Floats:
        """Of all a plant's units."""
        return self.stack.summed(self.stack.units["power"])

    @cached_property
    def running(self) -> Flags:
        """Any of a plant's units."""
        return self.stack.any_unit(self.duty.running)

    @cached_property
    def standing(self) -> Flags:
        """All of them are known to be idle."""
        return ~self.stack.any_unit(~self.duty.idle)

    @cached_property
    def ballast(self) -> Floats:
        """Each unit's: measured; else, at a plant with one, what the load leaves of the output."""
        stack, units = self.stack, self.stack.units
        load = stack.to_units(only(stack.plant.units == 1, stack.site["load"]))
        left = difference(units["power"], load)
        return only(stack.unit.ballast > 0, first_known(units["ballast_power"], left))

    @cached_property
    def ballast_spent(self) -> Flags:
        """A ballast that is worked out from two meters has the error of both."""
        measured = known(self.stack.units["ballast_power"])
        return self.ballast < self.stack.unit.rated_power * choose(measured, 1.0, 2.0) * NO_BALLAST

    @cached_property
    def available_flow(self) -> Floats:
        """What the river has for the plant."""
        return self.stack.site["river_flow"] - first_known(self.stack.plant.reserved_flow, 0)

    @cached_property
    def drawn_down(self) -> Flags:
        """The forebay is a third of the way to its minimum."""
        plant = self.stack.plant
        mark = plant.lowest_level + 2 / 3 * plant.depth
        return self.stack.site["forebay_level"] < mark

    @cached_property
    def short_of_water(self) -> Flags:
        """By the river's gauge; failing that, by the season. Or by the forebay."""
        available, needed = self.available_flow, self.stack.plant.design_flow
        return (available < needed) | (self.clock.dry & np.isnan(available)) | self.drawn_down


def survey(stack: Stack) -> Scene:
    clock = read_clock(stack)
    site, units = screen_ranges(stack)
    duty = read_duty(stack, clock)
    screen_sticking(stack, clock, duty, site, units)
    duty = duty.where(known(stack.units["power"]))
    water = follow_water(stack, duty)
    if screen_physics(stack, duty, water, site, units):
        water = follow_water(stack, duty)
    short = compare(stack, clock, duty, water, site, units)
    day = clock.local.day.astype(np.float64)
    calendar = day, stack.site.before(_DAY, day), clock.seconds
    site_days = Days(stack.site, *calendar)
    unit_days = Days(stack.units, *map(stack.to_units, calendar))
    return Scene(stack, clock, duty, water, short, site, units, site_days, unit_days)
