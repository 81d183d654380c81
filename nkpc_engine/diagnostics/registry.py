"""The diagnostics, in the pane's order, by the name that the analysis file and the JSON use."""

from typing import NamedTuple

from nkpc_engine.bends.shape import curve_shape
from nkpc_engine.diagnostics import variants
from nkpc_engine.diagnostics.benchmark_fit import compare_fit
from nkpc_engine.diagnostics.diagnostic import TERM_CHOICES, Diagnostic, NamedTest, TestList, chosen_terms
from nkpc_engine.diagnostics.estimated_equation import NO_ESTIMATE
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.exogeneity import strong_exogeneity
from nkpc_engine.diagnostics.influence import influence
from nkpc_engine.diagnostics.omitted import direct_effect
from nkpc_engine.diagnostics.residuals import ResidualCorrelogram, residual_correlogram
from nkpc_engine.diagnostics.unit_roots import unit_root_tests
from nkpc_engine.diagnostics.units import unit_slopes, without_each_unit
from nkpc_engine.diagnostics.validity import DifferenceInJ, Validity, difference_in_j
from nkpc_engine.diagnostics.verdict import structure_page
from nkpc_engine.errors import InputError, listing, suggestion
from nkpc_engine.estimation.statistic import NotApplicable, Outcome
from nkpc_engine.model.requests.diagnostics import DiagnosticsSpec
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import Progress


class JTests(NamedTuple):
    """A likelihood has its own test even where J does not apply."""

    validity: Validity | NotApplicable


class ResidualTests(NamedTuple):
    tests: dict[str, Outcome]
    correlogram: ResidualCorrelogram


class SuspectTests(NamedTuple):
    difference: DifferenceInJ
    fall_in_j: Outcome
    """The same null with the MA covariance, as the verdict would test it."""


def _residuals(evidence: Evidence, spec: ModelSpec, progress: Progress) -> ResidualTests | NotApplicable:
    if (fit := evidence.estimated.fit) is None:
        return NotApplicable("There is no estimate, so there are no residuals.")
    correlogram = residual_correlogram(fit.residuals, fit.design.longest_lead, fit.design.spacing)
    return ResidualTests(evidence.residuals, correlogram)


def _suspects(evidence: Evidence, spec: ModelSpec, progress: Progress) -> SuspectTests:
    terms = chosen_terms(evidence, spec, "suspect_instruments")
    difference = difference_in_j(evidence.estimated, terms)
    return SuspectTests(difference, direct_effect(evidence.estimated, evidence.validity, terms))


def _panel_j(evidence: Evidence, spec: ModelSpec, progress: Progress) -> TestList:
    meaning = "Some instrument belongs in the equation or is correlated with its error, or the units' slopes differ."
    test = NamedTest("The recommended test's lowest value", "Valid instruments", evidence.filtered_j, meaning)
    return TestList({"filtered_j": test})


def _common_shock(evidence: Evidence, spec: ModelSpec, progress: Progress) -> TestList:
    assert evidence.pooling is not None
    meaning = "The units feel some shock together, and unequally if there are time effects."
    test = NamedTest("Typical correlation", "Independent units", evidence.pooling.common_shock, meaning)
    return TestList({"common_shock": test})


