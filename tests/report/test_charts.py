"""Charts on paper: where the marks land, and that no word leaves the page."""

from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nkpc_engine.report.charts.chart import Band, Bars, Chart, Dots, Line, Rule, Scale, Spans, Whiskers, stacked_bars
from nkpc_engine.report.charts.lettering import text_width
from nkpc_engine.report.charts.scene import lay_out_chart
from nkpc_engine.report.charts.shapes import TYPE, Words
from nkpc_engine.report.charts.svg import svg_text

UNIT = Scale(limits=(0, 1))


def test_marks_land_where_the_axes_say():
    marks = [Line([0, 0.5, np.nan, 0.5, 1], [0, 1, 0, 0.25, 0]), Whiskers(0.5, -np.inf, 0.5, horizontal=True)]
    scene = lay_out_chart(Chart("", marks, UNIT, UNIT), 400, 300)
    left, top, right, bottom = scene.frame
    line, whisker = scene.plotted
    middle = (left + right) / 2
    assert line.paths[0] == pytest.approx(np.array([[left, bottom], [middle, top]]))
    assert line.paths[1][0] == pytest.approx([middle, bottom - (bottom - top) / 4])
    assert whisker.paths[0][0, 0] < left
    assert whisker.paths[0][1] == pytest.approx([middle, (top + bottom) / 2])
    assert next(each.x for each in scene.around if getattr(each, "text", "") == "1.0" and each.y > bottom) == right


def test_guides_and_infinite_ends_do_not_widen_the_axes():
    marks = [Band([0, 1], [0, -np.inf], [1, 1]), Rule(50), Spans([(-40, 40)])]
    assert np.array(Chart("", marks).view()) == pytest.approx(np.array([[-0.02, 1.02], [-0.05, 1.05]]))


def test_contributions_pile_up_by_sign():
    bars = stacked_bars([0, 1], {"a": [1, -1], "b": [-2, -2], "c": [3, 3]})
    assert [(list(each.bottom), list(each.top)) for each in bars] == [
        ([0, 0], [1, -1]),
        ([0, -1], [-2, -3]),
        ([1, 0], [4, 3]),
    ]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(st.text("aW <&γ_f\x00", max_size=90), max_size=12),
    st.lists(st.floats(), min_size=1, max_size=4),
    st.integers(150, 900),
)
def test_any_chart_is_valid_svg_with_its_whole_legend_inside(labels, values, width):
    x = np.arange(len(values))
    kinds = (Line, Dots, Bars)
    marks = [kinds[index % 3](x, values, label=label, colour=index) for index, label in enumerate(labels)]
    scene = lay_out_chart(Chart("<b>", marks), width, 200)
    assert "nan" not in ElementTree.canonicalize(svg_text(scene))
    keyed = [each for each in scene.around if isinstance(each, Words) and each.anchor == "start"]
    assert all(each.x + text_width(each.text) * TYPE <= width and each.y < scene.height for each in keyed)
    assert "".join("".join(each.text for each in keyed).split()) == "".join("".join(dict.fromkeys(labels)).split())
