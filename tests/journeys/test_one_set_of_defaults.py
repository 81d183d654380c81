"""The window, a typed file and the API give the same numbers when none of them is given a setting."""

import numpy as np
import pytest
import tomli_w
from gui_support import click, open_pane, settle

import nkpc_engine as nkpc
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data.source import DataSource
from nkpc_engine.model.templates.registry import SERIES_TEMPLATES
from nkpc_engine.values import to_plain

SERIES = {
    "pi": "400 * dlog(GDP / GDPC1)",
    "s": "100 * demean(log(PRS85006173))",
    "gap": "100 * log(GDPC1 / GDPPOT)",
    "r": "FEDFUNDS",
}
TYPED = ("equation", "parameters", "derived", "start", "bounds", "fixed", "instruments")


@pytest.mark.parametrize("template", SERIES_TEMPLATES.values(), ids=list(SERIES_TEMPLATES))
def test_a_template_gives_the_same_numbers_everywhere(window, template, tmp_path):
    specification = open_pane(window, "specification", Study(Analysis(data=(DataSource(example="us"),), series=SERIES)))
    click(specification, template.title)
    settle(window)
    shown = open_pane(window, "diagnostics").shown.diagnosis
    fit = shown.evidence.estimated.fit
    in_window = fit.estimates | fit.derived

    typed = {key: value for key, value in to_plain(window.document.model).items() if key in TYPED}
    analysis = {"data": [{"example": "us"}], "series": SERIES, "model": [{"name": "typed", **typed}]}
    (tmp_path / "typed.toml").write_text(tomli_w.dumps(analysis), encoding="utf-8")
    from_file = nkpc.run(tmp_path / "typed.toml").models["typed"]
    from_frame = nkpc.estimate(nkpc.example_data("us"), **typed, series=SERIES)

    for result in (from_file, from_frame):
        assert result.estimates == pytest.approx({name: each.value for name, each in in_window.items()}, rel=1e-9)
        assert result.std_errors == pytest.approx({name: each.std_error for name, each in in_window.items()}, rel=1e-9)
        printed = result.to_dict()
        assert printed["recommended_test"] == window.document.model.robust_test
        assert printed["data_allow"]["intervals"].keys() == shown.allowed.pieces.keys()
        for name, pieces in printed["data_allow"]["intervals"].items():
            assert np.array(pieces, float) == pytest.approx(np.array(shown.allowed.pieces[name]), rel=1e-9)
        assert [answer.answer for answer in result.verdict.values()] == [
            answer.grade for answer in window.pane("diagnostics").shown.answers.values()
        ]
