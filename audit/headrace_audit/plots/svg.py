"""Draws a chart as SVG, to stand inside a page."""

from importlib.resources import files
from xml.etree.ElementTree import Element, tostring

from markupsafe import Markup

from headrace_audit.plots.chart import Chart
from headrace_audit.plots.layout import lay_out
from headrace_audit.plots.shapes import Circle, Point, Polygon, Polyline, Shape, Text

STYLE = Markup(files(__package__).joinpath("page.css").read_text(encoding="utf-8"))
"""The style sheet of a self-contained report."""


def svg(chart: Chart) -> Markup:
    """Safe in a template as it is: all of its text is escaped."""
    drawing = lay_out(chart)
    box = f"0 0 {drawing.width:g} {drawing.height:g}"
    root = Element("svg", {"viewBox": box, "role": "img", "aria-label": chart.title})
    root.extend([_element(shape) for shape in drawing.shapes])
    return Markup(tostring(root, encoding="unicode"))


def _element(shape: Shape) -> Element:
    match shape:
        case Polyline(points, colour, width, dashed):
            style = {"stroke-width": f"{width:g}"} | ({"stroke-dasharray": "5 4"} if dashed else {})
            return Element("polyline", style, points=_listed(points), fill="none", stroke=colour)
        case Polygon(points, colour):
            return Element("polygon", points=_listed(points), fill=colour)
        case Circle(x, y, radius, colour):
            return Element("circle", cx=f"{x:.1f}", cy=f"{y:.1f}", r=f"{radius:g}", fill=colour)
        case Text(x, y, text, colour, anchor, size):
            style = {"text-anchor": anchor, "font-size": f"{size:g}"}
            element = Element("text", style, x=f"{x:.1f}", y=f"{y:.1f}", fill=colour)
            element.text = text
            return element


def _listed(points: list[Point]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
