"""The robust tests and confidence sets that a model asks for."""

from typing import Annotated, Literal

from msgspec import Meta, field

from nkpc_engine.values import Value

RobustTestName = Literal["ar", "ar-k", "ar-split", "lm", "k", "clr", "s", "klm", "jklm", "mqlr"]


class PointTestSpec(Value, frozen=True):
    name: str
    at: dict[str, float]
    test: RobustTestName = "s"


class ConfidenceSetSpec(Value, frozen=True):
    name: str
    test: RobustTestName = "s"
    level: Annotated[float, Meta(gt=0, lt=1)] = 0.95
    grid: dict[str, tuple[float, float, int]] = field(default_factory=dict)
    parameter: str | None = None
