"""The API's figures hold the API's numbers."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch

import nkpc_engine as nkpc


@pytest.fixture(scope="module")
def result():
    return nkpc.estimate(
        nkpc.example_data("euro-area"),
        "pi = c + gamma_f*pi(+1) + lambda*s",
        ["c", "gamma_f", "lambda"],
        [1, "pi(-1 to -2)", "s(-1)"],
        series={"pi": "100 * dlog(YEN / YER)", "s": "100 * demean(log(WIN / YEN))"},
        covariance={"kind": "iid"},
        robust_test="ar",
    )


def new_axes():
    return Figure().subplots()


def test_the_set_s_outline_is_where_the_test_just_rejects(result):
    ax = new_axes()
    assert result.plot_set("gamma_f", "lambda", ax=ax, level=0.9) is ax
    outline = ax.lines[0].get_xydata()
    outline = outline[np.isfinite(outline).all(axis=1)]
    p_values = [result.test({"gamma_f": x, "lambda": y}).p_value for x, y in outline[:: len(outline) // 5]]
    assert p_values == pytest.approx([0.1] * len(p_values), abs=0.01)
    assert any(isinstance(artist, PathPatch) for artist in ax.get_children())
    assert "Robust 90% set" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_fit_and_the_coefficients_are_the_estimated_ones(result):
    assert result.plot_fit(new_axes()).lines[1].get_ydata() == pytest.approx(4 * result.fitted.to_numpy())
    dots = result.plot_coefficients("gamma_f", ax=new_axes()).lines[-1]
    assert list(dots.get_xdata()) == [result.estimates["gamma_f"]]


@pytest.mark.parametrize(
    ("draw", "said"),
    [
        (lambda result: result.plot_set("gamma", "lambda"), "gamma"),
        (lambda result: result.plot_rolling("beta", window=60), "no parameter called 'beta'"),
        (lambda result: result.plot_profile("gamma_f"), "needs a likelihood"),
        (lambda result: result.report("report.doc"), "Use .pdf or .html"),
    ],
)
def test_a_figure_that_cannot_be_drawn_says_why(result, draw, said):
    with pytest.raises(nkpc.InputError, match=said):
        draw(result)
