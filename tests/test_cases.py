"""Published and peer results. Each analysis file in cases/ has its expected values, with their sources, beside it."""

import json
from pathlib import Path

import pytest

import nkpc_engine

CASES = sorted((Path(__file__).parent / "cases").glob("*.toml"))


def look_up(tree, path):
    for key in path.split("."):
        tree = tree[int(key)] if isinstance(tree, list) else tree[key]
    return tree


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.stem)
def test_reference_values(case):
    output = nkpc_engine.run(case).to_dict()
    json.dumps(output, allow_nan=False)
    for row in json.loads(case.with_suffix(".json").read_text(encoding="utf-8")):
        exact = isinstance(row["value"], str | bool)
        expected = row["value"] if exact else pytest.approx(row["value"], abs=row["tolerance"], rel=0)
        assert look_up(output, row["path"]) == expected, f"{row['path']} ({row['source']})"
