"""What the equation implies once it is solved with a VAR for its other variables (Mavroeidis 2004a and 2004b)."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nkpc_engine.arrays import Array, Mask, squared_norm
from nkpc_engine.diagnostics.auxiliary import exclusion_test
from nkpc_engine.diagnostics.estimated_equation import (
    NO_ESTIMATE,
    EstimatedEquation,
    values_of,
    without_idle_parameters,
)
from nkpc_engine.diagnostics.population import Concentration, Population
from nkpc_engine.diagnostics.rank import FirstStage
from nkpc_engine.diagnostics.strength import NOTHING_ENDOGENOUS
from nkpc_engine.errors import InputError, WorkbenchError, listing
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.full_information.system_fiml import SystemFit
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.statistic import NotApplicable, Outcome
from nkpc_engine.expectations.completing import CompletingVar, completing_var, is_deterministic
from nkpc_engine.expectations.solved import determinacy_map, solve_design
from nkpc_engine.expectations.solver import STABLE_MODULUS, UNIQUE, UNIT_ROOT_TOLERANCE, Determinacy
from nkpc_engine.formulas.parser import is_name
from nkpc_engine.model.compiling import completing_variables
from nkpc_engine.model.design import Design
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.regression import regressors_of
from nkpc_engine.model.spacing import Spacing
from nkpc_engine.model.terms import CONSTANT, Term, term_series
from nkpc_engine.progress import Progress, silent

DRAWS = 200
_NEAREST_DRAWS = 30


@dataclass(frozen=True)
class Structure:
    """Identification, given that the equation is true."""

    completing: str
    """The VAR, in words."""
    own_lead: bool
    """Whether the equation has a lead of its dependent variable, as a Phillips curve has and a Taylor rule has not."""
    forcing: tuple[str, ...]
    dynamics: Outcome
    """Proposition 3.1 if `own_lead`, and otherwise the rank of the VAR's forecasts (Mavroeidis 2004b, (26))."""
    concentration: Concentration | NotApplicable
    solution: Determinacy | None
    """At the estimate. If indeterminate, μ² is that of one solution; with none, that of the nearest draw with one."""
    left_out: tuple[str, ...]
    """The instruments' series that the VAR could not hold."""


@dataclass(frozen=True, eq=False)
class SolutionRoots:
    system: str
    """What was solved, in words."""
    determinacy: Determinacy
    stationary: bool
    roots: NDArray[np.complex128]
    unique_share: float | None
    """Of draws from the estimate's normal distribution, with the VAR held fixed."""
    with_expectations: "SolutionRoots | None" = None
    """A system's reduced form takes a lead for one more variable. This is its first equation solved forwards."""

    @property
    def deciding(self) -> "SolutionRoots":
        """The model has a unique solution only if both do."""
        return self.with_expectations if self.with_expectations and self.determinacy == "unique" else self

    @property
    def nearest_modulus(self) -> float | None:
        """Of the root nearest the unit circle."""
        moduli = np.abs(self.roots)
        return float(moduli[np.argmin(np.abs(moduli - 1))]) if len(moduli) else None


class Completed(NamedTuple):
    """An equation without its dummies and trends, which move no root, and the VAR that completes it."""

    design: Design
    var: CompletingVar


def complete(estimated: EstimatedEquation) -> Completed | NotApplicable:
    try:
        design = _dynamic_part(estimated.design)
        return Completed(design, completing_var(design))
    except InputError as error:
        return NotApplicable(str(error))


def structural_identification(
    estimated: EstimatedEquation, completed: Completed | NotApplicable
) -> Structure | NotApplicable:
    if estimated.obstacle:
        return estimated.obstacle
    if not estimated.lead:
        return NotApplicable("The equation has no lead, so expectations put no restriction on the first stage.")
    if isinstance(completed, NotApplicable):
        return completed
    design, (var, left_out) = completed.design, widest_var(completed)
    dependent = design.equation.dependent
    own_lead = any(term.name == dependent.name and term.shift > dependent.shift for term in design.equation.terms)
    forcing = tuple(name for name in var.variables[1:] if any(term.name == name for term in design.equation.terms))
    dynamics = _extra_dynamics(design, var, forcing) if own_lead else _forecast_rank(estimated, design, var)
    concentration, solution = _implied_concentration(design, var, estimated.normalised_fit)
    return Structure(describe_var(var), own_lead, forcing, dynamics, concentration, solution, left_out)


