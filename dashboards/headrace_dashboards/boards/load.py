"""What the village takes, and what is left for the ballast."""

from headrace_dashboards.board import Board
from headrace_dashboards.columns import KW, KWH, RATIO, Column, Look, signal
from headrace_dashboards.panels import FULL, HALF, curve, numbers, over_time, table, trend_of_each
from headrace_dashboards.queries import IN_RANGE, LOADS, LOCAL_TIME, MEAN_LOAD, OF_PLANT, PLANT
from headrace_dashboards.styles import Panel

_WHENCE = "From the load's meter; else all the feeders; else the output that no ballast took."


def board() -> Board:
    design_peak = f"(SELECT peak_load FROM reporting.designs WHERE {PLANT})"
    panels = [
        numbers(
            "In this period",
            [
                Column("Supplied", "sum(load_kwh)", KWH),
                Column("Mean load", MEAN_LOAD, KW),
                Column("Peak", "max(peak)", KW),
                Column("Design's peak", design_peak, KW),
                Column("Load factor", f"{MEAN_LOAD} / nullif(max(peak), 0)", RATIO),
            ],
            LOADS,
            about=_WHENCE,
        ),
        _daily_curve(),
        _duration_curve(),
        over_time(
            "Load and ballast",
            [
                signal("load"),
                Column(signal("ballast_power").label, "avg(ballast)", KW),
                Column(signal("power").label, "avg(output)", KW, Look.EXPECTED),
            ],
            LOADS,
            about="A ballast near zero means that the load takes all that the plant makes.",
            width=FULL,
        ).interval("15m"),
        trend_of_each("Feeders", "feeder", "power"),
        table(
            "Feeders in this period",
            [
                Column("Feeder", "part"),
                Column("Name", "name"),
                Column("Supplied", "sum(generated_kwh::float8)", KWH),
                Column("Peak", "max(power_max)", KW),
                Column("Design's peak", "peak", KW),
            ],
            "reporting.parts JOIN reporting.rollups USING (plant, part)\n"
            f"WHERE {OF_PLANT} AND {PLANT} AND kind = 'feeder' AND {IN_RANGE}\n"
            "GROUP BY part, name, peak ORDER BY 3 DESC NULLS LAST",
            width=HALF,
        ),
    ]
    about = "What the consumers take, against the design, and what is left for the ballast."
    return Board("load", "Load", about, "now-14d", "15m", True, panels)


def _daily_curve() -> Panel:
    last_day = "time >= $__timeTo()::timestamptz - interval '24 hours'"
    return curve(
        "Daily curve",
        [
            Column("Hour", "hour", "suffix: h"),
            Column("Last 24 hours", "last_day", KW),
            Column("Usual", "usual", KW),
            Column("Design", "load", KW, Look.EXPECTED),
        ],
        f"""generate_series(0, 23) AS hour
LEFT JOIN (
  SELECT extract(hour FROM {LOCAL_TIME})::integer AS hour,
    avg(load) FILTER (WHERE {last_day}) AS last_day,
    avg(load) FILTER (WHERE NOT {last_day}) AS usual
  FROM {LOADS} GROUP BY 1
) AS measured USING (hour)
LEFT JOIN (SELECT hour, load FROM reporting.design_loads WHERE {PLANT}) AS design USING (hour)
ORDER BY hour""",
        about="By the plant's own clock: the period's last 24 hours, and the mean of the rest.",
    )


def _duration_curve() -> Panel:
    shares = "ARRAY(SELECT generate_series(0, 100) / 100::float8)"
    return curve(
        "Duration curve",
        [
            Column("Share of the time", "(place - 1) / 100::float8", RATIO),
            Column(signal("load").label, "load", KW),
            Column(
                "Installed",
                f"(SELECT rated_power FROM reporting.plants WHERE {PLANT})",
                KW,
                Look.EXPECTED,
            ),
        ],
        f"unnest((\n  SELECT percentile_cont({shares}) WITHIN GROUP (ORDER BY load DESC)\n"
        f"  FROM {LOADS}\n)) WITH ORDINALITY AS curve (load, place) ORDER BY place",
        about="The load that is reached for each share of the known time, in 15-minute means.",
    )
