"""The profile likelihood, the best that the other parameters can do at each value of one, and its intervals."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

import numpy as np

from nkpc_engine.arrays import Array, Index, Mask
from nkpc_engine.estimation.full_information.likelihood import Likelihood
from nkpc_engine.estimation.full_information.optima import LR_95, LikelihoodSearch
from nkpc_engine.estimation.full_information.problem import SEARCH_LIMIT, Problem, Restrict
from nkpc_engine.estimation.full_information.search import Span
from nkpc_engine.estimation.full_information.starts import fitted_under
from nkpc_engine.estimation.full_information.unique_region import UniqueRegion
from nkpc_engine.estimation.full_information.var_ml.estimator import VarSearch
from nkpc_engine.estimation.full_information.var_ml.likelihood import VarLikelihood
from nkpc_engine.estimation.inversion import Crossings, Pieces, accepted_pieces, find_crossings
from nkpc_engine.estimation.optimisers.minimise import Minimum, Objective, Rows
from nkpc_engine.formulas.syntax import Name, names
from nkpc_engine.model.design import Design
from nkpc_engine.model.settings import Optimiser
from nkpc_engine.progress import Progress, silent

DEPTH = 16.0
"""On the chi-squared scale: how far below its top the profile is traced with care."""

_CURVE = ("gamma_f", "lambda")
_MOST_PROFILED = 3
_OPTIMA_FOLLOWED, _WAVES, _REFINEMENTS, _FILLING = 5, 12, 5, 30
_NEAR = np.geomspace(1e-3, 0.25, 6)
_WIDE = np.array([0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1, 1.25, 1.6, 2.2, 3.3, 6, 15, SEARCH_LIMIT])
_FIRST, _LATER = Optimiser(1e-2, 8), Optimiser(3e-3, 20)


class ProfiledLikelihood(Protocol):
    """A likelihood whose points begin with θ, and whose value is the LR statistic against the free VAR."""

    problem: Problem
    unrestricted: float

    def seeds(self, fit: Callable[[Array], Array]) -> list[Array]: ...
    def descend(self, points: Array, settings: Optimiser, progress: Progress, restrict: Restrict) -> Minimum: ...


@dataclass(frozen=True, eq=False)
class Profile:
    parameter: str
    values: Array
    log_likelihood: Array
    """NaN where the other parameters were not found to allow that value."""
    intervals: Pieces
    """The values that an LR test at 5% does not reject. An end is infinite if the search's limit is among them."""
    shown: tuple[float, float] | None
    """The range that is worth a plot."""


def profile_likelihood(
    design: Design, search: LikelihoodSearch, parameter: str, progress: Progress = silent
) -> Profile:
    """Of a free or derived parameter. Every optimum is followed outwards, so an interval may have gaps."""
    trace = _Trace(likelihood_of(design, search, parameter, progress), parameter, search)
    trace.outline((0, 0.8))
    for done in np.linspace(0.8, 1, _REFINEMENTS):
        trace.insert(trace.near_the_cut(), (done, done))
    heights = np.where(trace.values < 1e4, trace.likelihood.unrestricted - trace.values / 2, np.nan)
    return Profile(parameter, trace.grid, heights, trace.intervals(), trace.shown())


def profile_top(
    likelihood: ProfiledLikelihood, search: LikelihoodSearch, parameter: str, span: Span
) -> tuple[Array, float]:
    """The highest point of a rough profile, and its log likelihood."""
    trace = _Trace(likelihood, parameter, search)
    trace.outline(span)
    best = trace.values.argmin()
    return trace.points[best], float(likelihood.unrestricted - trace.values[best] / 2)


def likelihood_of(design: Design, search: LikelihoodSearch, parameter: str, progress: Progress) -> ProfiledLikelihood:
    problem = Problem(design, progress)
    if isinstance(search, VarSearch):
        return VarLikelihood(problem)
    used = design.parameters.used_by([Name(parameter)])
    whole = any(design.parameters.names[index] in used for index in problem.intercepts)
    return UniqueRegion(Likelihood(problem, design.spec.completing.joint, whole))


def pinned(problem: Problem, parameter: str, targets: Array, widths: Array) -> Restrict:
    """A penalty of 1 for missing each target by its width. Unlike holding a coordinate, it serves a derived
    parameter too, and a climb from a neighbouring value moves the other parameters along with it."""
    count, formula = len(problem.parameters), [Name(parameter)]

    def restrict(objective: Objective) -> Objective:
        def penalised(points: Array, rows: Rows) -> tuple[Array, Array, Array]:
            value, gradient, hessian = objective(points, rows)
            reached, jacobian = problem.parameters.values_and_jacobian(formula, points[:, :count])
            miss, slopes = (reached[:, 0] - targets[rows]) / widths[rows], np.zeros_like(points)
            slopes[:, :count] = jacobian[:, 0] / widths[rows, None]
            return (
                value + miss**2,
                gradient + 2 * miss[:, None] * slopes,
                hessian + 2 * slopes[:, :, None] * slopes[:, None],
            )

        return penalised

    return restrict


