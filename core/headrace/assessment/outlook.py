"""Slow trends that have yet to reach their limits."""

from typing import NamedTuple

from headrace.assessment.checks.machine import BEARINGS, VIBRATION_TREND
from headrace.assessment.checks.turbine import WEAR_TREND
from headrace.assessment.checks.waterway import PENSTOCK_TREND, RACK_TREND
from headrace.assessment.state import State
from headrace.plant import Plant

_OF_SITE = (("rack_blocked", "", RACK_TREND), ("penstock_loss", "", PENSTOCK_TREND))
_OF_UNIT = (
    ("turbine_efficiency", "", WEAR_TREND),
    ("vibration", "", VIBRATION_TREND),
    *(("bearing_hot", bearing.name, bearing.trend) for bearing in BEARINGS),
)


class Trend(NamedTuple):
    code: str  # of the finding that it is heading for
    unit: str | None
    subject: str
    days: float  # from the last local midnight


def outlook(plant: Plant, state: State) -> list[Trend]:
    """What will reach its limit within 90 days if it goes on as it has, soonest first."""
    parts = [(None, state.site_memory(), _OF_SITE)] + [
        (unit.id, state.unit_memory(unit.id), _OF_UNIT) for unit in plant.units
    ]
    found = [
        Trend(code, unit, subject, days)
        for unit, memory, trends in parts
        for code, subject, trend in trends
        if (days := float(memory[trend.learned.start])) > 0
    ]
    return sorted(found, key=lambda trend: trend.days)
