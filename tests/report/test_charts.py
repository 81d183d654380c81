"""Charts on paper, judged from the files: where the marks land, and that no word is cut off or covered."""

import io
import itertools
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from nkpc_engine.report.charts.chart import (
    Band,
    Bars,
    Chart,
    Dots,
    Line,
    Region,
    Rule,
    Scale,
    Spans,
    Whiskers,
    stacked_bars,
)
from nkpc_engine.report.charts.inks import Look
from nkpc_engine.report.charts.printing import chart_file
from nkpc_engine.report.charts.ticks import axis_ticks

needs_poppler = pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs poppler")

UNIT = Scale(limits=(0, 1), ticks=())
WORDY = Chart(
    "",
    [
        Line([0, 1], [0, 2], label="WWW MMM a line whose name is far too long for one column of a journal"),
        *(Dots(0.5, 1, colour=index, label=f"Series{index} γ_f") for index in range(7)),
    ],
    Scale("Specifications in the order of their estimates, from the least to the most", (0, 1)),
    Scale("Inflation in percent at an annual rate, less its mean", ticks=[(0, "A model with a long name"), (2, "WMW")]),
)


def test_marks_land_where_the_axes_say_and_a_ring_inside_another_is_a_hole():
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1.0]])
    marks = [
        Spans([(-np.inf, np.inf)], colour="text", opacity=0.5),
        Region([0.1 + 0.3 * square, 0.2 + 0.1 * square], colour="text", opacity=1),
        Whiskers(0.75, -np.inf, 0.5, horizontal=True, colour="text", width=6),
        Line([0.6, 0.7, np.nan, 0.8, 0.9], 0.5, colour="text", width=6),
    ]
    grey = np.array(
        Image.open(io.BytesIO(chart_file(Chart("", marks, UNIT, UNIT), Look(".png", dpi=100)))).convert("L")
    )
    rows, columns = np.nonzero(grey < 200)
    plot = grey[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1][::-1]

    def is_inked(x, y):
        return plot[int(y * len(plot)), int(x * plot.shape[1])] < 50

    assert all(is_inked(*place) for place in [(0.15, 0.25), (0.01, 0.75), (0.49, 0.75), (0.65, 0.5), (0.85, 0.5)])
    assert not any(is_inked(*place) for place in [(0.25, 0.25), (0.42, 0.25), (0.52, 0.75), (0.75, 0.5)])


def test_guides_and_infinite_ends_do_not_widen_the_axes():
    marks = [Band([0, 1], [0, -np.inf], [1, 1]), Rule(50), Spans([(-40, 40)])]
    assert np.array(Chart("", marks).view()) == pytest.approx(np.array([[-0.02, 1.02], [-0.05, 1.05]]))


@pytest.mark.parametrize(
    ("frequency", "limits", "texts"),
    [
        ("Q", (2019.9, 2022.6), ["2020", "2021", "2022"]),
        ("Q", (2020.2, 2021.1), ["2020Q2", "2020Q3", "2020Q4", "2021Q1"]),
        ("M", (2020.4, 2021.3), ["2020-07", "2020-09", "2020-11", "2021-01", "2021-03"]),
        ("A", (2019.8, 2021.2), ["2020", "2021"]),
    ],
)
def test_a_time_axis_names_periods(frequency, limits, texts):
    assert [text for _, text in axis_ticks(Scale(dates=frequency), limits, 10)] == texts


def test_contributions_pile_up_by_sign():
    bars = stacked_bars([0, 1], {"a": [1, -1], "b": [-2, -2], "c": [3, 3]})
    assert [(list(each.bottom), list(each.top)) for each in bars] == [
        ([0, 0], [1, -1]),
        ([0, -1], [-2, -3]),
        ([1, 0], [4, 3]),
    ]


@needs_poppler
@pytest.mark.parametrize("size", [(60, 50), (85, 70), (165, 100)])
def test_poppler_finds_every_word_on_the_page_and_none_over_another(size):
    pdf = chart_file(WORDY, Look(".pdf", *size))
    assert b"/Subtype /Image" not in pdf
    root = ElementTree.fromstring(subprocess.check_output(["pdftotext", "-bbox", "-", "-"], input=pdf))
    page = root.find(".//{*}page")
    boxes = [np.array([float(word.get(side)) for side in ("xMin", "yMin", "xMax", "yMax")]) for word in page]
    width, height = float(page.get("width")), float(page.get("height"))
    assert width == pytest.approx(size[0] * 72 / 25.4)
    assert all(box.min() >= 0 and box[2] <= width and box[3] <= height for box in boxes)
    for one, other in itertools.combinations(boxes, 2):
        assert (np.minimum(one[2:], other[2:]) - np.maximum(one[:2], other[:2])).min() < 2
    wanted = " ".join([*WORDY.legend(), WORDY.x.label, WORDY.y.label, *dict(WORDY.y.ticks).values()]).split()
    text = "".join(word.text for word in page)
    assert [word for word in wanted if word not in text and word != "γ_f"] == []


@pytest.mark.parametrize("text", [r"$\frac{1}{0 costs $5", r"_a \$ {b} \γ_f $x$ 100%", "<b>&amp; 通胀 γ_f"])
def test_a_label_is_never_read_as_a_formula(text):
    svg = ElementTree.fromstring(chart_file(Chart("", [Line([0, 1], 0, label=text)], UNIT, UNIT), Look(".svg")))
    letters = "".join("".join(element.itertext()) for element in svg.findall(".//{*}text"))
    assert sorted("".join(letters.split()).replace("_", "")) == sorted(text.replace(" ", "").replace("_", ""))


@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.lists(st.text("aW <&$\\γ_f\x00\n", max_size=60), max_size=6), st.lists(st.floats(), min_size=1, max_size=4))
def test_any_chart_is_valid_svg(labels, values):
    x = np.arange(len(values))
    kinds = (Line, Dots, Bars)
    marks = [kinds[index % 3](x, values, label=label, colour=index) for index, label in enumerate(labels)]
    svg = ElementTree.fromstring(chart_file(Chart("<b>", marks), Look(".svg")))
    assert not any("nan" in path.get("d", "") or "inf" in path.get("d", "") for path in svg.findall(".//{*}path"))
