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


_STALE = "coalesce(p.last_seen < now() - p.silent_after * interval '1 s', true)"
# Statements are planned with their values, so that this folds away where it asks for all plants.
_IS_WANTED = """
    (%(plants)s::text[] IS NULL OR p.id = ANY(%(plants)s))
    AND (%(search)s = '' OR strpos(lower(p.id || ' ' || p.name), lower(%(search)s)) > 0)
"""
_IN_NEED = f"""
    SELECT plant, max(priority) AS priority, sum(lost_kw) AS lost_power FROM standing_alarms
    WHERE %(plants)s::text[] IS NULL AND %(search)s = ''
       OR plant IN (SELECT number FROM plants p WHERE {_IS_WANTED})
    GROUP BY plant
"""
_BY_NEED = "priority DESC NULLS LAST, lost_power DESC NULLS LAST, lower(name), id"
# Each finds a page of plants. The well ones come in an index's order, and are not ranked.
_PAGES: dict[Order, str] = {
    "id": f"SELECT number FROM plants p WHERE {_IS_WANTED} ORDER BY id",
    "need": f"""
        WITH in_need AS ({_IN_NEED})
        SELECT number FROM (
            SELECT number, id, name, priority, lost_power FROM (
                SELECT * FROM in_need ORDER BY priority DESC, lost_power DESC NULLS LAST
                FETCH FIRST (%(limit)s::bigint + %(offset)s) ROWS WITH TIES
            ) worst JOIN plants ON number = plant
            UNION ALL
            (SELECT number, id, name, NULL, NULL FROM plants p
             WHERE {_IS_WANTED} AND number NOT IN (SELECT plant FROM in_need)
             ORDER BY lower(name), id
             LIMIT greatest(%(limit)s::bigint + %(offset)s - (SELECT count(*) FROM in_need), 0))
        ) candidates ORDER BY {_BY_NEED}""",
}
_ORDERS: dict[Order, str] = {"id": "id", "need": _BY_NEED}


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
    query = f"""
        SELECT id, name, timezone, rated_power, currency, last_seen, last_heard, {_STALE} AS stale,
               EXISTS (SELECT FROM maintenance m WHERE m.plant = number
                       AND m.starts_at <= now() AND now() < m.ends_at) AS in_maintenance,
               power, expected_power, load, alarms, priority, code,
               lost_power, lost_power * price AS lost_per_hour
        FROM plants p, LATERAL (
            SELECT count(*) AS alarms, max(priority) AS priority, sum(lost_kw) AS lost_power,
                   (array_agg(code ORDER BY priority DESC, lost_kw DESC NULLS LAST, id))[1] AS code
            FROM standing_alarms WHERE plant = p.number) a
        WHERE number = ANY(ARRAY({_PAGES[order]} LIMIT %(limit)s OFFSET %(offset)s))
        ORDER BY {_ORDERS[order]}
    """
    values = {"plants": plants, "search": search, "limit": limit, "offset": offset}
    cursor = connection.cursor(row_factory=class_row(Standing))
    return cursor.execute(query, values, prepare=False).fetchall()


def standing(connection: Connection, plant: str) -> Standing:
    (found,) = standings(connection, [plant], order="id")
    return found


def count(connection: Connection, plants: Sequence[str] | None, search: str = "") -> int:
    query = f"SELECT count(*) FROM plants p WHERE {_IS_WANTED}"
    ((found,),) = connection.execute(query, {"plants": plants, "search": search}, prepare=False)
    return int(found)


def totals(connection: Connection, plants: Sequence[str] | None) -> Totals:
    query = f"""
        SELECT * FROM (
            SELECT count(*) AS plants, count(*) FILTER (WHERE {_STALE}) AS stale,
                   sum(power) FILTER (WHERE NOT {_STALE}) AS power, sum(rated_power) AS rated_power
            FROM plants p WHERE {_IS_WANTED}
        ) output, (
            SELECT count(*) AS in_need, max(priority) AS priority, sum(lost_power) AS lost_power
            FROM ({_IN_NEED}) in_need
        ) need
    """
    cursor = connection.cursor(row_factory=class_row(Totals))
    (found,) = cursor.execute(query, {"plants": plants, "search": ""}, prepare=False)
    return found


def needs(connection: Connection, plants: Sequence[str] | None) -> Needs:
    """The alarms that ask for an operator, as every page's heading counts them."""
    query = """
        SELECT count(*) AS count, max(priority) AS priority,
               coalesce(max((SELECT max(j.id) FROM alarm_journal j WHERE j.alarm = a.id
                             AND j.event IN ('raised', 'priority_changed', 'shown', 'unshelved')))
                        FILTER (WHERE priority = 'high' AND acknowledged_at IS NULL),
                        0) AS newest_urgent
        FROM standing_alarms a
        WHERE %(plants)s::text[] IS NULL
           OR plant IN (SELECT number FROM plants WHERE id = ANY(%(plants)s))
    """
    cursor = connection.cursor(row_factory=class_row(Needs))
    (found,) = cursor.execute(query, {"plants": plants}, prepare=False)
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