DIAGNOSTICS: dict[str, Diagnostic] = {
    "strength": Diagnostic(
        "Instrument strength",
        "Do the instruments forecast the endogenous regressors well enough?",
        "identified",
        lambda evidence, spec, progress: evidence.strength,
        on_panels=True,
    ),
    "structure": Diagnostic(
        "What the model allows",
        "If the equation were true, could these instruments identify it?",
        "identified",
        lambda evidence, spec, progress: structure_page(evidence),
    ),
    "validity": Diagnostic(
        "All the instruments",
        "Do the instruments agree with each other? (J tests)",
        "valid",
        lambda evidence, spec, progress: JTests(evidence.validity),
    ),
    "suspects": Diagnostic(
        "Suspect instruments",
        "Are the ticked instruments valid, given that the others are? (Difference-in-J)",
        "valid",
        _suspects,
        on_request=True,
        choices=("suspect_instruments",),
    ),
    "move": Diagnostic(
        "Move instruments",
        "Do the ticked instruments belong in the equation?",
        "valid",
        lambda evidence, spec, progress: variants.move_instruments(
            evidence, spec, chosen_terms(evidence, spec, "moved_instruments"), progress
        ),
        on_request=True,
        choices=("moved_instruments",),
    ),
    "residuals": Diagnostic("Residuals", "Is there a pattern left in the residuals?", "specified", _residuals),
    "encompassing": Diagnostic(
        "A rival's variables",
        "Do the variables of a rival model add anything? (Encompassing)",
        "specified",
        lambda evidence, spec, progress: variants.encompassing(
            evidence.estimated, spec, chosen_terms(evidence, spec, "encompassing"), progress
        ),
        on_request=True,
        choices=("encompassing",),
    ),
    "fit": Diagnostic(
        "Fit against a random walk",
        "Does the equation fit better than models with no theory?",
        "specified",
        lambda evidence, spec, progress: compare_fit(evidence.estimated, spec.diagnostics.dvar_lags),
        on_request=True,
        choices=("dvar_lags",),
    ),
    "present-value": Diagnostic(
        "Present value",
        "Does the discounted future of the driving variable matter?",
        "specified",
        lambda evidence, spec, progress: variants.present_value(evidence.estimated, spec, progress),
        on_request=True,
        choices=("forcing", "discount", "leads"),
    ),
    "koyck": Diagnostic(
        "The solved pure curve",
        "Does the pure curve's forward solution beat a random walk? (Koyck form)",
        "specified",
        lambda evidence, spec, progress: variants.koyck_form(evidence.estimated, spec, progress),
        on_request=True,
        choices=("forcing",),
    ),
    "stability": Diagnostic(
        "Roots",
        "Does the estimated model have exactly one path that does not explode?",
        "stable",
        lambda evidence, spec, progress: evidence.roots,
    ),
    "exogeneity": Diagnostic(
        "Feedback",
        "Does the dependent variable feed back on the driving variable? (Strong exogeneity)",
        "stable",
        lambda evidence, spec, progress: strong_exogeneity(
            evidence.estimated, variants.forcing_of(evidence.estimated, spec), spec.diagnostics.feedback_lags
        ),
        on_request=True,
        choices=("forcing", "feedback_lags"),
    ),
    "unit-roots": Diagnostic(
        "Unit roots",
        "Are the model's series stationary?",
        "stable",
        lambda evidence, spec, progress: unit_root_tests(
            evidence.estimated.design, progress, spec.diagnostics.unit_root_lags, spec.diagnostics.unit_root_trend
        ),
        choices=("unit_root_lags", "unit_root_trend"),
        on_request=True,
    ),
    "panel-j": Diagnostic(
        "The J test",
        "Do the instruments agree with each other?",
        "valid",
        _panel_j,
        on_series=False,
        on_panels=True,
    ),
    "units": Diagnostic(
        "Each unit's slope",
        "What does each unit say on its own?",
        "shared_slope",
        lambda evidence, spec, progress: unit_slopes(evidence, progress),
        on_series=False,
        on_panels=True,
    ),
    "without-units": Diagnostic(
        "Leave each unit out",
        "Does the pooled slope rest on one unit?",
        "shared_slope",
        lambda evidence, spec, progress: without_each_unit(evidence, progress),
        on_request=True,
        on_series=False,
        on_panels=True,
    ),
    "scatter": Diagnostic(
        "Binned scatter",
        "What does the curve look like, net of the effects?",
        "shared_slope",
        lambda evidence, spec, progress: curve_shape(fit) if (fit := evidence.estimated.fit) else NO_ESTIMATE,
        on_request=True,
        on_series=False,
        on_panels=True,
    ),
    "common-shock": Diagnostic(
        "Correlated units",
        "Do the units' errors move together?",
        "common_shock",
        _common_shock,
        on_series=False,
        on_panels=True,
    ),
    "break": Diagnostic(
        "A break at any date",
        "Do the coefficients change at some date?",
        "constant",
        lambda evidence, spec, progress: evidence.constancy,
        on_panels=True,
    ),
    "influence": Diagnostic(
        "Influential observations",
        "Which observations move the estimates most?",
        "constant",
        lambda evidence, spec, progress: influence(evidence.estimated, spec, progress),
        on_request=True,
    ),
}


def reported(choices: DiagnosticsSpec, is_panel: bool = False) -> list[str]:
    """Those that run by themselves, those that the model names, and those whose terms it lists."""
    for name in choices.tools:
        if name not in DIAGNOSTICS:
            offered = [key for key, diagnostic in DIAGNOSTICS.items() if diagnostic.on_request]
            raise InputError(
                f"In diagnostics, tools: '{name}' is not one of {listing(offered)}.{suggestion(name, offered)}"
            )
    return [
        name
        for name, diagnostic in DIAGNOSTICS.items()
        if (diagnostic.applies(is_panel) and not diagnostic.on_request)
        or name in choices.tools
        or any(getattr(choices, choice) for choice in diagnostic.choices if choice in TERM_CHOICES)
    ]
