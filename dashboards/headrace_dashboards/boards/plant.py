"""One plant's readings, each beside what it should be."""

from grafana_foundation_sdk.builders.dashboard import Row

from headrace_dashboards.board import Board
from headrace_dashboards.boards import alarms, fleet
from headrace_dashboards.columns import KW, Column, Look, signal, signals
from headrace_dashboards.panels import FULL, numbers, over_time, table, trend, trend_of_each
from headrace_dashboards.queries import PLANT, UNITS, WHOLE, parts, rank, rows
from headrace_dashboards.styles import Panel

_BOUNDED = ("expected_power", "expected_band")
_OUTPUT = [
    Column("Upper bound", "avg(expected_power + expected_band)", KW, Look.UPPER, _BOUNDED),
    Column("Lower bound", "avg(expected_power - expected_band)", KW, Look.LOWER, _BOUNDED),
    signal("expected_power"),
    signal("power"),
]
_BAND = "The band is the uncertainty of the expected output, from that of the sensors and models."


def board() -> Board:
    now = [fleet.present(name) for name in ("power", "expected_power", "load")]
    panels: list[Panel | Row] = [
        numbers(
            "${plant:text}",
            [fleet.STATE, *now, fleet.LAST_READING],
            f"reporting.fleet WHERE {PLANT}",
        ),
        table(
            "What to do",
            [alarms.PRIORITY, alarms.UNIT, alarms.MESSAGE, alarms.ACTION, alarms.SINCE],
            f"reporting.alarms WHERE {PLANT} AND cleared_at IS NULL AND state = 'standing'\n"
            f"ORDER BY {rank()}, raised_at",
            height=5,
        ),
        _whole_output(),
        trend("Head", WHOLE, signals("head")),
        trend("Levels", WHOLE, signals("forebay_level", "rack_level", "tailwater_level")),
        trend("Trash rack", WHOLE, signals("rack_loss", "expected_rack_loss")),
        trend("Water", WHOLE, signals("river_flow", "penstock_flow", "residual_flow")),
        trend("River", WHOLE, signals("weir_stage", "water_temp", "sediment")),
        trend_of_each("The plant's own signals", "signal", "value", width=8),
        Row("Unit ${unit}").repeat("unit"),
        trend("Unit output", UNITS, _OUTPUT, about=_BAND),
        trend("Flow", UNITS, signals("flow", "expected_flow")),
        trend("Net head", UNITS, signals("net_head")),
        trend("Pressure", UNITS, signals("inlet_pressure", "expected_pressure", "outlet_pressure")),
        trend("Generator voltage", UNITS, signals("voltage_l1", "voltage_l2", "voltage_l3")),
        trend("Generator current", UNITS, signals("current_l1", "current_l2", "current_l3")),
        trend("Reactive power", UNITS, signals("reactive_power", "power_factor")),
        trend("Frequency", UNITS, signals("frequency")),
        trend("Speed", UNITS, signals("speed")),
        trend("Governor", UNITS, signals("opening", "opening_setpoint", "ballast_power")),
        trend("Heat", UNITS, signals("bearing_temp_de", "bearing_temp_nde", "winding_temp")),
        trend("Vibration and oil", UNITS, signals("vibration", "oil_pressure")),
    ]
    about = "One plant's readings, each beside what it should be."
    return Board("plant", "Plant", about, "now-24h", "1m", True, panels)


def _whole_output() -> Panel:
    """A sum is unknown unless every unit's share of it is known."""
    names = ("power", *_BOUNDED)
    count = f"(SELECT count(*) FROM reporting.parts WHERE {PLANT} AND kind = 'unit')"
    sums = ",\n  ".join(
        f"CASE WHEN count({name}) = {count} THEN sum({name}) END AS {name}" for name in names
    )
    whole = f"(SELECT time,\n  {sums}\nFROM {rows(parts('unit'), names)} GROUP BY time) AS whole"
    return over_time("Output against expected", _OUTPUT, whole, about=_BAND, width=FULL)
