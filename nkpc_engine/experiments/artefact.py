"""Could the estimate be an artefact? What the estimator reports when the truth is known to be something else."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from nkpc_engine.errors import InputError, WorkbenchError, listing
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.registry import method_of
from nkpc_engine.expectations.completing import completing_var
from nkpc_engine.experiments.batches import is_quick, parameters_of_interest
from nkpc_engine.experiments.calibration import calibrate, completed, settable_parameters
from nkpc_engine.experiments.monte_carlo import Experiment, check_size, monte_carlo
from nkpc_engine.experiments.sampling import sampler_of
from nkpc_engine.experiments.summary import Distribution, Outcome
from nkpc_engine.formulas.syntax import Name
from nkpc_engine.model.design import Design
from nkpc_engine.model.editing import find_weights
from nkpc_engine.model.estimators import EstimatorName
from nkpc_engine.model.requests.robustness import ArtefactSpec
from nkpc_engine.model.terms import CONSTANT
from nkpc_engine.progress import Progress, part, silent

MOST_VALUES = 12
USUAL_RANGE = (0.05, 0.95)
_LARGEST_VALUE = 1e12
_FORWARD_WEIGHTS = (0.0, 0.25, 0.5, 0.75)
_MULTIPLES = (0.0, 0.5, 1.0, 1.5)
_CALIBRATION_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class Trial:
    """One true value. It has an outcome, or the reason why it could not be simulated."""

    value: float
    outcome: Outcome | None = None
    fault: str = ""
    method: str = ""
    fit_p_value: float | None = None
    damping: float = 1.0
    indeterminate: bool = False


@dataclass(frozen=True, eq=False)
class Artefact:
    parameter: str
    estimate: float
    estimator: EstimatorName
    periods: int
    replications: int
    seed: int
    variables: tuple[str, ...]
    var_lags: int
    trials: tuple[Trial, ...]

    @property
    def is_complete(self) -> bool:
        return all(trial.outcome.replications == self.replications for trial in self.trials if trial.outcome)

    def distributions(self) -> list[tuple[Trial, Distribution]]:
        """Of the trials that have given estimates."""
        simulated = [(trial, trial.outcome.parameters[self.parameter]) for trial in self.trials if trial.outcome]
        return [(trial, distribution) for trial, distribution in simulated if math.isfinite(distribution.median.value)]

    def is_usual(self, distribution: Distribution) -> bool:
        """Whether the user's estimate lies among the middle 90% of these."""
        return distribution.quantile(USUAL_RANGE[0]) <= self.estimate <= distribution.quantile(USUAL_RANGE[1])


def candidate_parameters(design: Design) -> list[str]:
    """Those whose true value can be set. The first is the forward weight, or else a coefficient of some lead."""
    settable, equation = settable_parameters(design), design.equation
    pairs = list(zip(equation.terms, equation.formulas, strict=True))
    leads = [formula for term, formula in pairs if term.shift > 0]
    shared = equation.parameters.used_by([formula for formula in equation.formulas if formula not in leads])
    on_leads = [name for name in design.parameters.names if name in equation.parameters.used_by(leads) - shared]
    ordered = [find_weights(design.spec, design.data).forward, *on_leads, *parameters_of_interest(design.spec)]
    # A constant is left out: it has no meaning apart from the means of the simulated series.
    slopes = equation.parameters.used_by([formula for term, formula in pairs if term != CONSTANT])
    return [name for name in dict.fromkeys(ordered) if name in settable and name is not None and name in slopes]


def usual_replications(design: Design) -> int:
    """As many as take some seconds."""
    if is_quick(design.equation, [design.spec.estimator]):
        return 1000
    return 200 if method_of(design.spec.estimator).batch else 50


def check_artefact(
    fit: Fit,
    request: ArtefactSpec,
    progress: Progress = silent,
    publish: Callable[[Artefact], object] | None = None,
) -> Artefact:
    design, spec = fit.design, fit.design.spec
    whole = completed(design, lags_by_aic=request.var_lags == "aic")
    candidates = [name for name in candidate_parameters(design) if name in settable_parameters(whole)]
    if not candidates:
        raise InputError("The artefact check needs a free coefficient on some series, and this model has none.")
    parameter = request.parameter or candidates[0]
    if parameter not in candidates:
        raise InputError(
            f"The artefact check can set the true value of {listing(candidates, 'or')}, not '{parameter}'."
        )
    estimate = float(design.parameters.values([Name(parameter)], fit.theta)[0])
    values = sorted(set(request.values or _usual_values(design, parameter, estimate)))
    if len(values) > MOST_VALUES or not all(abs(value) < _LARGEST_VALUE for value in values):
        raise InputError(
            f"The artefact check takes at most {MOST_VALUES} true values, each smaller than {_LARGEST_VALUE:g}."
        )
    replications = request.replications or usual_replications(design)
    check_size([spec.estimator] * len(values), replications)

    var, trials, experiments = completing_var(whole), [], []
    for index, value in enumerate(values):
        try:
            step = part(lambda done: progress(_CALIBRATION_SHARE * done), index, len(values))
            calibration = calibrate(whole, parameter, value, step)
            dgp = calibration.dgp
            sampler = sampler_of(dgp, spec, len(design.rows), request.seed, like=design)
        except WorkbenchError as error:
            trials.append(Trial(value, fault=str(error)))
            continue
        experiments.append(Experiment(index, spec.name, sampler, None, known={parameter: value}))
        fitting = (calibration.method, calibration.fit_p_value, calibration.damping)
        trials.append(Trial(value, None, "", *fitting, indeterminate=bool(dgp.motion.sunspots)))

    def result(outcomes: tuple[Outcome, ...]) -> Artefact:
        by_case = {outcome.case: outcome for outcome in outcomes}
        filled = tuple(replace(trial, outcome=by_case.get(index)) for index, trial in enumerate(trials))
        settings = (spec.estimator, design.nobs, replications, request.seed, var.variables, var.lags)
        return Artefact(parameter, estimate, *settings, filled)

    outcomes = monte_carlo(
        experiments,
        replications,
        lambda done: progress(_CALIBRATION_SHARE + (1 - _CALIBRATION_SHARE) * done),
        (lambda so_far: publish(result(so_far))) if publish else None,
    )
    return result(outcomes)


def _usual_values(design: Design, parameter: str, estimate: float) -> list[float]:
    if parameter != find_weights(design.spec, design.data).forward:
        return [float(f"{multiple * estimate:.2g}") + 0.0 for multiple in _MULTIPLES]
    apart = min(abs(estimate - weight) for weight in _FORWARD_WEIGHTS) > 0.025
    return [*_FORWARD_WEIGHTS, round(estimate, 2)] if apart else list(_FORWARD_WEIGHTS)
