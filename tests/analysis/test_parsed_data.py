"""A project and a package hold the kept series exactly as they were read, and nothing else of their files."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from importing import summary
from output_support import members

from nkpc_engine.analysis.opening import open_study
from nkpc_engine.analysis.project.archive import Archive, pack_project, unpack_project
from nkpc_engine.analysis.saving import save_study
from nkpc_engine.analysis.series_edits import files_with, renamed_series, with_source
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data.observations import Observations, lowest_frequency
from nkpc_engine.data.parsed import Reading, decode_reading, encode_reading
from nkpc_engine.data.source import Correction, DataSource
from nkpc_engine.errors import InputError

WORKBOOK = (Path(__file__).parent / "format-1/second-rules/survey.xlsx").read_bytes()
MONTHS = b"date,a,b\n" + b"".join(b"2000-%02d,%d,%d\n" % (month, month, 10 * month) for month in range(1, 7))


def study_of(content, *sources):
    return Study(Analysis(data=tuple(DataSource(file="x.csv", **each) for each in sources)), {"x.csv": content})


def reopened(study):
    return unpack_project(Archive(pack_project(study))).study


@settings(max_examples=25)
@given(
    st.sampled_from(["A", "Q", "M", "D", None]),
    st.dictionaries(st.integers(1, 100_000), st.floats(), min_size=1, max_size=5),
    st.text(max_size=5),
    st.sampled_from([0, 2, np.inf]),
)
def test_any_series_is_stored_exactly(unit, points, label, lookahead):
    periods = np.array(sorted(points))
    values = np.array([points[period] for period in periods])
    series = Observations("x", label, unit, periods, values, lookahead=lookahead)
    (back,) = decode_reading(encode_reading(Reading(DataSource(), lowest_frequency([unit]), [series]))).series
    assert (back.label, back.unit, back.lookahead, back.periods.tolist()) == (label, unit, lookahead, sorted(points))
    assert list(map(repr, back.values.tolist())) == list(map(repr, values.tolist()))


@pytest.mark.parametrize(
    ("old", "new"),
    [(b"1.0,", b""), (b"2000-02", b"1999-02"), (b'"dates":0', b'"dates":7'), (b'"label"', b'"lab"'), (b"]}]", b"")],
)
def test_damaged_data_are_refused(old, new):
    content = encode_reading(study_of(MONTHS, {}).readings()[0])
    assert old in content
    with pytest.raises(InputError, match="damaged"):
        decode_reading(content.replace(old, new, 1))


def test_a_project_holds_nothing_of_unticked_columns_and_other_sheets():
    secrets = {"rename": {"salary": "wage_bill"}, "corrections": (Correction("salary", "2000Q1", 1.0, 7654321.0),)}
    study = study_of(WORKBOOK, {"keep": ("slack",), **secrets})
    held = b" ".join(members(pack_project(study)).values())
    assert [word for word in b"salary wage_bill 76543 Payroll 1234567 inflation".split() if word in held] == []
    assert (summary(reopened(study).data()), reopened(study).data_key) == (summary(study.data()), study.data_key)


def test_stored_series_can_still_be_corrected_renamed_and_aggregated():
    study = reopened(study_of(MONTHS, {"frequency": "Q"}))
    source = study.analysis.data[0].replace(aggregate="sum", corrections=(Correction("a", "2000-02", 12.0, 2.0),))
    study = replace(study, analysis=with_source(study.analysis, 0, source))
    study = reopened(replace(study, analysis=renamed_series(study, "b", "c")))
    assert summary(study.data()) == ("2000Q1", {"a": [16, 15], "c": [60, 150]})


def test_other_settings_need_the_file_and_leave_its_other_readings_alone():
    study = reopened(study_of(MONTHS, {"keep": ("a",)}, {"keep": ("b",), "last_row": 3}))
    source = study.analysis.data[1].replace(last_row=4)
    changed = replace(study, analysis=with_source(study.analysis, 1, source))
    with pytest.raises(InputError, match="stored as it was read with other settings"):
        changed.data()
    changed = replace(changed, files=files_with(study, 1, source, MONTHS.replace(b",1,10", b",7,70")))
    assert summary(changed.data())[1] == {"a": [1, 2, 3, 4, 5, 6], "b": [70, 20, 30, None, None, None]}


def test_a_project_saved_as_an_analysis_points_to_its_file_only_while_that_reads_the_same(tmp_path):
    (data := tmp_path / "x.csv").write_bytes(MONTHS)
    save_study(Study(Analysis(data=(DataSource(file=str(data)),)), {str(data): MONTHS}), tmp_path / "p.nkpc")
    for content, file in ((MONTHS, "x.csv"), (MONTHS + b"2000-07,7,70\n", "a-data/x.csv.json")):
        data.write_bytes(content)
        save_study(open_study(tmp_path / "p.nkpc"), tmp_path / "a.toml")
        assert f'file = "{file}"' in (tmp_path / "a.toml").read_text()
        assert summary(open_study(tmp_path / "a.toml").data())[1]["a"] == [1, 2, 3, 4, 5, 6]


def test_a_saved_analysis_states_the_importer_s_choices_but_not_the_last_row(tmp_path):
    content = b"date;x\n13/01/2000;1,5\n13/02/2000;2,5\n13/03/2000;3,5\n"
    save_study(study_of(content, {}), tmp_path / "a.toml")
    (source,) = open_study(tmp_path / "a.toml").analysis.data
    assert (source.decimal, source.date_order, source.last_row) == (",", "dmy", None)
    assert 'aggregate = "mean"' in (tmp_path / "a.toml").read_text()
