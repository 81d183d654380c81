"""Global minima over a few parameters, at many points at once: a scan, then Newton steps from its best dips.

Each point is searched on its own, never from a neighbour's answer, so a grid and a single test give the same figure.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, squared_norm, times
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
    hopeless: float = np.inf
    """Nor do those that are still above this value."""
    starts: int = 4
    """The most dips of the scan from which Newton's method sets out."""
    zooms: tuple[float, ...] = (1.0,)
    """The scan of directions is made once for each, drawn in by that factor towards the likeliest one."""


SMOOTH = Effort(1e-5, Optimiser(tolerance=1e-6, max_iterations=60))
KINKED = Effort(1e-4, Optimiser(tolerance=1e-4, max_iterations=16))
"""For a covariance fitted at each point, which puts kinks in the statistic."""
JUMPY = Effort(1e-4, Optimiser(tolerance=3e-4, max_iterations=16), patience=4)
"""For a fitted filter, which can jump from one minimum to another. A start that runs into a jump never settles."""
CURVED = Effort(1e-4, Optimiser(tolerance=1e-4, max_iterations=50), patience=20)
"""The same for nonlinear parameters, whose curved valleys take more steps."""
THOROUGH = JUMPY._replace(starts=8, zooms=(1.0, 0.55, 0.3, 0.15, 0.06, 0.02))
"""For a single minimum over all the parameters."""
_CLOSE_BEHIND = 0.3
_SWEEPS = 12
_FITTED_STARTS = 2
_TIE = 1e-6
"""Where a minimum is flat, the evenly spread starts settle which of its points is reported."""


def lowest_direction(function: Function, axes: Array, effort: Effort) -> tuple[Array, Array]:
    """The minimum of a function that ignores its argument's scale: the argument (N, r) and the value (N,).

    `axes` (N, r, r) are orthonormal columns in a natural metric, the likeliest first. Searching directions and not
    coefficients finds a minimum that lies far out or at infinity, as it often does under weak identification.
    """
    count, size, _ = axes.shape
    directions, neighbours = _hemisphere(size, effort.zooms)
    scan = _scan(function, (axes @ directions.T).mT, effort.enough)
    problems, starts = lowest_dips(scan, neighbours, effort.starts)
    # Each start is polished in its tangent plane.
    frames = axes[problems] @ np.linalg.qr(directions[starts, :, None], mode="complete")[0]

    def in_plane(offsets: Array, rows: Rows) -> Array:
        return function(frames[rows, :, 0] + times(frames[rows, :, 1:], offsets), problems[rows])

    origin, open_end = np.zeros((len(problems), size - 1)), np.full(size - 1, np.inf)
    first = _Starts(origin, scan[problems, starts], problems)
    offsets, values = _polish(
        in_plane, first, lambda at, _: np.maximum(np.abs(at) / 10, 1), -open_end, open_end, effort
    )
    best = winners(values, problems, count)
    return (frames[:, :, 0] + times(frames[:, :, 1:], offsets))[best], values[best]


def dehomogenised(directions: Array) -> Array:
    """(1, ν) up to scale gives ν."""
    return directions[..., 1:] / np.where(directions[..., :1] == 0, 1e-100, directions[..., :1])


def lowest_in_cone(
    function: Function, axes: Array, unbounded: Array, factor: Array, lower: Array, upper: Array, effort: Effort
) -> Array:
    """The minimum ν (N, n) within bounds, of a function of the direction (1, ν).

    The scan is that of `lowest_direction`, with each point moved to the nearest within the bounds. So is the
    `unbounded` minimum. The `factor` (N, rows, 1 + n) times a direction has the length of its residual.
    """
    count, size, _ = axes.shape
    directions, neighbours = _hemisphere(size, effort.zooms)
    candidates = np.concatenate([unbounded[:, None], dehomogenised((axes @ directions.T).mT)], axis=1)
    candidates = _nearest_within(candidates, factor[..., 1:].mT @ factor[..., 1:], lower, upper)
    scan = _scan(function, candidates, effort.enough)
    without_neighbours = np.zeros((1, neighbours.shape[1]), np.intp)
    problems, starts = lowest_dips(scan, np.vstack([without_neighbours, neighbours + 1]), effort.starts)
    slopes = factor[problems, :, 1:]

    def scales(arguments: Array, rows: Rows) -> Array:
        residuals = factor[problems[rows], :, 0] + times(slopes[rows], arguments)
        return np.sqrt(squared_norm(residuals)[:, None] / np.maximum(squared_norm(slopes[rows].mT), 1e-200))

    first = _Starts(candidates[problems, starts], scan[problems, starts], problems)
    arguments, values = _polish(lambda at, rows: function(at, problems[rows]), first, scales, lower, upper, effort)
    return arguments[winners(values, problems, count)]


def _nearest_within(points: Array, metric: Array, lower: Array, upper: Array) -> Array:
    """For points (N, count, n) and each problem's metric (N, n, n), by descent along one coordinate at a time."""
    nearest = np.clip(points, lower, upper)
    pulls = metric / np.maximum(np.diagonal(metric, axis1=1, axis2=2), 1e-200)[:, None]
    for _ in range(_SWEEPS if len(lower) > 1 else 0):
        for axis in range(len(lower)):
            wanted = nearest[..., axis] + times(points - nearest, pulls[..., axis])
            nearest[..., axis] = np.clip(wanted, lower[axis], upper[axis])
    return nearest


