"""What the readings show. Unlike alarms, findings are rewritten when late rows tell more."""

import json
import math
from collections.abc import Iterable
from dataclasses import replace

from headrace.assessment.findings import Finding
from headrace_server.store.database import Connection
from headrace_server.store.times import moment, seconds

_SAVE = """
    INSERT INTO findings AS f
    SELECT * FROM json_populate_recordset(NULL::findings, %s::json) new
    WHERE %s OR NOT EXISTS (
        SELECT FROM settled WHERE plant = new.plant AND reworking AND since > new.raised_at)
    ON CONFLICT (plant, started_at, code, unit, subject) DO UPDATE
    SET (priority, raised_at, ended_at, hidden_by, lost_kw, lost_kwh, evidence)
      = (excluded.priority, excluded.raised_at, excluded.ended_at, excluded.hidden_by,
         excluded.lost_kw, excluded.lost_kwh, excluded.evidence)
"""


def between(
    connection: Connection, number: int, start: float = -math.inf, end: float = math.inf
) -> list[Finding]:
    """A plant's findings that held at some time from `start` up to `end`, the oldest first."""
    found = connection.execute(
        """SELECT code, nullif(unit, ''), subject, priority, started_at, raised_at, ended_at,
                  hidden_by, lost_kw, lost_kwh, evidence
           FROM findings WHERE plant = %s AND started_at < %s
            AND (ended_at IS NULL OR ended_at >= %s)
           ORDER BY started_at, code, unit, subject""",
        [number, moment(end), moment(start)],
    )
    return [
        Finding(code, unit, subject, priority, a.timestamp(), b.timestamp(), seconds(c), *rest)
        for code, unit, subject, priority, a, b, c, *rest in found
    ]


def lasting(connection: Connection, number: int) -> list[Finding]:
    """Those that hold at the plant's newest reading."""
    return between(connection, number, start=math.inf)


def save(
    connection: Connection, found: Iterable[tuple[int, Finding]], *, reworked: bool = False
) -> None:
    """Adds each plant's finding, or brings it up to date. Of two versions the later counts.

    Where a rework has passed, the live assessment knows less, and is not heard.
    """
    rows = {(number, f.start, f.code, f.unit, f.subject): _row(number, f) for number, f in found}
    if rows:
        connection.execute(_SAVE, [json.dumps(list(rows.values())), reworked])


def forget(connection: Connection, number: int, start: float, end: float) -> None:
    """Drops those that were raised from `start` to `end`, inclusive."""
    connection.execute(
        "DELETE FROM findings WHERE plant = %s AND raised_at BETWEEN %s AND %s",
        [number, moment(start), moment(end)],
    )


def end_others(connection: Connection, number: int, kept: Iterable[Finding], at: float) -> None:
    """Ends findings that no assessment carries on, as when their readings have been deleted."""
    known = {(moment(f.start), f.code, f.unit, f.subject) for f in kept}
    ended = [
        (number, replace(f, end=at))
        for f in lasting(connection, number)
        if (moment(f.start), f.code, f.unit, f.subject) not in known
    ]
    save(connection, ended, reworked=True)


def _row(number: int, finding: Finding) -> dict[str, object]:
    return {
        "plant": number,
        "code": finding.code,
        "unit": finding.unit or "",
        "subject": finding.subject,
        "priority": finding.priority,
        "started_at": moment(finding.start).isoformat(),
        "raised_at": moment(finding.raised).isoformat(),
        "ended_at": None if finding.end is None else moment(finding.end).isoformat(),
        "hidden_by": finding.hidden_by,
        "lost_kw": _plain(finding.lost_kw),
        "lost_kwh": _plain(finding.lost_kwh),
        "evidence": {name: _plain(value) for name, value in finding.evidence.items()},
    }


def _plain(value: float | str | None) -> float | str | None:
    """As JSON can hold it."""
    if value is None or isinstance(value, str):
        return value
    return float(value) if math.isfinite(value) else None
