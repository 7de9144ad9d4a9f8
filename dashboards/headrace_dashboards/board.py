"""What the dashboards share: their variables, their annotations and the links between them."""

from collections.abc import Sequence
from typing import NamedTuple

from grafana_foundation_sdk.builders.dashboard import (
    AnnotationQuery,
    Dashboard,
    DashboardLink,
    QueryVariable,
    Row,
)
from grafana_foundation_sdk.models import dashboard as options

from headrace_dashboards.queries import ALARMS, EVERY, IN_RANGE, PLANT, PLANTS, touching
from headrace_dashboards.source import REFERENCE, Json, Query, as_json
from headrace_dashboards.styles import BLUE, Panel

_TAG = "headrace"
_MOST_MARKS = 200
# Grafana drops an option whose text it has had before, and two plants may share a name.
_PLANT_OPTIONS = (
    "SELECT name || ' (' || plant || ')' AS __text, plant AS __value\n"
    "FROM reporting.plants ORDER BY lower(name), plant"
)
_UNIT_OPTIONS = f"SELECT part FROM reporting.parts WHERE {PLANT} AND kind = 'unit' ORDER BY part"
_FLEETS_UNIT_OPTIONS = (
    f"SELECT DISTINCT part FROM reporting.parts WHERE {PLANTS} AND kind = 'unit' ORDER BY part"
)


class Board(NamedTuple):
    name: str  # of its file, and in its uid
    title: str
    about: str
    since: str
    refresh: str
    of_one_plant: bool
    panels: Sequence[Panel | Row]

    def as_json(self) -> Json:
        board = (
            Dashboard(self.title)
            .uid(f"headrace-{self.name}")
            .description(self.about)
            .tags([_TAG])
            .time(self.since, "now")
            .refresh(self.refresh)
            .tooltip(options.DashboardCursorSync.CROSSHAIR)
            .readonly()
            .link(_links())
            .variables([_plant(), _units()] if self.of_one_plant else [_plants(), _fleets_units()])
            .annotations([_alarms(PLANT), _notes()] if self.of_one_plant else [_alarms(ALARMS)])
        )
        for number, panel in enumerate(self.panels, 1):
            if isinstance(panel, Row):
                board.with_row(panel.id(number))
            else:
                board.with_panel(panel.id(number))
        made = as_json(board)
        for control in (*made["links"], *made["annotations"]["list"]):
            del control["placement"]  # the SDK's only choice would tuck them away in a menu
        return made


def _links() -> DashboardLink:
    link = DashboardLink("Headrace").type(options.DashboardLinkType.DASHBOARDS)
    return link.tags([_TAG]).include_vars(True)


def _variable(name: str, label: str, sql: str) -> QueryVariable:
    return (
        QueryVariable(name)
        .label(label)
        .datasource(REFERENCE)
        .query(sql)
        .definition(sql)
        .refresh(options.VariableRefresh.ON_DASHBOARD_LOAD)
        .allow_custom_value(False)
    )


def _any_of(variable: QueryVariable) -> QueryVariable:
    every = options.VariableOption(text=["All"], value=["$__all"])
    return variable.multi(True).include_all(True).current(every)


def _plant() -> QueryVariable:
    return _variable("plant", "Plant", _PLANT_OPTIONS)


def _plants() -> QueryVariable:
    """Not named `plant`, or a link would carry its "All" to a dashboard of one plant."""
    return _any_of(_variable("plants", "Plants", _PLANT_OPTIONS)).all_value(EVERY)


def _units() -> QueryVariable:
    return _any_of(_variable("unit", "Unit", _UNIT_OPTIONS))


def _fleets_units() -> QueryVariable:
    return (
        _any_of(_variable("units", "Units", _FLEETS_UNIT_OPTIONS))
        .all_value(EVERY)
        .description("Picks alarms. Those of a whole plant are always shown.")
    )


def _marks(name: str, colour: str, sql: str) -> AnnotationQuery:
    return AnnotationQuery().name(name).datasource(REFERENCE).icon_color(colour).target(Query(sql))


def _as_text(column: str) -> str:
    """Grafana takes an annotation for HTML."""
    return f"replace(replace({column}, '&', '&amp;'), '<', '&lt;')"


def _alarms(which: str) -> AnnotationQuery:
    text = _as_text("plant_name || ': ' || message")
    sql = f"""SELECT started_at AS time, coalesce(cleared_at, now()) AS timeend,
  {text} AS text,
  concat_ws(',', priority, code, nullif(unit, '')) AS tags
FROM reporting.alarms
WHERE {which} AND hidden_by IS NULL AND {touching("started_at", "cleared_at")}
ORDER BY raised_at DESC LIMIT {_MOST_MARKS}"""
    return _marks("Alarms", "orange", sql)


def _notes() -> AnnotationQuery:
    sql = f"""SELECT time, {_as_text("text")} AS text FROM reporting.notes
WHERE {PLANT} AND {IN_RANGE} ORDER BY time DESC LIMIT {_MOST_MARKS}"""
    return _marks("Logbook", BLUE, sql)
