"""One sample's result from a batched estimator, with a plain statement when there is none."""

from collections.abc import Callable

import numpy as np

from nkpc_engine.arrays import Array, qr_triangle
from nkpc_engine.errors import EstimationError, InputError, WorkbenchError, listing
from nkpc_engine.estimation.covariances.long_run import NEGLIGIBLE_VARIANCE, describe
from nkpc_engine.estimation.covariances.moving_average import LARGEST_ROOT
from nkpc_engine.estimation.fit import Estimate, Fit
from nkpc_engine.estimation.instrumental.faults import STATEMENTS, UNRELATED, Fault, running_off
from nkpc_engine.estimation.instrumental.gmm import Batch, first_step, lowest_point
from nkpc_engine.estimation.instrumental.ma_errors import COEFFICIENT
from nkpc_engine.estimation.instrumental.rivals import rivals_and_notes, show_point
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.optimisers.least_squares import best
from nkpc_engine.estimation.statistic import NotApplicable, Outcome, chi_squared
from nkpc_engine.model.design import Design
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.settings import Covariance, Optimiser
from nkpc_engine.progress import Progress

BatchEstimator = Callable[[Moments, Equation, Covariance, Optimiser, Progress], Batch]

_WIDE_SHARE = 0.25
_STANDARD_ERRORS = {
    "efficient": "efficient standard errors (from the last step's weights)",
    "sandwich": "sandwich standard errors (moments' covariance re-estimated at the estimate)",
    "updated": "efficient standard errors with the moments' covariance re-estimated at the estimate",
}


def fit_alone(estimator: BatchEstimator, design: Design, progress: Progress) -> Fit:
    spec, moments = design.spec, Moments.of(design)
    with np.errstate(all="ignore"):
        batch = estimator(moments, design.equation, spec.covariance, spec.optimiser, progress)
        if batch.fault[0]:
            raise _failure(design, moments, batch)
    bandwidth = float(batch.bandwidth[0]) if spec.covariance.kind == "hac" else None
    objective = float(best(batch.minima).value[0])
    rivals, notes = rivals_and_notes(design.equation, batch.minima, _objective_name(design))
    return Fit(
        design,
        batch.theta[0],
        batch.covariance[0],
        _conventions(design, bandwidth),
        bandwidth,
        tests=_tests(design, batch, objective),
        extra={name: Estimate(*values[0].tolist()) for name, values in batch.extra.items()},
        rivals=rivals,
        notes=(*notes, *_notes(design, batch)),
        objective=objective,
    )


def _is_automatic(choice: Covariance) -> bool:
    return choice.kind == "hac" and choice.fixed_bandwidth is None


def _objective_name(design: Design) -> str:
    return "J" if design.spec.estimator.startswith("gmm") else "the objective"


def _tests(design: Design, batch: Batch, objective: float) -> dict[str, Outcome]:
    if design.spec.estimator == "ols":
        return {}
    spare = len(design.instruments) - len(design.parameters)
    if not spare:
        return {"hansen_j": NotApplicable("The equation is exactly identified.")}
    tests: dict[str, Outcome] = {"hansen_j": NotApplicable("Two-step GMM, which supplies it, has no estimate.")}
    if np.isfinite(batch.j[0]):
        tests["hansen_j"] = chi_squared(batch.j[0], spare)
    if design.spec.estimator == "liml":
        tests["anderson_rubin_lr"] = chi_squared(-design.nobs * np.log1p(-objective / design.nobs), spare)
    return tests


def _conventions(design: Design, bandwidth: float | None) -> str:
    choice, estimator = design.spec.covariance, design.spec.estimator
    words = describe(choice, bandwidth, 0 if estimator == "2sls-ma1" else design.longest_lead)
    if estimator in ("gmm", "gmm-iterated"):
        return f"{words}; first step 2SLS; {_STANDARD_ERRORS[choice.std_errors]}"
    if estimator == "gmm-cue" and _is_automatic(choice):
        return f"{words}; bandwidth chosen once, from the 2SLS residuals"
    if estimator == "2sls-ma1":
        return f"{words}; standard errors and J are those of the forward-filtered equation"
    return f"{words}; k-class standard errors" if estimator == "liml" else words


