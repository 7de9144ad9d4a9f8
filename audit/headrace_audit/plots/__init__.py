"""Charts for reports: described as data, laid out as plain shapes, then drawn by any back end."""

from headrace_audit.plots.chart import Band, Bars, Chart, Line, Points
from headrace_audit.plots.layout import lay_out
from headrace_audit.plots.svg import STYLE, svg

__all__ = ["STYLE", "Band", "Bars", "Chart", "Line", "Points", "lay_out", "svg"]
