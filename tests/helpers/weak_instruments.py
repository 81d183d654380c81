"""Two weakly identified regressors, and how often each test then rejects the truth."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.periods import Calendar
from nkpc_engine.estimation.instrumental.gmm import two_step_gmm
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.inference.registry import TESTS, batch_p_values
from nkpc_engine.model.building import build_design
from nkpc_engine.model.design import Design
from nkpc_engine.model.requests.sets import Method, RobustTestName
from nkpc_engine.model.settings import Covariance, Optimiser
from nkpc_engine.model.spec import ModelSpec

TRUTH = {"a": 0.5, "b": 0.0}
_BATCH = 250


class Process(NamedTuple):
    """Two regressors, each correlated 0.67 with the error, and each with a concentration parameter of 2."""

    periods: int
    instruments: int
    moving_average: float
    covariance: Covariance


DGPS = {
    "iid, k = 4": Process(200, 4, 0.0, Covariance(kind="robust")),
    "MA(1), k = 4": Process(200, 4, 0.5, Covariance(lags=4)),
    "Newey-West, k = 4": Process(200, 4, 0.5, Covariance()),
}


def draw(dgp: Process, count: int, rng: np.random.Generator) -> Moments:
    """The instruments are AR(1) with a coefficient of 0.5, so that serially correlated errors matter."""
    z = rng.standard_normal((count, dgp.periods, dgp.instruments))
    for period in range(1, dgp.periods):
        z[:, period] = 0.5 * z[:, period - 1] + np.sqrt(0.75) * z[:, period]
    shocks = rng.standard_normal((count, dgp.periods + 1, 3))
    shocks = (shocks[:, 1:] + dgp.moving_average * shocks[:, :-1]) / np.hypot(1, dgp.moving_average)
    error = 0.67 * (shocks[..., 0] + shocks[..., 1]) + np.sqrt(1 - 2 * 0.67**2) * shocks[..., 2]
    x = np.sqrt(2 / dgp.periods) * z[..., :2] + shocks[..., :2]
    ones = np.ones((count, dgp.periods, 1))
    y = x @ list(TRUTH.values()) + error
    return Moments(np.concatenate([y[..., None], x, ones], axis=-1), np.concatenate([ones, z], axis=-1))


def design_of(moments: Moments, covariance: Covariance) -> Design:
    instruments = {f"z{index}": values for index, values in enumerate(moments.z[0].T[1:])}
    columns = dict(zip(("y", "x1", "x2"), moments.w[0].T, strict=False)) | instruments
    data = Dataset(Calendar("Q", 0, moments.nobs), {name: Series(values) for name, values in columns.items()})
    spec = ModelSpec("model", "y = a*x1 + b*x2 + c", ("a", "b", "c"), instruments=("1", *instruments))
    return build_design(spec.replace(covariance=covariance), data)


def rejection_rates(
    dgp: Process,
    replications: int,
    joint: Sequence[RobustTestName],
    single: Sequence[tuple[RobustTestName, Method]] = (),
) -> dict[str, float]:
    """At the 5% level: GMM's t test of a, the `joint` tests of a and b, and the `single` tests of a alone."""
    rng, rejected = np.random.default_rng(2006), []
    for done in range(0, replications, _BATCH):
        moments = draw(dgp, min(_BATCH, replications - done), rng)
        design = design_of(moments, dgp.covariance)
        fits = two_step_gmm(moments, design.equation, dgp.covariance, Optimiser())
        found = {"t": np.abs(fits.theta[:, 0] - TRUTH["a"]) > 1.96 * np.sqrt(fits.covariance[:, 0, 0])}
        for name in joint:
            found[TESTS[name].title] = batch_p_values(design, moments, TRUTH, name) < 0.05
        for name, method in single:
            p_values = batch_p_values(design, moments, {"a": TRUTH["a"]}, name, method)
            found[f"{TESTS[name].title}, {method}"] = p_values < 0.05
        rejected.append(found)
    return {title: float(np.concatenate([batch[title] for batch in rejected]).mean()) for title in rejected[0]}
