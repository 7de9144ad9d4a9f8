"""The true time of a row, on a board whose clock cannot be trusted.

A row is stamped with the machine's uptime, which no one can set. Each receipt tells the server's
time, and so the offset from uptime to true time, for the whole of that power-up.
"""

import math
import secrets
import time
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from headrace.wire.batch import Clock

EARLIEST = 1_704_067_200.0  # 2024: a clock that reads less has not been set
_TOLERANCE = 1.0
_WAY_BACK = 0.3  # the server reads its clock as it answers, so a long wait was spent before that
DRIFT = 500e-6  # more than any crystal's


def _power_up() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return secrets.token_hex(16)


def _uptime() -> float:
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


@dataclass(frozen=True, slots=True)
class Machine:
    power_up: str = field(default_factory=_power_up)  # uptimes compare only within one
    uptime: Callable[[], float] = _uptime
    wall: Callable[[], float] = time.time

    def own_offset(self) -> float:
        return self.wall() - self.uptime()


class Fix(NamedTuple):
    """Between these uptimes, the server bore out that true time is uptime plus `offset`."""

    power_up: str
    since: float
    until: float
    offset: float


class Stretch(NamedTuple):
    """The uptimes between which rows were made in one power-up, and its own clock's last offset."""

    power_up: str
    first: float
    last: float
    own_offset: float


class Timeline:
    def __init__(self, machine: Machine, fixes: Sequence[Fix], past: Sequence[Stretch]) -> None:
        self.machine = machine
        began = machine.uptime()
        self._stretches = (*past, Stretch(machine.power_up, began, began, 0))
        self._fixes: dict[str, list[Fix]] = {}
        for fix in sorted(fixes):
            self._fixes.setdefault(fix.power_up, []).append(fix)
        self._own_offset = machine.own_offset()
        self._guesses = self._guess()

    @property
    def offset(self) -> float:
        """From uptime to the best present knowledge of the time."""
        if fixes := self._fixes.get(self.machine.power_up):
            return fixes[-1].offset
        return self._steady_own_offset()

    @property
    def clock_error(self) -> float | None:
        """The machine's own clock less the true time, if that is known."""
        known = self.machine.power_up in self._fixes
        return self.machine.own_offset() - self.offset if known else None

    def now(self) -> float:
        return self.machine.uptime() + self.offset

    def learn(self, true_time: float, asked: float, answered: float) -> Fix:
        """Takes in that it was `true_time` at some moment between two uptimes."""
        least, most = true_time - answered, true_time - asked
        fixes = self._fixes.setdefault(self.machine.power_up, [])
        if fixes and least - _TOLERANCE <= fixes[-1].offset <= most + _TOLERANCE:
            fixes[-1] = fixes[-1]._replace(until=answered)
            return fixes[-1]
        offset = self._steady_own_offset()
        if not least - _TOLERANCE / 2 <= offset <= most + _TOLERANCE / 2:
            offset = least + min((most - least) / 2, _WAY_BACK)
        fixes.append(Fix(self.machine.power_up, answered, answered, offset))
        self._guesses = self._guess()
        return fixes[-1]

    def place(self, power_up: str, uptime: float, own_offset: float) -> tuple[float, Clock]:
        """The time of a row that was made when the machine's clock had that offset."""
        if power_up not in self._fixes:
            return uptime + self._guesses.get(power_up, own_offset), Clock.UNCERTAIN
        offset = _offset_at(self._fixes[power_up], uptime)
        agreed = abs(offset - own_offset) <= 2 * _TOLERANCE
        return uptime + offset, Clock.SURE if agreed else Clock.CORRECTED

    def _steady_own_offset(self) -> float:
        """The machine's own, without the jitter of reading two clocks."""
        if abs((offset := self.machine.own_offset()) - self._own_offset) > 0.1:
            self._own_offset = offset
        return self._own_offset

    def _guess(self) -> dict[str, float]:
        """Offsets for the power-ups that ended before they heard the time.

        Their order is known, so each is fitted between its neighbours, where its rows can
        overwrite no others. Its own clock is believed if that fits.
        """
        guesses: dict[str, float] = {}
        unplaced: list[Stretch] = []
        after = None
        for stretch in self._stretches:
            if fixes := self._fixes.get(stretch.power_up):
                guesses |= _fit(unplaced, after, stretch.first + _offset_at(fixes, stretch.first))
                unplaced, after = [], stretch.last + _offset_at(fixes, stretch.last)
            else:
                unplaced.append(stretch)
        return guesses | _fit(unplaced[:-1], after, math.inf)


def _offset_at(fixes: Sequence[Fix], uptime: float) -> float:
    index = bisect_right(fixes, uptime, key=lambda fix: fix.until)
    if index in {0, len(fixes)}:
        return fixes[min(index, len(fixes) - 1)].offset
    before, after = fixes[index - 1], fixes[index]
    unheard, change = after.since - before.until, after.offset - before.offset
    if uptime >= after.since or abs(change) > DRIFT * unheard:
        return after.offset
    return before.offset + change * (uptime - before.until) / unheard


def _fit(stretches: Sequence[Stretch], after: float | None, before: float) -> dict[str, float]:
    offsets = {}
    to_fit = sum(stretch.last - stretch.first for stretch in stretches)
    for stretch in stretches:
        start, latest = stretch.first + stretch.own_offset, before - to_fit
        if not (EARLIEST if after is None else after) <= start <= latest:
            if after is not None:  # as if the power had come back at once
                start = max(after, min(after + stretch.first, latest))
            elif math.isfinite(latest):
                start = latest
        offsets[stretch.power_up] = start - stretch.first
        to_fit -= stretch.last - stretch.first
        after = start + stretch.last - stretch.first
    return offsets
