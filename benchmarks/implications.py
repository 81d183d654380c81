"""The bands over a robust set, against a loop over scipy's QZ, and the time to each first picture."""

from dataclasses import replace

import numpy as np
from scipy.linalg import ordqz

from benchmarks.implications_coverage import STRONG, study_of
from benchmarks.measure import Row, in_turns, seconds, speed_up
from nkpc_engine.analysis.implications import ImplicationsRequest
from nkpc_engine.arrays import Array
from nkpc_engine.implications.bands import Bands
from nkpc_engine.implications.estimated import EstimatedModel
from nkpc_engine.implications.forecasts import forecasts
from nkpc_engine.implications.fundamental import fundamental
from nkpc_engine.implications.responses import responses
from nkpc_engine.implications.robust_points import robust_points

POINTS, LOOPED, HORIZON = 10_000, 500, 20


def by_qz(model: EstimatedModel, theta: Array) -> Array:
    """The envelope of inflation's responses to both shocks, by Klein's (2000) method at each point in turn."""
    var = model.completed.var
    k = len(var.layout.state) - 1
    # The state, then this period's driving variable, then inflation, which is the one variable that can jump.
    ahead, now = np.eye(k + 2), np.zeros((k + 2, k + 2))
    now[:k, :k], now[0, k + 1], now[1, k] = var.layout.ageing[:k, :k], 1, 1
    now[k] = var.coefficients[0, :k] @ now[:k]
    solved = []
    for _, forward, backward, slope in theta:
        ahead[-1, -1], now[-1, [0, k, k + 1]] = forward, (-backward, -slope * var.scales[1] / var.scales[0], 1)
        _, _, alpha, beta, _, z = ordqz(now, ahead, sort="iuc", check_finite=False)
        if np.sum(np.abs(alpha) < np.abs(beta)) == k + 1:
            rule = np.linalg.solve(z[:-1, :-1].T, z[-1, :-1])
            motion, state = now[:-1, :-1] + np.outer(now[:-1, -1], rule), np.zeros((k + 1, 2))
            state[k, 0], state[:, 1] = 1, now[:-1, -1]
            paths = []
            for _ in range(HORIZON + 1):
                paths.append(rule @ state)
                state = motion @ state
            solved.append(paths)
    return np.array([np.min(solved, axis=0), np.max(solved, axis=0)])


def run(scale: int) -> list[Row]:
    study = study_of(STRONG, np.random.default_rng(0), 260 * scale)
    spec = study.analysis.model[0]
    model = ImplicationsRequest(study, spec).model()
    points = robust_points(model.fit, model.roles, study.test_name(spec), 0.95)
    many = replace(points, theta=np.resize(points.theta, (POINTS, 4)), score=np.resize(points.score, POINTS))
    bands = Bands(model.system, 0.95, many, var_error=True)
    sample = points.theta[:LOOPED]
    loop = by_qz(model, sample)[:, :, 0] * model.completed.var.scales[0] / model.completed.var.scales[1]
    ours = responses(model, HORIZON, bands).paths[0, 0].robust
    assert ours is not None and (ours[0] <= loop[0] + 1e-9).all() and (loop[1] <= ours[1] + 1e-9).all()
    works = {
        "responses": lambda: responses(model, HORIZON, bands),
        "forecasts": lambda: forecasts(model, None, (), False, bands),
        "fundamental inflation": lambda: fundamental(model, bands),
    }
    theirs, *times = in_turns(lambda: by_qz(model, sample), *works.values())
    rows = [
        speed_up(f"Bands of {name} over {POINTS:,} points", time, theirs * POINTS / LOOPED, "scipy's QZ in a loop", 20)
        for name, time in zip(works, times, strict=True)
    ]
    for name in ("causes", "fundamental", "contributions", "responses", "forecasts", "track_record"):

        def afresh(name: str = name) -> object:
            fresh = replace(study, memo=type(study.memo)())
            return getattr(ImplicationsRequest(fresh, spec, banded=False), name)()

        title = f"Implications, {name.replace('_', ' ')}: from an edit to the result without bands"
        # The track record has no bands to leave out: it estimates the model again at every date.
        rows.append(Row(title, 1000 * seconds(afresh, 0.2), "ms", at_most=None if name == "track_record" else 100))
    return rows
