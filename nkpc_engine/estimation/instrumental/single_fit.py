"""One sample's result from a batched estimator, with a plain statement when there is none."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, qr_triangle
from nkpc_engine.errors import EstimationError, InputError, WorkbenchError, listing
from nkpc_engine.estimation.cautions import Caution, NoStandardErrors
from nkpc_engine.estimation.covariances.long_run import NEGLIGIBLE_VARIANCE, describe
from nkpc_engine.estimation.fit import Estimate, Fit
from nkpc_engine.estimation.instrumental.faults import STATEMENTS, UNRELATED, Fault, running_off
from nkpc_engine.estimation.instrumental.gmm import Batch, BatchEstimator, first_step, lowest_point
from nkpc_engine.estimation.method import Method, always_applies
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.optimisers.least_squares import best
from nkpc_engine.estimation.optimisers.rivals import find_rivals, show_point
from nkpc_engine.estimation.panel import not_positive_definite, panel_bandwidth, panel_errors
from nkpc_engine.estimation.statistic import NotApplicable, Outcome, chi_squared
from nkpc_engine.model.design import Design
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.settings import Covariance
from nkpc_engine.progress import Progress


class SingleFit(NamedTuple):
    """A batched estimator, and what is its own in one sample's result."""

    batch: BatchEstimator
    objective: str = "the objective"
    conventions: Callable[[Covariance], str] = lambda choice: ""
    """What follows the covariance in the footnote."""
    tests: Callable[[Design, Batch], dict[str, Outcome]] = lambda design, batch: hansen_j(design, batch)
    cautions: Callable[[Design, Batch], list[Caution]] = lambda design, batch: []
    rechooses_bandwidth: bool = False
    fixed_weights: bool = True
    """Whether its last step minimises a quadratic form in the equation's coefficients."""

    def method(self, why_not: Callable[[Design], str | None] = always_applies) -> Method:
        return Method(self.fit, self.batch, why_not)

    def fit(self, design: Design, progress: Progress) -> Fit:
        spec, moments = design.spec, Moments.of(design)
        # A panel's small-sample factor counts its effects and clusters, so it is applied afterwards.
        choice = spec.covariance.replace(small_sample=False) if design.panel else spec.covariance
        with np.errstate(all="ignore"):
            batch = self.batch(moments, design.equation, choice, spec.optimiser, progress)
            if batch.fault[0]:
                raise _failure(self, design, moments, batch)
        bandwidth = float(batch.bandwidth[0]) if spec.covariance.kind == "hac" else panel_bandwidth(design)
        covariance = panel_errors(design, design.panel, batch.covariance[0]) if design.panel else batch.covariance[0]
        rivals, cautions = find_rivals(design.equation, batch.minima, self.objective, self.fixed_weights)
        if not np.isfinite(batch.covariance).all() and (bandwidth or 0) <= design.nobs:
            cautions.append(NoStandardErrors(design.equation.affine is None))
        lead = 0 if ESTIMATORS[spec.estimator].removes_ma else design.longest_lead
        words = describe(spec.covariance, bandwidth, lead)
        return Fit(
            design,
            batch.theta[0],
            covariance,
            "; ".join(filter(None, (words, self.conventions(spec.covariance)))),
            bandwidth,
            tests=self.tests(design, batch),
            extra={name: Estimate(*values[0].tolist()) for name, values in batch.extra.items()},
            rivals=rivals,
            cautions=(*cautions, *self.cautions(design, batch)),
            objective=float(best(batch.minima).value[0]),
        )


def hansen_j(design: Design, batch: Batch) -> dict[str, Outcome]:
    if not (spare := len(design.instruments) - len(design.parameters)):
        return {"hansen_j": NotApplicable("The equation is exactly identified.")}
    if batch.bandwidth[0] > design.nobs:
        return {"hansen_j": NotApplicable("The automatic bandwidth takes more lags than there are observations.")}
    if not np.isfinite(batch.j[0]):
        return {"hansen_j": NotApplicable("Two-step GMM, which supplies it, has no estimate.")}
    return {"hansen_j": chi_squared(batch.j[0], spare)}


