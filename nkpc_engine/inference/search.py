"""Global minima over a few parameters, at many points at once: a scan, then Newton steps from its best dips.

Each point is searched on its own, never from a neighbour's answer, so a grid and a single test give the same figure.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, times
from nkpc_engine.estimation.optimisers.differences import differences, stencil
from nkpc_engine.estimation.optimisers.minimise import Rows, minimise
from nkpc_engine.model.settings import Optimiser
from nkpc_engine.threads import checkpoint

Function = Callable[[Array, Rows], Array]
"""Arguments (M, n) and the problem that each belongs to give the values (M,)."""


class Effort(NamedTuple):
    step: float
    """Of the central differences, as a share of the residual's size."""
    optimiser: Optimiser
    enough: float = -np.inf
    """A search may stop below this value, for a caller who only asks whether the minimum is below it."""
    patience: int | None = None
    """After so many steps, only the starts that are close to their problem's best go on."""


SMOOTH = Effort(1e-5, Optimiser(tolerance=1e-6, max_iterations=60))
KINKED = Effort(1e-4, Optimiser(tolerance=1e-4, max_iterations=16))
"""For a covariance fitted at each point, which puts kinks in the statistic."""
JUMPY = KINKED._replace(patience=4)
"""For a fitted filter, which can jump from one minimum to another. A start that runs into a jump never settles."""
CURVED = Effort(1e-4, Optimiser(tolerance=1e-4, max_iterations=50), patience=20)
"""The same for nonlinear parameters, whose curved valleys take more steps."""
_CLOSE_BEHIND = 0.3
_FITTED_STARTS = 2
_TIE = 1e-6
"""Where a minimum is flat, the evenly spread starts settle which of its points is reported."""


def lowest_direction(function: Function, axes: Array, effort: Effort) -> tuple[Array, Array]:
    """The minimum of a function that ignores its argument's scale: the argument (N, r) and the value (N,).

    `axes` (N, r, r) are orthonormal columns in a natural metric, the likeliest first. Searching directions and not
    coefficients finds a minimum that lies far out or at infinity, as it often does under weak identification.
    """
    count, size, _ = axes.shape
    directions, neighbours = _hemisphere(size)
    scan = _values(function, (axes @ directions.T).mT)
    problems, starts = lowest_dips(scan, neighbours, min(size + 1, 4))
    # Each start is polished in its tangent plane.
    frames = axes[problems] @ np.linalg.qr(directions[starts, :, None], mode="complete")[0]

    def in_plane(offsets: Array, rows: Rows) -> Array:
        return function(frames[rows, :, 0] + times(frames[rows, :, 1:], offsets), problems[rows])

    origin, open_end = np.zeros((len(problems), size - 1)), np.full(size - 1, np.inf)
    offsets, values = _polish(in_plane, origin, origin + 1, -open_end, open_end, effort, problems)
    best = winners(np.fmin(values, scan[problems, starts]), problems, count)
    return (frames[:, :, 0] + times(frames[:, :, 1:], offsets))[best], values[best]


def lowest_in_box(
    function: Function, candidates: Array, fitted: Array, scales: Function, lower: Array, upper: Array, effort: Effort
) -> Array:
    """The argument (N, n) of the minimum within bounds.

    It starts from the dips among the evenly spread `candidates` (N, count, n), and from the lowest `fitted` ones.
    `scales` gives the change in each argument that would move the residual by its own size.
    """
    count, each, size = candidates.shape
    scan = _values(function, candidates)
    typical = np.nan_to_num(candidates[0])
    spans = np.ptp(typical, axis=0)
    places = typical.argsort(axis=0).argsort(axis=0) / each * (spans > 0)
    distances = np.linalg.norm(places[:, None] - places, axis=-1)
    problems, starts = lowest_dips(scan, distances.argsort(axis=1)[:, 1 : 2 * size + 1], 2 + size)
    if fitted.size:
        further = _values(function, fitted)
        lowest = np.argsort(further, axis=1, kind="stable")[:, :_FITTED_STARTS]
        problems = np.r_[problems, np.repeat(np.arange(count), lowest.shape[1])]
        starts = np.r_[starts, each + lowest.ravel()]
        candidates, scan = np.concatenate([candidates, fitted], axis=1), np.hstack([scan, further])
    first = candidates[problems, starts]
    arguments, values = _polish(
        lambda trial, rows: function(trial, problems[rows]),
        first,
        scales(first, problems),
        lower,
        upper,
        effort,
        problems,
    )
    return arguments[winners(np.fmin(values, scan[problems, starts]) + _TIE * (starts >= each), problems, count)]