class _Trace:
    """The best point found so far at each value of a grid."""

    def __init__(self, likelihood: ProfiledLikelihood, parameter: str, search: LikelihoodSearch) -> None:
        self.likelihood, self._problem, self._parameter = likelihood, likelihood.problem, parameter
        parameters, count = self._problem.parameters, len(self._problem.parameters)
        top = search.optima[0].log_likelihood if search.optima else 0.0
        followed = search.optima[:_OPTIMA_FOLLOWED]
        self._optima = [optimum for optimum in followed if 2 * (top - optimum.log_likelihood) < DEPTH]
        theta = np.array([optimum.point[:count] for optimum in self._optima] or [parameters.start])
        places, slopes = parameters.values_and_jacobian([Name(parameter)], theta)
        self._places, self._is_free = places[:, 0], parameter in parameters.names
        unit = float(np.nan_to_num(np.abs(slopes[0, 0]) @ self._problem.units)) or 1.0
        self._limits = np.array([-np.inf, np.inf])
        if self._is_free:
            index = parameters.names.index(parameter)
            self._limits = np.array([parameters.lower[index], parameters.upper[index]])
        near = (self._places[:, None] + unit * np.r_[-_NEAR, _NEAR]).ravel()
        others = np.clip(
            np.r_[near, unit * np.r_[-_WIDE, 0, _WIDE]],
            *np.clip(self._limits, -SEARCH_LIMIT * unit, SEARCH_LIMIT * unit),
        )
        self.grid = np.unique(np.r_[self._places, others][np.isfinite(np.r_[self._places, others])])
        self.grid = self.grid[np.r_[True, np.diff(self.grid) > 1e-9 * unit]]
        self._unit, self.values = unit, np.full(len(self.grid), np.inf)

    def outline(self, span: Span) -> None:
        """All but the exact places at which the intervals end."""
        marks = pairwise(np.interp([0, 0.25, 0.75, 0.94, 1], [0, 1], span))
        self._begin(next(marks))
        self._propagate(next(marks))
        if shown := self.shown():
            self.insert(np.linspace(*shown, _FILLING), next(marks))
            self._propagate(next(marks))

    def _begin(self, span: Span) -> None:
        """From 2SLS at each value, and from the optima at theirs."""
        problem, cells = self._problem, np.arange(len(self.grid))
        start = np.tile(
            self._optima[0].point[: len(problem.parameters)] if self._optima else problem.parameters.start,
            (len(cells), 1),
        )
        seeds = self.likelihood.seeds(lambda matrix: fitted_under(problem, start, self._pinned(cells), matrix))
        self.points = seeds[0].copy()
        self._try(np.vstack(seeds), np.arange(len(cells) * len(seeds)) % len(cells), _FIRST, span)
        self._fresh = np.isfinite(self.values)
        for optimum, place in zip(self._optima, self._places, strict=True):
            cell, value = (
                np.abs(self.grid - place).argmin(),
                2 * (self.likelihood.unrestricted - optimum.log_likelihood),
            )
            if optimum.ending == "unfinished":  # it may lie where the likelihood is not defined
                self.points[cell], self._fresh[cell] = optimum.point, True
            elif value <= self.values[cell] + 1e-6:
                self.points[cell], self.values[cell], self._fresh[cell] = optimum.point, value, True

    def _propagate(self, span: Span) -> None:
        """Each value that improved passes its point to those around it, until none improves."""
        for _ in range(_WAVES):
            sources = np.flatnonzero(self._fresh & (self.values < self.values.min() + DEPTH))
            cells = np.add.outer(sources, np.arange(-1, 2)).ravel()
            sources = np.repeat(sources, 3)
            valid = (cells >= 0) & (cells < len(self.grid))
            if not valid.any():
                return
            self._try(self.points[sources[valid]], cells[valid], _LATER, span)

    def shown(self) -> tuple[float, float] | None:
        """The values near the top, and no further from the intervals' finite ends than they are long."""
        near = np.flatnonzero(self.values < self.values.min() + DEPTH)
        if not len(near):
            return None
        low, high = self.grid[np.clip([near[0] - 1, near[-1] + 1], 0, len(self.grid) - 1)]
        pieces, centre = np.ravel(self.intervals()), self.grid[self.values.argmin()]
        ends = np.r_[centre, pieces[np.abs(pieces - centre) < 0.4 * SEARCH_LIMIT * self._unit]]
        reach = np.ptp(ends) + (3 * self._unit if len(ends) <= len(pieces) else 0) or self._unit
        return float(max(low, ends.min() - reach)), float(min(high, ends.max() + reach))

    def near_the_cut(self) -> Array:
        """Values that narrow each crossing of the cut-off: around its interpolated place, and even steps for a jump."""
        crossings = self._crossings(self.values <= self._cut)
        misses = np.abs(self.values[np.searchsorted(self.grid, [crossings.low, crossings.high])] - self._cut)
        is_rough = (crossings.high - crossings.low > 1e-6 * self._unit) & (misses.min(axis=0) > 2e-3)
        steps = np.linspace(crossings.low, crossings.high, 5)[1:-1]
        return np.vstack([crossings.secant, steps])[:, is_rough].ravel()

    def insert(self, values: Array, span: Span) -> None:
        """Further values, each climbed to from its neighbours on both sides."""
        values = values[np.abs(values[:, None] - self.grid).min(axis=1, initial=np.inf) > 1e-9 * self._unit]
        if not len(values := np.unique(values)):
            return
        above = np.clip(np.searchsorted(self.grid, values), 1, len(self.grid) - 1)
        sources = np.r_[above - 1, above]
        seeds, usable = self.points[sources], np.isfinite(self.values[sources])
        cells = np.tile(above + np.arange(len(values)), 2)
        self.grid, self.values = np.insert(self.grid, above, values), np.insert(self.values, above, np.inf)
        self.points = np.insert(self.points, above, self.points[above], axis=0)
        self._fresh = np.zeros(len(self.grid), bool)
        if usable.any():
            self._try(seeds[usable], cells[usable], _LATER, span)

    def intervals(self) -> Pieces:
        if not np.isfinite(self.values).any():
            return ()
        problem, inside = self._problem, self.values <= self._cut
        if problem.design.equation.affine and self._is_free:
            # The slopes grow with the forward weight, so where that meets its limit their ends are no real ones.
            theta = self.points[:, : len(problem.parameters)]
            far = inside & problem.has_run_off(1.5 * theta)[:, problem.dynamic].any(axis=1)
            inside |= self.grid >= self.grid[far & (self.grid > 0.05 * self._unit)].min(initial=np.inf)
            inside |= self.grid <= self.grid[far & (self.grid < -0.05 * self._unit)].max(initial=-np.inf)
        return accepted_pieces(inside, self._crossings(inside).secant, *self._limits.tolist())

    @property
    def _cut(self) -> float:
        return float(self.values.min()) + LR_95

    def _crossings(self, inside: Mask) -> Crossings:
        """The root of the LR statistic is nearly linear, and too noisy for a cubic.

        Beside a value that is not allowed, the secant gives the last one that is.
        """
        with np.errstate(invalid="ignore"):
            roots = np.minimum(np.sqrt(self.values - self.values.min()), 1e150)
        return find_crossings(self.grid, roots[None] - np.sqrt(LR_95), inside[None])

    def _pinned(self, cells: Index) -> Restrict:
        # A stiff penalty that is not along an axis would defeat the minimiser's scaling.
        widths = np.gradient(self.grid)[cells] * (1e-3 if self._is_free else 2e-2)
        return pinned(self._problem, self._parameter, self.grid[cells], widths)

    def _try(self, seeds: Array, cells: Index, settings: Optimiser, span: Span) -> None:
        points, values, _ = self.likelihood.descend(seeds, settings, self._problem.stage(*span), self._pinned(cells))
        self._fresh = np.zeros(len(self.grid), bool)
        for point, value, cell in zip(points, values, cells, strict=True):
            if value < self.values[cell]:
                self._fresh[cell] |= value < self.values[cell] - 0.01
                self.points[cell], self.values[cell] = point, value


def forward_weight_and_slopes(design: Design, search: LikelihoodSearch) -> list[str]:
    """The parameters of the leads, then those of the other series, as the equation writes them: free or derived.

    One that also weights the dependent variable's lags, as a Taylor rule's ρ does, counts only if it is alone.
    """
    equation, parameters = design.equation, design.parameters
    slots = search.var.layout.terms
    written = [(slot, names(formula)) for slot, formula in zip(slots, equation.formulas, strict=True) if slot]
    backward = {name for slot, used in written if slot[0] == 0 and slot[1] <= 0 for name in used}
    chosen: list[str] = []
    for slot, used in sorted(written, key=lambda pair: pair[0][1] <= 0):
        if slot[0] or slot[1] > 0:
            chosen += [name for name in used if name not in backward] or used
    if all(name in parameters.derived for name in _CURVE):  # Calvo's curve, however it is normalised
        chosen = list(_CURVE)
    varying = (name for name in dict.fromkeys(chosen) if _can_vary(design, name))
    return list(varying)[:_MOST_PROFILED]


def _can_vary(design: Design, name: str) -> bool:
    parameters = design.parameters
    used = parameters.used_by([parameters.derived[name]]) if name in parameters.derived else {name}
    return not used.isdisjoint(parameters.names)
