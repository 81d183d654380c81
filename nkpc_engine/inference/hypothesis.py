"""A null hypothesis on some of a model's parameters, with all that the tests need from the data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nkpc_engine.arrays import Array, squared_norm
from nkpc_engine.data.overlap import periods_summed
from nkpc_engine.errors import InputError, listing, suggestion
from nkpc_engine.estimation.covariances.long_run import is_bilinear
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.optimisers.minimise import Rows
from nkpc_engine.formulas.syntax import Name, names
from nkpc_engine.inference.algebra import Points, Split, canonical
from nkpc_engine.inference.covariances import NullCovariance, null_covariance
from nkpc_engine.inference.filtered.covariance import FilteredCovariance
from nkpc_engine.inference.fitted_starts import fitted_starts
from nkpc_engine.inference.partialling import Partialled, partial_out
from nkpc_engine.inference.search import CURVED, JUMPY, KINKED, SMOOTH, Effort, lowest_direction, lowest_in_box
from nkpc_engine.model.collinearity import first_dependence
from nkpc_engine.model.design import Design
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.parameters import Parameters
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.terms import Term


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """θ holds the tested and the nuisance parameters, in the model's order. The partialled ones are gone."""

    model: Partialled
    choice: Covariance
    names: tuple[str, ...]
    """The tested parameters, in the order asked for."""
    instruments: tuple[Term, ...]
    """Those that the model lists."""
    overlap: int
    """The number of periods that each value of the dependent variable sums, such as 4 for a year-on-year rate."""
    replaced: tuple[str, ...] = ()
    """The deep parameters that gave way to the equation's coefficients, if one of those is tested."""
    order: int | None = None
    """Of the moving average that is filtered out of the moments. With None, the model's covariance allows for it."""
    exact: bool = False
    """Whether that filter must be fitted to each point's residuals, and never read from a table."""

    @property
    def parameters(self) -> Parameters:
        return self.model.equation.parameters

    @cached_property
    def tested(self) -> list[int]:
        return [self.parameters.names.index(name) for name in self.names]

    @cached_property
    def nuisance(self) -> list[int]:
        return [index for index in range(len(self.parameters)) if index not in self.tested]

    @cached_property
    def split(self) -> Split:
        return Split(self.model.moments, len(self.model.names))

    @cached_property
    def covariance(self) -> NullCovariance | FilteredCovariance:
        if self.order is not None:
            return FilteredCovariance(self.model, self.order, self.exact)
        return null_covariance(self.model.moments, self.choice)

    @property
    def effort(self) -> Effort:
        """What a search of a statistic with this covariance needs."""
        if self.order is not None:
            return JUMPY if self.linear_in_nuisance else CURVED
        return SMOOTH if is_bilinear(self.choice) else KINKED

    @cached_property
    def linear_in_nuisance(self) -> bool:
        equation = self.model.equation
        return equation.parameters.holding(dict.fromkeys(self.names, 0.5)).is_affine(equation.formulas)

    @cached_property
    def derived(self) -> tuple[str, ...]:
        """The derived parameters that the tested ones settle, the equation's coefficients first."""
        parameters, untested = self.parameters, {*self.parameters.names, *self.model.names} - set(self.names)
        written = [name for formula in self.model.equation.formulas for name in names(formula)]
        listed = [name for name in (*written, *parameters.derived) if name in parameters.derived]
        uses = {name: parameters.used_by([Name(name)]) for name in listed}
        return tuple(name for name, used in uses.items() if used & set(self.names) and not used & untested)

    def bounds(self, name: str) -> tuple[float, float]:
        index = self.parameters.names.index(name)
        return float(self.parameters.lower[index]), float(self.parameters.upper[index])

    def on(self, names: Sequence[str]) -> "Hypothesis":
        """The same model and instruments with only these parameters tested, and the rest as nuisance."""
        narrower = replace(self, names=tuple(names))
        narrower.__dict__.update(covariance=self.covariance, split=self.split)
        return narrower

    def points(self, values: Array, sample: Rows | None = None) -> Points:
        """The tested values (N, tested), with the nuisance parameters at their starts."""
        theta = np.empty((len(values), len(self.parameters)), order="F")
        theta[:, self.nuisance] = self.parameters.start[self.nuisance]
        for column, index in enumerate(self.tested):
            theta[:, index] = values[:, column]
        return Points(theta, np.zeros(len(values), np.intp) if sample is None else sample)

    def quantities(self, wanted: Sequence[str], values: Array) -> Array:
        """(N, wanted): tested, fixed or derived parameters at the tested values."""
        return self.parameters.values([Name(name) for name in wanted], self.points(values).theta)

    def concentrate(
        self, points: Points, score: Callable[[Points], Array], effort: Effort, ratio: Split | None = None
    ) -> Points:
        """The points with the nuisance parameters that minimise a score, within their bounds.

        If the score rises with a split's `ratio`, the minimum of a linear equation is LIML, in closed form.
        """
        if not self.nuisance:
            return points
        theta, free = points.theta.copy(), self.nuisance
        lower, upper = self.parameters.lower[free], self.parameters.upper[free]

        def at(values: Array, rows: Rows) -> Points:
            trial = points.theta[rows]
            trial[:, free] = values
            return Points(trial, points.sample[rows])

        searching = np.arange(len(theta))
        if self.linear_in_nuisance:
            coefficients, jacobian = self.model.linearised(at(np.zeros(len(free)), searching).theta)
            span = np.concatenate([coefficients[..., None], jacobian[..., free]], axis=-1)
            axes = canonical(*(ratio or self.split).along(span, points.sample))[1]
            best = axes[..., 0]
            if ratio is None:
                best = lowest_direction(lambda way, rows: score(at(_dehomogenised(way), rows)), axes, effort)[0]
            theta[:, free] = _dehomogenised(best)
            searching = np.flatnonzero(((theta[:, free] < lower) | (theta[:, free] > upper)).any(axis=1))
        if len(searching):
            clipped = np.clip(theta[searching][:, None, free], lower, upper)
            candidates = np.concatenate([np.tile(self._candidates, (len(searching), 1, 1)), clipped], axis=1)
            theta[searching[:, None], free] = lowest_in_box(
                lambda values, rows: score(at(values, searching[rows])),
                candidates,
                clipped[:, :0] if self.linear_in_nuisance else fitted_starts(self.model, self.split, points, free),
                lambda values, rows: self._scales(at(values, searching[rows])),
                lower,
                upper,
                effort,
            )
        return Points(theta, points.sample)

    @cached_property
    def _candidates(self) -> Array:
        """An even spread over the bounds, or around the start and, more thinly, far from it."""
        free = self.parameters.holding(dict.fromkeys(self.names, 0.5))
        near = free.spread(24 * len(free))
        if (np.isfinite(free.lower) & np.isfinite(free.upper)).all():
            return near
        reach = np.maximum(np.abs(free.start), 0.5)
        far = free.start + 2 * reach * np.tan((near[1:] - free.start) / reach * np.pi / 2)
        return np.vstack([near, np.clip(far, free.lower, free.upper)])

    def _scales(self, points: Points) -> Array:
        coefficients, jacobian = self.model.linearised(points.theta)
        directions = np.concatenate([coefficients[..., None], jacobian[..., self.nuisance]], axis=-1)
        sizes = np.sqrt(sum(squared_norm(part.mT) for part in self.split.along(directions, points.sample)))
        # A parameter that has almost no effect here still needs a step within its own range.
        limits = 10 * np.maximum(np.abs(points.theta[:, self.nuisance]), 1)
        return np.asarray(np.fmin(sizes[:, :1] / sizes[:, 1:], limits))


