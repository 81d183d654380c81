"""Tables and JSON: simulation."""

from typing import Any

from nkpc_engine.report.table import Table


def simulation_json(result: object) -> dict[str, Any]:
    return {}


def simulation_tables(name: str, result: object) -> list[Table]:
    return []
