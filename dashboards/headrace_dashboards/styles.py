"""How columns look: grey and blue while all is well, colour beside a word for what is not."""

from collections.abc import Iterator, Sequence
from itertools import cycle

from grafana_foundation_sdk.builders import (
    barchart,
    geomap,
    stat,
    table,
    timeseries,
    trend,
    xychart,
)
from grafana_foundation_sdk.models.dashboard import DynamicConfigValue

from headrace_dashboards.columns import CODE_TITLES, Column, Look
from headrace_dashboards.source import Json

Panel = (
    barchart.Panel
    | geomap.Panel
    | stat.Panel
    | table.Panel
    | timeseries.Panel
    | trend.Panel
    | xychart.Panel
)
"""The SDK's builders have the same methods, but no common base."""

GREY = "#8a9099"
BLUE = "#4f8fc0"
PRIORITY_COLOURS = {"high": "red", "medium": "orange", "low": "yellow"}
PLANT_LINK = {
    "title": "Open the plant",
    "url": "/d/headrace-plant?var-plant=${__data.fields.Id}",
}

_CALM = (BLUE, "#4a9c94", "#8f82bd", "#a39171", "#2f5f8a", "#b58aa5", "#7d9460", "#5c626b")
_ABNORMAL = PRIORITY_COLOURS | {"silent": "orange", "old data": "orange"}


def fixed(colour: str) -> Json:
    return {"mode": "fixed", "fixedColor": colour}


_DASHED = {"color": fixed(GREY), "custom.lineStyle": {"fill": "dash", "dash": [6, 4]}}


def value_mapping(results: dict[str, Json]) -> list[Json]:
    options = {value: result | {"index": at} for at, (value, result) in enumerate(results.items())}
    return [{"type": "value", "options": options}]


def override(panel: Panel, label: str, properties: Json) -> None:
    if properties:
        values = [DynamicConfigValue(name, value) for name, value in properties.items()]
        panel.override_by_name(label, values)


def style_lines(panel: Panel, columns: Sequence[Column]) -> None:
    colours = cycle(_CALM)
    for column in columns:
        override(panel, column.label, _unit(column) | _line(column, columns, colours))


def style_guide(panel: Panel, column: Column) -> None:
    """A line among the points of an XY chart."""
    override(panel, column.label, _unit(column) | {"custom.show": "lines"} | _DASHED)


def style_bars(panel: Panel, columns: Sequence[Column]) -> None:
    colours = cycle(_CALM)
    for column in columns:
        colour = GREY if column.look is Look.EXPECTED else next(colours)
        override(panel, column.label, _unit(column) | {"color": fixed(colour)})


def style_cells(panel: Panel, columns: Sequence[Column]) -> None:
    for column in columns:
        override(panel, column.label, _unit(column) | _cell(column))


def style_numbers(panel: Panel, columns: Sequence[Column]) -> None:
    for column in columns:
        override(panel, column.label, _unit(column))


def _unit(column: Column) -> Json:
    return {"unit": column.unit} if column.unit else {}


def _line(column: Column, columns: Sequence[Column], colours: Iterator[str]) -> Json:
    unlisted = {"custom.hideFrom": {"legend": True, "tooltip": False, "viz": False}}
    edge = {"color": fixed(GREY), "custom.lineWidth": 0, "custom.showPoints": "never"} | unlisted
    match column.look:
        case Look.EXPECTED:
            return _DASHED
        case Look.EXTREME:
            return {"color": fixed(f"{GREY}80"), "custom.lineWidth": 1} | unlisted
        case Look.UPPER:
            lower = next(other.label for other in columns if other.look is Look.LOWER)
            return edge | {"custom.fillBelowTo": lower, "custom.fillOpacity": 20}
        case Look.LOWER:
            return edge
        case _:
            return {"color": fixed(next(colours))}


def _cell(column: Column) -> Json:
    match column.look:
        case Look.STATE:
            colours = {word: {"color": colour} for word, colour in _ABNORMAL.items()}
            return {
                "mappings": value_mapping(colours),
                "custom.cellOptions": {"type": "color-text"},
            }
        case Look.PLANT:
            return {"links": [PLANT_LINK]}
        case Look.CODE:
            titles = {code: {"text": title} for code, title in CODE_TITLES.items()}
            return {"mappings": value_mapping(titles), "custom.minWidth": 220}
        case Look.SENTENCE:
            return {"custom.minWidth": 380, "custom.inspect": True}
        case _:
            return {}
