"""How far each plant's rollups and findings are settled, and the checkpoints to go back to.

A plant's row in `settled` is always locked before its row in `plants`.
"""

import math
from datetime import datetime
from typing import NamedTuple

from headrace_server.store.database import Connection
from headrace_server.store.layout import QUARTER
from headrace_server.store.times import moment, seconds

_ROWS_BETWEEN_CHECKPOINTS = 2000

NEXT_TURN = f"""
    date_bin(interval '{QUARTER} s', clock_timestamp(),
             timestamptz 'epoch' + mod(number * 557::bigint, {QUARTER}) * interval '1 s')
    + interval '{QUARTER} s'
"""
"""SQL for a plant's next turn to be settled. Plants take theirs spread over the quarter-hour."""

_CLAIM = """
    SELECT plant, since, state, reworking, late_from, readings_from, last_seen
    FROM settled JOIN plants ON number = plant, installation
"""


class Cursor(NamedTuple):
    plant: int
    since: float  # the first reading that `state` has not seen
    state: bytes | None
    reworking: bool
    has_late_rows: bool
    readings_from: float  # older readings have been deleted
    last_seen: float


def claim_due(connection: Connection, most: int) -> list[Cursor]:
    """The plants whose turns are longest overdue, and that no other process is settling."""
    found = connection.execute(
        f"{_CLAIM} WHERE settle_at <= now() ORDER BY settle_at LIMIT %s "
        "FOR UPDATE OF settled SKIP LOCKED",
        [most],
    )
    return [_cursor(*row) for row in found]


def claim(connection: Connection, number: int) -> Cursor:
    """One plant's cursor, as soon as no other process has it."""
    connection.execute("SELECT FROM settled WHERE plant = %s FOR UPDATE", [number])
    return _cursor(*connection.execute(f"{_CLAIM} WHERE plant = %s", [number]).fetchall()[0])


def take_late(connection: Connection, number: int) -> float:
    """The time of the oldest late row, which the caller must now see to."""
    (late_from,) = connection.execute(
        "SELECT late_from FROM plants WHERE number = %s FOR NO KEY UPDATE", [number]
    ).fetchall()[0]
    connection.execute(
        "UPDATE plants SET late_from = NULL, late_since = NULL WHERE number = %s", [number]
    )
    return late_from.timestamp() if late_from else math.inf


def rewind(connection: Connection, number: int, time: float) -> None:
    """Goes back far enough for all that rests on readings from `time` on to be worked out again."""
    edge = time // QUARTER * QUARTER if math.isfinite(time) else time
    values = {"plant": number, "edge": moment(edge)}
    connection.execute(
        "DELETE FROM checkpoints WHERE plant = %(plant)s AND since > %(edge)s", values
    )
    connection.execute(
        """UPDATE settled SET rows_since_checkpoint = 0, (since, state) = (
               SELECT since, state FROM checkpoints WHERE plant = %(plant)s
               ORDER BY since DESC LIMIT 1)
           WHERE plant = %(plant)s AND since > %(edge)s""",
        values,
    )
    connection.execute("UPDATE settled SET reworking = true WHERE plant = %(plant)s", values)
    come_back(connection, number, 0)


def advance(connection: Connection, number: int, since: float, state: bytes, rows: int) -> None:
    connection.execute(
        """WITH moved AS (
               UPDATE settled SET since = %(since)s, state = %(state)s, rows_since_checkpoint =
                   CASE WHEN rows_since_checkpoint + %(rows)s < %(most)s
                        THEN rows_since_checkpoint + %(rows)s ELSE 0 END
               WHERE plant = %(plant)s RETURNING *)
           INSERT INTO checkpoints
           SELECT plant, since, state FROM moved WHERE rows_since_checkpoint = 0""",
        {
            "plant": number,
            "since": moment(since),
            "state": state,
            "rows": rows,
            "most": _ROWS_BETWEEN_CHECKPOINTS,
        },
    )


def finish(connection: Connection, number: int, last: float) -> None:
    """Notes that all is settled up to the reading at `last`."""
    connection.execute(
        "UPDATE settled SET reworking = false WHERE plant = %s AND reworking", [number]
    )
    connection.execute(
        f"""UPDATE plants SET settle_at = CASE WHEN last_seen > %s THEN {NEXT_TURN} END
            WHERE number = %s AND late_from IS NULL""",
        [moment(last), number],
    )


def come_back(connection: Connection, number: int, after: float) -> None:
    """Sets the plant's next turn, in seconds from now."""
    connection.execute(
        "UPDATE plants SET settle_at = now() + %s * interval '1 s' WHERE number = %s",
        [after, number],
    )


def overdue(connection: Connection) -> float:
    """The seconds by which the longest-waiting plant's turn is overdue."""
    found = connection.execute(
        "SELECT greatest(extract(epoch FROM now() - min(settle_at)), 0) FROM plants"
    )
    return float(found.fetchall()[0][0])


def _cursor(
    plant: int,
    since: datetime | None,
    state: bytes | None,
    reworking: bool,
    late_from: datetime | None,
    readings_from: datetime | None,
    last_seen: datetime | None,
) -> Cursor:
    times = map(seconds, (since, readings_from, last_seen))
    first, kept, last = (-math.inf if time is None else time for time in times)
    return Cursor(plant, first, state, reworking, late_from is not None, kept, last)
