"""How the alarm system itself performs, by the measures of ISA-18.2."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from headrace_server.store.database import Connection

FLOOD = 10
"""More alarms than this at one plant in ten minutes are a flood."""
STALE = timedelta(days=1)
"""An alarm that has been active for longer is a standing alarm."""
CHATTER = timedelta(hours=1)
"""A condition that is raised three times within this chatters."""


class Chatter(NamedTuple):
    plant: str
    unit: str | None
    code: str
    times: int


@dataclass(frozen=True, slots=True)
class Figures:
    """Over the alarms raised in a period. Those hidden by their cause are not counted."""

    raised: int
    per_day: float
    by_priority: dict[str, int]
    floods: int  # ten-minute periods, counted for each plant
    standing: int  # at the end of the period
    chattering: list[Chatter]  # the ten worst
    acknowledged: int
    median_seconds_to_acknowledge: float | None


_SHOWN = """
    WITH shown AS (
        SELECT alarms.*, plants.id AS plant_id FROM alarms JOIN plants ON number = plant
        WHERE hidden_by IS NULL AND (%(plants)s::text[] IS NULL OR plants.id = ANY(%(plants)s))
    ),
    raised AS (SELECT * FROM shown WHERE raised_at >= %(start)s AND raised_at < %(end)s)
"""


def figures(
    connection: Connection, plants: Sequence[str] | None, start: datetime, end: datetime
) -> Figures:
    values = {
        "plants": None if plants is None else list(plants),
        "start": start,
        "end": end,
        "flood": FLOOD,
        "stale": STALE,
        "chatter": CHATTER,
    }
    counts = connection.execute(
        f"{_SHOWN} SELECT priority, count(*) FROM raised GROUP BY 1", values
    )
    by_priority = {"low": 0, "medium": 0, "high": 0} | dict(counts.fetchall())
    [(acknowledged, median, floods, standing)] = connection.execute(
        f"""{_SHOWN}
            SELECT count(acknowledged_at),
                   percentile_cont(0.5) WITHIN GROUP
                       (ORDER BY date_part('epoch', acknowledged_at - raised_at)),
                   (SELECT count(*) FROM (
                        SELECT FROM raised
                        GROUP BY plant, floor(date_part('epoch', raised_at) / 600)
                        HAVING count(*) > %(flood)s) flood),
                   (SELECT count(*) FROM shown WHERE raised_at < %(end)s - %(stale)s
                        AND (cleared_at IS NULL OR cleared_at >= %(end)s))
            FROM raised""",
        values,
    )
    chattering = connection.execute(
        f"""{_SHOWN}
            SELECT plant_id, nullif(unit, ''), code, count(*)
            FROM (SELECT *, raised_at - lag(raised_at, 2) OVER (
                      PARTITION BY plant, unit, code, subject ORDER BY raised_at) AS for_three
                  FROM raised) spaced
            GROUP BY plant_id, unit, code, subject HAVING min(for_three) <= %(chatter)s
            ORDER BY 4 DESC, 1, 2, 3 LIMIT 10""",
        values,
    )
    raised = sum(by_priority.values())
    return Figures(
        raised=raised,
        per_day=raised / ((end - start) / timedelta(days=1)) if end > start else 0.0,
        by_priority=by_priority,
        floods=floods,
        standing=standing,
        chattering=[Chatter(*row) for row in chattering],
        acknowledged=acknowledged,
        median_seconds_to_acknowledge=median,
    )
