"""The delays: how a run of verdicts becomes a finding, and how that ends.

The on delay is an up-and-down timer: rows beyond the limit wind it up and rows within wind it
down, so that a noisy signal neither raises an alarm by chance nor holds one off for ever. The off
delay is wound up beyond the deadband and down within it; a row over the limit starts it again.
Rows that cannot be judged move neither. A row's verdict holds until the next row.
"""

import re
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from headrace.plant.thresholds import Setting
from headrace.rules import Rule

UNJUDGED, CLEAR, NEAR, EXPLAINED, TENTATIVE, OVER = range(6)
"""A row's grade. From `EXPLAINED` on it is beyond the limit: with a cause that accounts for it,
with a possible innocent reason, or plainly."""

LAPSE = 3 * 86400_000
"""Milliseconds of rows that cannot be judged, after which a spell is given up."""

_FULL = 1 - 1e-9
_BEYOND = re.compile(b"[%c-%c]" % (EXPLAINED, OVER))
_JUDGED = re.compile(b"[^%c]" % UNJUDGED)
_NOT_HOLDING = re.compile(b"[%c%c]" % (UNJUDGED, CLEAR))

Evidence = dict[str, float | str]


@dataclass
class Spell:
    """A condition that holds, or held until lately. It is a finding once it has been raised."""

    code: str
    unit: str | None
    subject: str
    start: float
    raised: float | None = None
    progress: float = 0.0  # through the on delay; once raised, through the off delay
    clear_since: float | None = None
    grade: int = UNJUDGED  # of the last row
    judged: float = 0.0  # when one last was, on the clock that stands still in gaps
    hidden_by: str | None = None
    losing: float = 0.0  # kW, in the last row
    likely_held: float = 0.0  # ms, by that row; the next one will tell
    lost: int | None = None  # kW ms
    lost_kw: float | None = None  # in the last row beyond the limit
    latest: Evidence = field(default_factory=dict)
    worst: Evidence = field(default_factory=dict)
    worst_excess: float = 0.0


class Stretch(NamedTuple):
    """The rows of one batch that belong to a spell."""

    spell: Spell
    first: int
    raised: int | None  # the first row in which it stood raised
    stop: int
    end: float | None  # when it ended, if it has


class Timer:
    """Steps one rule through one lane's rows."""

    def __init__(
        self,
        setting: Setting,
        rule: Rule,
        grades: bytes,
        time: list[float],
        watched: list[float],
        elapsed: list[float],
    ) -> None:
        self._grades, self._time, self._watched, self._elapsed = grades, time, watched, elapsed
        self._on, self._off = 1000 * setting.on_delay, 1000 * setting.off_delay
        self._patient = self._on + 1000 * setting.patience
        self._one_will_do = rule.readings == 1
        self._most = 1 / max(rule.readings - 1, 1)  # that one row can wind the timer
        self._most_off = 1 / max((rule.readings_to_end or rule.readings) - 1, 1)

    def stretches(self, spell: Spell | None, key: tuple[str, str | None, str]) -> Iterator[Stretch]:
        """Carries `spell` on, changing it. Spells that ended without being raised are left out."""
        row, count = 0, len(self._grades)
        while row < count:
            first = row
            if spell is None:
                if not (found := _BEYOND.search(self._grades, row)):
                    return
                first = row = found.start()
                spell = Spell(*key, start=self._time[row], judged=self._watched[row])
            raised = first if spell.raised is not None else None
            if raised is None:
                row, alive = self._wait(spell, row)
                if not alive:
                    spell = None
                    continue
                if spell.raised is not None:
                    raised = row - 1
            end = None
            if raised is not None:
                row, end = self._stand(spell, row)
            yield Stretch(spell, first, raised, row, end)
            spell = None

    def _share(self, row: int, delay: float) -> float:
        return min(self._elapsed[row] / delay, self._most) if delay else 1.0

    def _off_share(self, row: int) -> float:
        return min(self._elapsed[row] / self._off, self._most_off) if self._off else 1.0

    def _wait(self, spell: Spell, row: int) -> tuple[int, bool]:
        """Until it is raised or dropped. Gives the next row to look at, and whether it lives."""
        grades, count = self._grades, len(self._grades)
        while row < count:
            grade, before = grades[row], spell.grade
            if before >= TENTATIVE:
                delay = self._on if before == OVER else self._patient
                spell.progress = min(spell.progress + self._share(row, delay), 1.0)
            elif CLEAR <= before <= NEAR:
                spell.progress -= self._share(row, self._on)
            at_once = grade >= TENTATIVE and not (self._on if grade == OVER else self._patient)
            if at_once or (spell.progress >= _FULL and (grade >= TENTATIVE or self._one_will_do)):
                spell.raised, spell.progress = self._time[row], 0.0
                self._note(spell, row)
                return row + 1, True
            if spell.progress <= 1e-9 and (CLEAR <= grade <= NEAR or CLEAR <= before <= NEAR):
                return row, False
            if grade != UNJUDGED:
                spell.grade, spell.judged = grade, self._watched[row]
                row += 1
                continue
            row, lapsed = self._skip_unjudged(spell, row)
            if lapsed:
                return row, False
        return row, True

    def _stand(self, spell: Spell, row: int) -> tuple[int, float | None]:
        """Until it ends. Gives the next row to look at, and the time of the end."""
        grades, count = self._grades, len(self._grades)
        while row < count:
            if spell.clear_since is None:
                found = _NOT_HOLDING.search(grades, row)
                if (stop := found.start() if found else count) > row:
                    self._note(spell, stop - 1)
                    row = stop
                    continue
            grade = grades[row]
            if spell.grade == CLEAR:
                spell.progress += self._off_share(row)
            elif spell.grade == NEAR and spell.clear_since is not None:
                spell.progress -= self._off_share(row)
                if spell.progress <= 1e-9:
                    spell.progress, spell.clear_since = 0.0, None
            at_once = grade == CLEAR and not self._off
            if at_once or (spell.progress >= _FULL and (grade == CLEAR or self._one_will_do)):
                return row, self._time[row] if spell.clear_since is None else spell.clear_since
            if grade != UNJUDGED:
                self._note(spell, row)
                row += 1
                continue
            row, lapsed = self._skip_unjudged(spell, row)
            if lapsed:
                return row, self._time[row] if spell.clear_since is None else spell.clear_since
        return row, None

    def _note(self, spell: Spell, row: int) -> None:
        """Of a raised spell."""
        spell.grade = grade = self._grades[row]
        if grade != UNJUDGED:
            spell.judged = self._watched[row]
        if grade >= EXPLAINED:
            spell.progress, spell.clear_since = 0.0, None
        elif grade == CLEAR and spell.clear_since is None:
            spell.clear_since = self._time[row]

    def _skip_unjudged(self, spell: Spell, row: int) -> tuple[int, bool]:
        spell.grade = UNJUDGED
        found = _JUDGED.search(self._grades, row)
        stop = found.start() if found else len(self._grades)
        lapse = bisect_left(self._watched, spell.judged + LAPSE, row, stop)
        return lapse, lapse < stop
