"""FIML against Nelder-Mead with one QZ for each evaluation, and VAR-ML against SLSQP, each from the same starts."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import ordqz
from scipy.optimize import minimize

from benchmarks.measure import Row, in_turns, peak_mb, seconds, speed_up
from benchmarks.problems import hybrid_design
from nkpc_engine.arrays import Array
from nkpc_engine.estimation.full_information.fiml import FimlSearch, fiml
from nkpc_engine.estimation.full_information.optimal_instruments import oi_gmm
from nkpc_engine.estimation.full_information.problem import Problem
from nkpc_engine.estimation.full_information.profile import profile_likelihood
from nkpc_engine.estimation.full_information.starts import interior_starts
from nkpc_engine.estimation.full_information.var_ml.estimator import var_ml
from nkpc_engine.estimation.full_information.var_ml.likelihood import VarLikelihood
from nkpc_engine.estimation.full_information.var_ml.surface import VarSurface
from nkpc_engine.model.design import Design
from nkpc_engine.model.settings import Completing
from nkpc_engine.model.terms import CONSTANT, Term
from nkpc_engine.progress import silent

VARIABLES, LAGS = ("pi", "s", "gap", "spread"), 3


def plain_objective(design: Design) -> Callable[[Array], float]:
    """Minus the hybrid curve's log likelihood, as one would first write it."""
    n = len(VARIABLES)
    current = design.matrix([Term(name) for name in VARIABLES])
    state = design.matrix([*(Term(name, -lag) for lag in range(1, LAGS + 1) for name in VARIABLES), CONSTANT])
    k = state.shape[1]
    # Klein's form in (state, pi): `ahead @ E x(+1) = now @ x`.
    ahead, now = np.eye(k + 1), np.zeros((k + 1, k + 1))
    now[0, k] = now[k - 1, k - 1] = 1
    now[1:n, :k] = np.linalg.lstsq(state, current[:, 1:])[0].T
    now[n : k - 1, : k - 1 - n] = np.eye(k - 1 - n)

    def objective(theta: Array) -> float:
        constant, backward, forward, slope = theta
        ahead[k, [k, 1]] = forward, slope
        now[k, [k, 0, k - 1]] = 1, -backward, -constant
        _, _, alpha, beta, _, z = ordqz(now, ahead, sort=lambda a, b: np.abs(a) <= (1 + 1e-6) * np.abs(b))
        if np.sum(np.abs(alpha) <= (1 + 1e-6) * np.abs(beta)) != k:
            return 1e10
        errors = current - state @ np.vstack([np.linalg.solve(z[:k, :k].T, z[k, :k]), now[1:n, :k]]).T
        log_determinant = np.linalg.slogdet(errors.T @ errors / design.nobs)[1]
        return float(design.nobs / 2 * (n * (1 + np.log(2 * np.pi)) + log_determinant))

    return objective


def slsqp(design: Design, starts: Array) -> float:
    """The hybrid curve's highest constrained log likelihood, as one would first find it. Each VAR starts at OLS."""
    n = len(VARIABLES)
    current = design.matrix([Term(name) for name in VARIABLES])
    state = design.matrix([*(Term(name, -lag) for lag in range(1, LAGS + 1) for name in VARIABLES), CONSTANT])
    k = state.shape[1]
    transition, unit = np.eye(k, k, -n), np.eye(k)
    transition[-1] = unit[-1]

    def objective(point: Array) -> float:
        errors = current - state @ point[4:].reshape(n, k).T
        log_determinant = np.linalg.slogdet(errors.T @ errors / design.nobs)[1]
        return float(design.nobs / 2 * (n * (1 + np.log(2 * np.pi)) + log_determinant))

    def restrictions(point: Array) -> Array:
        (constant, backward, forward, slope), rows = point[:4], point[4:].reshape(n, k)
        transition[:n] = rows
        gap: Array = (
            rows[0] - constant * unit[-1] - backward * unit[0] - forward * rows[0] @ transition - slope * rows[1]
        )
        return gap

    ols, rule = np.linalg.lstsq(state, current)[0].T.ravel(), {"type": "eq", "fun": restrictions}
    ends = [minimize(objective, np.r_[theta, ols], method="SLSQP", constraints=rule) for theta in starts]
    return -min((float(end.fun) for end in ends if np.abs(restrictions(end.x)).max() < 1e-6), default=np.inf)


def var_ml_rows(design: Design) -> list[Row]:
    """SLSQP takes so long that one turn has to do for it."""
    starts = VarSurface(VarLikelihood(Problem(design, silent))).starts()[:, :4]
    fit, heights = var_ml(design), []
    before = seconds(lambda: var_ml(design))
    plain = seconds(lambda: heights.append(slsqp(design, starts)), 0, calls=1)
    ours = min(before, seconds(lambda: var_ml(design)))
    assert fit.log_likelihood is not None
    return [
        speed_up(f"VAR-ML, {len(starts)} starts", ours, plain, "SLSQP on the constrained likelihood", 10),
        Row(
            "VAR-ML's log likelihood above SLSQP's best", fit.log_likelihood - heights[0], "log points", at_least=-1e-4
        ),
    ]


def run(scale: int) -> list[Row]:
    design = hybrid_design(
        scale,
        estimator="fiml",
        completing=Completing(VARIABLES[1:], LAGS, joint=False, forecasts="solved", maximum="peak"),
    )
    fit, objective = fiml(design), plain_objective(design)
    starts = interior_starts(Problem(design, silent))

    def nelder_mead() -> float:
        return float(min(minimize(objective, start, method="Nelder-Mead").fun for start in starts))

    best, (ours, plain) = nelder_mead(), in_turns(lambda: fiml(design), nelder_mead)
    assert fit.log_likelihood is not None
    assert isinstance(fit.detail, FimlSearch)
    search = fit.detail
    memory = peak_mb(lambda: fiml(design))
    profile = seconds(lambda: profile_likelihood(design, search, "gamma_f"))
    return [
        speed_up(f"FIML, {len(starts)} starts", ours, plain, "Nelder-Mead with one QZ per evaluation", 10, memory),
        Row("FIML's log likelihood above Nelder-Mead's best", fit.log_likelihood + best, "log points", at_least=-1e-6),
        Row("FIML profile likelihood, with its interval", 1000 * profile, "ms"),
        Row("OI-GMM with its search for rivals", 1000 * seconds(lambda: oi_gmm(design)), "ms"),
        *var_ml_rows(design),
    ]
