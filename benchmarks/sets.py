"""Confidence sets, with 24 instruments and the constant: against ivmodels and linearmodels, and in T and memory."""

from collections.abc import Callable
from functools import partial
from math import prod

import numpy as np

from benchmarks.measure import Row, duration, in_turns, peak_mb, seconds, speed_up
from benchmarks.problems import hybrid_design, peer_arguments
from nkpc_engine.inference.grid import evaluate_grid
from nkpc_engine.inference.grid_range import affordable_count, set_range
from nkpc_engine.inference.registry import robust_test
from nkpc_engine.inference.summary import summarise
from nkpc_engine.model.design import Design
from nkpc_engine.model.requests.sets import Axis, RobustTestName
from nkpc_engine.model.settings import Covariance

CALVO = {
    "parameters": ("c", "omega", "theta", "beta"),
    "derived": {
        "phi": "theta + omega*(1 - theta*(1 - beta))",
        "gamma_f": "beta*theta/phi",
        "gamma_b": "omega/phi",
        "lambda": "(1 - omega)*(1 - theta)*(1 - beta*theta)/phi",
    },
}
PLANE = {"gamma_f": (-0.5, 1.5, 401), "lambda": (-0.4, 0.6, 401)}


def cube(count: int) -> dict[str, Axis]:
    return dict.fromkeys(("omega", "theta", "beta"), (0.01, 0.99, count))


def run(scale: int) -> list[Row]:
    hybrid, calvo = hybrid_design(scale), hybrid_design(scale, **CALVO)
    longer = hybrid_design(10 * scale, **CALVO)
    ar_peer, plane, ar, ar_long = _per_point(
        _ivmodels(hybrid), (hybrid, "ar", PLANE), (calvo, "ar", cube(99)), (longer, "ar", cube(99))
    )
    cue_peer, s, s_long = _per_point(_linearmodels(hybrid), (calvo, "s", cube(50)), (longer, "s", cube(50)))
    rows = [
        speed_up("AR grid, 401², per point", plane, ar_peer, "ivmodels", 1000),
        speed_up("AR grid, 99³ deep parameters, per point", ar, ar_peer, "ivmodels", 3000),
        speed_up("S grid, 50³ deep parameters, per point", s, cue_peer, "linearmodels' CUE objective", 20),
    ]
    for test, short, long in (("ar", ar, ar_long), ("s", s, s_long)):
        detail = f"{duration(long)} at T = {longer.nobs} against {duration(short)} at T = {calvo.nobs}"
        rows.append(Row(f"{test.upper()} grid, cost per point at ten times T", long / short, "×", detail, at_most=1.3))
    memory = peak_mb(lambda: summarise(evaluate_grid(robust_test(calvo, list(cube(1)), "ar-k"), cube(216)), 0.95))
    rows.append(Row("Memory for a grid of 10 million points", memory, "MB", "AR-K, which stores most", at_most=500))
    return [*rows, _first_picture(hybrid_design(scale, covariance=Covariance()))]


def _per_point(peer: Callable[[], object], *grids: tuple[Design, RobustTestName, dict[str, Axis]]) -> list[float]:
    """The peer's time for one point, then each grid's. Ours runs from the design to which points are accepted."""

    def whole(design: Design, test: RobustTestName, axes: dict[str, Axis]) -> None:
        evaluate_grid(robust_test(design, list(axes), test), axes).accepted(0.95)

    theirs, *ours = in_turns(peer, *(partial(whole, *grid) for grid in grids))
    sizes = (prod(count for _, _, count in axes.values()) for _, _, axes in grids)
    return [theirs, *(time / size for time, size in zip(ours, sizes, strict=True))]


def _first_picture(design: Design) -> Row:
    def coarse() -> None:
        test = robust_test(design, list(PLANE))
        axes = {name: (*ends, affordable_count(test, 0.015)) for name, ends in set_range(test).ranges.items()}
        summarise(evaluate_grid(test, axes), 0.95)

    return Row("First S picture, Newey-West bandwidth", 1000 * seconds(coarse), "ms", "the range and a coarse grid")


def _ivmodels(design: Design) -> Callable[[], object]:
    from ivmodels.tests import anderson_rubin_test

    y, exogenous, endogenous, excluded = peer_arguments(design)
    lag, beta = exogenous[:, np.ptp(exogenous, axis=0) > 0], np.array([0.6, 0.02, 0.35])
    return lambda: anderson_rubin_test(Z=excluded, X=endogenous, y=y, beta=beta, D=lag)


def _linearmodels(design: Design) -> Callable[[], object]:
    from linearmodels.iv import IVGMMCUE

    y, exogenous, endogenous, excluded = peer_arguments(design)
    model = IVGMMCUE(y, exogenous, endogenous, excluded, weight_type="kernel", kernel="bartlett", bandwidth=4)
    x, z, theta = np.hstack([exogenous, endogenous]), np.hstack([exogenous, excluded]), np.array([0, 0.35, 0.6, 0.02])
    return lambda: model.j(theta, x, y[:, None], z)
