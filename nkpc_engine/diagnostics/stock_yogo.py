"""Stock and Yogo's (2005) 5% critical values for the Cragg-Donald F. They assume iid errors."""

import csv
from functools import cache
from typing import Literal, NamedTuple

from nkpc_engine.resources import resource

Criterion = Literal["2sls_bias", "2sls_size", "liml_size"]

RULE_OF_THUMB = 10.0


class Threshold(NamedTuple):
    """The F above which instruments count as strong."""

    value: float
    source: str


def critical_values(criterion: Criterion, endogenous: int, excluded: int) -> dict[int, float]:
    """By the tolerated bias or size in per cent. Empty where the tables have no entry."""
    return dict(_table().get((criterion, endogenous, excluded), {}))


def weak_instrument_threshold(endogenous: int, excluded: int) -> Threshold:
    """For 10% bias, or for 15% size where there are too few instruments for that, or else the rule of thumb."""
    if bias := critical_values("2sls_bias", endogenous, excluded):
        return Threshold(bias[10], "Stock and Yogo's value for 10% bias")
    if size := critical_values("2sls_size", endogenous, excluded):
        return Threshold(size[15], "Stock and Yogo's value for 15% size")
    return Threshold(RULE_OF_THUMB, "the rule of thumb, since Stock and Yogo give no value for this case")


@cache
def _table() -> dict[tuple[str, int, int], dict[int, float]]:
    table: dict[tuple[str, int, int], dict[int, float]] = {}
    for row in csv.DictReader(resource("tables", "stock-yogo.csv").read_text(encoding="utf-8").splitlines()):
        key = (row["criterion"], int(row["endogenous"]), int(row["excluded_instruments"]))
        table.setdefault(key, {})[int(row["threshold_pct"])] = float(row["critical_value"])
    return table
