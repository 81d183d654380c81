"""The next steps that a verdict can offer."""

from nkpc_engine.diagnostics.answers import Remedy
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.validity import Validity
from nkpc_engine.errors import listing
from nkpc_engine.model.editing import add_term
from nkpc_engine.model.settings import USUAL_COVARIANCE
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import format_terms

CHOOSE_INSTRUMENTS = Remedy("Choose instruments", "specification")
RESPECIFY = Remedy("Change the specification", "specification")
TEST_UNIT_ROOTS = Remedy("Test for unit roots", page="unit-roots")
SEE_ESTIMATION = Remedy("See why there is no estimate", "estimation")
SEE_VALIDITY = Remedy("See the J tests", page="validity")
SEE_ROOTS = Remedy("See the roots", page="roots")
SEE_RESIDUALS = Remedy("See the residual tests", page="residuals")
TRY_ENCOMPASSING = Remedy("Test it against other variables", page="encompassing")
COMPARE_FIT = Remedy("Compare with a random walk", page="fit")


def robust_set(evidence: Evidence, text: str = "See a robust confidence set") -> Remedy:
    """Those sets need listed instruments, which a model estimated by a likelihood may not have."""
    spec = evidence.estimated.design.spec
    if spec.instruments and not spec.other_equations:
        return Remedy(text, "sets")
    return Remedy("See the structural analysis", page="structure")


def move_instruments(evidence: Evidence, spec: ModelSpec) -> Remedy | None:
    if not (terms := evidence.omitted.terms):
        return None
    chosen = spec.diagnostics.replace(moved_instruments=format_terms(terms))
    named = listing(terms) if len(terms) < 3 else f"{len(terms)} instruments"
    return Remedy(f"Move {named} into the equation", page="move", model=spec.replace(diagnostics=chosen))


def fewer_instruments(evidence: Evidence, spec: ModelSpec) -> Remedy | None:
    estimated, validity = evidence.estimated, evidence.validity
    if not (estimated.lists_instruments and isinstance(validity, Validity) and len(validity.rows) > 1):
        return None
    shortest = min(validity.rows, key=lambda row: len(row.instruments)).instruments
    sample = f"{estimated.design.first} {estimated.design.last}"
    model = variant(spec, "fewer instruments").replace(instruments=format_terms(shortest), sample=sample)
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
    choice = USUAL_COVARIANCE.replace(small_sample=spec.covariance.small_sample)
    return Remedy("Use HAC standard errors", model=spec.replace(covariance=choice, published=None))


def use_gmm(evidence: Evidence, spec: ModelSpec) -> Remedy:
    design = evidence.estimated.design
    if len(design.instruments) < len(design.parameters) or design.exogenous[0]:
        return CHOOSE_INSTRUMENTS
    return Remedy("Estimate by GMM", model=spec.replace(estimator="gmm", published=None))


def variant(spec: ModelSpec, change: str) -> ModelSpec:
    """A new model to change, without this one's sets, sweeps and published figures."""
    return spec.core().replace(name=f"{spec.name}, {change}", template=spec.template)
