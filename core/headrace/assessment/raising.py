"""Turns verdicts into findings: causes first, so that each can hide its consequences."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from copy import copy
from typing import NamedTuple

import numpy as np

from headrace.assessment.clock import Clock
from headrace.assessment.findings import Finding
from headrace.assessment.rows import Array, Lane
from headrace.assessment.spells import (
    CLEAR,
    EXPLAINED,
    OVER,
    TENTATIVE,
    Spell,
    Stretch,
    Timer,
)
from headrace.assessment.state import State
from headrace.assessment.tables import Tables, tables_of
from headrace.assessment.unknown import UNKNOWN, absent, some
from headrace.assessment.verdicts import Verdict, at
from headrace.columns import Flags, Floats
from headrace.plant import Plant
from headrace.plant.thresholds import Setting
from headrace.rules import CAUSES, CAUSES_FIRST, RULES

_ORDER = {code: place for place, code in enumerate(CAUSES_FIRST)}

Key = tuple[str, str | None, str]


class _Cause(NamedTuple):
    unit: str | None
    holds: Flags  # raised, or on its way to that
    raised: Flags


class _Turn(NamedTuple):
    """A verdict, and the rows of it that are one lane's."""

    verdict: Verdict
    start: int
    stop: int

    def own(self, values: Array) -> Array:
        if values.ndim:
            return values[self.start : self.stop]  # type: ignore[return-value]
        return np.full(self.stop - self.start, values)  # type: ignore[return-value]


def raise_findings(
    clock: Clock, verdicts: Iterable[Verdict]
) -> Iterator[tuple[int, list[Finding], tuple[Spell, ...]]]:
    """For each job in which something is or was amiss: its number, findings and living spells."""
    stack = clock.stack
    living: dict[tuple[str, str], set[int]] = defaultdict(set)
    turns: dict[int, dict[Key, _Turn]] = defaultdict(dict)
    for number, state in enumerate(stack.states):
        for spell in state.spells:
            living[spell.code, spell.subject].add(number)
            turns[number] = {}
    for verdict in verdicts:
        for lane in _lanes_amiss(verdict, living.get((verdict.code, verdict.subject), set())):
            shift = 0 if verdict.lane is None else lane.start
            turn = _Turn(verdict, lane.start - shift, lane.stop - shift)
            turns[lane.job][verdict.code, lane.unit, verdict.subject] = turn
    for number, own in turns.items():
        yield number, *_Plant(clock, number).follow(own)


def standing_findings(plant: Plant, state: State) -> list[Finding]:
    """Those that lasted at the state's last row."""
    settings = [_setting(tables_of(plant), (s.code, s.unit, s.subject)) for s in state.spells]
    return [
        _finding(spell, setting, None)
        for spell, setting in zip(state.spells, settings, strict=True)
        if setting and spell.raised is not None
    ]


def _lanes_amiss(verdict: Verdict, living: set[int]) -> list[Lane]:
    lanes = verdict.rows.lanes
    if verdict.lane is not None:
        return [lanes[verdict.lane]]
    beyond = verdict.excess > 0
    amiss = [lane for lane in lanes if lane.job in living] if living else []
    if some(beyond):
        flags = np.logical_or.reduceat(verdict.rows.full(beyond), verdict.rows.firsts)
        amiss += [lanes[number] for number in np.flatnonzero(flags).tolist()]
    return amiss


def _setting(tables: Tables, key: Key) -> Setting | None:
    """None if the plant file no longer has the rule, or what it was about."""
    code, unit, subject = key
    setting = tables.settings.get(code)
    if code == "limit":
        own = tables.own_limits.get(subject)
        setting = own.setting if own and own.owner == unit else None
    gone = unit not in (None, *tables.units) or (
        code == "device_silent" and subject not in ("", *tables.devices)
    )
    return setting if setting and setting.enabled and not gone else None