def _dehomogenised(directions: Array) -> Array:
    """(1, ν) up to scale gives ν."""
    return directions[:, 1:] / np.where(directions[:, :1] == 0, 1e-100, directions[:, :1])


def null_hypothesis(design: Design, moments: Moments, tested: Sequence[str]) -> Hypothesis:
    """For the design's own moments, or a batch like them.

    Derived coefficients, such as γ_f under Calvo pricing, are tested in the equation's reduced form.
    """
    # A system's other equations may have parameters of their own, on which this equation is silent.
    used = design.parameters.used_by(design.equation.formulas)
    if foreign := [name for name in tested if name in design.parameters.names and name not in used]:
        raise InputError(f"Robust tests concern the model's first equation, which does not use {foreign[0]}.")
    equation = design.equation.holding({name: np.nan for name in design.parameters.names if name not in used})
    parameters = equation.parameters
    for name in tested:
        if name in parameters.fixed:
            raise InputError(f"{name} is fixed at {parameters.fixed[name]:g}, so it cannot be tested. Free it first.")
        if name not in parameters.symbols:
            raise InputError(f"'{name}' is not a parameter of the model.{suggestion(name, parameters.symbols)}")
        if list(tested).count(name) > 1:
            raise InputError(f"{name} is named twice among the tested parameters.")
    if not set(tested) <= set(parameters.names):
        reduced = reduced_form(equation)
        if reduced is None or not set(tested) <= set(reduced.parameters.names):
            other = f", or else {listing(reduced.parameters.names, 'or')}" if reduced else ""
            together = " together" if len(tested) > 1 else ""
            raise InputError(
                f"{listing(tested)} cannot be tested{together}. Test the free parameters, "
                f"{listing(parameters.names, 'or')}{other}. A set on a grid also gives the range of each derived one."
            )
        equation = reduced
    replaced = tuple(name for name in parameters.names if name not in equation.parameters.names)
    equation = replace(equation, terms=tuple(map(design.dated, equation.terms)))
    model, overlap = partial_out(moments, equation, tested), periods_summed(equation.dependent.name, design.data)
    return Hypothesis(model, design.spec.covariance, tuple(tested), design.dated_instruments, overlap, replaced)


def reduced_form(equation: Equation) -> Equation | None:
    """The equation with its derived coefficients set free, if they are just another way to write the same model."""
    parameters = equation.parameters
    written = dict.fromkeys(name for formula in equation.formulas for name in names(formula))
    free = tuple(name for name in written if name not in parameters.fixed)
    if len(free) != len(parameters) or set(free) == set(parameters.names):
        return None
    start = np.nan_to_num(parameters.values([Name(name) for name in free], parameters.start), posinf=1, neginf=-1)
    lower, upper = (
        np.array([bounds[parameters.names.index(name)] if name in parameters.names else end for name in free])
        for bounds, end in ((parameters.lower, -np.inf), (parameters.upper, np.inf))
    )
    reduced = replace(equation, parameters=Parameters(free, start, lower, upper, parameters.fixed, {}))
    return None if first_dependence(reduced.linearised(start)[1]) else reduced
