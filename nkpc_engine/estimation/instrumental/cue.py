"""The continuously updated estimator (Hansen, Heaton and Yaron 1996) and LIML, its iid case, for a batch of samples."""

import numpy as np

from nkpc_engine.arrays import Array, cholesky, qr_triangle, solve, squared_norm, times
from nkpc_engine.estimation.covariances.long_run import long_run, weight_root
from nkpc_engine.estimation.instrumental.cue_objective import CueObjective
from nkpc_engine.estimation.instrumental.faults import Fault, Faults, data_faults, dependent_lost
from nkpc_engine.estimation.instrumental.gmm import (
    Batch,
    checked,
    divisor,
    first_step,
    lowest_point,
    sandwich,
    unweighted_long_run,
    weighted_step,
)
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.optimisers.least_squares import CLEARLY_LOWER, best
from nkpc_engine.estimation.optimisers.minimise import Minimum, Rows, minimise
from nkpc_engine.estimation.optimisers.search import Derivatives, even_starts, is_plain, scattered_starts, search
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.settings import Covariance, Optimiser
from nkpc_engine.progress import Progress, part, silent

_IID = Covariance(kind="iid")
_FINEST_DIFFERENCED = 1e-6
_FIRST_DAMPING = 0.01  # J is nearly flat far from a minimum, where full Newton steps fail
# Where this many minima are about as low as each other, a lower one is often still hidden.
_RUGGED, _MORE_STARTS, _SAME_HEIGHT = 3, 4, 1e-3


def continuously_updated(
    moments: Moments, equation: Equation, choice: Covariance, settings: Optimiser, progress: Progress = silent
) -> Batch:
    """The lowest minimum of J(θ). An automatic bandwidth is chosen once, from the 2SLS residuals."""
    minima, bandwidth, fault = _lowest_j(moments, equation, choice, settings, progress)
    theta, j, _ = best(minima)
    coefficients, jacobian = equation.linearised(theta)
    root = weight_root(long_run(moments, moments.residuals(coefficients), choice, bandwidth).matrix)
    covariance = sandwich(solve(root, moments.qw @ jacobian), None, moments.nobs, choice)
    return checked(moments, equation, Batch(theta, covariance, j, bandwidth, minima, fault))


def limited_information_ml(
    moments: Moments, equation: Equation, choice: Covariance, settings: Optimiser, progress: Progress = silent
) -> Batch:
    """Minimise u'Pu/u'u, with k-class standard errors.

    J is Sargan's statistic at the estimate under iid errors, and otherwise that of GMM weighted by LIML's residuals.
    """
    if is_plain(equation):
        minima = _smallest_eigenvector(moments, equation)
        fault = data_faults(moments, equation, best(first_step(moments, equation, settings)).theta)
    else:
        minima, _, fault = _lowest_j(moments, equation, _IID, settings, part(progress, 0, 2))
    theta, sargan, _ = best(minima)
    moment_cov, _, second = weighted_step(moments, equation, theta, choice, settings, part(progress, 1, 2))
    moment_cov = unweighted_long_run(moments, equation, theta, choice, moment_cov)
    kappa = 1 / (1 - sargan / moments.nobs)
    covariance = _k_class_covariance(moments, equation.linearised(theta)[1], kappa, moment_cov.matrix, choice)
    j = sargan if choice.kind == "iid" else best(second).value
    return checked(moments, equation, Batch(theta, covariance, j, moment_cov.bandwidth, minima, fault))


def _lowest_j(
    moments: Moments, equation: Equation, choice: Covariance, settings: Optimiser, progress: Progress
) -> tuple[Minimum, Array, Faults]:
    """Where each start ended, the bandwidth, and the faults that were plain before the search."""
    first = first_step(moments, equation, settings, part(progress, 0, 2))
    # J does not depend on the normalisation, so it may have a minimum even where 2SLS has none.
    fault, pilot = data_faults(moments, equation, best(first).theta), _best_or_lowest(first)
    fault[fault == Fault.NOT_CONVERGED] = Fault.NONE
    moment_cov, root, second = weighted_step(moments, equation, pilot, choice, settings.replace(starts=1), silent)
    fault[(fault == Fault.NONE) & np.isnan(root[:, 0, 0])] = Fault.SINGULAR_WEIGHT
    two_step, weighted = _best_or_lowest(second), solve(root, moments.qw)
    starts = _starts(moments, equation, two_step, weighted, settings.starts)
    starts[fault != Fault.NONE] = np.nan
    minima = _descend(moments, equation, choice, moment_cov.bandwidth, starts, settings, part(progress, 2, 4))

    if len(rugged := np.flatnonzero(_close_minima(minima) >= _RUGGED)):
        some, count = moments.take(rugged), _MORE_STARTS * settings.starts
        starts = _starts(some, equation, two_step[rugged], weighted[rugged], count)
        more = _descend(some, equation, choice, moment_cov.bandwidth[rugged], starts, settings, part(progress, 3, 4))
        minima = _extended(minima, rugged, more)
    return minima, moment_cov.bandwidth, fault


def _descend(
    moments: Moments,
    equation: Equation,
    choice: Covariance,
    bandwidth: Array,
    starts: Array,
    settings: Optimiser,
    progress: Progress,
) -> Minimum:
    objective = CueObjective(moments, choice, bandwidth, progress)
    if not objective.exact:
        settings = settings.replace(tolerance=max(settings.tolerance, _FINEST_DIFFERENCED))
    if is_plain(equation):
        minima = _search_directions(objective, moments, equation, starts, settings, progress)
    else:
        minima = search(objective, equation, starts, settings, progress)
    finite = ~dependent_lost(moments, equation.coefficients(minima.theta))
    return minima._replace(converged=minima.converged & finite)


