"""Routes for messages, and the outbox of those that are due.

What is due is worked out from the alarms as they stand, not from their changes. So queueing can
be repeated, by any server, and a shelf that runs out needs no step of its own.
"""

from dataclasses import asdict, dataclass, fields
from datetime import time, timedelta
from typing import Literal, NamedTuple

from psycopg.rows import args_row

from headrace.plant.watching import Priority
from headrace_server.store.database import Connection


@dataclass(frozen=True, slots=True)
class Route:
    """Who is told what."""

    name: str
    url: str
    plants: list[str] | None = None  # None for all
    priority: Priority | None = "medium"  # the lowest that it is told of; None for the digest alone
    escalate_after: timedelta = timedelta()  # it is told only if nobody has acknowledged by then
    language: str | None = None  # None for each plant's own
    digest_at: time | None = None
    timezone: str = "UTC"  # of `digest_at`


class RouteStatus(NamedTuple):
    route: Route
    waiting: int
    last_error: str | None


class Due(NamedTuple):
    id: int
    event: Literal["raised", "cleared", "digest"]
    alarm: int | None


class Claim(NamedTuple):
    """A route that one sender has to itself."""

    id: int
    failures: int
    route: Route


_ROUTE = ", ".join(field.name for field in fields(Route))
_WAITING = "FROM outbox WHERE route = routes.id AND done_at IS NULL"


def add_route(connection: Connection, route: Route) -> bool:
    """False if the name is taken. The first digest goes when its time next comes."""
    values = ", ".join(f"%({field.name})s" for field in fields(Route))
    added = connection.execute(
        f"""INSERT INTO routes ({_ROUTE}, digested_on)
            VALUES ({values},
                    (timezone(%(timezone)s::text, now()) - %(digest_at)s::time::interval)::date)
            ON CONFLICT (name) DO NOTHING""",
        asdict(route),
    )
    return added.rowcount == 1


def time_zones(connection: Connection) -> list[str]:
    """Those that the database knows, since it is what times the digest."""
    return [name for (name,) in connection.execute("SELECT name FROM pg_timezone_names")]


def remove_route(connection: Connection, name: str) -> None:
    connection.execute("DELETE FROM routes WHERE name = %s", [name])


def routes(connection: Connection) -> list[RouteStatus]:
    rows = connection.execute(
        f"SELECT (SELECT count(*) {_WAITING}), last_error, {_ROUTE} FROM routes ORDER BY name"
    )
    return [RouteStatus(Route(*route), waiting, error) for waiting, error, *route in rows]


def queue_due(connection: Connection) -> None:
    """Queues each message that is due and was never queued."""
    connection.execute(
        """WITH queued AS (
               INSERT INTO outbox (route, alarm, event, priority)
               SELECT r.id, a.id, 'raised', a.priority
               FROM standing_alarms a
               JOIN plants p ON p.number = a.plant
               JOIN routes r ON r.priority <= a.priority
                   AND (r.plants IS NULL OR p.id = ANY(r.plants))
               WHERE (r.escalate_after = '0'
                      OR a.acknowledged_at IS NULL AND a.recorded_at + r.escalate_after <= now())
                 AND NOT EXISTS (SELECT FROM outbox told WHERE told.alarm = a.id
                                 AND told.route = r.id AND told.priority >= a.priority)
               ORDER BY a.id
               RETURNING route, alarm
           )
           INSERT INTO alarm_journal (plant, alarm, event, comment)
           SELECT a.plant, a.id, 'escalated', r.name
           FROM queued JOIN routes r ON r.id = route JOIN alarms a ON a.id = alarm
           WHERE r.escalate_after > '0'"""
    )
    connection.execute(
        """WITH over AS (
               UPDATE outbox SET answered = true FROM alarms
               WHERE event = 'raised' AND NOT answered AND alarms.id = alarm
                 AND cleared_at IS NOT NULL
               RETURNING route, alarm
           )
           INSERT INTO outbox (route, alarm, event)
           SELECT DISTINCT route, alarm, 'cleared' FROM over ORDER BY alarm"""
    )
    connection.execute(
        f"""WITH due AS (
                UPDATE routes
                SET digested_on = (timezone(timezone, now()) - digest_at::interval)::date
                WHERE digested_on < (timezone(timezone, now()) - digest_at::interval)::date
                  AND NOT EXISTS (SELECT {_WAITING} AND event = 'digest')
                RETURNING id
            )
            INSERT INTO outbox (route, event) SELECT id, 'digest' FROM due"""
    )


def claim_route(connection: Connection, lease: timedelta) -> Claim | None:
    """A route with waiting messages, which no other sender gets until the lease has run out."""
    row = connection.execute(
        f"""UPDATE routes SET busy_until = now() + %s
            WHERE id = (SELECT id FROM routes
                        WHERE busy_until <= now() AND EXISTS (SELECT {_WAITING})
                        ORDER BY busy_until LIMIT 1 FOR NO KEY UPDATE SKIP LOCKED)
            RETURNING id, failures, {_ROUTE}""",
        [lease],
    ).fetchone()
    return Claim(row[0], row[1], Route(*row[2:])) if row else None


def next_due(connection: Connection, route: int) -> Due | None:
    """The most urgent; but one that keeps failing goes behind the others."""
    with connection.cursor(row_factory=args_row(Due)) as cursor:
        return cursor.execute(
            """SELECT id, event, alarm FROM outbox
               WHERE route = %s AND done_at IS NULL
               ORDER BY attempts / 3, priority DESC NULLS LAST, id LIMIT 1""",
            [route],
        ).fetchone()


def mark_done(connection: Connection, message: int) -> None:
    connection.execute("UPDATE outbox SET done_at = now() WHERE id = %s", [message])


def release_route(connection: Connection, route: int) -> None:
    connection.execute(
        "UPDATE routes SET busy_until = now(), failures = 0, last_error = NULL WHERE id = %s",
        [route],
    )


def mark_failed(connection: Connection, message: int, error: str, rest: timedelta) -> None:
    connection.execute(
        """WITH failed AS (UPDATE outbox SET attempts = attempts + 1 WHERE id = %s RETURNING route)
           UPDATE routes SET busy_until = now() + %s, failures = failures + 1, last_error = %s
           FROM failed WHERE id = failed.route""",
        [message, rest, error],
    )
