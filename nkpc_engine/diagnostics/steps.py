"""The next steps that a verdict can offer."""

from nkpc_engine.diagnostics.answers import Step
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.validity import Validity
from nkpc_engine.errors import listing
from nkpc_engine.model.editing import add_term
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import format_terms

CHOOSE_INSTRUMENTS = Step("Choose instruments", "specification")
RESPECIFY = Step("Change the specification", "specification")
TEST_UNIT_ROOTS = Step("Test for unit roots", page="unit-roots")
SEE_ESTIMATION = Step("See why there is no estimate", "estimation")
SEE_VALIDITY = Step("See the J tests", page="validity")
SEE_ROOTS = Step("See the roots", page="roots")
SEE_RESIDUALS = Step("See the residual tests", page="residuals")
TRY_ENCOMPASSING = Step("Test it against other variables", page="encompassing")
COMPARE_FIT = Step("Compare with a random walk", page="fit")


def robust_set(evidence: Evidence, text: str = "See a robust confidence set") -> Step:
    """Those sets need listed instruments, which a model estimated by a likelihood may not have."""
    spec = evidence.subject.design.spec
    if spec.instruments and not spec.other_equations:
        return Step(text, "sets")
    return Step("See the structural analysis", page="structure")


def move_instruments(evidence: Evidence, spec: ModelSpec) -> Step | None:
    if not (terms := evidence.omitted.terms):
        return None
    chosen = spec.diagnostics.replace(moved_instruments=format_terms(terms))
    named = listing(terms) if len(terms) < 3 else f"{len(terms)} instruments"
    return Step(f"Move {named} into the equation", page="move", model=spec.replace(diagnostics=chosen))


def fewer_instruments(evidence: Evidence, spec: ModelSpec) -> Step | None:
    subject, validity = evidence.subject, evidence.validity
    if not (subject.lists_instruments and isinstance(validity, Validity) and len(validity.rows) > 1):
        return None
    shortest = min(validity.rows, key=lambda row: len(row.instruments)).instruments
    sample = f"{subject.design.first} {subject.design.last}"
    model = variant(spec, "fewer instruments").replace(instruments=format_terms(shortest), sample=sample)
    return Step(f"Add a model with {len(shortest)} instruments", model=model, adds_model=True)


def another_lag(evidence: Evidence, spec: ModelSpec) -> Step | None:
    """The dependent variable's next lag joins the equation, if it is an instrument already."""
    design = evidence.subject.design
    own = [term for term in design.equation.terms if term.name == design.equation.dependent.name]
    term = min(own).moved(-1)
    if term not in design.instruments or len(design.instruments) <= len(design.parameters):
        return None
    return Step(f"Add a model with {term}", model=add_term(variant(spec, f"with {term}"), term)[0], adds_model=True)


def use_hac(spec: ModelSpec) -> Step:
    choice = Covariance(small_sample=spec.covariance.small_sample)
    return Step("Use HAC standard errors", model=spec.replace(covariance=choice, published=None))


def use_gmm(evidence: Evidence, spec: ModelSpec) -> Step:
    design = evidence.subject.design
    if len(design.instruments) < len(design.parameters) or design.exogenous[0]:
        return CHOOSE_INSTRUMENTS
    return Step("Estimate by GMM", model=spec.replace(estimator="gmm", published=None))


def variant(spec: ModelSpec, change: str) -> ModelSpec:
    """A new model to change, without this one's sets, sweeps and published figures."""
    return spec.core().replace(name=f"{spec.name}, {change}", template=spec.template)
