"""The figures of the daily digest."""

from collections.abc import Sequence
from typing import NamedTuple

from headrace_server.store.database import Connection


class Day(NamedTuple):
    """The last 24 hours of some plants."""

    plants: int
    generated_kwh: float | None
    performance_ratio: float | None
    raised: int
    troubled: int  # the plants with an alarm that asks for an operator now


def last_day(connection: Connection, plants: Sequence[str] | None) -> Day:
    [row] = connection.execute(
        """WITH chosen AS (
               SELECT number FROM plants WHERE %(ids)s::text[] IS NULL OR id = ANY(%(ids)s)
           )
           SELECT (SELECT count(*) FROM chosen),
                  sum(generated_kwh), sum(compared_kwh) / nullif(sum(expected_kwh), 0),
                  (SELECT count(*) FROM alarms WHERE plant IN (TABLE chosen)
                       AND hidden_by IS NULL AND raised_at > now() - interval '1 day'),
                  (SELECT count(DISTINCT plant) FROM standing_alarms WHERE plant IN (TABLE chosen))
           FROM rollups WHERE plant IN (TABLE chosen) AND time > now() - interval '1 day'""",
        {"ids": None if plants is None else list(plants)},
    )
    return Day(*row)
