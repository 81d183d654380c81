"""Tables and JSON: diagnostics."""

from typing import Any

from nkpc_engine.report.table import Table


def diagnosis_json(result: object) -> dict[str, Any]:
    return {}


def diagnosis_tables(name: str, result: object) -> list[Table]:
    return []
