"""Raises, updates and clears alarms as the findings of the present come and go."""

import time
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from headrace.assessment.findings import Finding
from headrace.plant import Plant
from headrace_server.store import Connection, alarms
from headrace_server.store.alarm_journal import Event, record
from headrace_server.store.alarms import Active

SILENT = "plant_silent"
"""The one code that only a clock can raise: see `watch`."""

AT_EDGE = "edge:"
"""Starts the subject of a `sensor_implausible` that an edge reported: see `refused`."""

PRESENT = 3600.0
"""Seconds. Older readings, such as an imported log's, are history and raise nothing."""

JUST_OVER = 300.0
"""Seconds. A spell that began and ended within one batch is still shown if it is this recent."""

_REFRESH = 5.0  # seconds between updates of an alarm's figures

_Condition = tuple[str | None, str, str]


class Present(NamedTuple):
    """What a plant's newest readings show."""

    number: int
    plant: Plant
    time: float  # of the newest row
    findings: Sequence[Finding]  # open at that row, or ended since the last call


def follow(connection: Connection, presents: Sequence[Present]) -> None:
    """Brings the plants' alarms in line with their findings. The caller has locked the plants."""
    active: dict[int, dict[_Condition, Active]] = defaultdict(dict)
    for alarm in alarms.active(connection, [present.number for present in presents]):
        if _follows_findings(alarm):
            active[alarm.plant][_condition(alarm)] = alarm
    changes = []
    for present in presents:
        unmatched = active[present.number]
        for finding in _latest(present.findings):
            known = unmatched.pop(_condition(finding), None)
            if known is None:
                if _is_news(finding, present):
                    raise_alarm(connection, present.number, finding, present.time)
            elif _journal_changes(connection, known, finding, present.time):
                changes.append((known.id, finding, present.time))
        for alarm in unmatched.values():
            clear_alarm(connection, present.number, alarm.id, present.time)
    if changes:
        alarms.update(connection, changes)


def raise_alarm(connection: Connection, plant: int, finding: Finding, as_of: float) -> None:
    alarm = alarms.insert(connection, plant, finding, as_of)
    record(connection, plant, alarm, "raised")
    if finding.hidden_by:
        record(connection, plant, alarm, "hidden", comment=finding.hidden_by)
    if finding.end is not None:
        record(connection, plant, alarm, "cleared")


def clear_alarm(connection: Connection, plant: int, alarm: int, at: float) -> None:
    alarms.clear(connection, alarm, at)
    record(connection, plant, alarm, "cleared")


def _follows_findings(alarm: Active) -> bool:
    reported = alarm.code == "sensor_implausible" and alarm.subject.startswith(AT_EDGE)
    return alarm.code != SILENT and not reported


def _condition(of: Finding | Active) -> _Condition:
    return of.unit, of.code, of.subject


def _latest(findings: Sequence[Finding]) -> list[Finding]:
    """Each condition's last spell: one that came back before anybody was told never left."""
    in_order = sorted(findings, key=lambda finding: finding.raised)
    return list({_condition(each): each for each in in_order if each.code != SILENT}.values())


def _is_news(finding: Finding, present: Present) -> bool:
    if finding.end is None:
        return present.time > time.time() - PRESENT
    return finding.end > time.time() - JUST_OVER


def _journal_changes(connection: Connection, alarm: Active, finding: Finding, now: float) -> bool:
    """Journals each change of state, and says whether the alarm is to be written."""
    changes: list[tuple[Event, str]] = []
    if finding.priority != alarm.priority:
        changes.append(("priority_changed", finding.priority))
    if finding.hidden_by != alarm.hidden_by:
        changes.append(("hidden" if finding.hidden_by else "shown", finding.hidden_by or ""))
    if finding.end is not None:
        changes.append(("cleared", ""))
    for event, comment in changes:
        record(connection, alarm.plant, alarm.id, event, comment=comment)
    return bool(changes) or now - alarm.updated >= _REFRESH