@cache
def _hemisphere(size: int) -> tuple[Array, Rows]:
    """Evenly spread directions, starting with the first axis, and the nearest others of each."""
    if size == 2:
        # Denser around the first axis, where a well-identified minimum is narrow.
        turns = np.linspace(0, 2 * np.pi, 24, endpoint=False)
        angles = (turns - 0.6 * np.sin(turns)) / 2
        directions = np.column_stack([np.cos(angles), np.sin(angles)])
    else:
        drawn = np.random.default_rng(0).standard_normal((4000, size))
        drawn[:, 0] *= 2
        pool = np.vstack([np.eye(size), drawn / np.linalg.norm(drawn, axis=1, keepdims=True)])
        stretched = pool * np.r_[0.5, np.ones(size - 1)]
        stretched /= np.linalg.norm(stretched, axis=1, keepdims=True)
        chosen, nearness = [0], np.abs(stretched[:, 0])
        while len(chosen) < 48 * (size - 1):
            chosen.append(int(nearness.argmin()))
            nearness = np.maximum(nearness, np.abs(stretched @ stretched[chosen[-1]]))
        directions = pool[chosen]
    return directions, np.argsort(-np.abs(directions @ directions.T), axis=1)[:, 1 : 2 * size - 1]


def _values(function: Function, arguments: Array) -> Array:
    count, each, size = arguments.shape
    values = function(arguments.reshape(-1, size), np.repeat(np.arange(count), each)).reshape(count, each)
    return np.where(np.isnan(values), np.inf, values)


def lowest_dips(scan: Array, neighbours: Rows, most: int) -> tuple[Rows, Rows]:
    """The problem and the place of the lowest few local minima in each row. Every row has at least one."""
    dips = np.where(scan <= scan[:, neighbours].min(axis=-1), scan, np.inf)
    order = np.argsort(dips, axis=1, kind="stable")[:, :most]
    wanted = np.isfinite(np.take_along_axis(dips, order, axis=1))
    wanted[:, 0] = True
    return np.nonzero(wanted)[0], order[wanted]


def winners(values: Array, problems: Rows, count: int) -> Rows:
    """The place of each problem's lowest value."""
    order = np.lexsort((values, problems))
    return order[np.searchsorted(problems[order], np.arange(count))]


def _polish(
    function: Function, starts: Array, scales: Array, lower: Array, upper: Array, effort: Effort, problems: Rows
) -> tuple[Array, Array]:
    """Newton's method on central differences, which serves every statistic and covariance alike."""
    size = starts.shape[1]
    offsets = stencil(size)
    finished = np.zeros(problems.max() + 1, bool)

    def objective(arguments: Array, rows: Rows) -> tuple[Array, Array, Array]:
        checkpoint()
        steps = effort.step * np.maximum(scales[rows], np.abs(arguments) / 10)
        trials = arguments[:, None, :] + offsets * steps[:, None, :]
        values = function(trials.reshape(-1, size), np.repeat(rows, len(offsets))).reshape(len(rows), -1)
        here, slopes, curvature = differences(values, steps)
        finished[problems[rows][here < effort.enough]] = True
        return here, np.where(finished[problems[rows], None], 0, slopes), curvature

    if effort.patience is None:
        return minimise(objective, starts, lower, upper, effort.optimiser)[:2]
    theta, value, settled = minimise(
        objective, starts, lower, upper, effort.optimiser.replace(max_iterations=effort.patience)
    )
    leading = value[winners(value, problems, len(finished))][problems]
    if len(going := np.flatnonzero(~settled & (value < leading + _CLOSE_BEHIND))):
        theta[going], value[going], _ = minimise(
            lambda arguments, rows: objective(arguments, going[rows]), theta[going], lower, upper, effort.optimiser
        )
    return theta, value
