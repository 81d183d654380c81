"""Several robust sets over one range, so that they can share a picture."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.statistic import NotApplicable, Outcome, Statistic
from nkpc_engine.inference.grid import Grid, evaluate_grid
from nkpc_engine.inference.grid_range import affordable_count
from nkpc_engine.inference.nuisance import concentrate
from nkpc_engine.inference.registry import TESTS, robust_test
from nkpc_engine.inference.search import KINKED
from nkpc_engine.inference.statistics import RobustTest
from nkpc_engine.model.design import Design
from nkpc_engine.model.recommendation import recommended_test
from nkpc_engine.model.requests.sets import RobustTestName
from nkpc_engine.progress import Progress, part, silent

_COARSE, _FEWEST = 9, 17
_EFFORT = 0.05
"""The share of a usual set's points."""
_FULL = 0.97
"""A set that holds this share of the picture shows nothing."""
_NEAR, _FAR = 5, 12
"""In standard errors: how much of a set without an end is shown, and how far an end is looked for."""


@dataclass(frozen=True, eq=False)
class JointSets:
    names: tuple[str, ...]
    level: float
    grids: tuple[Grid | NotApplicable, ...]

    def accepted(self, index: int) -> Mask | None:
        grid = self.grids[index]
        return grid.accepted(self.level) if isinstance(grid, Grid) else None

    def reaches_edge(self, index: int) -> bool:
        inside = self.accepted(index)
        return inside is not None and any(inside.take([0, -1], axis).any() for axis in range(inside.ndim))

    def fills_frame(self, index: int) -> bool:
        inside = self.accepted(index)
        return inside is not None and bool(inside.mean() >= _FULL)

    def title(self, index: int) -> str:
        grid = self.grids[index]
        return grid.test.title if isinstance(grid, Grid) else ""

    @property
    def overlap(self) -> bool | None:
        """Whether some point of the grid is in every set. None if a set is missing."""
        masks = [mask for index in range(len(self.grids)) if (mask := self.accepted(index)) is not None]
        return bool(np.all(masks, axis=0).any()) if len(masks) == len(self.grids) else None


def prepared_test(
    design: Design, names: Sequence[str], test: RobustTestName, order: int | None = None
) -> RobustTest | NotApplicable:
    try:
        return robust_test(design, names, test, order=order)
    except InputError as error:
        return NotApplicable(str(error))


def qll_and_plain(design: Design, names: Sequence[str], filtered: bool) -> list[RobustTest | NotApplicable]:
    """qLL-S and the S test that it adds to. The filter has the order that suits the model."""
    if not filtered:
        return [prepared_test(design, names, "qll-s"), prepared_test(design, names, "s")]
    recommended = recommended_test(design)
    plain = prepared_test(
        design,
        names,
        recommended if TESTS[recommended].is_filtered and TESTS[recommended].is_criterion else "filtered-s",
    )
    order = plain.hypothesis.order if isinstance(plain, RobustTest) else None
    return [prepared_test(design, names, "filtered-qll-s", order), plain]


def joint_sets(
    tests: Sequence[RobustTest | NotApplicable],
    names: tuple[str, ...],
    fits: Sequence[Fit],
    level: float,
    progress: Progress = silent,
) -> JointSets:
    """The tests are of the named parameters. The fits only say where to look."""
    usable = [test for test in tests if isinstance(test, RobustTest)]
    if not usable:
        return JointSets(names, level, tuple(test for test in tests if isinstance(test, NotApplicable)))
    hypothesis = usable[0].hypothesis
    bounds = np.array([hypothesis.parameters.lower, hypothesis.parameters.upper])[:, hypothesis.tested]
    centres, scale = _landmarks(fits, names, hypothesis.parameters.start[hypothesis.tested])

    def around(reach: float) -> Array:
        ends: Array = np.clip([centres.min(axis=0) - reach * scale, centres.max(axis=0) + reach * scale], *bounds)
        return ends

    def grids(ends: Array, count: int, step: Progress) -> tuple[Grid | NotApplicable, ...]:
        axes = {name: (float(low), float(high), count) for name, (low, high) in zip(names, ends.T, strict=True)}
        evaluated: list[Grid | NotApplicable] = []
        for index, test in enumerate(tests):
            try:
                share = part(step, index, len(tests))
                evaluated.append(evaluate_grid(test, axes, share) if isinstance(test, RobustTest) else test)
            except InputError as error:
                evaluated.append(NotApplicable(str(error)))
        return tuple(evaluated)

    far, shown = around(_FAR), [around(2)]
    for grid in grids(far, _COARSE, part(progress, 0, 4)):
        if isinstance(grid, Grid) and len(kept := grid.values(np.flatnonzero(grid.accepted(level)))):
            cell = (far[1] - far[0]) / (_COARSE - 1)
            ends = np.array([kept.min(axis=0) - cell, kept.max(axis=0) + cell])
            is_open = np.abs(ends - np.clip(ends, *far)) > cell / 2
            shown.append(np.where(is_open, around(_NEAR), ends))
    count = max(min(affordable_count(test, _EFFORT) for test in usable), _FEWEST)
    ends = np.array([np.min(shown, axis=(0, 1)), np.max(shown, axis=(0, 1))])
    return JointSets(names, level, grids(np.clip(ends, *bounds), count, lambda done: progress((1 + 3 * done) / 4)))


def least_qll(test: RobustTest) -> Outcome:
    """qLL-S at the values that it rejects least, of all the parameters. Below its level, the set is empty."""
    hypothesis = test.hypothesis.on([])
    whole, start = replace(test, hypothesis=hypothesis, method="projection"), hypothesis.points(np.empty((1, 0)))
    with np.errstate(all="ignore"):
        reading = whole.read(concentrate(hypothesis, start, lambda points: whole.read(points).statistic, KINKED))
    if not np.isfinite(reading.score[0]):
        return NotApplicable("The qLL-S test is undefined: the covariance of the moments is singular.")
    return Statistic(float(reading.statistic[0]), whole.degrees, float(whole.reference.p_value(reading.score[0])))


def _landmarks(fits: Sequence[Fit], names: tuple[str, ...], start: Array) -> tuple[Array, Array]:
    """The estimates (n, names), and a standard error for each name. One wild regime may not dwarf the others."""
    with np.errstate(invalid="ignore"):
        pairs = (fit.joint(list(names)) for fit in fits if set(names) <= set(fit.design.parameters.symbols))
        table = np.array([[values, np.sqrt(np.diag(matrix))] for values, matrix in pairs]).reshape(-1, 2, len(names))
    table = table[np.isfinite(table).all(axis=(1, 2)) & (table[:, 1] > 0).all(axis=1)]
    if not len(table):
        return start[None], np.maximum(np.abs(start), 0.5) / _NEAR
    values, errors = table[:, 0], table[:, 1]
    scale = np.minimum(errors.max(axis=0), 3 * errors.min(axis=0))
    surest = np.take_along_axis(values, errors.argmin(axis=0)[None], axis=0)
    return np.clip(values, surest - _FAR * scale, surest + _FAR * scale), scale