class _Plant:
    """One plant's rows in a pass."""

    def __init__(self, clock: Clock, number: int) -> None:
        stack = clock.stack
        _, _, start, stop = stack.site.lanes[number]
        self._tables = stack.tables[number]
        self._spells = {(s.code, s.unit, s.subject): s for s in stack.states[number].spells}
        self._elapsed = clock.elapsed[start:stop]
        # A memoryview hands out plain floats, with no list to build first.
        times = stack.time[start:stop], clock.watched[start:stop], self._elapsed
        self._times = [memoryview(np.ascontiguousarray(values)) for values in times]  # type: ignore[arg-type]
        self._count = stop - start
        self._causes: dict[str, list[_Cause]] = defaultdict(list)

    def follow(self, turns: dict[Key, _Turn]) -> tuple[list[Finding], tuple[Spell, ...]]:
        findings, living = [], []
        keys = turns.keys() | self._spells.keys()
        for key in sorted(keys, key=lambda key: (_ORDER.get(key[0], 0), key[1] or "", key[2])):
            spell, setting = self._spells.get(key), _setting(self._tables, key)
            if setting is None:
                if spell and spell.raised is not None and spell.code in RULES:
                    findings.append(
                        _finding(spell, self._tables.settings[key[0]], self._times[0][0])
                    )
                continue
            for stretch in self._stretches(key, setting, copy(spell), turns.get(key)):
                if stretch.raised is not None:
                    findings.append(_finding(stretch.spell, setting, stretch.end))
                if stretch.end is None:
                    living.append(stretch.spell)
        return findings, tuple(living)

    def _stretches(
        self, key: Key, setting: Setting, spell: Spell | None, turn: _Turn | None
    ) -> list[Stretch]:
        code, unit, _ = key
        causes = [
            (other, cause)
            for other in CAUSES[code]
            for cause in self._causes.get(other, ())
            if unit is None or cause.unit in (None, unit)
        ]
        if causes and turn and some(turn.verdict.its_own):
            may = ~turn.own(turn.verdict.its_own)
            causes = [(other, _Cause(c.unit, c.holds & may, c.raised & may)) for other, c in causes]
        excess = turn.own(turn.verdict.excess) if turn else np.full(self._count, UNKNOWN)
        beyond = excess > 0
        grades = (excess <= 0).view(np.uint8) * np.uint8(2) - (excess <= -setting.deadband)
        grades[beyond] = OVER
        if turn and some(turn.verdict.tentative):
            grades[beyond & turn.own(turn.verdict.tentative)] = TENTATIVE
        for _, cause in causes:
            grades[beyond & cause.holds] = EXPLAINED

        timer = Timer(setting, RULES[code], grades.tobytes(), *self._times)  # type: ignore[arg-type]
        stretches = list(timer.stretches(spell, key))
        raised = np.zeros(self._count, np.bool_)
        for stretch in stretches:
            self._account(stretch, turn, excess, causes)
            if stretch.raised is not None:
                raised[stretch.raised : stretch.stop] = True
        if RULES[code].explains:
            self._causes[code].append(_Cause(unit, beyond | raised, raised & (grades != CLEAR)))
        return stretches

    def _account(
        self, stretch: Stretch, turn: _Turn | None, excess: Floats, causes: list[tuple[str, _Cause]]
    ) -> None:
        """Adds the stretch's loss and evidence to its spell."""
        spell, first, _, stop, _ = stretch
        if spell.losing:
            spell.lost = (spell.lost or 0) + round(spell.losing * self._times[2][first])
        spell.losing = spell.likely_held = 0.0
        rows = np.flatnonzero(excess[first:stop] > 0) + first
        if not turn or not len(rows):
            return
        verdict, last = turn.verdict, int(rows[-1])
        spell.latest = verdict.evidence_at(turn.start + last)
        worst = int(rows[excess[rows].argmax()])
        if (most := min(float(excess[worst]), 1e300)) > spell.worst_excess:
            spell.worst_excess = most
            spell.worst = spell.latest if worst == last else verdict.evidence_at(turn.start + worst)
        spell.hidden_by = next((code for code, cause in causes if cause.raised[last]), None)
        if absent(verdict.lost):
            return
        lost = np.maximum(turn.own(verdict.lost)[rows], 0)
        rows, lost = rows[there := np.isfinite(lost)], lost[there]
        if len(rows):
            spell.lost_kw = at(lost, -1)
            if rows[-1] == self._count - 1:  # how long it holds is not known yet
                spell.losing, rows, lost = spell.lost_kw, rows[:-1], lost[:-1]
                spell.likely_held = self._times[2][-1]
            energy = np.rint(lost * self._elapsed[rows + 1]).astype(np.int64).sum()
            spell.lost = (spell.lost or 0) + int(energy)


def _finding(spell: Spell, setting: Setting, end: float | None) -> Finding:
    """While it lasts, its evidence is the latest; afterwards, the worst."""
    evidence = spell.latest if end is None else spell.worst
    case = RULES[spell.code].cases.get(str(spell.worst.get("case")))
    own = None if setting.priority_is_own or not case else case.priority
    unsettled = spell.losing * spell.likely_held if end is None else 0
    assert spell.raised is not None
    return Finding(
        code=spell.code,
        unit=spell.unit,
        subject=spell.subject,
        priority=own or setting.priority,
        start=spell.start,
        raised=spell.raised,
        end=end,
        hidden_by=spell.hidden_by,
        lost_kw=spell.lost_kw,
        lost_kwh=None if spell.lost is None else (spell.lost + unsettled) / 3.6e6,
        evidence=evidence,
    )
