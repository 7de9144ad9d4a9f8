"""Alarms, now and before, and the health of the edges and their links."""

from headrace_dashboards.board import Board
from headrace_dashboards.columns import AGE, BYTES, KW, KWH, MOMENT, SECONDS, Column, Look
from headrace_dashboards.panels import HALF, counts, numbers, table
from headrace_dashboards.queries import ALARMS, IN_RANGE, PLANTS, rank, touching
from headrace_dashboards.styles import PRIORITY_COLOURS, Panel

ID = Column("Id", "plant")
UNIT = Column("Unit", "unit")
PRIORITY = Column("Priority", "priority", look=Look.STATE)
CODE = Column("Alarm", "code", look=Look.CODE)
MESSAGE = Column("What is wrong", "message", look=Look.SENTENCE)
ACTION = Column("What to do", "action", look=Look.SENTENCE)
SINCE = Column("Since", "started_at", AGE)
LOST = Column("Lost", "lost_kwh", KWH)

_NAME = Column("Plant", "plant_name", look=Look.PLANT)
_ACTIVE = f"reporting.alarms WHERE {ALARMS} AND cleared_at IS NULL"
_STANDING = "state = 'standing'"
_MOST_ROWS = 1000


def raised() -> Panel:
    # An alarm clears after it is raised. Saying so lets the index leave the older ones out.
    alarms = (
        f"(SELECT raised_at AS time, priority FROM reporting.alarms\nWHERE {ALARMS} "
        f"AND hidden_by IS NULL AND {touching('raised_at', 'cleared_at')}) AS alarms\n"
        f"WHERE {IN_RANGE}"
    )
    columns = [
        Column(priority.capitalize(), f"count(*) FILTER (WHERE priority = '{priority}')")
        for priority in PRIORITY_COLOURS
    ]
    return counts("Alarms raised", columns, alarms, list(PRIORITY_COLOURS.values()))


def board() -> Board:
    panels = [
        numbers(
            "Now",
            [
                Column("Standing", f"count(*) FILTER (WHERE {_STANDING})"),
                Column("High", f"count(*) FILTER (WHERE {_STANDING} AND priority = 'high')"),
                Column(
                    "Not acknowledged",
                    f"count(*) FILTER (WHERE {_STANDING} AND acknowledged_at IS NULL)",
                ),
                Column("Shelved", "count(*) FILTER (WHERE state = 'shelved')"),
                Column("Headrace last checked", "(SELECT checked_at FROM reporting.service)", AGE),
            ],
            _ACTIVE,
        ),
        table(
            "Active alarms",
            [
                _NAME,
                UNIT,
                PRIORITY,
                Column("State", "state"),
                MESSAGE,
                ACTION,
                Column("Losing", "lost_kw", KW),
                SINCE,
                Column("Acknowledged", "acknowledged_at", AGE),
                Column("Shelved until", "shelved_until", MOMENT),
                ID,
            ],
            f"{_ACTIVE}\nORDER BY {_STANDING} DESC, {rank()}, raised_at DESC",
            about="Acknowledge and shelve them in Headrace's control room.",
            height=10,
        ),
        raised(),
        table(
            "History",
            [
                Column("Raised", "raised_at", MOMENT),
                _NAME,
                UNIT,
                PRIORITY,
                CODE,
                Column("Lasted", "date_part('epoch', cleared_at - started_at)", SECONDS),
                Column("Acknowledged", "acknowledged_at", MOMENT),
                LOST,
                ID,
            ],
            f"reporting.alarms WHERE {ALARMS}\n"
            "  AND cleared_at >= $__timeFrom() AND started_at <= $__timeTo()\n"
            f"ORDER BY cleared_at DESC LIMIT {_MOST_ROWS}",
            about=f"The last {_MOST_ROWS} alarms to clear, of those in this period.",
            height=10,
        ),
        table(
            "Edges",
            [
                _NAME,
                Column("Link", "CASE WHEN silent THEN 'silent' ELSE 'heard' END", look=Look.STATE),
                Column("Last heard", "last_heard", AGE),
                Column("Problems", "problems", look=Look.SENTENCE),
                Column("Rows waiting", "backlog_rows"),
                Column("Rows dropped", "dropped_rows"),
                Column("Rows set aside", "set_aside_rows"),
                Column("Disk free", "disk_free_bytes", BYTES),
                Column("Clock error", "clock_offset_s", SECONDS),
                Column("Up for", "uptime_s", SECONDS),
                Column(
                    "Plant file",
                    "CASE runs_newest_file WHEN true THEN 'newest' WHEN false THEN 'another' END",
                ),
                Column("Version", "version"),
                Column("Reported", "reported_at", AGE),
                ID,
            ],
            f"reporting.edges WHERE {PLANTS}\n"
            "ORDER BY silent DESC, problems IS NULL, backlog_rows DESC NULLS LAST, plant",
            about="As each edge last reported itself.",
            height=10,
        ),
        table(
            "Devices with errors",
            [
                _NAME,
                Column("Device", "device"),
                Column("Problem", "problem", look=Look.SENTENCE),
                Column("Failed polls", "errors"),
                ID,
            ],
            f"reporting.devices WHERE {PLANTS} AND (errors > 0 OR problem IS NOT NULL)\n"
            f"ORDER BY problem IS NULL, errors DESC LIMIT {_MOST_ROWS}",
            width=HALF,
        ),
        table(
            "Refused messages",
            [
                _NAME,
                Column("Reason", "reason"),
                Column("Messages", "messages"),
                Column("Last", "last_at", AGE),
                ID,
            ],
            f"reporting.refusals WHERE {PLANTS} ORDER BY last_at DESC LIMIT {_MOST_ROWS}",
            width=HALF,
        ),
    ]
    about = "Active alarms, their history, and the health of the edges."
    return Board("alarms", "Alarms and links", about, "now-7d", "1m", False, panels)