def lowest_in_box(
    function: Function, candidates: Array, fitted: Array, scales: Function, lower: Array, upper: Array, effort: Effort
) -> Array:
    """The argument (N, n) of the minimum within bounds.

    It starts from the dips among the even `candidates` (count, n), and from the lowest `fitted` ones (N, starts, n).
    `scales` gives the change in each argument that would move the residual by its own size.
    """
    count, (each, size) = len(fitted), candidates.shape
    places = candidates.argsort(axis=0).argsort(axis=0) / each
    neighbours = np.linalg.norm(places[:, None] - places, axis=-1).argsort(axis=1)[:, 1 : 2 * size + 1]
    candidates = np.concatenate([np.tile(candidates, (count, 1, 1)), fitted], axis=1)
    scan = _values(function, candidates)
    problems, starts = lowest_dips(scan[:, :each], neighbours, 2 + size)
    lowest = np.argsort(scan[:, each:], axis=1, kind="stable")[:, :_FITTED_STARTS]
    problems = np.r_[problems, np.repeat(np.arange(count), lowest.shape[1])]
    starts = np.r_[starts, each + lowest.ravel()]
    first = _Starts(candidates[problems, starts], scan[problems, starts], problems)
    first_scales = scales(first.arguments, problems)
    arguments, values = _polish(
        lambda at, rows: function(at, problems[rows]),
        first,
        lambda at, rows: np.maximum(first_scales[rows], np.abs(at) / 10),
        lower,
        upper,
        effort,
    )
    return arguments[winners(values + _TIE * (starts >= each), problems, count)]


@cache
def _hemisphere(size: int, zooms: tuple[float, ...]) -> tuple[Array, Rows]:
    """Even directions, starting with the first axis, and the nearest others of each."""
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
    layers = [directions[1:] * np.r_[1, np.full(size - 1, zoom)] for zoom in zooms]
    directions = np.vstack([directions[:1], *layers])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    nearest = np.argpartition(-np.abs(directions @ directions.T), 2 * size - 2, axis=1)
    return directions, nearest[:, : 2 * size - 1]


def _scan(function: Function, arguments: Array, enough: float) -> Array:
    """As `_values`, but a problem whose first value is low enough is spared the others."""
    if enough == -np.inf:
        return _values(function, arguments)
    scan = np.full(arguments.shape[:2], np.inf)
    scan[:, :1] = _values(function, arguments[:, :1])
    if len(left := np.flatnonzero(scan[:, 0] >= enough)):
        scan[left, 1:] = _values(lambda trial, rows: function(trial, left[rows]), arguments[left, 1:])
    return scan


def _values(function: Function, arguments: Array) -> Array:
    count, each, size = arguments.shape
    values = function(arguments.reshape(-1, size), np.repeat(np.arange(count), each)).reshape(count, each)
    return np.where(np.isnan(values), np.inf, values)


def lowest_dips(scan: Array, neighbours: Rows, most: int) -> tuple[Rows, Rows]:
    """The problem and the place of the lowest few local minima in each row. Every row has at least one."""
    dips = np.where(scan <= scan[:, neighbours].min(axis=-1), scan, np.inf)
    order = np.argsort(dips, axis=1, kind="stable")
    lowest = np.take_along_axis(dips, order, axis=1)
    wanted = np.isfinite(lowest)
    wanted[:, 1:] &= lowest[:, 1:] != lowest[:, :-1]  # many points of a scan can land on one corner of the bounds
    wanted &= np.cumsum(wanted, axis=1) <= most
    wanted[:, 0] = True
    return np.nonzero(wanted)[0], order[wanted]


def winners(values: Array, problems: Rows, count: int) -> Rows:
    """The place of each problem's lowest value."""
    order = np.lexsort((values, problems))
    return order[np.searchsorted(problems[order], np.arange(count))]


class _Starts(NamedTuple):
    arguments: Array
    values: Array
    problems: Rows


def _polish(
    function: Function, starts: _Starts, scales: Function, lower: Array, upper: Array, effort: Effort
) -> tuple[Array, Array]:
    """Newton's method on central differences, which serves every statistic and covariance alike."""
    arguments, values, problems = starts.arguments.copy(), starts.values.copy(), starts.problems
    size = arguments.shape[1]
    offsets = stencil(size)
    finished = np.zeros(problems.max() + 1, bool)
    finished[problems[values < effort.enough]] = True

    def descend(going: Rows, settings: Optimiser) -> Rows:
        """Moves these starts, and returns those that have not settled."""

        def objective(centres: Array, among: Rows) -> tuple[Array, Array, Array]:
            checkpoint()
            rows = going[among]
            steps = effort.step * scales(centres, rows)
            trials = centres[:, None, :] + offsets * steps[:, None, :]
            around = function(trials.reshape(-1, size), np.repeat(rows, len(offsets))).reshape(len(rows), -1)
            here, slopes, curvature = differences(around, steps)
            finished[problems[rows][here < effort.enough]] = True
            return here, np.where(finished[problems[rows], None], 0, slopes), curvature

        if not len(going):
            return going
        minima = minimise(objective, arguments[going], lower, upper, settings)
        arguments[going], values[going] = minima.theta, np.fmin(minima.value, values[going])
        return going[~minima.converged]

    going = np.flatnonzero(~finished[problems])
    if effort.patience is not None:
        going = descend(going, effort.optimiser.replace(max_iterations=effort.patience))
        leading = values[winners(values, problems, len(finished))][problems]
        going = going[values[going] < np.minimum(leading[going] + _CLOSE_BEHIND, effort.hopeless)]
    descend(going, effort.optimiser)
    return arguments, values
