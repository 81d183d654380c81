"""A null hypothesis on some of a model's parameters, with all that the tests need from the data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.overlap import periods_summed
from nkpc_engine.errors import InputError, listing, suggestion
from nkpc_engine.estimation.covariances.long_run import is_bilinear
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.optimisers.minimise import Rows
from nkpc_engine.formulas.syntax import Binary, Name, Node, Number, names
from nkpc_engine.inference.algebra import Points, Split
from nkpc_engine.inference.covariances import MomentCovariance, null_covariance
from nkpc_engine.inference.partialling import Partialled, has_one_direction, hull_of, partial_out
from nkpc_engine.inference.search import CURVED, JUMPY, KINKED, SMOOTH, Effort
from nkpc_engine.model.collinearity import first_dependence
from nkpc_engine.model.design import Design
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.parameters import Parameters
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.terms import Term, term_ancestry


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
    sources: tuple[str, ...] = ()
    """The series that the dependent variable is built from."""
    replaced: tuple[str, ...] = ()
    """The deep parameters that gave way to the equation's coefficients, if one of those is tested."""
    narrowed: tuple[str, ...] = ()
    """The parameters whose bounds come from theory's range, and not from the model."""
    own_covariance: MomentCovariance | None = None
    """For a test that does not use the model's covariance. It depends on the partialled regressors alone."""
    order: int | None = None
    """Of the moving average that such a test filters out of the moments."""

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
    def covariance(self) -> MomentCovariance:
        return self.own_covariance or null_covariance(self.model.moments, self.choice)

    @property
    def effort(self) -> Effort:
        """What a search of a statistic with this covariance needs."""
        if self.order is not None:
            return CURVED if self.multiplied is None else JUMPY
        return SMOOTH if is_bilinear(self.choice) else KINKED

    @cached_property
    def linear_in_nuisance(self) -> bool:
        equation = self.model.equation
        return equation.parameters.holding(dict.fromkeys(self.names, 0.5)).is_affine(equation.formulas)

    @cached_property
    def multiplied(self) -> list[int] | None:
        """The nuisance parameters that enter only through a product with the others, as in (1 - ρ)γ.

        The equation is linear in those products and the other nuisance parameters. None if no such form exists.
        """
        if self.linear_in_nuisance:
            return []
        parameters, formulas = self.parameters, self.model.equation.formulas
        slopes = np.nan_to_num(self.model.linearised(parameters.trial_points(6)[1:])[1])
        ends = np.column_stack([parameters.lower, parameters.upper])
        # Only a bound of zero carries over to the product.
        carries_over = ((ends == 0) | np.isinf(ends)).all(axis=1)
        products = [index for index in self.nuisance if carries_over[index] and has_one_direction(slopes[..., index])]
        others = [index for index in self.nuisance if index not in products]
        if np.isfinite(ends[products]).any() and np.isinf(ends[others]).any():
            return None
        for held in (products, others):
            values = {parameters.names[index]: 0.5 for index in [*self.tested, *held]}
            if not parameters.holding(values).is_affine(formulas):
                return None
        return products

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

    def with_bounds(self, bounds: Mapping[str, tuple[float, float]]) -> "Hypothesis":
        equation = replace(self.model.equation, parameters=_with_bounds(self.parameters, bounds))
        changed = replace(self, model=replace(self.model, equation=equation))
        changed.__dict__.update(covariance=self.covariance, split=self.split)
        return changed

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


def null_hypothesis(
    design: Design,
    moments: Moments,
    tested: Sequence[str],
    within: Mapping[str, tuple[float, float]] | None = None,
    heeds_every_bound: bool = False,
    partials_out: bool = True,
) -> Hypothesis:
    """For the design's own moments, or a batch like them.

    Derived coefficients, such as γ_f under Calvo pricing, are tested in the equation's reduced form. The ranges
    `within` narrow the model's bounds. If every bound is heeded, no parameter that has one is partialled out.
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
    narrower = _narrower_bounds(equation.parameters, within or {})
    parameters = _with_bounds(equation.parameters, narrower)
    equation = replace(equation, terms=tuple(map(design.dated, equation.terms)), parameters=parameters)
    staying = list(tested if partials_out else parameters.names)
    if heeds_every_bound:
        staying += compress(parameters.names, np.isfinite(parameters.lower) | np.isfinite(parameters.upper))
    model, overlap = partial_out(moments, equation, staying), periods_summed(equation.dependent.name, design.data)
    return Hypothesis(
        model,
        design.spec.covariance,
        tuple(tested),
        design.dated_instruments,
        overlap,
        sources=tuple(term_ancestry(equation.dependent, design.data)),
        replaced=replaced,
        narrowed=tuple(narrower),
    )


def _narrower_bounds(
    parameters: Parameters, ranges: Mapping[str, tuple[float, float]]
) -> dict[str, tuple[float, float]]:
    """Where a range cuts into the model's bounds. If the two do not meet, the model's own stay."""
    bounds = {}
    for name, lower, upper in zip(parameters.names, parameters.lower.tolist(), parameters.upper.tolist(), strict=True):
        low, high = ranges.get(name, (lower, upper))
        low, high = max(low, lower), min(high, upper)
        if low < high and (low, high) != (lower, upper):
            bounds[name] = low, high
    return bounds


def _with_bounds(parameters: Parameters, bounds: Mapping[str, tuple[float, float]]) -> Parameters:
    lower, upper = parameters.lower.copy(), parameters.upper.copy()
    for name, ends in bounds.items():
        index = parameters.names.index(name)
        lower[index], upper[index] = ends
    return replace(parameters, start=np.clip(parameters.start, lower, upper), lower=lower, upper=upper)


def linear_form(equation: Equation) -> Equation | None:
    """The equation in unbounded coefficients of its own, if its parameters only rename those."""
    parameters = equation.parameters
    values = equation.coefficients(parameters.trial_points(12 + 2 * len(equation.terms)))
    hull = hull_of(values[np.isfinite(values).all(axis=1)])
    count = hull.shape[1] - 1
    if count != len(parameters.used_by(equation.formulas) & set(parameters.names)):
        return None
    free, formulas = tuple(f"b{index}" for index in range(count)), []
    for offset, *slopes in hull.tolist():
        formula: Node = Number(offset)
        for name, slope in zip(free, slopes, strict=True):
            if slope:
                formula = Binary("+", formula, Binary("*", Number(slope), Name(name)))
        formulas.append(formula)
    open_end = np.full(count, np.inf)
    return Equation(equation.terms, tuple(formulas), Parameters(free, np.zeros(count), -open_end, open_end, {}, {}))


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
