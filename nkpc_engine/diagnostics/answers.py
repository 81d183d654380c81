"""The parts that a verdict is made of."""

from dataclasses import dataclass
from typing import Literal

from nkpc_engine.estimation.statistic import Outcome, Statistic
from nkpc_engine.model.requests.diagnostics import ToolName
from nkpc_engine.model.spec import ModelSpec

Grade = Literal["yes", "doubtful", "no", "unknown"]
Page = Literal["strength", "structure", "validity", "residuals", "roots"] | ToolName

LEVEL = 0.05
FIRM_LEVEL = 0.01


@dataclass(frozen=True)
class Remedy:
    """What one click does: it may change the model or add one, and then shows a pane."""

    text: str
    pane: str = "diagnostics"
    page: Page | None = None
    model: ModelSpec | None = None
    adds_model: bool = False


@dataclass(frozen=True)
class Answer:
    grade: Grade
    finding: str
    """The rule that decided, as a short name for programs."""
    sentence: str
    evidence: str
    step: Remedy


def p_value_of(outcome: Outcome | None) -> float | None:
    return outcome.p_value if isinstance(outcome, Statistic) else None


def rejects(outcome: Outcome | None, level: float = LEVEL) -> bool:
    found = p_value_of(outcome)
    return found is not None and found < level


def p_text(outcome: Outcome) -> str:
    found = p_value_of(outcome)
    if found is None:
        return "no p-value"
    return "p < 0.001" if found < 0.001 else f"p = {found:.3f}" if found < 0.1 else f"p = {found:.2f}"


def number(value: float) -> str:
    """Enough digits for a sentence."""
    if abs(value) >= 100:
        return f"{value:,.0f}"
    return f"{value:.1f}" if abs(value) >= 10 else f"{value:.2f}" if abs(value) >= 0.01 else f"{value:.2g}"