def _notes(design: Design, batch: Batch) -> list[str]:
    notes = []
    if not np.isfinite(batch.covariance).all():
        notes.append(
            "There are no standard errors: at this estimate the parameters cannot move the equation's coefficients in "
            "every direction. The data ask for coefficients that these parameters cannot produce, or one parameter "
            "has cancelled another. Estimate the coefficients themselves, or use a robust confidence set."
            if design.equation.affine is None
            else "There are no standard errors, because the moments' covariance is singular at the estimate."
        )
    if _is_automatic(design.spec.covariance) and batch.bandwidth[0] > _WIDE_SHARE * design.nobs:
        notes.append(
            f"The automatic bandwidth, {batch.bandwidth[0]:.3g}, is very long for {design.nobs} observations, so the "
            "standard errors are probably too small and J says little. Fix the lags, or use West's covariance."
        )
    theta, j, converged = (part[0, 0] for part in batch.minima)
    if design.spec.estimator == "gmm-cue" and design.equation.affine and converged and j > batch.j[0] + 1e-4:
        notes.append(
            f"A search from the two-step estimate alone stops at a higher minimum, J = {j:.4g} at "
            f"{show_point(design.equation, theta)}. To choose that one, set bounds or use one start."
        )
    if COEFFICIENT in batch.extra:
        if abs(batch.extra[COEFFICIENT][0, 0]) > LARGEST_ROOT - 1e-6:
            notes.append(
                f"The MA coefficient lies on its limit of ±{LARGEST_ROOT}, so the equation may be over-differenced "
                "and the standard errors do not have their usual meaning."
            )
        if design.longest_lead > 1:
            notes.append(
                f"A lead of {design.longest_lead} periods implies MA({design.longest_lead}) errors, of which the "
                "filter removes only the first order."
            )
    return notes


def _failure(design: Design, moments: Moments, batch: Batch) -> WorkbenchError:
    """The fault, with the names behind it and what to do. Those that the specification causes are bad input."""
    fault, equation = Fault(batch.fault[0]), design.equation
    statement, point = STATEMENTS[fault], lowest_point(batch.minima)
    limit = design.spec.optimiser.max_iterations
    match fault:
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
            return EstimationError(
                f"There is no estimate: {_objective_name(design)} keeps falling as {listing(names) or 'the estimate'} "
                f"run{'s' * (len(names) < 2)} off without limit. Set bounds, fix a parameter, or use a robust "
                "confidence set, which needs no estimate."
            )
        case Fault.UNSETTLED:
            moving_width = design.spec.estimator == "gmm-iterated" and _is_automatic(design.spec.covariance)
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
        return (
            f"The residual is zero in every period that {listing(names)} single{'s' * (len(names) == 1)} out, as "
            "happens with a dummy for one period. Use 2SLS or LIML, choose iid errors, or drop the dummy."
        )
    remedy = "a shorter bandwidth, no prewhitening" if spec.covariance.kind == "hac" else "another covariance"
    return (
        f"{design.nobs} observations cannot support {len(design.instruments)} instruments with this covariance "
        f"({describe(spec.covariance, None, design.longest_lead)}). Use fewer instruments, {remedy} or a longer sample."
    )


def _unreached(design: Design, moments: Moments) -> str:
    """The first parameter whose regressor the instruments cannot tell from those of the better-served ones."""
    jacobian = design.equation.linearised(design.parameters.spread(2)[-1])[1]
    fitted, whole = moments.qw[0] @ jacobian, moments.w_triangle[0] @ jacobian
    order = np.argsort(-np.linalg.norm(fitted, axis=0) / np.linalg.norm(whole, axis=0))
    shares = np.abs(np.diag(qr_triangle(fitted[:, order])) / np.diag(qr_triangle(whole[:, order])))
    return design.parameters.names[int(order[np.argmax(shares <= max(UNRELATED, shares.min()))])]


def _involved(names: list[str], triangle: Array, combination: Array) -> list[str]:
    """The instruments that make up a combination of the orthonormal ones."""
    weights = np.abs(np.linalg.solve(triangle, combination)) * np.linalg.norm(triangle, axis=0)
    return [name for name, weight in zip(names, weights, strict=True) if weight > 1e-4 * weights.max()]
