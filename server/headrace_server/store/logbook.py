"""What operators write down: notes, and readings typed in from the panel."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from psycopg.rows import class_row
from psycopg.types.json import Jsonb

from headrace_server.store.database import Connection

_FIELDS = "id, time, author, text, readings"
_PERIOD = """
    FROM logbook WHERE plant = %(plant)s
    AND time >= coalesce(%(start)s::timestamptz, '-infinity')
    AND time < coalesce(%(end)s::timestamptz, 'infinity')
"""


@dataclass(frozen=True, slots=True)
class Entry:
    id: int
    time: datetime
    author: str
    text: str
    readings: dict[str, float]


def add(
    connection: Connection,
    plant: int,
    time: datetime,
    author: str,
    text: str,
    readings: Mapping[str, float],
) -> Entry:
    query = f"""
        INSERT INTO logbook (plant, time, author, text, readings) VALUES (%s, %s, %s, %s, %s)
        RETURNING {_FIELDS}
    """
    cursor = connection.cursor(row_factory=class_row(Entry))
    (entry,) = cursor.execute(query, [plant, time, author, text, Jsonb(dict(readings))])
    return entry


def listed(
    connection: Connection,
    plant: int,
    *,
    limit: int,
    offset: int = 0,
    start: datetime | None = None,
    end: datetime | None = None,
) -> tuple[list[Entry], int]:
    """Newest first, and how many there are in all."""
    values = {"plant": plant, "start": start, "end": end, "limit": limit, "offset": offset}
    order = "ORDER BY time DESC, id DESC LIMIT %(limit)s OFFSET %(offset)s"
    cursor = connection.cursor(row_factory=class_row(Entry))
    entries = cursor.execute(f"SELECT {_FIELDS} {_PERIOD} {order}", values).fetchall()
    ((total,),) = connection.execute(f"SELECT count(*) {_PERIOD}", values)
    return entries, total
