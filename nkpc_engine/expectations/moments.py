"""What a solved system implies: population moments, impulse responses and simulated paths."""

from collections.abc import Sequence

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.errors import EstimationError
from nkpc_engine.expectations.solver import LawOfMotion
from nkpc_engine.expectations.system import Dated, positions


def means(motion: LawOfMotion, terms: Sequence[Dated]) -> Array:
    """The population mean of each term."""
    return _state_mean(motion)[positions(motion.variables, terms)[0]]


def autocovariances(motion: LawOfMotion, shock_covariance: Array, terms: Sequence[Dated], lags: int = 0) -> Array:
    """(lags + 1, m, m): entry j is `Cov(w_t, w_{t-j})` for the m terms w. A lead is the realised value.

    `shock_covariance` is that of `motion.shocks`.
    """
    indices, shifts = positions(motion.variables, terms)
    n = len(motion.variables)
    distances = np.subtract.outer(shifts, shifts) + np.arange(lags + 1)[:, None, None]
    reach = int(np.abs(distances).max())
    table = np.empty((2 * reach + 1, n, n))
    moment = _state_covariance(motion, shock_covariance)[:, :n]
    for distance in range(reach + 1):
        table[reach - distance], table[reach + distance] = moment[:n].T, moment[:n]
        moment = motion.transition @ moment
    index = np.array(indices)
    result: Array = table[reach + distances, index[:, None], index]
    return result


def impulse_responses(motion: LawOfMotion, horizon: int) -> Array:
    """(horizon + 1, n, shocks): each variable's response to a unit value of each shock, from the period of impact."""
    responses = [motion.impact]
    for _ in range(horizon):
        responses.append(motion.transition @ responses[-1])
    return np.array(responses)[:, : len(motion.variables)]


def simulate(motion: LawOfMotion, shocks: Array) -> Array:
    """Shocks (..., periods, shocks) give paths (..., periods, n), from the mean, or from zero with a unit root."""
    n = len(motion.variables)
    start = _state_mean(motion) if motion.stationary else np.zeros(len(motion.intercept))
    state = np.broadcast_to(start, (*shocks.shape[:-2], len(start)))
    # The loop holds the GIL, so all that can be is done before it, with each period's numbers side by side.
    states, transition = np.moveaxis(shocks, -2, 0) @ motion.impact.T.copy(), motion.transition.T.copy()
    states += np.broadcast_to(motion.intercept, state.shape).copy()  # numpy is slow to repeat so short a row
    for following in states:
        following += state @ transition
        state = following
    return np.ascontiguousarray(np.moveaxis(states[..., :n], 0, -1)).mT


def _require_stationary(motion: LawOfMotion) -> None:
    if not motion.stationary:
        raise EstimationError("The solution has a unit root, so it is not stationary and has no population moments.")


def _state_mean(motion: LawOfMotion) -> Array:
    _require_stationary(motion)
    return np.linalg.solve(np.eye(len(motion.intercept)) - motion.transition, motion.intercept)


def _state_covariance(motion: LawOfMotion, shock_covariance: Array) -> Array:
    """The solution of `V = T V T' + R Σ R'`, found in units that make the variables alike in size."""
    from scipy.linalg import solve_discrete_lyapunov

    _require_stationary(motion)
    if not np.isfinite(shock_covariance).all():
        raise EstimationError("The data do not reveal the solution's shocks, so it has no population moments.")
    innovation = motion.impact @ shock_covariance @ motion.impact.T
    reached = innovation
    for _ in motion.transition:
        reached = innovation + motion.transition @ reached @ motion.transition.T
    n = len(motion.variables)
    size = np.sqrt(np.abs(np.diag(reached)[:n]))
    size = np.tile(np.where(size > 0, size, 1.0), len(reached) // n)
    scale = np.outer(size, size)
    solved = solve_discrete_lyapunov(motion.transition * size / size[:, None], innovation / scale)
    covariance: Array = scale * (solved + solved.T) / 2
    return covariance
