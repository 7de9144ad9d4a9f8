"""Mean output, expectation and load through the period, in few enough steps to plot."""

from typing import NamedTuple

import numpy as np

from headrace.columns import Columns, Floats
from headrace.ledger.energy import Metering
from headrace.ledger.periods import HOUR, Periods
from headrace.local_time import DAY, local_time
from headrace_audit.figures.load import Load
from headrace_audit.figures.readings import Readings
from headrace_audit.figures.tally import shares

_MOST_STEPS = 200
_STEPS = (1, 10, 30, 60, 300, 900, HOUR, 3 * HOUR, DAY, 2 * DAY, 7 * DAY, 30 * DAY, 365 * DAY)


class Timeline(NamedTuple):
    """Powers are in kW, and NaN where unknown."""

    step: float
    middles: Floats
    output: Floats
    expected: Floats
    band: Floats
    load: Floats


def timeline(readings: Readings, derived: Columns, load: Load | None) -> Timeline:
    start, end = float(readings.time[0]), readings.end
    step = next((step for step in _STEPS if (end - start) / step <= _MOST_STEPS), _STEPS[-1])
    past = float(local_time([start], readings.plant.zone).seconds[0]) % min(step, DAY)
    edges = np.concatenate(([start], np.arange(start - past + step, end, step), [end]))
    periods = Periods(readings.time, edges)
    expected, band = [], []
    for unit, output in readings.outputs.items():
        should = derived[f"{unit}.expected_power"]
        seconds = output.power.seconds * ~np.isnan(should)
        hours = periods.hours(seconds)
        expected.append(shares(periods.integrate(should, seconds), hours))
        band.append(shares(periods.integrate(derived[f"{unit}.expected_band"], seconds), hours))
    outputs = [_mean(output, periods) for output in readings.outputs.values()]
    loads = (
        [_mean(part, periods) for part in load.parts] if load and load.source != "output" else []
    )
    unknown = np.full(len(edges) - 1, np.nan)
    sums = (np.sum(parts or [unknown], axis=0) for parts in (outputs, expected, band, loads))
    return Timeline(step, (edges[1:] + edges[:-1]) / 2, *sums)


def _mean(metering: Metering, periods: Periods) -> Floats:
    energy = metering.over(periods)
    return shares(energy.kwh, energy.held_hours + energy.bridged_hours)
