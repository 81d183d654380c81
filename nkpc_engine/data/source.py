"""Where an analysis gets its data, and how each file is to be read."""

from typing import Literal

from nkpc_engine.values import Value


class DataSource(Value, frozen=True):
    """One `[[data]]` entry: a bundled example or a file."""

    example: Literal["us", "euro-area"] | None = None
    file: str | None = None
    sheet: str | None = None
    aggregate: Literal["mean", "last", "sum"] = "mean"
