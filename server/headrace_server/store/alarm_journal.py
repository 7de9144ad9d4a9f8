"""The journal of alarms: every change, with who and when."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from psycopg.rows import class_row

from headrace_server.store.database import Connection

Event = Literal[
    "raised", "cleared", "priority_changed", "hidden", "shown", "acknowledged", "shelved",
    "unshelved", "escalated", "maintenance_set", "maintenance_ended",
]  # fmt: skip


@dataclass(frozen=True, slots=True)
class Entry:
    id: int
    at: datetime
    plant: str
    plant_name: str
    timezone: str
    alarm: int | None
    unit: str | None
    code: str | None
    event: Event
    who: str | None  # None for Headrace itself
    comment: str


def record(
    connection: Connection,
    plant: int,
    alarm: int | None,
    event: Event,
    who: str | None = None,
    comment: str = "",
) -> None:
    connection.execute(
        "INSERT INTO alarm_journal (plant, alarm, event, who, comment) VALUES (%s, %s, %s, %s, %s)",
        [plant, alarm, event, who, comment],
    )


def journal(
    connection: Connection,
    plants: Sequence[str] | None = None,
    alarm: int | None = None,
    limit: int = 100,
    offset: int = 0,
) -> tuple[list[Entry], int]:
    """A page of the journal, newest first, and how many entries there are."""
    source = """FROM alarm_journal j JOIN plants p ON p.number = j.plant
                LEFT JOIN alarms a ON a.id = j.alarm WHERE true"""
    source += "" if plants is None else " AND p.id = ANY(%(plants)s)"
    source += "" if alarm is None else " AND j.alarm = %(alarm)s"
    values = {"plants": list(plants or ()), "alarm": alarm, "limit": limit, "offset": offset}
    [(total,)] = connection.execute(f"SELECT count(*) {source}", values)
    with connection.cursor(row_factory=class_row(Entry)) as cursor:
        cursor.execute(
            f"""SELECT j.id, at, p.id AS plant, p.name AS plant_name, p.timezone, alarm,
                       nullif(unit, '') AS unit, code, event, who, comment
                {source} ORDER BY j.id DESC LIMIT %(limit)s OFFSET %(offset)s""",
            values,
        )
        return cursor.fetchall(), total
