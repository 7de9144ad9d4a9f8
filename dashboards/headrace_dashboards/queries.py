"""The pieces of SQL that panels share. A variable only ever enters as a quoted string."""

from collections.abc import Sequence

from headrace_dashboards.columns import Column

PLANT = "plant = ${plant:sqlstring}"
OF_PLANT = f"plant_number = (SELECT plant_number FROM reporting.plants WHERE {PLANT})"
"""For readings and rollups. Given only the id, TimescaleDB may decompress every plant's rows."""
UNITS = "part = ANY(ARRAY[${unit:sqlstring}]::text[])"
EVERY = "'*'"
"""What "All" stands for, so that thousands of ids are not sent. Nothing can have this id."""
PLANTS = f"({EVERY} IN (${{plants:sqlstring}}) OR plant IN (${{plants:sqlstring}}))"
_FLEETS_UNITS = "ANY(ARRAY[${units:sqlstring}]::text[])"
ALARMS = f"{PLANTS}\n  AND ({EVERY} = {_FLEETS_UNITS} OR unit = '' OR unit = {_FLEETS_UNITS})"
"""Those of the chosen plants and units. An alarm of a whole plant bears on each of its units."""
WHOLE = "part = ''"
IN_RANGE = "$__timeFilter(time)"
STEP = "$__timeGroupAlias(time, $__interval, NULL)"
"""Grafana gives each step that has no row a null, at which the line breaks."""

LOCAL_TIME = f"(time AT TIME ZONE (SELECT timezone FROM reporting.plants WHERE {PLANT}))"
LENGTH = "($__timeTo()::timestamptz - $__timeFrom()::timestamptz)"
PERIOD = Column(
    "Period",
    f"to_char({LOCAL_TIME}, CASE WHEN {LENGTH} "
    "> interval '62 days' THEN 'YYYY-MM' ELSE 'YYYY-MM-DD' END)",
)
"""The plant's own days, or its months."""

LOADS = f"reporting.loads WHERE {PLANT} AND {IN_RANGE}"
MEAN_LOAD = "sum(load * known_seconds) / nullif(sum(known_seconds::float8), 0)"

_IS_LONG = "reporting.is_long($__timeFrom(), $__timeTo())"


def select(columns: Sequence[Column], source: str, first: str | None = None) -> str:
    listed = [f'{column.sql} AS "{column.label}"' for column in columns]
    return "SELECT " + ",\n  ".join([first, *listed] if first else listed) + f"\nFROM {source}"


def parts(kind: str) -> str:
    """Picks the plant's units, feeders or own signals."""
    return f"part = ANY(ARRAY(SELECT part FROM reporting.parts WHERE {PLANT} AND kind = '{kind}'))"


def rows(which: str, names: Sequence[str]) -> str:
    """Readings for a short range. Rollups for a long one, and where the readings are deleted."""
    listed = ", ".join(dict.fromkeys(["time", "part", *names]))
    where = f"WHERE {OF_PLANT}\n    AND {which} AND {IN_RANGE}"
    return f"""(
  SELECT {listed} FROM reporting.readings
  {where}
    AND NOT {_IS_LONG}
  UNION ALL
  SELECT {listed} FROM reporting.rollups
  {where}
    AND ({_IS_LONG} OR time < (SELECT readings_from FROM reporting.service))
) AS stored"""


def touching(start: str, end: str) -> str:
    """Picks the spells that overlap the range, whether or not they have ended."""
    return f"{start} <= $__timeTo() AND ({end} IS NULL OR {end} >= $__timeFrom())"


def rank(priority: str = "priority") -> str:
    """Orders by priority, the highest first and none last."""
    return f"array_position(ARRAY['high', 'medium', 'low'], {priority})"
