"""A true system that resembles the user's data: their equation, completed by a VAR for its other series."""

from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import EstimationError, InputError, listing
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.full_information.fiml import FimlSearch, fiml
from nkpc_engine.estimation.registry import estimate, method_of
from nkpc_engine.estimation.statistic import Statistic
from nkpc_engine.expectations.completing import CompletingVar, completing_var, is_deterministic
from nkpc_engine.expectations.solved import SolvedModel, solve_design
from nkpc_engine.experiments.data_generating_process import DataGeneratingProcess
from nkpc_engine.experiments.spec import LONGEST_SAMPLE, SHORTEST_SAMPLE, SimulationSpec
from nkpc_engine.experiments.true_parameters import SUNSPOT, summed
from nkpc_engine.formulas.parser import is_name
from nkpc_engine.formulas.syntax import Name, Negate, Node, Number, unparse
from nkpc_engine.model.building import build_design, possible_sample
from nkpc_engine.model.design import Design
from nkpc_engine.model.editing import names_in_text, rename_in_text, series_used
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.exclusion import Exclusion
from nkpc_engine.model.parameters import NO_PARAMETERS
from nkpc_engine.model.sample import format_sample
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import CONSTANT, Term, format_terms
from nkpc_engine.progress import Progress

NOT_FOR_PANELS = "A simulation draws one series of each variable, so it does not apply to a panel. Open one unit."
_LONGEST_VAR = 4
_DIGITS = 6
_STARTS = 4
_DAMPING = (1.0, 0.99, 0.98, 0.97, 0.95, 0.92, 0.9)


@dataclass(frozen=True, eq=False)
class Calibration:
    dgp: DataGeneratingProcess
    method: str
    """How the equation's other parameters were fitted."""
    fit_p_value: float | None
    """Of the likelihood-ratio test against an unrestricted VAR."""
    damping: float
    """Below 1 if the lags had to be damped to make the system stable."""


