"""What the pane, the JSON and the report need to know about a diagnostic."""

from collections.abc import Callable
from typing import NamedTuple

from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.verdict import Question
from nkpc_engine.estimation.statistic import Outcome
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import Term, parse_terms
from nkpc_engine.progress import Progress


class Diagnostic(NamedTuple):
    title: str
    purpose: str
    """The question that it answers."""
    question: Question
    """The verdict's question under which it is listed."""
    compute: Callable[[Evidence, ModelSpec, Progress], object]
    """Returns a `TestList`, or a result of its own with a presenter in `report.diagnostics.pages`. Where it does not
    apply it returns NotApplicable or raises InputError, with the reason."""
    on_request: bool = False
    """Whether results leave it out unless the model names it."""
    choices: tuple[str, ...] = ()
    """The fields of `DiagnosticsSpec` that it reads. The pane shows a control for each."""
    on_series: bool = True
    on_panels: bool = False

    def applies(self, is_panel: bool) -> bool:
        return self.on_panels if is_panel else self.on_series


class NamedTest(NamedTuple):
    title: str
    null: str
    outcome: Outcome
    rejection: str
    """What a rejection means."""


class TestList(NamedTuple):
    """The plainest result, which needs no presenter."""

    tests: dict[str, NamedTest]
    """By their keys in the JSON."""


TERM_CHOICES = ("moved_instruments", "suspect_instruments", "encompassing")
"""Listing terms in one of these asks for the diagnostic that reads it."""


def chosen_terms(evidence: Evidence, spec: ModelSpec, choice: str) -> tuple[Term, ...]:
    """Until instruments to move are chosen, they are those that the search suggests."""
    listed = getattr(spec.diagnostics, choice)
    if listed is None:
        return evidence.omitted.terms
    return tuple(dict.fromkeys(parse_terms(listed, evidence.estimated.design.data)))
