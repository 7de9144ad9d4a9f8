"""What operators do about alarms. Each change gives the plant's number, or None if it made none."""

from dataclasses import dataclass
from datetime import datetime

from psycopg.rows import class_row, scalar_row

from headrace_server.store.database import Connection


@dataclass(frozen=True, slots=True)
class Maintenance:
    starts_at: datetime
    ends_at: datetime
    reason: str
    who: str


def _change(connection: Connection, statement: str, *values: object) -> int | None:
    with connection.cursor(row_factory=scalar_row) as cursor:
        plant: int | None = cursor.execute(statement, values).fetchone()
        return plant


def acknowledge(connection: Connection, alarm: int, who: str) -> int | None:
    """The first acknowledgement stands."""
    return _change(
        connection,
        """UPDATE alarms SET acknowledged_at = coalesce(acknowledged_at, clock_timestamp()),
                             acknowledged_by = coalesce(acknowledged_by, %s)
           WHERE id = %s RETURNING plant""",
        who,
        alarm,
    )


def shelve(connection: Connection, alarm: int, reason: str, until: datetime) -> int | None:
    return _change(
        connection,
        """INSERT INTO shelves (plant, unit, code, subject, alarm, until, reason)
           SELECT plant, unit, code, subject, id, %s, %s FROM alarms WHERE id = %s
           ON CONFLICT (plant, unit, code, subject) DO UPDATE
           SET alarm = excluded.alarm, until = excluded.until, reason = excluded.reason
           RETURNING plant""",
        until,
        reason,
        alarm,
    )


def unshelve(connection: Connection, alarm: int) -> int | None:
    return _change(
        connection,
        """DELETE FROM shelves WHERE (plant, unit, code, subject)
               IN (SELECT plant, unit, code, subject FROM alarms WHERE id = %s)
           RETURNING plant""",
        alarm,
    )


def set_maintenance(connection: Connection, plant: str, period: Maintenance) -> int | None:
    return _change(
        connection,
        """INSERT INTO maintenance (plant, starts_at, ends_at, reason, who)
           SELECT number, %s, %s, %s, %s FROM plants WHERE id = %s
           ON CONFLICT (plant) DO UPDATE
           SET starts_at = excluded.starts_at, ends_at = excluded.ends_at,
               reason = excluded.reason, who = excluded.who
           RETURNING plant""",
        period.starts_at,
        period.ends_at,
        period.reason,
        period.who,
        plant,
    )


def end_maintenance(connection: Connection, plant: str) -> int | None:
    return _change(
        connection,
        """DELETE FROM maintenance WHERE plant = (SELECT number FROM plants WHERE id = %s)
           RETURNING plant""",
        plant,
    )


def maintenance(connection: Connection, plant: str) -> Maintenance | None:
    """The plant's present or coming maintenance period."""
    with connection.cursor(row_factory=class_row(Maintenance)) as cursor:
        return cursor.execute(
            """SELECT starts_at, ends_at, reason, who FROM maintenance
               WHERE plant = (SELECT number FROM plants WHERE id = %s) AND ends_at > now()""",
            [plant],
        ).fetchone()


def expire(connection: Connection) -> None:
    """Removes, and journals, the shelves and maintenance periods that have run out."""
    connection.execute(
        """WITH shelf AS (DELETE FROM shelves WHERE until <= now() RETURNING *),
                period AS (DELETE FROM maintenance WHERE ends_at <= now() RETURNING *)
           INSERT INTO alarm_journal (at, plant, alarm, event)
           SELECT until, plant, alarm, 'unshelved' FROM shelf
           UNION ALL SELECT ends_at, plant, NULL, 'maintenance_ended' FROM period"""
    )