def completed(design: Design, lags_by_aic: bool = False) -> Design:
    """The model without its dummies and trends, and with a VAR in every other series that it uses."""
    if design.panel:
        raise InputError(NOT_FOR_PANELS)
    spec, data, equation = design.spec, design.data, design.equation
    used = dict.fromkeys(data.resolve(name) for name in series_used(spec) if data.has(name))
    if copies := [f"{term} for {name}" for name, term in design.copies.items() if term.name in used]:
        raise InputError(f"A system cannot generate a series and its lead or lag apart. Write {listing(copies)}.")
    variables = tuple(name for name in used if not is_deterministic(name, design))
    lags = spec.completing
    if lags_by_aic:
        longest = int(np.clip(design.nobs // (4 * len(used)), 1, _LONGEST_VAR))
        lags = lags.replace(lags="aic", max_lags=longest, joint=False)
    kept = {
        term: formula
        for term, formula in zip(equation.terms, equation.formulas, strict=True)
        if term == CONSTANT or term.name in variables
    }
    if equation.dependent not in kept:
        raise InputError(f"{equation.dependent} is a dummy or a trend, so no system of equations can generate it.")
    needed = equation.parameters.used_by(list(kept.values()))
    unused = {name: 0.0 for name in spec.parameters if name not in needed}
    left, *right = kept
    text = f"{unparse(summed({left: kept[left]}))} = {unparse(summed({term: Negate(kept[term]) for term in right}))}"
    whole = spec.replace(
        equation=text,
        fixed=unused | spec.fixed,
        restrictions={},
        instruments=(),
        other_equations=(),
        optimiser=spec.optimiser.replace(starts=min(spec.optimiser.starts, _STARTS)),
        estimator="fiml",
        completing=lags.replace(variables=variables, joint=True),
    )
    possible = possible_sample(whole, data)
    rows = range(max(possible.start, design.rows.start), min(possible.stop, design.rows.stop))
    return build_design(whole.replace(sample=format_sample(rows or possible, data.calendar)), data)


def settable_parameters(design: Design) -> dict[str, Term | None]:
    """Those whose true value can be set: the free ones, and each derived one that is some term's coefficient."""
    equation, parameters = design.equation, design.parameters
    points = parameters.trial_points(4)[1:]
    with np.errstate(all="ignore"):
        coefficients = -equation.coefficients(points) / equation.coefficients(points)[:, :1]
    term_of: dict[str, Term | None] = dict.fromkeys(parameters.names)
    for name in parameters.derived:
        with np.errstate(all="ignore"):
            gaps = np.abs(coefficients / parameters.values([Name(name)], points) - 1).max(axis=0)
        if same := [term for term, gap in zip(equation.terms[1:], gaps[1:], strict=True) if gap < 1e-9]:
            term_of[name] = same[0]
    return term_of


def calibrate(whole: Design, parameter: str, value: float, progress: Progress) -> Calibration:
    """The system that best fits the data when one parameter has this value. `whole` is a `completed` design.

    The likelihood chooses the other parameters and the VAR, so that every such system resembles the data as far as
    it can. Where no climb reaches a peak with a unique solution, 2SLS on the VAR's lags does.
    """
    term = settable_parameters(whole)[parameter]
    spec = (
        _with_free_coefficients(whole, term, value)
        if term
        else whole.spec.replace(fixed=whole.spec.fixed | {parameter: value})
    )
    var, method, p_value = completing_var(whole), "", None
    if set(spec.parameters) <= set(spec.fixed):
        design, theta = whole, np.array([value])
    else:
        fit, method = _peak(spec, whole.data, progress), "FIML"
        if fit is None:
            instruments = format_terms(var.state_terms)
            spec = spec.replace(estimator="2sls", instruments=instruments, covariance=Covariance(kind="iid"))
            fit, method = estimate(build_design(spec, whole.data), progress), "2SLS"
        design, theta, test = fit.design, fit.theta, fit.tests.get("lr_var")
        var = fit.detail.var if isinstance(fit.detail, FimlSearch) else var
        p_value = test.p_value if isinstance(test, Statistic) else None
    solved, damping = _stabilised(design, theta, var, equation_too=True)
    return Calibration(_dgp(solved), method, p_value, damping)


def _peak(spec: ModelSpec, data: Dataset, progress: Progress) -> Fit | None:
    design = build_design(spec.replace(completing=spec.completing.replace(maximum="peak")), data)
    if reason := method_of("fiml").why_not(design):
        raise InputError(reason)
    try:
        fit = fiml(design, progress, inside_only=True)
    except EstimationError:
        return None
    return None if fit.on_edge else fit


def _stabilised(design: Design, theta: Array, var: CompletingVar, equation_too: bool) -> tuple[SolvedModel, float]:
    """The solved model, with its lags damped as little as gives it a stable solution, and the factor used.

    Trending data often give a VAR a root just above 1. Multiplying lag j by κ^j shrinks its roots by about κ.
    """
    coefficients, terms = design.equation.coefficients(theta), design.equation.terms
    ages = np.array([-term.shift for term in var.state_terms])
    own_ages = np.array([max(-term.shift, 0) for term in terms])
    for reach, factor in product((0, 1) if equation_too else (0,), _DAMPING):
        rows = var.coefficients * factor**ages
        rows[:, ages == 0] += (var.current[:, 1:] - var.state @ rows.T).mean(axis=0)[:, None]
        numbers = tuple(map(Number, (coefficients * factor ** (reach * own_ages)).tolist()))
        damped = replace(design, equation=Equation(terms, numbers, NO_PARAMETERS))
        solved = solve_design(damped, np.empty(0), replace(var, coefficients=rows))
        if solved.solution.motion is not None:
            return solved, factor
    return solve_design(design, theta, var), 1.0


def simulation_from_fit(fit: Fit, name: str) -> SimulationSpec:
    """A simulation in which the estimates are the truth, and the same model is estimated on each sample."""
    design, whole = fit.design, completed(fit.design)
    spec, data = design.spec, design.data
    variables = (design.equation.dependent.name, *whole.spec.completing.variables)
    if others := [series for series in series_used(spec) if data.has(series) and data.find(series) not in variables]:
        raise InputError(
            f"A system of equations cannot generate {listing(others)}. Start from a copy of the model without dummies "
            "and trends, or use the artefact check, which keeps them as they are."
        )
    values = {symbol: estimated.value for symbol, estimated in (fit.estimates | fit.derived).items()}
    theta = np.array([values[symbol] for symbol in whole.parameters.names])
    solved, damping = _stabilised(whole, theta, completing_var(whole), equation_too=False)
    dgp, var = _dgp(solved), solved.var

    def spelled(text: str) -> str:
        return rename_in_text(text, lambda word: word if word in values else data.find(word) or word)

    equation_text = spelled(spec.equation if whole.equation.terms == design.equation.terms else whole.spec.equation)
    equations = [equation_text]
    for variable, row in zip(var.variables[1:], var.in_own_units(var.coefficients, first=1), strict=True):
        slopes = {term: Number(_rounded(slope)) for term, slope in zip(var.state_terms, row, strict=True) if slope}
        equations.append(f"{variable} = {unparse(summed(slopes))}")
    shocks = [*var.variables, *(SUNSPOT + variable for variable in dgp.motion.sunspots)]
    sizes = np.sqrt(np.diag(dgp.shock_covariance))
    correlations = dgp.shock_covariance / np.outer(sizes, sizes)
    position = {shock: shocks.index(shock) for shock in shocks}
    note = f"The estimates for {design.first} to {design.last}, with a VAR({var.lags}) for any other series."
    if damping < 1:
        note += f" Its lags are damped by {damping:g} a period, which makes the system stable."
    return SimulationSpec(
        name,
        tuple(equations),
        note=note,
        coefficients={symbol: values[symbol] for symbol in names_in_text(equation_text) if symbol in values},
        shock_sd={shock: _rounded(sizes[index]) for shock, index in position.items()},
        # Unrounded, since a sunspot can make the matrix singular.
        shock_correlation=tuple(
            (first, second, float(np.clip(correlations[position[first], position[second]], -1, 1)))
            for first, second in combinations(position, 2)
        ),
        periods=int(np.clip(design.nobs, SHORTEST_SAMPLE, LONGEST_SAMPLE)),
        model=(spec.replace(name=name, sample=None, exclude=Exclusion()),),
    )


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def _dgp(solved: SolvedModel) -> DataGeneratingProcess:
    covariance: Array = solved.shock_covariance if solved.solution.motion else np.empty((0, 0))
    return DataGeneratingProcess(solved.system, solved.solution, covariance)


def _with_free_coefficients(design: Design, held: Term, value: float) -> ModelSpec:
    """The equation with a coefficient of its own for each term, one of them fixed."""
    dependent, *terms = design.equation.terms
    taken = {term.name for term in design.equation.terms if is_name(term.name)}
    stem = "b" + "_" * max(map(len, taken))
    names = {term: f"{stem}{index}" for index, term in enumerate(terms)}
    right: dict[Term, Node] = {term: Name(name) for term, name in names.items()}
    return design.spec.replace(
        equation=f"{dependent} = {unparse(summed(right))}",
        parameters=tuple(names.values()),
        derived={},
        start={},
        bounds={},
        fixed={names[held]: value},
    )
