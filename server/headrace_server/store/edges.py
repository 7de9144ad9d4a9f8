"""What edges report about themselves, what was refused of theirs, and where their broker is."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from headrace_server.store.database import Connection


class Refusal(NamedTuple):
    reason: str
    messages: int
    last_at: datetime
    detail: str  # of the last one


class EdgeHealth(NamedTuple):
    received_at: datetime | None
    report: dict[str, Any] | None  # as `headrace.wire.health.Health` has it
    refusals: list[Refusal]


class Meeting(NamedTuple):
    """The broker, as edges reach it."""

    url: str | None
    certificate_authority: str | None


def health(connection: Connection, number: int) -> EdgeHealth:
    received_at, report = connection.execute(
        "SELECT received_at, report FROM edge_health WHERE plant = %s", [number]
    ).fetchone() or (None, None)
    refusals = connection.execute(
        "SELECT reason, count, last_at, detail FROM refusals WHERE plant = %s ORDER BY reason",
        [number],
    )
    return EdgeHealth(received_at, report, [Refusal(*row) for row in refusals])


def up_to_date(connection: Connection) -> dict[int, bool]:
    """For each edge that has reported: whether it runs the plant's newest file."""
    found = connection.execute(
        """SELECT number, digest = report ->> 'plant_digest'
           FROM edge_health JOIN plants ON number = plant"""
    )
    return dict(found.fetchall())


def save_health(connection: Connection, reports: Mapping[int, str]) -> None:
    """Each report is JSON."""
    if reports:
        connection.execute(
            """INSERT INTO edge_health
               SELECT plant, now(), report::jsonb
               FROM unnest(%s::integer[], %b::text[]) new (plant, report) ORDER BY plant
               ON CONFLICT (plant) DO UPDATE
               SET received_at = excluded.received_at, report = excluded.report""",
            [list(reports), list(reports.values())],
        )


def count_refusals(connection: Connection, refused: Sequence[tuple[int, str, str]]) -> None:
    """Each is a plant's number, a reason and its detail."""
    if not refused:
        return
    counts = Counter((plant, reason) for plant, reason, _ in refused)
    details = {(plant, reason): detail for plant, reason, detail in refused}
    connection.cursor().executemany(
        """INSERT INTO refusals VALUES (%s, %s, %s, now(), %s) ON CONFLICT (plant, reason)
           DO UPDATE SET count = refusals.count + excluded.count, last_at = excluded.last_at,
                         detail = excluded.detail""",
        [(*kind, counts[kind], details[kind]) for kind in sorted(counts)],
    )


def meeting(connection: Connection) -> Meeting:
    found = connection.execute("SELECT edge_broker, edge_ca FROM installation")
    return Meeting(*found.fetchall()[0])


def set_meeting(connection: Connection, place: Meeting) -> None:
    connection.execute("UPDATE installation SET edge_broker = %s, edge_ca = %s", place)
