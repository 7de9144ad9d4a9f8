"""The alarms table: writing it as conditions come and go, and listing it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, NamedTuple

from psycopg.rows import args_row, class_row
from psycopg.types.json import Jsonb

from headrace.assessment import describe
from headrace.assessment.findings import Finding
from headrace.plant.watching import Priority
from headrace_server.store.database import Connection

State = Literal["current", "active", "cleared", "all"]


class Active(NamedTuple):
    """What the life cycle needs to know of an active alarm."""

    id: int
    plant: int
    unit: str | None
    code: str
    subject: str
    priority: Priority
    hidden_by: str | None
    updated: float


@dataclass(frozen=True, slots=True)
class Alarm:
    """An alarm as operators see it."""

    id: int
    plant: str
    plant_name: str
    timezone: str
    unit: str | None
    code: str
    subject: str
    priority: Priority
    started_at: datetime
    raised_at: datetime
    cleared_at: datetime | None
    hidden_by: str | None
    lost_kw: float | None
    lost_kwh: float | None
    lost_per_hour: float | None  # in `currency`, at the tariff's base price
    currency: str | None
    evidence: dict[str, Any]
    acknowledged_at: datetime | None
    acknowledged_by: str | None
    shelved_until: datetime | None
    shelve_reason: str | None
    in_maintenance: bool

    @property
    def active(self) -> bool:
        return self.cleared_at is None

    @property
    def standing(self) -> bool:
        """Whether it asks for an operator."""
        return self.active and not (self.hidden_by or self.shelved_until or self.in_maintenance)

    @property
    def acknowledged(self) -> bool:
        return self.acknowledged_at is not None

    @property
    def finding(self) -> Finding:
        return Finding(
            code=self.code,
            unit=self.unit,
            subject=self.subject,
            priority=self.priority,
            start=self.started_at.timestamp(),
            raised=self.raised_at.timestamp(),
            end=self.cleared_at.timestamp() if self.cleared_at else None,
            hidden_by=self.hidden_by,
            lost_kw=self.lost_kw,
            lost_kwh=self.lost_kwh,
            evidence=self.evidence,
        )


_FROM = "FROM alarm_states a JOIN plants p ON p.number = a.plant"
_SELECT = f"""
    SELECT a.id, p.id AS plant, p.name AS plant_name, p.timezone, nullif(unit, '') AS unit, code,
           subject, priority, started_at, raised_at, cleared_at, hidden_by, lost_kw, lost_kwh,
           lost_kw * price AS lost_per_hour, currency,
           evidence, acknowledged_at, acknowledged_by, shelved_until, shelve_reason, in_maintenance
    {_FROM}
"""
_STATES: dict[State, str] = {
    "active": "cleared_at IS NULL",
    # What came and went with nobody looking stays in sight for a day.
    "current": """(cleared_at IS NULL OR cleared_at > now() - interval '1 day'
                   AND acknowledged_at IS NULL AND hidden_by IS NULL AND shelved_until IS NULL)""",
    "cleared": "cleared_at IS NOT NULL",
    "all": "true",
}
_BY_NEED = """cleared_at IS NOT NULL,
              hidden_by IS NOT NULL OR shelved_until IS NOT NULL OR in_maintenance,
              priority DESC, acknowledged_at IS NOT NULL, raised_at DESC, a.id DESC"""


def one(connection: Connection, alarm: int) -> Alarm | None:
    with connection.cursor(row_factory=class_row(Alarm)) as cursor:
        return cursor.execute(f"{_SELECT} WHERE a.id = %s", [alarm]).fetchone()


def listed(
    connection: Connection,
    plants: Sequence[str] | None = None,
    state: State = "current",
    limit: int = 100,
    offset: int = 0,
) -> tuple[list[Alarm], int]:
    """A page of alarms, and how many there are. History is newest first, the rest by need."""
    where = f"WHERE {_STATES[state]}" + ("" if plants is None else " AND p.id = ANY(%(plants)s)")
    order = "raised_at DESC, a.id DESC" if state in {"cleared", "all"} else _BY_NEED
    values = {"plants": list(plants or ()), "limit": limit, "offset": offset}
    [(total,)] = connection.execute(f"SELECT count(*) {_FROM} {where}", values)
    with connection.cursor(row_factory=class_row(Alarm)) as cursor:
        page = f"{_SELECT} {where} ORDER BY {order} LIMIT %(limit)s OFFSET %(offset)s"
        return cursor.execute(page, values).fetchall(), total


def active(connection: Connection, plants: Sequence[int]) -> list[Active]:
    with connection.cursor(row_factory=args_row(Active)) as cursor:
        return cursor.execute(
            """SELECT id, plant, nullif(unit, ''), code, subject, priority::text, hidden_by,
                      date_part('epoch', updated_at)
               FROM alarms WHERE cleared_at IS NULL AND plant = ANY(%s::integer[])""",
            [list(plants)],
        ).fetchall()


def insert(connection: Connection, plant: int, finding: Finding, time: float) -> int:
    [(alarm,)] = connection.execute(
        """INSERT INTO alarms (plant, unit, code, subject, priority, started_at, raised_at,
                               updated_at, cleared_at, hidden_by, lost_kw, lost_kwh, evidence,
                               message, action)
           VALUES (%(plant)s, %(unit)s, %(code)s, %(subject)s, %(priority)s,
                   to_timestamp(%(start)s), to_timestamp(%(raised)s), to_timestamp(%(time)s),
                   to_timestamp(%(end)s), %(hidden_by)s, %(lost_kw)s, %(lost_kwh)s, %(evidence)s,
                   %(message)s, %(action)s)
           RETURNING id""",
        _values(finding, plant=plant, time=time),
    )
    return int(alarm)


def update(connection: Connection, changes: Sequence[tuple[int, Finding, float]]) -> None:
    """Brings each alarm up to its finding as of that time, which clears it if that has ended."""
    with connection.cursor() as cursor:
        cursor.executemany(
            """UPDATE alarms
               SET updated_at = to_timestamp(%(time)s), cleared_at = to_timestamp(%(end)s),
                   acknowledged_at = CASE WHEN %(priority)s <= priority THEN acknowledged_at END,
                   acknowledged_by = CASE WHEN %(priority)s <= priority THEN acknowledged_by END,
                   priority = %(priority)s, hidden_by = %(hidden_by)s, lost_kw = %(lost_kw)s,
                   lost_kwh = %(lost_kwh)s, evidence = %(evidence)s, message = %(message)s,
                   action = %(action)s
               WHERE id = %(id)s""",
            [_values(finding, id=alarm, time=time) for alarm, finding, time in changes],
        )


def clear(connection: Connection, alarm: int, time: float) -> None:
    connection.execute(
        "UPDATE alarms SET cleared_at = greatest(raised_at, to_timestamp(%s)) WHERE id = %s",
        [time, alarm],
    )


def _values(finding: Finding, **more: object) -> dict[str, object]:
    _, message, action = describe(finding)
    return {
        "unit": finding.unit or "",
        "code": finding.code,
        "subject": finding.subject,
        "priority": finding.priority,
        "start": finding.start,
        "raised": finding.raised,
        "end": finding.end,
        "hidden_by": finding.hidden_by,
        "lost_kw": finding.lost_kw,
        "lost_kwh": finding.lost_kwh,
        "evidence": Jsonb(dict(finding.evidence)),
        "message": message,
        "action": action,
        **more,
    }
