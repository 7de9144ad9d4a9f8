"""The kinds of panel. Each takes columns, and makes both the query and the look from them."""

from collections.abc import Sequence
from typing import TypeVar

from grafana_foundation_sdk.builders import (
    barchart,
    common,
    dashboard,
    stat,
    timeseries,
    xychart,
)
from grafana_foundation_sdk.builders import table as tables
from grafana_foundation_sdk.builders import trend as curves
from grafana_foundation_sdk.models import common as options
from grafana_foundation_sdk.models.dashboard import FieldColorModeId

from headrace_dashboards import queries, styles
from headrace_dashboards.columns import Column, signal
from headrace_dashboards.queries import STEP, select
from headrace_dashboards.source import REFERENCE, Query
from headrace_dashboards.styles import Panel

FULL, HALF, THIRD = 24, 12, 8

# Without it, Grafana takes an XY chart's options to be in the format of before 11.1.
_WRITTEN_FOR = "12.0.0"
# A line passes over empty steps for this long: more than from one rollup to the next.
_LONGEST_BRIDGE_MS = 25 * 60_000

_Kind = TypeVar("_Kind", bound=Panel)


def base(panel: _Kind, title: str, about: str, query: Query, width: int, height: int = 8) -> _Kind:
    if about:
        panel.description(about)
    panel.title(title).span(width).height(height).datasource(REFERENCE).with_target(query)
    panel.build().plugin_version = _WRITTEN_FOR
    return panel


def numbers(title: str, columns: Sequence[Column], source: str, *, about: str = "") -> Panel:
    """One row, as large figures."""
    panel = (
        base(stat.Panel(), title, about, Query(select(columns, source)), FULL, 4)
        .reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]).fields("/.*/"))
        .color_mode(options.BigValueColorMode.NONE)
        .graph_mode(options.BigValueGraphMode.NONE)
        .text_mode(options.BigValueTextMode.VALUE_AND_NAME)
        .no_value("unknown")
    )
    styles.style_numbers(panel, columns)
    return panel


def table(
    title: str,
    columns: Sequence[Column],
    source: str,
    *,
    about: str = "",
    width: int = FULL,
    height: int = 8,
) -> Panel:
    panel = (
        base(tables.Panel(), title, about, Query(select(columns, source)), width, height)
        .show_header(True)
        .filterable(True)
        .min_width(100)
        .color_scheme(_plain("text"))
    )
    styles.style_cells(panel, columns)
    return panel


def over_time(
    title: str, columns: Sequence[Column], source: str, *, about: str = "", width: int = HALF
) -> Panel:
    """Lines, from a source that has a `time`. The columns are aggregates."""
    panel = _lines(title, about, select(columns, f"{source}\nGROUP BY 1 ORDER BY 1", STEP), width)
    styles.style_lines(panel, columns)
    return panel


def trend(
    title: str, part: str, columns: Sequence[Column], *, about: str = "", width: int = THIRD
) -> Panel:
    """Lines of one part's signals."""
    stored = queries.rows(part, [name for column in columns for name in column.reads])
    return over_time(title, columns, stored, about=about, width=width)


def trend_of_each(title: str, kind: str, name: str, *, about: str = "", width: int = HALF) -> Panel:
    """A line for each of the plant's feeders, or of its own signals."""
    stored = queries.rows(queries.parts(kind), [name])
    sql = f"SELECT {STEP}, part AS metric, avg({name}) AS value\nFROM {stored}"
    panel = _lines(title, about, f"{sql}\nGROUP BY 1, 2 ORDER BY 1, 2", width)
    panel.color_scheme(dashboard.FieldColor().mode(FieldColorModeId.PALETTE_CLASSIC))
    return panel if name == "value" else panel.unit(signal(name).unit or "none")


def counts(title: str, columns: Sequence[Column], source: str, colours: Sequence[str]) -> Panel:
    """Stacked bars over time. The columns are aggregates."""
    sql = select(columns, f"{source}\nGROUP BY 1 ORDER BY 1", STEP)
    panel = (
        _lines(title, "", sql, FULL)
        .draw_style(options.GraphDrawStyle.BARS)
        .stacking(common.StackingConfig().mode(options.StackingMode.NORMAL).group("A"))
        .fill_opacity(80)
        .max_data_points(100)
        .decimals(0)
    )
    for column, colour in zip(columns, colours, strict=True):
        styles.override(panel, column.label, {"color": styles.fixed(colour)})
    return panel


def bars(
    title: str,
    columns: Sequence[Column],
    source: str,
    *,
    about: str = "",
    stacked: bool = False,
    sideways: bool = False,
    width: int = HALF,
) -> Panel:
    """The first column, which is text, names each group of bars."""
    panel = (
        base(barchart.Panel(), title, about, Query(select(columns, source)), width, 9)
        .x_field(columns[0].label)
        .stacking(options.StackingMode.NORMAL if stacked else options.StackingMode.NONE)
        .orientation(options.VizOrientation("horizontal" if sideways else "vertical"))
        .show_value(options.VisibilityMode.NEVER if stacked else options.VisibilityMode.AUTO)
        .x_tick_label_spacing(0 if sideways else 100)
        .axis_soft_min(0)
        .legend(_legend().show_legend(len(columns) > 2))
        .tooltip(_tooltip())
    )
    styles.style_bars(panel, columns[1:])
    return panel


def curve(title: str, columns: Sequence[Column], source: str, *, about: str = "") -> Panel:
    """Lines against the first column, which must rise."""
    panel = (
        base(curves.Panel(), title, about, Query(select(columns, source)), HALF, 9)
        .x_field(columns[0].label)
        .line_width(2)
        .axis_soft_min(0)
        .legend(_legend())
        .tooltip(_tooltip())
    )
    styles.style_numbers(panel, columns[:1])
    styles.style_lines(panel, columns[1:])
    return panel


def scatter(
    title: str,
    points: tuple[Sequence[Column], str],
    line: tuple[Sequence[Column], str],
    *,
    about: str = "",
) -> Panel:
    """Points, and the line on which they should lie. Each is an x and a y, with their source."""
    panel = base(xychart.Panel(), title, about, Query(select(*points)), FULL, 9)
    panel.with_target(Query(select(*line), name="B")).legend(_legend())
    styles.style_numbers(panel.color_scheme(_plain(styles.BLUE)), points[0])
    styles.style_guide(panel, line[0][1])
    return panel


def _lines(title: str, about: str, sql: str, width: int) -> timeseries.Panel:
    return (
        base(timeseries.Panel(), title, about, Query(sql, "time_series"), width)
        .line_width(2)
        .span_nulls(_LONGEST_BRIDGE_MS)
        .show_points(options.VisibilityMode.AUTO)
        .point_size(3)
        .legend(_legend())
        .tooltip(_tooltip())
    )


def _plain(colour: str) -> dashboard.FieldColor:
    return dashboard.FieldColor().mode(FieldColorModeId.FIXED).fixed_color(colour)


def _legend() -> common.VizLegendOptions:
    return common.VizLegendOptions().show_legend(True)


def _tooltip() -> common.VizTooltipOptions:
    tooltip = common.VizTooltipOptions().mode(options.TooltipDisplayMode.MULTI)
    return tooltip.sort(options.SortOrder.NONE)