def _close_minima(minima: Minimum) -> Array:
    """(N,): at how many distinct heights the searches ended, among those that the data hardly tell from the lowest."""
    heights = np.sort(np.where(np.isfinite(minima.value), minima.value, np.nan), axis=1)
    steps = (np.diff(heights, axis=1) > _SAME_HEIGHT) & (heights[:, 1:] < heights[:, :1] + CLEARLY_LOWER)
    count: Array = 1 + steps.sum(axis=1)
    return count


def _extended(minima: Minimum, rows: Rows, more: Minimum) -> Minimum:
    """With the ends of further starts, which only some members of the batch had."""
    shape = len(minima.value), more.value.shape[1]
    theta, value = np.full((*shape, more.theta.shape[2]), np.nan), np.full(shape, np.inf)
    converged = np.zeros(shape, bool)
    theta[rows], value[rows], converged[rows] = more
    return Minimum(
        np.hstack([minima.theta, theta]), np.hstack([minima.value, value]), np.hstack([minima.converged, converged])
    )


def _best_or_lowest(minima: Minimum) -> Array:
    theta = best(minima).theta
    return np.where(np.isfinite(theta), theta, lowest_point(minima))


def _starts(moments: Moments, equation: Equation, two_step: Array, weighted: Array, count: int) -> Array:
    """The two-step estimate, the model's own start, then points around the first and over the bounds."""
    parameters, others = equation.parameters, max(count - 2, 0)
    bounded = (np.isfinite(parameters.lower) & np.isfinite(parameters.upper)).any()
    around = others // 3 if bounded or equation.affine is None else others
    covariance = sandwich(weighted @ equation.linearised(two_step)[1], None, moments.nobs, _IID)
    stated = np.broadcast_to(parameters.start, two_step.shape)
    starts = [np.stack([two_step, stated], axis=1)[:, :count], scattered_starts(two_step, covariance, around)]
    if others > around:
        starts.append(even_starts(weighted, equation, others - around))
    return np.concatenate(starts, axis=1)


def _homogeneous(moments: Moments, equation: Equation) -> tuple[Array, Array]:
    """[C, c₀], and the triangle U (N, p+1, p+1) for which the mean squared residual is |U (θ, 1)|²."""
    assert equation.affine is not None
    columns = np.column_stack(equation.affine[::-1])
    return columns, qr_triangle(moments.w_triangle @ columns)


def _to_theta(triangle: Array, directions: Array) -> Array:
    """(N, n, p+1) gives (N, n, p)."""
    scaled = solve(triangle, directions.mT).mT
    theta: Array = scaled[..., :-1] / scaled[..., -1:]
    return theta


def _search_directions(
    objective: CueObjective,
    moments: Moments,
    equation: Equation,
    starts: Array,
    settings: Optimiser,
    progress: Progress,
) -> Minimum:
    """J depends only on the residual's direction, so search the sphere, where infinite θ is a point like any other."""
    (count, each, size), (columns, triangle) = starts.shape, _homogeneous(moments, equation)
    basis = solve(triangle.mT, np.broadcast_to(columns.T, (count, *columns.T.shape))).mT

    def on_sphere(points: Array, rows: Rows) -> Derivatives:
        sample_basis = basis[rows // each]
        value, gradient, hessian = objective(times(sample_basis, points), rows // each)
        length = squared_norm(points)[:, None, None]
        radial = points[:, :, None] * points[:, None, :] / length
        tangent = sample_basis - sample_basis @ radial
        return value, times(sample_basis.mT, gradient), tangent.mT @ hessian @ tangent + radial / length

    points = np.concatenate([starts, np.ones((count, each, 1))], axis=2) @ triangle.mT
    limit = np.full(size + 1, np.inf)
    flat = points.reshape(-1, size + 1)
    ends = minimise(on_sphere, flat, -limit, limit, settings, progress, each, first_damping=_FIRST_DAMPING)
    theta = _to_theta(triangle, ends.theta.reshape(points.shape))
    return Minimum(theta, ends.value.reshape(count, each), ends.converged.reshape(count, each))


def _smallest_eigenvector(moments: Moments, equation: Equation) -> Minimum:
    columns, triangle = _homogeneous(moments, equation)
    explained = solve(triangle.mT, (moments.qw @ columns).mT)
    usable = np.isfinite(explained.sum(axis=(1, 2)))
    roots, vectors = np.linalg.eigh(np.where(usable[:, None, None], explained @ explained.mT, 0))
    theta = _to_theta(triangle, vectors.mT[:, :1])
    finite = ~dependent_lost(moments, equation.coefficients(theta))
    return Minimum(theta, moments.nobs * np.maximum(roots[:, :1], 0), usable[:, None] & finite)


def _k_class_covariance(
    moments: Moments, jacobian: Array, kappa: Array, moment_cov: Array, choice: Covariance
) -> Array:
    """The bread is X'(I - κM)X, or that of 2SLS where a bound leaves it indefinite."""
    inverse = solve(qr_triangle(moments.w_triangle @ jacobian), np.eye(jacobian.shape[-1])[None])
    fitted = moments.qw @ jacobian @ inverse  # of regressors that are orthonormal
    weight, explained = kappa[:, None, None], fitted.mT @ fitted
    bread = weight * explained + (1 - weight) * np.eye(jacobian.shape[-1])
    bread = np.where(np.isfinite(cholesky(bread)), bread, explained)
    filling = moment_cov[:, :1, :1] * bread if choice.kind == "iid" else fitted.mT @ moment_cov @ fitted
    outer = solve(bread, inverse.mT)
    covariance: Array = outer.mT @ filling @ outer / divisor(moments.nobs, jacobian.shape[-1], choice)
    return covariance
