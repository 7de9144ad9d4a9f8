"""Which plants need somebody today, and what each is costing."""

from grafana_foundation_sdk.builders import common, geomap
from grafana_foundation_sdk.models.common import FrameGeometrySourceMode
from grafana_foundation_sdk.models.geomap import TooltipMode

from headrace_dashboards import styles
from headrace_dashboards.board import Board
from headrace_dashboards.boards.alarms import ID, raised
from headrace_dashboards.columns import AGE, KW, Column, Look, signal
from headrace_dashboards.panels import FULL, base, numbers, table
from headrace_dashboards.queries import PLANTS, rank, select
from headrace_dashboards.source import Query
from headrace_dashboards.styles import Panel

STATE = Column(
    "State",
    "coalesce(priority, CASE WHEN in_maintenance THEN 'in maintenance' "
    "WHEN stale THEN 'old data' ELSE 'well' END)",
    look=Look.STATE,
)
LOSING = Column("Losing", "lost_power", KW)
LAST_READING = Column("Last reading", "last_seen", AGE)

_FLEET = f"reporting.fleet WHERE {PLANTS}"
_NAME = Column("Plant", "name", look=Look.PLANT)
_BY_NEED = f"{rank()}, lost_power DESC NULLS LAST, stale DESC, lower(name), plant"


def present(name: str) -> Column:
    """An old reading is not shown as if it were the present."""
    return Column(signal(name).label, f"CASE WHEN NOT stale THEN {name} END", KW)


def board() -> Board:
    panels = [
        numbers(
            "Now",
            [
                Column("Plants", "count(*)"),
                Column("With an alarm", "count(priority)"),
                Column("With old data", "count(*) FILTER (WHERE stale)"),
                Column("Output", "sum(power) FILTER (WHERE NOT stale)", KW),
                Column("Installed", "sum(rated_power)", KW),
                Column("Losing", "coalesce(sum(lost_power), 0)", KW),
            ],
            _FLEET,
            about="Output counts the plants whose readings are fresh.",
        ),
        table(
            "Plants by need",
            [
                _NAME,
                STATE,
                Column("Worst alarm", "message", look=Look.SENTENCE),
                Column("Alarms", "alarms"),
                present("power"),
                present("expected_power"),
                LOSING,
                Column("Losing an hour", "lost_per_hour"),
                Column("Currency", "currency"),
                LAST_READING,
                ID,
            ],
            f"{_FLEET}\nORDER BY {_BY_NEED}",
            about="By priority, then by what is being lost. Shelved alarms do not count.",
            height=12,
        ),
        _map(),
        raised(),
    ]
    about = "Which plants need somebody, and what each is losing."
    return Board("fleet", "Fleet", about, "now-24h", "1m", False, panels)


def _map() -> Panel:
    need = Column("Need", f"coalesce(4 - {rank()}, 0)")
    place = [Column("latitude", "latitude"), Column("longitude", "longitude")]
    columns = [_NAME, STATE, present("power"), LOSING, need, *place, ID]
    located = "latitude IS NOT NULL AND longitude IS NOT NULL"
    sql = select(columns, f'{_FLEET} AND {located}\nORDER BY "Need", plant')  # the worst on top
    about = "The plants whose files give a position. A higher priority is larger and redder."
    panel = base(geomap.Panel(), "Map", about, Query(sql), FULL, 14)
    markers = {
        "color": {"field": need.label, "fixed": styles.GREY},
        "size": {"field": need.label, "fixed": 5, "min": 4, "max": 11},
        "symbol": {"mode": "fixed", "fixed": "img/icons/marker/circle.svg"},
        "opacity": 0.8,
    }
    coordinates = common.FrameGeometrySource().mode(FrameGeometrySourceMode.COORDS)
    plants = (
        common.MapLayerOptions()
        .type("markers")
        .name("Plants")
        .tooltip(True)
        .location(coordinates.latitude("latitude").longitude("longitude"))
        .config({"showLegend": False, "style": markers})
    )
    (
        panel.view(geomap.MapViewConfig().id("fit").zoom(9).padding(10))
        .basemap(common.MapLayerOptions().type("default").name("Map").config({}))
        .layers([plants])
        .controls(geomap.ControlsOptions().show_zoom(True).show_attribution(True))
        .tooltip(geomap.TooltipOptions().mode(TooltipMode.DETAILS))
    )
    styles.style_numbers(panel, columns)
    styles.override(panel, _NAME.label, {"links": [styles.PLANT_LINK]})
    colours = [styles.GREY, *reversed(styles.PRIORITY_COLOURS.values())]
    steps = [{"color": colour, "value": level or None} for level, colour in enumerate(colours)]
    scale = {"mode": "absolute", "steps": steps}
    styles.override(
        panel,
        need.label,
        {"min": 0, "max": 3, "color": {"mode": "thresholds"}, "thresholds": scale},
    )
    return panel
