import numpy as np
import pandas as pd
import pytest
from support import EURO_SERIES, HYBRID

import nkpc_engine as nkpc
from nkpc_engine.resources import resource

MODEL = (HYBRID.equation, HYBRID.parameters, HYBRID.instruments)
KEYS = {"series": EURO_SERIES, "sample": HYBRID.sample, "covariance": {"lags": np.int64(4)}}


def test_the_public_names():
    assert set(nkpc.__all__) == {
        "estimate",
        "run",
        "read_data",
        "example_data",
        "DataWarning",
        "AnalysisResult",
        "ModelEstimate",
        "InputError",
        "EstimationError",
        "__version__",
    }


@pytest.mark.parametrize("read", [pd.read_csv, nkpc.read_data])
def test_a_data_frame_gives_the_peer_estimate(read, tmp_path):
    result = nkpc.estimate(read(resource("data", "euro-area.csv")), *MODEL, **KEYS)
    assert result.estimates["gamma_f"] == pytest.approx(0.651999577, abs=1e-6)  # linearmodels 7.1
    assert result.to_dict()["std_errors"] == result.std_errors
    assert "0.652" in result.summary()
    result.export(tmp_path / "tables.md")
    assert "0.652" in (tmp_path / "tables.md").read_text(encoding="utf-8")


def test_faults_are_exceptions():
    frame = nkpc.read_data(resource("data", "euro-area.csv"))
    with pytest.raises(nkpc.InputError, match="Did you mean 'estimator'"):
        nkpc.estimate(frame, *MODEL, **KEYS, estimater="gmm")
    with pytest.raises(nkpc.InputError, match="missing in 1980Q1"), pytest.warns(nkpc.DataWarning, match="skip 1980Q1"):
        nkpc.estimate(frame.drop(pd.Period("1980Q1")), *MODEL, **KEYS)
    with pytest.raises(nkpc.EstimationError):
        nkpc.estimate(frame, *MODEL, **KEYS, estimator="gmm-iterated", optimiser={"max_iterations": 2})