def solution_roots(
    estimated: EstimatedEquation, completed: Completed | NotApplicable, progress: Progress = silent
) -> SolutionRoots | NotApplicable:
    if (fit := estimated.fit) is None:
        return NO_ESTIMATE
    if not isinstance(fit.detail, SystemFit):
        return _equation_roots(estimated, fit, completed, progress)
    if not estimated.lead:
        return _system_roots(fit.detail)
    forwards = _equation_roots(estimated, fit, completed, progress)
    if isinstance(forwards, NotApplicable):
        return forwards
    return replace(_system_roots(fit.detail), with_expectations=forwards)


def _equation_roots(
    estimated: EstimatedEquation, fit: Fit, completed: Completed | NotApplicable, progress: Progress
) -> SolutionRoots | NotApplicable:
    equation = estimated.design.equation
    if not (estimated.lead or any(term.shift for term in equation.terms)):
        return NotApplicable("The equation has no lead and no lag, so it has no dynamics to solve.")
    if isinstance(completed, NotApplicable):
        return completed
    design, var = completed
    try:
        solution = solve_design(design, values_of(design.equation, fit), var).solution
    except WorkbenchError as error:
        return NotApplicable(str(error))
    system = f"the equation with {describe_var(var)}" if len(var.variables) > 1 else "the equation"
    unique = _draws(design.equation, var, fit, DRAWS, progress)[1]
    share = float(unique.mean()) if len(unique) else None
    return SolutionRoots(system, solution.determinacy, solution.stationary, solution.roots, share)


def describe_var(var: CompletingVar) -> str:
    return f"a VAR({var.lags}) in {listing(var.variables)}"


def _dynamic_part(design: Design) -> Design:
    equation = design.equation
    for term in equation.terms:
        if 0 < term_series(Term(term.name), design.data).lookahead < np.inf:
            raise InputError(
                f"{term.name} is built from leads, which a VAR would take for known. Write its leads out in the "
                "equation to have the model solved."
            )
    kept = [index for index, term in enumerate(equation.terms) if not (index and _is_dummy(term, design))]
    if formulas := [equation.terms[index] for index in kept if not _is_series(equation.terms[index])]:
        raise InputError(f"To have the model solved, define {listing(formulas)} as a series and use that.")
    terms = tuple(equation.terms[index] for index in kept)
    coefficients = tuple(equation.formulas[index] for index in kept)
    equation = without_idle_parameters(Equation(terms, coefficients, equation.parameters))
    named = completing_variables(design.spec, equation, design.data)
    variables = tuple(dict.fromkeys((*named, *(term.name for term in terms if term != CONSTANT))))
    spec = design.spec.replace(completing=design.spec.completing.replace(variables=variables))
    # An observation with a dummy of its own goes with it, or it would sit in the VAR as an outlier.
    rows = np.delete(design.sample_rows, design.dummied)
    w, z = (np.delete(part, design.dummied, axis=0) for part in (design.w, design.z))
    return replace(design, spec=spec, equation=equation, sample_rows=rows, w=w[:, kept], z=z)


def widest_var(completed: Completed) -> tuple[CompletingVar, tuple[str, ...]]:
    """The VAR with the instruments' series as well, and any that it cannot hold."""
    (design, narrow), choice = completed, completed.design.spec.completing
    if design.spec.inputs.completing_var:
        return narrow, ()
    outside = dict.fromkeys(term.name for term in design.instruments if term.name not in narrow.variables)
    others = [name for name in outside if Term(name) != CONSTANT and not _is_dummy(Term(name), design)]
    # Proposition 3.1 needs lags beyond those that the solution would have anyway.
    lags = max(narrow.lags, 2 - min(term.shift for term in design.equation.terms))

    def widened(var: CompletingVar, names: list[str]) -> CompletingVar:
        wider = choice.replace(variables=(*var.variables, *names), lags=lags)
        try:
            return completing_var(replace(design, spec=design.spec.replace(completing=wider)))
        except InputError:  # the series are collinear, or too many for the sample
            return var

    series = list(filter(is_name, others))
    var = narrow if lags == narrow.lags and not series else widened(narrow, series)
    if var is narrow:
        for name in series:
            var = widened(var, [name])
    return var, tuple(name for name in others if name not in var.variables)


def _is_series(term: Term) -> bool:
    return term == CONSTANT or is_name(term.name)


def _is_dummy(term: Term, design: Design) -> bool:
    if not _is_series(term):
        return term_series(term, design.data).lookahead == -np.inf
    return term != CONSTANT and is_deterministic(term.name, design)


