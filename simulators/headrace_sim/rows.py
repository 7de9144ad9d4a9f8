"""From instants to rows: where to look, how to average, and what a plant remembers meanwhile."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from headrace.channels import Channel
from headrace.columns import Flags, Floats
from headrace.quantities import Kind
from headrace.signals import Averaging
from headrace_sim.faults import Fault
from headrace_sim.physics import Indices
from headrace_sim.site import Site
from headrace_sim.timetable import Spell
from headrace_sim.transients import STEP

_RESTLESS = {"governor_hunting", "pressure_surge"}
_MOST_LOOKS = 37


class Rows(NamedTuple):
    """The truth, over spans that begin at `time`."""

    time: Floats
    interval: float
    means: dict[str, Floats]
    extremes: dict[str, Floats]


class Instants(NamedTuple):
    time: Floats
    held: Floats  # the seconds of its row that each stands for
    row_starts: Indices  # each row's first instant
    end: int  # one past the last row's last instant
    first: Indices  # of each span that is stepped through
    last: Indices
    unstepped: Flags


@dataclass
class Memory:
    """What one stretch of time hands on to the next."""

    drained: float = 0.0
    temperatures: dict[str, float] = field(default_factory=dict)
    counters: dict[str, float] = field(default_factory=dict)
    stuck: dict[Fault, float] = field(default_factory=dict)


def looks_per_row(interval: float, faults: Iterable[Fault], start: float, end: float) -> int:
    """One, unless the plant swings all the while."""
    restless = any(f.code in _RESTLESS and f.start < end and f.end > start for f in faults)
    return int(np.clip(interval, 1, _MOST_LOOKS)) if restless else 1


def instants(
    time: Floats, interval: float, upsets: Sequence[Spell], faults: Sequence[Fault]
) -> Instants:
    """The middle of each calm row, several instants of a restless one, every step of an upset."""
    end = time[-1] + interval
    looks = looks_per_row(interval, faults, time[0], end)
    restless = np.zeros(len(time), bool)
    for fault in faults:
        if fault.code in _RESTLESS:
            restless |= (time + interval > fault.start) & (time < fault.end)
    within = (np.arange(looks) + 0.5) * interval / looks
    calm = np.concatenate([time[~restless] + interval / 2, (time[restless, None] + within).ravel()])
    spans = [(np.arange(s.start // STEP, s.end // STEP - 1) + 0.5) * STEP for s in upsets]
    bounds = np.array([(span[0], span[-1]) for span in spans]).reshape(-1, 2)
    margins = (bounds + np.array([-1e-3, 1e-3])).ravel()
    outside = np.searchsorted(margins, calm) % 2 == 0
    every = np.sort(np.concatenate([calm[outside], *spans]))

    row_starts = np.searchsorted(every, time)
    stop = int(np.searchsorted(every, end))
    edges = np.concatenate([[time[0]], (every[1:] + every[:-1]) / 2, [end]]).clip(time[0], end)
    edges[row_starts], edges[stop] = time, end
    first, last = np.searchsorted(every, bounds.T)
    unstepped = np.searchsorted(margins, every) % 2 == 0
    return Instants(every, np.diff(edges), row_starts, stop, first, last, unstepped)


def averaged(
    time: Floats,
    interval: float,
    at: Instants,
    true: Mapping[str, Floats],
    sensors: Iterable[Channel],
) -> Rows:
    rows = Rows(time, interval, {}, {})
    weights = at.held[: at.end] / interval
    for sensor in sensors:
        values = true[sensor.key][: at.end]
        if sensor.averaging is Averaging.STATE:
            rows.means[sensor.key] = values[np.append(at.row_starts[1:], at.end) - 1]
        else:
            rows.means[sensor.key] = np.add.reduceat(values * weights, at.row_starts)
        for key, extreme in zip(sensor.extreme_keys, (np.minimum, np.maximum), strict=False):
            rows.extremes[key] = extreme.reduceat(values, at.row_starts)
    return rows


def remember(site: Site, rows: Rows, sensors: Iterable[Channel], memory: Memory) -> None:
    """Lets the counters count, and the machine's parts warm and cool at their own pace."""
    warming = 600 * (site.plant.rated_power / 50) ** 0.15
    for sensor in sensors:
        key, column = sensor.key, rows.means[sensor.key]
        if sensor.averaging is Averaging.COUNTER:
            start = memory.counters.get(key, 1000 * site.plant.rated_power)
            energy = np.maximum(column, 0) * rows.interval / 3600
            total = start + np.cumsum(energy)
            rows.means[key], memory.counters[key] = total - energy, float(total[-1])
        elif sensor.kind is Kind.TEMPERATURE and sensor.owner:
            start = memory.temperatures.get(key, float(column[0]))
            rows.means[key] = _lagged(column, start, float(np.exp(-rows.interval / warming)))
            memory.temperatures[key] = float(rows.means[key][-1])


def _lagged(goal: Floats, start: float, kept: float) -> Floats:
    """y[n] = kept y[n - 1] + (1 - kept) goal[n], summed in passes that double their reach."""
    change = (1 - kept) * (goal - start)
    reach = 1
    while reach < len(goal) and kept > 1e-6:
        change[reach:] += kept * change[:-reach]
        reach, kept = 2 * reach, kept * kept
    return start + change
