"""The bundled examples."""

import tomllib
from pathlib import Path
from typing import NamedTuple

from nkpc_engine.resources import resource

_DATA_TITLES = {"us": "US data", "euro-area": "Euro-area data", "regions": "Simulated panel"}


class Example(NamedTuple):
    path: Path
    title: str
    description: str
    is_simulation: bool
    data_title: str

    @property
    def number(self) -> str:
        return self.path.name.partition("-")[0]

    @property
    def picture(self) -> Path:
        """Drawn by `python -m benchmarks.pictures`."""
        return self.path.parent / "pictures" / f"{self.path.stem}.png"


def examples() -> list[Example]:
    """In the order of their file names."""
    bundled = []
    for path in sorted(resource("examples").glob("*.toml")):
        plain = tomllib.loads(path.read_text(encoding="utf-8"))
        data = _DATA_TITLES.get(plain.get("data", [{}])[0].get("example"), "Simulation")
        bundled.append(Example(path, plain["title"], plain["description"], "model" not in plain, data))
    return bundled
