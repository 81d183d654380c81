"""The next steps that a verdict can offer."""

from dataclasses import dataclass, field

from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.validity import Validity
from nkpc_engine.diagnostics.variants import variant
from nkpc_engine.errors import listing
from nkpc_engine.model.editing import add_term
from nkpc_engine.model.recommendation import recommended_test, with_test
from nkpc_engine.model.requests.robustness import BreaksSpec
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import format_terms

_LONGEST_NAMED = 22  # letters, for the words to fit on a button


@dataclass(frozen=True)
class Remedy:
    """What one click does: it may change the model or add one, and then shows a pane."""

    text: str
    pane: str = "diagnostics"
    page: str | None = None
    """A diagnostic's name or, in another pane, the method that shows the page."""
    model: ModelSpec | None = None
    adds_model: bool = False
    series: dict[str, str] = field(default_factory=dict)
    """The formulas of new series that the model uses."""


CHOOSE_INSTRUMENTS = Remedy("Choose instruments", "specification")
RESPECIFY = Remedy("Change the specification", "specification")
TEST_UNIT_ROOTS = Remedy("Test for unit roots", page="unit-roots")
SEE_ESTIMATION = Remedy("See why there is no estimate", "estimation")
SEE_VALIDITY = Remedy("See the J tests", page="validity")
SEE_ROOTS = Remedy("See the roots", page="stability")
SEE_RESIDUALS = Remedy("See the residual tests", page="residuals")
SEE_INFLUENCE = Remedy("Find influential periods", page="influence")
TRY_ENCOMPASSING = Remedy("Try a rival's variables", page="encompassing")
COMPARE_FIT = Remedy("Compare with a random walk", page="fit")


def robust_set(evidence: Evidence, text: str = "See a robust confidence set") -> Remedy:
    """Those sets need listed instruments, which a model estimated by a likelihood may not have."""
    spec = evidence.estimated.design.spec
    if spec.instruments and not spec.other_equations:
        return Remedy(text, "sets")
    return Remedy("See what the model allows", page="structure")


def recommended(evidence: Evidence, spec: ModelSpec) -> Remedy | None:
    if not evidence.estimated.lists_instruments:
        return None
    test = recommended_test(evidence.estimated.design)
    return None if spec.robust_test in (None, test) else Remedy("Use the recommended test", model=with_test(spec, test))


def move_instruments(evidence: Evidence, spec: ModelSpec) -> Remedy | None:
    if not (terms := evidence.omitted.terms):
        return None
    chosen = spec.diagnostics.replace(moved_instruments=format_terms(terms))
    counted = f"{len(terms)} instruments" if terms[1:] else "one instrument"
    named = listing(terms) if len(terms) < 3 and len(listing(terms)) <= _LONGEST_NAMED else counted
    return Remedy(f"Move {named} into the equation", page="move", model=spec.replace(diagnostics=chosen))


def fewer_instruments(evidence: Evidence, spec: ModelSpec) -> Remedy | None:
    estimated, validity = evidence.estimated, evidence.validity
    if not (estimated.lists_instruments and isinstance(validity, Validity) and len(validity.rows) > 1):
        return None
    shortest = min(validity.rows, key=lambda row: len(row.instruments)).instruments
    model = variant(spec, "fewer instruments").replace(instruments=format_terms(shortest))
    if not spec.exclude.periods:  # with them, a stated sample could end before one of them
        model = model.replace(sample=f"{estimated.design.first} {estimated.design.last}")
    return Remedy(f"Add a model with {len(shortest)} instruments", model=model, adds_model=True)


def another_lag(evidence: Evidence, spec: ModelSpec) -> Remedy | None:
    """The dependent variable's next lag joins the equation, if it is an instrument already."""
    design = evidence.estimated.design
    own = [term for term in design.equation.terms if term.name == design.equation.dependent.name]
    term = min(own).moved(-1)
    if term not in design.instruments or len(design.instruments) <= len(design.parameters):
        return None
    return Remedy(f"Add a model with {term}", model=add_term(variant(spec, f"with {term}"), term)[0], adds_model=True)


def use_hac(spec: ModelSpec) -> Remedy:
    choice = Covariance(small_sample=spec.covariance.small_sample)
    return Remedy("Use HAC standard errors", model=spec.replace(covariance=choice, published=None))


def use_gmm(evidence: Evidence, spec: ModelSpec) -> Remedy:
    design = evidence.estimated.design
    if len(design.instruments) < len(design.parameters) or design.exogenous[0]:
        return CHOOSE_INSTRUMENTS
    return Remedy("Estimate by GMM", model=spec.replace(estimator="gmm", published=None))


def look_at_break(spec: ModelSpec) -> Remedy:
    return Remedy("Look at the break", "robustness", "show_breaks", spec.replace(breaks=spec.breaks or BreaksSpec()))
