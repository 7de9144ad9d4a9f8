"""Time as the readings tell it: how long each held, the gaps, the local day and the season."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from headrace.assessment.findings import Finding
from headrace.assessment.memory import SITE
from headrace.assessment.spells import Evidence
from headrace.assessment.stack import Stack
from headrace.assessment.unknown import ALWAYS, NEVER, choose, first_known, some, uniform
from headrace.columns import Flags, Floats
from headrace.local_time import DAY, LocalTime, local_time

COARSE = 900.0  # s between rows, beyond which they show only the day's ups and downs
_GAP = 3  # usual intervals

_TIME = SITE.value("time")
_INTERVALS = [SITE.value(f"interval {back} back") for back in (1, 2, 3)]
_WATCHED = SITE.total("time watched")


@dataclass
class Clock:
    """Of the plants' rows."""

    stack: Stack
    interval: Floats  # seconds since the row before
    usual: Floats  # the median of the three intervals before that
    elapsed: Floats  # whole milliseconds for which the row before held
    watched: Floats  # their sum: a clock that stands still in a gap
    local: LocalTime

    @cached_property
    def seconds(self) -> Floats:
        """What a row weighs in a mean over time: whole seconds, and at least one."""
        return np.maximum(np.rint(uniform(self.elapsed) / 1000), 1)

    @cached_property
    def due(self) -> Flags:
        """Within the supply hours."""
        hours = [(n, t.supply) for n, t in enumerate(self.stack.tables) if t.supply is not None]
        if not hours:
            return ALWAYS
        due = np.ones(self.stack.site.size, np.bool_)
        minute = (self.local.seconds // 60).astype(np.intp) % (24 * 60)
        for number, supply in hours:
            _, _, start, stop = self.stack.site.lanes[number]
            due[start:stop] = supply[minute[start:stop]]
        return due

    @cached_property
    def dry(self) -> Flags:
        """In a month when the design expects too little water."""
        months = self.stack.plant.dry_months
        if not some(months > 0):
            return NEVER
        return cast(Flags, (months.astype(np.int64) >> self.local.month) & 1 == 1)

    def silences(self) -> Iterator[tuple[int, Finding]]:
        """The gaps that ended in these rows, each with its job's number."""
        stack, site = self.stack, self.stack.site
        least = np.maximum(stack.plant.silent_after, _GAP * self.usual)
        if not some(self.interval > least):
            return
        interval, usual, least = map(site.full, (self.interval, self.usual, least))
        for row in np.flatnonzero(interval > least):
            job = int(site.full(site.lane_of_row)[row])
            table, end = stack.tables[job], float(stack.time[row])
            setting = table.settings["plant_silent"]
            length = missed = float(interval[row])
            if table.supply is not None:
                ended = float(self.local.seconds[row])
                missed = _supplied(table.supply, ended) - _supplied(table.supply, ended - length)
            if setting.enabled and missed > least[row]:
                start, evidence = end - length + float(usual[row]), silence_evidence(length)
                priority = setting.priority if setting.priority_is_own else "low"
                about = "plant_silent", None, "", priority
                yield job, Finding(*about, start, end, end, None, None, None, evidence)


def read_clock(stack: Stack) -> Clock:
    site = stack.site
    interval = site.rise(_TIME, stack.time)
    last = site.before(_INTERVALS[0], interval)
    second = site.before(_INTERVALS[1], last)
    third = site.before(_INTERVALS[2], second)
    median = np.maximum(np.minimum(last, second), np.minimum(np.maximum(last, second), third))
    usual = np.maximum(first_known(median, np.fmax(last, second)), stack.plant.row)
    held = choose(interval > _GAP * usual, usual, interval)
    elapsed = site.full(first_known(np.rint(held * 1000), 0))
    watched = site.total(_WATCHED, elapsed)
    return Clock(stack, uniform(interval), uniform(usual), elapsed, watched, _local(stack))


def _local(stack: Stack) -> LocalTime:
    zones = defaultdict(list)
    for number, job in enumerate(stack.jobs):
        zones[job.plant.timezone].append(number)
    if len(zones) == 1:
        return local_time(stack.time, stack.jobs[0].plant.zone)
    seconds = np.empty_like(stack.time)
    for numbers in zones.values():
        lanes = np.zeros(len(stack.jobs), np.bool_)
        lanes[numbers] = True
        rows = stack.site.spread(lanes)
        seconds[rows] = local_time(stack.time[rows], stack.jobs[numbers[0]].plant.zone).seconds
    return LocalTime(seconds)


def silence_evidence(seconds: float) -> Evidence:
    """The length of a silence, in the unit that its message should use."""
    case, size = ("days", DAY) if seconds >= 2 * DAY else ("hours", 3600)
    longer: Evidence = {"case": case, case: round(seconds / size)} if seconds >= 2 * size else {}
    return {"minutes": round(seconds / 60, 1), **longer}


def _supplied(supply: Flags, local: float) -> float:
    """The seconds of supply hours from the epoch until that local time."""
    days, rest = divmod(local, DAY)
    return 60.0 * float(days * supply.sum() + supply[: int(rest // 60)].sum())
