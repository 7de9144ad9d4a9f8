from xml.etree.ElementTree import fromstring

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from headrace_audit.plots import Band, Bars, Chart, Line, Points, lay_out, svg
from headrace_audit.plots.shapes import Polygon, Polyline

RED = "#ff0000"


def drawn(kind, *series, **options):
    shapes = lay_out(Chart("", "", "", series, **options)).shapes
    return [shape.points for shape in shapes if isinstance(shape, kind) and shape.colour == RED]


def test_an_unknown_value_breaks_a_line():
    assert [
        len(run) for run in drawn(Polyline, Line("", range(6), [1, 2, np.nan, 3, 4, 5], RED))
    ] == [2, 3]


def test_bars_stack_in_proportion():
    lower, upper = drawn(Polygon, Bars("", [1], RED), Bars("", [3], RED), categories=["Jan"])
    assert upper[2][1] == lower[0][1]
    assert upper[2][1] - upper[0][1] == pytest.approx(3 * (lower[2][1] - lower[0][1]))


def test_labels_stay_text():
    page = fromstring(svg(Chart('"<b>', "<i>", "&", [Line("<script>", [0, 1], [0, 1])])))
    assert page.get("aria-label") == '"<b>'
    assert {"<script>", "<i>", "&"} <= set(page.itertext())


@given(
    st.lists(st.floats(-1e9, 1e9) | st.just(np.nan) | st.just(np.inf), max_size=6), st.booleans()
)
@example([2e-311], False)
@example([2e-311], True)
def test_any_values_stay_inside_the_drawing(values, log):
    x = range(len(values))
    series = [Line("a", x, values), Points("b", values, x), Band("c", x, values, values)]
    drawing = lay_out(Chart("", "x", "y", series, log_y=log, from_zero=not log))
    corners = np.array([p for shape in drawing.shapes for p in getattr(shape, "points", ())])
    assert ((corners >= 0) & (corners <= (drawing.width, drawing.height))).all()
