"""Pieces of the JSON output."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from nkpc_engine.estimation.statistic import Outcome, Statistic


def strict(value: Any) -> Any:
    """Only what strict JSON allows: "inf" or "-inf" for an infinite number, and null for a missing one."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def statistic_json(test: Statistic) -> dict[str, Any]:
    return {"statistic": test.statistic, "df": test.df, "p_value": test.p_value}


def tests_json(tests: Mapping[str, Outcome]) -> dict[str, Any]:
    """The tests that apply."""
    return {name: statistic_json(test) for name, test in tests.items() if isinstance(test, Statistic)}