def _failure(method: SingleFit, design: Design, moments: Moments, batch: Batch) -> WorkbenchError:
    """The fault, with the names behind it and what to do. Those that the specification causes are bad input."""
    fault, equation = Fault(batch.fault[0]), design.equation
    statement, point = STATEMENTS[fault], lowest_point(batch.minima)
    limit = design.spec.optimiser.max_iterations
    match fault:
        case Fault.SINGULAR_WEIGHT if design.spec.covariance.by == "both":
            return not_positive_definite()
        case Fault.SINGULAR_WEIGHT:
            return InputError(f"{statement} {_why_singular(design, moments)}")
        case Fault.IRRELEVANT_INSTRUMENTS:
            return InputError(
                f"The instruments do not identify {_unreached(design, moments)}: over this sample they are "
                "uncorrelated with what it multiplies, given the other regressors. Add instruments that forecast it."
            )
        case Fault.EXACT_FIT:
            return EstimationError(f"{statement} Is it an identity, or is the dependent variable also on the right?")
        case Fault.RUNAWAY:
            off = running_off(moments, equation, point)[0]
            names = [name for name, is_off in zip(equation.parameters.names, off, strict=True) if is_off]
            verb = "runs" if len(names) < 2 else "run"
            return EstimationError(
                f"There is no estimate: {method.objective} keeps falling as {listing(names) or 'the estimate'} "
                f"{verb} off without limit. Set bounds, fix a parameter, or use a robust "
                "confidence set, which needs no estimate."
            )
        case Fault.UNSETTLED:
            moving_width = method.rechooses_bandwidth and design.spec.covariance.is_data_driven
            remedy = "Fix the lags, since an automatic bandwidth can keep moving, allow" if moving_width else "Allow"
            return EstimationError(
                f"The iteration did not converge within {limit} rounds, so there is no estimate. {remedy} more "
                "iterations, or use two-step GMM."
            )
        case Fault.NOT_CONVERGED if np.isfinite(point).all():
            return EstimationError(
                f"The search did not converge, so there is no estimate. It was lowest near "
                f"{show_point(equation, point[0])}, which is not a minimum. Allow more than {limit} iterations, or "
                "give other starting values or bounds."
            )
    return EstimationError(statement)


def _why_singular(design: Design, moments: Moments) -> str:
    spec = design.spec
    theta = lowest_point(first_step(moments, design.equation, spec.optimiser))
    products = moments.q[0] * moments.residuals(design.equation.coefficients(theta))[0, :, None]
    roots, vectors = np.linalg.eigh(np.nan_to_num(products.T @ products))
    if roots[0] < NEGLIGIBLE_VARIANCE * roots[-1]:
        names = _involved([str(term) for term in design.instruments], moments.r[0], vectors[:, 0])
        verb = "singles" if len(names) == 1 else "single"
        return (
            f"The residual is zero in every period that {listing(names)} {verb} out, as "
            "happens when dummies leave a period to itself. Leave that period out instead, or drop a dummy."
        )
    remedy = "a shorter bandwidth, no prewhitening" if spec.covariance.kind == "hac" else "another covariance"
    return (
        f"{design.nobs} observations cannot support {len(design.instruments)} instruments with this covariance "
        f"({describe(spec.covariance, None, design.longest_lead)}). Use fewer instruments, {remedy} or a longer sample."
    )


def _unreached(design: Design, moments: Moments) -> str:
    """The first parameter whose regressor the instruments cannot tell from those of the better-served ones."""
    jacobian = design.equation.linearised(design.parameters.trial_points(2)[-1])[1]
    fitted, whole = moments.qw[0] @ jacobian, moments.w_triangle[0] @ jacobian
    order = np.argsort(-np.linalg.norm(fitted, axis=0) / np.linalg.norm(whole, axis=0))
    shares = np.abs(np.diag(qr_triangle(fitted[:, order])) / np.diag(qr_triangle(whole[:, order])))
    return design.parameters.names[int(order[np.argmax(shares <= max(UNRELATED, shares.min()))])]


def _involved(names: list[str], triangle: Array, combination: Array) -> list[str]:
    """The instruments that make up a combination of the orthonormal ones."""
    weights = np.abs(np.linalg.solve(triangle, combination)) * np.linalg.norm(triangle, axis=0)
    return [name for name, weight in zip(names, weights, strict=True) if weight > 1e-4 * weights.max()]