def _extra_dynamics(design: Design, var: CompletingVar, forcing: tuple[str, ...]) -> Outcome:
    """Proposition 3.1: the forcing variables need a lag more than one beyond the equation's longest of that series."""
    if not forcing:
        return NotApplicable("The equation has no forcing variable.")
    allowed = dict.fromkeys(var.variables, 0)
    for term in design.equation.terms:
        if term != CONSTANT:
            allowed[term.name] = max(allowed[term.name], 1, 1 - term.shift)
    extra = [i for i in var.regressors if (term := var.state_terms[i]) != CONSTANT and -term.shift > allowed[term.name]]
    if not extra:
        return NotApplicable("The VAR has no lag beyond those that leave the equation unidentified. Give it more lags.")
    kept = [index for index in var.regressors if index not in extra]
    driven = var.current[:, [var.variables.index(name) for name in forcing]]
    return exclusion_test(driven, var.state[:, kept], var.state[:, extra])


def _forecast_rank(estimated: EstimatedEquation, design: Design, var: CompletingVar) -> Outcome:
    """Whether some combination of the expected targets cannot be forecast from the VAR's lags."""
    w = design.w[np.searchsorted(design.kept, var.rows)]
    theta = values_of(design.equation, estimated.fit) if estimated.fit else None
    regressors = regressors_of(design.equation, w, var.state, theta)
    if not regressors.endogenous:
        return NOTHING_ENDOGENOUS
    if var.state.shape[1] < regressors.loadings.shape[1]:
        return NotApplicable("The VAR has fewer terms than the equation has parameters. Give it more lags.")
    return FirstStage(Moments(w, var.state, estimated.lead, Spacing.of(var.rows)), regressors).kleibergen_paap_lm(
        estimated.ma_covariance
    )


def _implied_concentration(
    design: Design, var: CompletingVar, fit: Fit | None
) -> tuple[Concentration | NotApplicable, Determinacy | None]:
    if fit is None:
        return NO_ESTIMATE, None
    theta = values_of(design.equation, fit)
    instruments = [term for term in design.instruments if term == CONSTANT or term.name in var.variables]
    try:
        solved = solve_design(design, theta, var)
        determinacy = solved.solution.determinacy
        if solved.solution.motion is None:
            draws, unique = _draws(design.equation, var, fit, _NEAREST_DRAWS)
            if unique.any():
                theta = draws[unique.argmax()]
                solved = solve_design(design, theta, var)
        motion = solved.solution.require_motion()
        population = Population(motion, solved.shock_covariance, design.equation, instruments)
        concentration = population.concentration(design.nobs, theta)
    except WorkbenchError as error:
        return NotApplicable(str(error)), None
    return concentration if concentration.direction else NOTHING_ENDOGENOUS, determinacy


def _draws(
    equation: Equation, var: CompletingVar, fit: Fit, count: int, progress: Progress = silent
) -> tuple[Array, Mask]:
    """The nearest `count` of some seeded draws from the estimate's distribution, and which have a unique solution."""
    parameters = equation.parameters
    values, covariance = fit.joint(list(parameters.names))
    errors = np.sqrt(np.diag(covariance))
    if not (len(values) and np.isfinite(covariance).all() and errors.all()):
        return np.empty((0, len(values))), np.empty(0, bool)
    roots, vectors = np.linalg.eigh(covariance / np.outer(errors, errors))
    half = np.random.default_rng(0).standard_normal((DRAWS // 2, len(values)))
    shocks = np.vstack([half, -half])
    shocks = shocks[np.argsort(squared_norm(shocks), kind="stable")[:count]]
    moves = shocks @ (vectors * np.sqrt(np.maximum(roots, 0))) @ vectors.T * errors
    draws = np.clip(values + moves, parameters.lower, parameters.upper)
    coefficients = equation.coefficients(draws)
    defined = np.isfinite(coefficients).all(axis=1)
    return draws[defined], determinacy_map(var, coefficients[defined], progress) == UNIQUE


def _system_roots(system: SystemFit) -> SolutionRoots:
    largest = float(np.abs(system.roots).max(initial=0))
    stable, stationary = largest <= STABLE_MODULUS, largest < 1 - UNIT_ROOT_TOLERANCE
    return SolutionRoots(
        "the reduced form of the estimated system",
        "unique" if stable else "no-stable-solution",
        stationary,
        system.roots,
        None,
    )
