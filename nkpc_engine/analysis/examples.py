"""The bundled examples."""

import tomllib
from pathlib import Path
from typing import NamedTuple

from nkpc_engine.resources import resource


class Example(NamedTuple):
    path: Path
    title: str
    description: str
    is_simulation: bool


def examples() -> list[Example]:
    """In the order of their file names."""
    found = []
    for path in sorted(resource("examples").glob("*.toml")):
        plain = tomllib.loads(path.read_text(encoding="utf-8"))
        found.append(Example(path, plain["title"], plain["description"], "model" not in plain))
    return found
