"""Tables and JSON: inference."""

from typing import Any

from nkpc_engine.report.table import Table


def inference_json(result: object) -> dict[str, Any]:
    return {}


def inference_tables(name: str, result: object) -> list[Table]:
    return []
