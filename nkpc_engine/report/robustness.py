"""Tables and JSON: robustness."""

from typing import Any

from nkpc_engine.report.table import Table


def robustness_json(result: object) -> dict[str, Any]:
    return {}


def robustness_tables(name: str, result: object) -> list[Table]:
    return []
