import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from support import HYBRID, euro_study

from nkpc_engine.analysis.memo import Memo
from nkpc_engine.analysis.study import Study, result_key
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data.source import DataSource
from nkpc_engine.progress import Cancelled, silent


def test_an_edit_recomputes_only_what_it_changed():
    study = euro_study()
    fit = study.fit(HYBRID)
    assert study.fit(HYBRID.replace(name="other", also=("2sls",))) is fit
    assert study.fit(HYBRID.replace(sample="1975Q1 1998Q1")) is not fit
    rescaled = replace(study, analysis=study.analysis.replace(series={**study.analysis.series, "s": "log(WIN/YEN)"}))
    assert rescaled.fit(HYBRID).estimates["lambda"].value == pytest.approx(fit.theta[3] * 100 / 6.1333333)


def test_new_bytes_of_a_file_give_new_data():
    first = Study(Analysis(data=(DataSource(file="x.csv"),)), {"x.csv": b"date,x\n1990Q1,1\n1990Q2,2\n"})
    second = replace(first, files={"x.csv": b"date,x\n1990Q1,1\n1990Q2,5\n"})
    assert [study.data()["x"].values[1] for study in (first, second)] == [2, 5]


def test_keys_follow_values():
    assert result_key("k", {"a": 1}) == result_key("k", {"a": 1.0}) != result_key("k", {"a": 1.0000001})
    assert result_key("k", float("inf")) != result_key("k", float("-inf"))
    assert result_key("k", 2**60) != result_key("k", 2**60 + 1)


def test_threads_share_one_computation():
    memo, calls = Memo(), []

    def compute():
        calls.append(threading.get_ident())
        time.sleep(0.05)
        return "done"

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: memo.get("key", compute, silent), range(4))) == ["done"] * 4
    assert len(calls) == 1


def test_a_cancelled_computation_is_not_remembered():
    def cancel():
        raise Cancelled

    memo = Memo()
    with pytest.raises(Cancelled):
        memo.get("key", cancel, silent)
    assert memo.get("key", lambda: 1, silent) == 1
