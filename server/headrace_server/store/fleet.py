"""How each plant stands now, and which need somebody most."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from psycopg.rows import class_row

from headrace.plant.watching import Priority
from headrace_server.store.database import Connection

Order = Literal["id", "need"]


@dataclass(frozen=True, slots=True)
class Standing:
    """A plant at its newest reading, with the alarms that ask for an operator. Powers are kW."""

    id: str
    name: str
    timezone: str
    rated_power: float
    currency: str | None
    last_seen: datetime | None
    last_heard: datetime | None
    stale: bool
    in_maintenance: bool
    power: float | None
    expected_power: float | None
    load: float | None
    alarms: int
    priority: Priority | None  # this and the code are the worst alarm's
    code: str | None
    lost_power: float | None
    lost_per_hour: float | None  # in its currency, at the tariff's base price

    @property
    def due(self) -> float | None:
        """The expected power, but for a shut plant: nothing is expected from no water."""
        expected = self.expected_power
        return expected if expected and expected > 0.01 * self.rated_power else None


@dataclass(frozen=True, slots=True)
class Totals:
    """Powers count only the plants whose readings are fresh."""

    plants: int
    in_need: int
    stale: int
    priority: Priority | None
    power: float | None
    rated_power: float | None
    lost_power: float | None


@dataclass(frozen=True, slots=True)
class Needs:
    count: int
    priority: Priority | None
    newest_urgent: int  # the journal's entry that last made an unacknowledged high alarm stand


_IS_SEEN = "(%(plants)s::text[] IS NULL OR p.id = ANY(%(plants)s))"
_STANDINGS = f"""
    SELECT p.id, p.name, p.timezone, p.rated_power, p.currency, p.last_seen, p.last_heard,
           coalesce(p.last_seen < now() - make_interval(secs => p.silent_after), true) AS stale,
           m.plant IS NOT NULL AS in_maintenance,
           n.power, n.expected_power, n.load,
           coalesce(a.alarms, 0) AS alarms, a.priority, a.code,
           a.lost_power, a.lost_power * p.price AS lost_per_hour
    FROM plants p
    JOIN present n ON n.plant = p.number
    LEFT JOIN maintenance m ON m.plant = p.number AND now() BETWEEN m.starts_at AND m.ends_at
    LEFT JOIN (
        SELECT plant, count(*) AS alarms, max(priority) AS priority, sum(lost_kw) AS lost_power,
               (array_agg(code ORDER BY priority DESC, lost_kw DESC NULLS LAST, id))[1] AS code
        FROM standing_alarms GROUP BY plant
    ) a ON a.plant = p.number
    WHERE {_IS_SEEN}
        AND (%(search)s = '' OR strpos(lower(p.id || ' ' || p.name), lower(%(search)s)) > 0)
"""
_ORDERS: dict[Order, str] = {
    "id": "p.id",
    "need": "a.priority DESC NULLS LAST, a.lost_power DESC NULLS LAST, lower(p.name), p.id",
}


def standings(
    connection: Connection,
    plants: Sequence[str] | None,
    *,
    search: str = "",
    order: Order = "need",
    limit: int = 1,
    offset: int = 0,
) -> list[Standing]:
    """Of the plants named, or of all. `search` is looked for in ids and names."""
    query = f"{_STANDINGS} ORDER BY {_ORDERS[order]} LIMIT %(limit)s OFFSET %(offset)s"
    values = {"plants": plants, "search": search, "limit": limit, "offset": offset}
    cursor = connection.cursor(row_factory=class_row(Standing))
    return cursor.execute(query, values, prepare=False).fetchall()


def totals(connection: Connection, plants: Sequence[str] | None, search: str = "") -> Totals:
    query = f"""
        SELECT count(*) AS plants, count(priority) AS in_need,
               count(*) FILTER (WHERE stale) AS stale, max(priority) AS priority,
               sum(power) FILTER (WHERE NOT stale) AS power, sum(rated_power) AS rated_power,
               sum(lost_power) AS lost_power
        FROM ({_STANDINGS}) standings
    """
    cursor = connection.cursor(row_factory=class_row(Totals))
    (found,) = cursor.execute(query, {"plants": plants, "search": search}, prepare=False)
    return found


def needs(connection: Connection, plants: Sequence[str] | None) -> Needs:
    """The alarms that ask for an operator, as every page's heading counts them."""
    query = f"""
        SELECT count(*) AS count, max(priority) AS priority,
               coalesce(max((SELECT max(j.id) FROM alarm_journal j WHERE j.alarm = a.id
                             AND j.event IN ('raised', 'priority_changed', 'shown', 'unshelved')))
                        FILTER (WHERE priority = 'high' AND acknowledged_at IS NULL),
                        0) AS newest_urgent
        FROM standing_alarms a JOIN plants p ON p.number = a.plant WHERE {_IS_SEEN}
    """
    cursor = connection.cursor(row_factory=class_row(Needs))
    (found,) = cursor.execute(query, {"plants": plants})
    return found


def spells(
    connection: Connection, plant: int, start: datetime, end: datetime, limit: int
) -> list[tuple[str, Priority, float, float | None]]:
    """The code, priority, start and end of the plant's newest alarms that touch the period."""
    query = """
        SELECT code, priority, date_part('epoch', started_at), date_part('epoch', cleared_at)
        FROM alarms
        WHERE plant = %s AND hidden_by IS NULL AND started_at < %s
            AND (cleared_at IS NULL OR cleared_at > %s)
        ORDER BY raised_at DESC LIMIT %s
    """
    return connection.execute(query, [plant, end, start, limit]).fetchall()


def assessment_state(connection: Connection, plant: int) -> bytes | None:
    ((state,),) = connection.execute("SELECT state FROM present WHERE plant = %s", [plant])
    return None if state is None else bytes(state)
