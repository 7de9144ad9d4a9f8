"""The queries by which the servers, one at a time, watch for silent plants and bad sensors."""

from typing import NamedTuple

from psycopg.rows import args_row

from headrace_server.store.database import Connection

_TURN = 0x4852_5741  # an advisory lock


class Watch(NamedTuple):
    now: float
    since: float  # some server has heard the broker, without a break, from then on


class Quiet(NamedTuple):
    """A plant that is overdue, or whose `plant_silent` is active."""

    number: int
    last_heard: float
    silent_after: float
    alarm: int | None


class Refusal(NamedTuple):
    """A channel that an edge has begun to refuse, or, with its alarm, has ceased to."""

    plant: int
    key: str
    value: float
    alarm: int | None


def take_turn(connection: Connection, longest_break: float) -> Watch | None:
    """Notes that this server is watching; None if another is at it this moment."""
    [(mine,)] = connection.execute("SELECT pg_try_advisory_xact_lock(%s)", [_TURN])
    if not mine:
        return None
    [row] = connection.execute(
        """INSERT INTO watch (checked_at, since) VALUES (now(), now())
           ON CONFLICT (single) DO UPDATE
           SET checked_at = now(),
               since = CASE WHEN watch.checked_at < now() - make_interval(secs => %s)
                            THEN now() ELSE watch.since END
           RETURNING date_part('epoch', checked_at), date_part('epoch', since)""",
        [longest_break],
    )
    return Watch(*row)


def outdated_silences(connection: Connection) -> list[int]:
    """The active `plant_silent` alarms whose length, which they tell, has grown by a twentieth."""
    found = connection.execute(
        """SELECT id FROM alarms WHERE code = 'plant_silent' AND cleared_at IS NULL
           AND now() - updated_at > greatest(interval '1 minute', (now() - started_at) / 20)
           LIMIT 200"""
    )
    return [alarm for (alarm,) in found]


def quiet_plants(connection: Connection, watch: Watch) -> list[Quiet]:
    """Those whose silence may have begun or ended."""
    with connection.cursor(row_factory=args_row(Quiet)) as cursor:
        return cursor.execute(
            """SELECT number, date_part('epoch', last_heard), silent_after, alarms.id
               FROM plants LEFT JOIN alarms
                   ON plant = number AND code = 'plant_silent' AND cleared_at IS NULL
               WHERE CASE WHEN alarms.id IS NULL
                          THEN greatest(date_part('epoch', last_heard), %(since)s)
                               < %(now)s - silent_after AND last_heard IS NOT NULL
                          ELSE last_heard > started_at + interval '1 ms' END
               ORDER BY number""",
            watch._asdict(),
        ).fetchall()


def refusal_changes(connection: Connection, prefix: str) -> list[Refusal]:
    """Where edges' reports and the alarms whose subject starts with `prefix` disagree."""
    with connection.cursor(row_factory=args_row(Refusal)) as cursor:
        return cursor.execute(
            """WITH told AS (
                   SELECT plant, id, substr(subject, length(%(prefix)s) + 1) AS key FROM alarms
                   WHERE cleared_at IS NULL AND starts_with(subject, %(prefix)s)
                     AND code = 'sensor_implausible'
               ), reported AS (
                   SELECT plant, key, value::double precision
                   FROM edge_health, jsonb_each_text(report -> 'implausible')
               )
               SELECT plant, key, coalesce(value, 0), id
               FROM told FULL JOIN reported USING (plant, key)
               WHERE id IS NULL OR value IS NULL""",
            {"prefix": prefix},
        ).fetchall()
