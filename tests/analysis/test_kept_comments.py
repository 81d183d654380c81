"""Saving over a hand-written analysis file."""

import random
import re
import tomllib

import pytest

from nkpc_engine.analysis.comments import keep_comments
from nkpc_engine.analysis.examples import examples
from nkpc_engine.analysis.opening import open_study
from nkpc_engine.analysis.saving import save_study
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.toml_file import format_analysis, parse_analysis

WRITTEN = """\
# For the March draft
title = "Curve #2"  # working title

[[data]]
example = "euro-area"

[series]
# annualised later
pi = "dlog(YED)"
s = "log(WIN/YEN)"  # wage share

# The baseline

[[model]]  # as in the draft
name = "first"
equation = "pi = a*s"
parameters = ["a"]
estimator = "2sls"   # the referee asked
instruments = [
    "s(-1)",  # strongest
    "s(-2)",  # doubtful
]

# A check
[[model]]
name = "second"
equation = "pi = b*s"
parameters = ["b"]
estimator = "ols"
"""


@pytest.fixture
def saved(tmp_path):
    def save(change, content=None):
        path = tmp_path / "paper.toml"
        path.write_bytes(content or WRITTEN.encode())
        analysis = Study(change(parse_analysis(WRITTEN.encode()))).with_tests_named().analysis
        notes = save_study(Study(analysis), path)
        assert format_analysis(open_study(path).analysis) == format_analysis(analysis)
        return path.read_bytes().decode(), notes

    return save


def with_first(analysis, **changes):
    return analysis.with_model("first", analysis.model[0].replace(**changes))


def test_only_the_changed_setting_is_rewritten(saved):
    whole = saved(lambda analysis: analysis)[0]
    content = whole.encode()
    assert saved(lambda analysis: analysis, content) == (whole, ())
    assert saved(lambda analysis: with_first(analysis, estimator="liml"), content)[0] == whole.replace("2sls", "liml")
    assert saved(lambda analysis: with_first(analysis, name="new"), content)[0] == whole.replace('"first"', '"new"')


@pytest.mark.parametrize(("opening", "rule"), [("", "newey-west-fixed"), ("format = 1\n", "newey-west-floored")])
def test_saving_adds_the_settings_that_were_left_out_and_keeps_every_typed_line(tmp_path, opening, rule):
    (path := tmp_path / "paper.toml").write_text(opening + WRITTEN)
    assert save_study(open_study(path), path) == ()
    lines = iter(path.read_text().splitlines())
    assert all(line in lines for line in WRITTEN.splitlines() if line)
    stored = tomllib.loads(path.read_text())
    assert (stored["format"], stored["model"][0]["covariance"]["bandwidth"]) == (2, rule)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_notepad_keeps_its_comments_and_line_ends(saved, encoding):
    windows = saved(lambda analysis: analysis)[0].replace("\n", "\r\n")
    assert saved(lambda analysis: analysis, windows.encode(encoding)) == (windows, ())


def test_comments_move_with_their_model_or_series(saved):
    text, notes = saved(
        lambda analysis: analysis.replace(model=analysis.model[::-1], series=dict(reversed(analysis.series.items())))
    )
    assert '# A check\n[[model]]\nname = "second"' in text
    assert '# The baseline\n\n[[model]]  # as in the draft\nname = "first"' in text
    assert '# wage share\n# annualised later\npi = "dlog(YED)"' in text
    assert notes == ()


def test_comments_on_what_was_removed_go_to_the_end_and_the_user_is_told(saved):
    text, notes = saved(lambda analysis: analysis.replace(model=analysis.model[1:]))
    body, _, end = text.partition("# Comments on settings")
    assert '# A check\n[[model]]\nname = "second"' in body
    assert "baseline" not in body
    assert all(words in end for words in ("baseline", "referee", "strongest", "doubtful"))
    assert "end of paper.toml" in notes[0]


def test_an_instrument_keeps_its_comment_when_others_change(saved):
    text, _ = saved(lambda analysis: with_first(analysis, instruments=("s(-1)", "pi(-1)")))
    assert '"s(-1)",  # strongest' in text
    assert text.endswith("# doubtful\n")


def test_a_file_that_was_broken_by_hand_still_gives_up_its_comments(saved):
    text, _ = saved(lambda analysis: analysis, "title = = 1  # déjà vu\n".encode("cp1252"))
    assert text.endswith("# déjà vu\n")


@pytest.mark.parametrize("seed", range(12))
def test_any_analysis_over_any_other_keeps_its_meaning_and_every_comment(seed):
    draw = random.Random(seed)
    old, other = (example.path.read_text(encoding="utf-8") for example in draw.sample(examples(), 2))
    lines = re.sub(r'(?s)""".*?"""', '"text"', old).splitlines()
    old = "\n".join(f"# above {number}.\n{line}  # beside {number}." for number, line in enumerate(lines))
    new = format_analysis(parse_analysis(other.encode()))
    text, _ = keep_comments(new, old)
    assert format_analysis(parse_analysis(text.encode())) == new
    assert sorted(re.findall(r"# (?:above|beside) \d+\.", text)) == sorted(re.findall(r"# \w+ \d+\.", old))
