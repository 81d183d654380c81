"""Confidence sets, with 24 instruments and the constant: against ivmodels and linearmodels, and in T and memory."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from math import prod

import numpy as np

from benchmarks.measure import Row, duration, in_turns, peak_mb, speed_up
from benchmarks.plain_filtered import plain_filtered_s
from benchmarks.problems import HYBRID, SERIES, hybrid_design, peer_arguments, us_data
from benchmarks.whole_command import added_seconds, time_ratio
from nkpc_engine.analysis.set_pictures import SetPicture, default_entry, set_picture
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data.source import DataSource
from nkpc_engine.inference.grid import evaluate_grid
from nkpc_engine.inference.registry import TESTS, robust_test
from nkpc_engine.inference.summary import summarise
from nkpc_engine.model.design import Design
from nkpc_engine.model.recommendation import with_recommended_test
from nkpc_engine.model.requests.sets import Axis, ConfidenceSetSpec, RobustTestName
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import Cancelled
from nkpc_engine.report.figures.sets import set_figures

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

FEW = ("1", "pi(-1 to -4)", "s(-1 to -4)")
LONG_FILTERS = {
    "a smoothed rule with a lead of 4": ModelSpec(
        "rule",
        "FEDFUNDS = rho*FEDFUNDS(-1) + (1 - rho)*(c + beta*4*pi(+4) + gamma*gap(+1))",
        ("c", "beta", "gamma", "rho"),
        bounds={"rho": (0, 0.999)},
        instruments=("1", "FEDFUNDS(-1 to -4)", "pi(-1 to -4)", "gap(-1 to -4)"),
    ),
    "a curve with a lead of 12": HYBRID.replace(equation=HYBRID.equation.replace("+1", "+12")),
    "no lead and three endogenous regressors": HYBRID.replace(
        equation=HYBRID.equation.replace("pi(+1)", "dw") + " + kappa*dcp",
        parameters=(*HYBRID.parameters, "kappa"),
        instruments=(*FEW, "dw(-1 to -4)", "dcp(-1 to -2)"),
    ),
}
_LARGE_GRID = 16_000_000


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
    rows += [_filtered_point(each) for each in (hybrid, hybrid_design(scale, instruments=FEW))]
    if scale == 1:
        rows += [
            _added_point(_ivmodels(hybrid), HYBRID, PLANE),
            _added_point(_ivmodels(hybrid), HYBRID.replace(**CALVO), cube(1)),
            *(_beside_ar(title, spec) for title, spec in LONG_FILTERS.items()),
        ]
    return [*rows, _first_picture(scale, HYBRID.replace(instruments=FEW)), _first_picture(scale, HYBRID)]


def _per_point(peer: Callable[[], object], *grids: tuple[Design, RobustTestName, dict[str, Axis]]) -> list[float]:
    """The peer's time for one point, then each grid's. Ours runs from the design to which points are accepted."""

    def whole(design: Design, test: RobustTestName, axes: dict[str, Axis]) -> None:
        evaluate_grid(robust_test(design, list(axes), test), axes).accepted(0.95)

    theirs, *ours = in_turns(peer, *(partial(whole, *grid) for grid in grids))
    sizes = (prod(count for _, _, count in axes.values()) for _, _, axes in grids)
    return [theirs, *(time / size for time, size in zip(ours, sizes, strict=True))]


def _filtered_point(design: Design) -> Row:
    residual = design.w @ design.equation.coefficients(np.array([0, 0, 0.6, 0.02]))
    plain = partial(plain_filtered_s, residual, design.w[:, design.exogenous], design.z)
    theirs, ours = _per_point(plain, (design, "filtered-s", PLANE))
    return speed_up(f"Filtered S grid, 401², {len(design.instruments)} instruments", ours, theirs, "plain scipy", 300)


def _added_point(peer: Callable[[], object], spec: ModelSpec, axes: dict[str, Axis]) -> Row:
    def analysis(count: int) -> Analysis:
        entry = ConfidenceSetSpec("set", "ar", grid={name: (*axis[:2], count) for name, axis in axes.items()})
        model = spec.replace(sample="1970Q1 1997Q4", confidence_set=(entry,))
        return Analysis(data=(DataSource(example="us"),), series=SERIES, model=(model,))

    count = round(_LARGE_GRID ** (1 / len(axes)))
    added, theirs = added_seconds(analysis(5), analysis(count), peer)
    name = f"AR point added to `nkpc run`, {count}{'²³'[len(axes) - 2]} grid"
    return speed_up(name, added / count ** len(axes), theirs, "ivmodels", 3000)


def _beside_ar(title: str, spec: ModelSpec) -> Row:
    recommended, with_ar = (
        Analysis(data=(DataSource(example="us"),), series=SERIES, model=(model,))
        for model in (spec, spec.replace(robust_test="ar"))
    )
    return Row(f"`nkpc run` of {title}", time_ratio(recommended, with_ar), "×", "the same run with AR", at_most=3)


def _first_picture(scale: int, spec: ModelSpec) -> Row:
    """From a model that has just been estimated to all that the first, coarse picture shows."""
    data = us_data(scale)
    spec, times = with_recommended_test(spec, data), []

    def stop(picture: SetPicture) -> None:
        set_figures(picture)
        raise Cancelled

    for _ in range(7):
        study = Study(given=data)
        study.columns(spec)
        start = time.perf_counter()
        with suppress(Cancelled):
            set_picture(study, spec, default_entry(spec), preview=stop)
        times.append(time.perf_counter() - start)
    name = f"First picture of the default set, {len(study.design(spec).instruments)} instruments"
    return Row(name, 1000 * min(times), "ms", TESTS[spec.robust_test].title, at_most=100)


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
