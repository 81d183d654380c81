"""A model's free, fixed and derived parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.errors import InputError, listing, suggestion
from nkpc_engine.formulas.calculus import Dual, degree, evaluate
from nkpc_engine.formulas.parser import is_name, parse
from nkpc_engine.formulas.syntax import Node, names
from nkpc_engine.model.spec import ModelSpec

_USUAL_STARTS = {"c": 0.0, "omega": 0.3, "theta": 0.75, "beta": 0.95, "rho": 0.7}


@dataclass(frozen=True, eq=False)
class Parameters:
    """θ is an array (..., p) of the free parameters, in the order of `names`."""

    names: tuple[str, ...]
    start: Array
    lower: Array
    upper: Array
    fixed: Mapping[str, float]
    derived: Mapping[str, Node]
    """Each comes after those it uses."""

    def __len__(self) -> int:
        return len(self.names)

    @property
    def symbols(self) -> tuple[str, ...]:
        return (*self.names, *self.fixed, *self.derived)

    def values(self, formulas: Sequence[Node], theta: Array) -> Array:
        """The n formulas at θ, as (..., n). Where one is undefined it is NaN or infinite."""
        return _stacked(self._evaluate(formulas, theta, False), theta)

    def values_and_jacobian(self, formulas: Sequence[Node], theta: Array) -> tuple[Array, Array]:
        """The n formulas at θ and their exact derivatives: (..., n) and (..., n, p)."""
        duals = self._evaluate(formulas, theta, True)
        jacobian = np.zeros((*theta.shape[:-1], len(formulas), len(self)))
        for row, dual in enumerate(duals):
            for name, slope in dual.slopes.items():
                jacobian[..., row, self.names.index(name)] = slope
        return _stacked(duals, theta), jacobian

    def is_affine(self, formulas: Sequence[Node]) -> bool:
        degrees = dict.fromkeys(self.names, 1) | dict.fromkeys(self.fixed, 0)
        for name, node in self.derived.items():
            degrees[name] = degree(node, degrees)
        return all(degree(node, degrees) <= 1 for node in formulas)

    def used_by(self, formulas: Sequence[Node]) -> set[str]:
        """The parameters that the formulas depend on, directly or through derived ones."""
        used = {name for node in formulas for name in names(node)}
        for name in reversed(list(self.derived)):
            if name in used:
                used.update(names(self.derived[name]))
        return used

    def holding(self, values: Mapping[str, float]) -> "Parameters":
        """These parameters with some more of them fixed."""
        kept = [index for index, name in enumerate(self.names) if name not in values]
        return replace(
            self,
            names=tuple(self.names[index] for index in kept),
            start=self.start[kept],
            lower=self.lower[kept],
            upper=self.upper[kept],
            fixed={**self.fixed, **values},
        )

    def trial_points(self, count: int) -> Array:
        """(count, p) starting points: `start`, then an even spread over the bounds, or around `start` without them."""
        reach = np.maximum(np.abs(self.start), 0.5)
        bounded = np.isfinite(self.lower) & np.isfinite(self.upper)
        low = np.where(bounded, self.lower, np.maximum(self.start - reach, self.lower))
        high = np.where(bounded, self.upper, np.minimum(self.start + reach, self.upper))
        # Roberts's additive recurrence: even in any dimension, and no seed.
        ratio = 2.0
        for _ in range(30):
            ratio = (1 + ratio) ** (1 / (len(self) + 1))
        shares = (0.5 + np.outer(np.arange(1, count), ratio ** -np.arange(1.0, len(self) + 1))) % 1
        return np.vstack([self.start, low + (0.02 + 0.96 * shares) * (high - low)])

    def _evaluate(self, formulas: Sequence[Node], theta: Array, slopes: bool) -> list[Dual]:
        scope = {name: Dual(value, {}) for name, value in self.fixed.items()}
        for index, name in enumerate(self.names):
            scope[name] = Dual(theta[..., index], {name: 1.0} if slopes else {})
        needed = self.used_by(formulas) if self.derived else set()
        with np.errstate(all="ignore"):
            for name, node in self.derived.items():
                if name in needed:
                    scope[name] = evaluate(node, scope)
            return [evaluate(node, scope) for node in formulas]


def _stacked(duals: Sequence[Dual], theta: Array) -> Array:
    values = np.empty_like(theta, float, shape=(*theta.shape[:-1], len(duals)))  # by columns too, if θ is
    for column, dual in enumerate(duals):
        values[..., column] = dual.value
    return values


NO_PARAMETERS = Parameters((), np.empty(0), np.empty(0), np.empty(0), {}, {})


def parameters_of(spec: ModelSpec) -> Parameters:
    """The checked parameters of a specification."""
    _check_names(spec)
    free = tuple(name for name in spec.parameters if name not in spec.fixed)
    for name, value in (*spec.start.items(), *spec.fixed.items()):
        if not np.isfinite(value):
            raise InputError(f"The value given for {name} is not a finite number.")
    bounds = np.array([spec.bounds.get(name, (-np.inf, np.inf)) for name in free], dtype=float).reshape(-1, 2)
    start = np.array([_start(spec, name, low, high) for name, (low, high) in zip(free, bounds, strict=True)])
    return Parameters(free, start, bounds[:, 0], bounds[:, 1], dict(spec.fixed), _ordered_derived(spec))


def _check_names(spec: ModelSpec) -> None:
    listed = [*spec.parameters, *spec.derived]
    for name in listed:
        if not is_name(name):
            raise InputError(f"'{name}' cannot name a parameter. Use letters, digits and _, and start with a letter.")
        if listed.count(name) > 1:
            raise InputError(f"The parameter '{name}' is listed twice.")
    for key, entries in (("start", spec.start), ("bounds", spec.bounds), ("fixed", spec.fixed)):
        for name in entries:
            if name not in spec.parameters:
                raise InputError(f"'{name}' in {key} is not among the parameters.{suggestion(name, spec.parameters)}")


def _start(spec: ModelSpec, name: str, low: float, high: float) -> float:
    if not low < high:
        raise InputError(f"The lower bound of {name}, {low:g}, must be below its upper bound, {high:g}.")
    if name in spec.start:
        if not low <= spec.start[name] <= high:
            raise InputError(
                f"The starting value of {name}, {spec.start[name]:g}, lies outside its bounds, {low:g} to {high:g}."
            )
        return float(spec.start[name])
    usual = _USUAL_STARTS.get(name, 0.5)
    if low < usual < high:
        return usual
    if np.isfinite(low) and np.isfinite(high):
        return (low + high) / 2
    return low + 0.5 if np.isfinite(low) else high - 0.5


def _ordered_derived(spec: ModelSpec) -> dict[str, Node]:
    known = [*spec.parameters, *spec.derived]
    formulas = {}
    for name, text in spec.derived.items():
        try:
            formulas[name] = parse(text)
            check_formula(formulas[name], known)
        except InputError as error:
            raise InputError(f"In the derived parameter '{name}': {error}") from error
    try:
        order = list(TopologicalSorter({name: names(node) for name, node in formulas.items()}).static_order())
    except CycleError as error:
        raise InputError(f"The definition of {listing(error.args[1][1:])} is circular.") from error
    return {name: formulas[name] for name in order if name in formulas}


def check_formula(node: Node, known: Sequence[str]) -> None:
    """Refuse a formula that is not a function of the known parameters alone."""
    for used in names(node):
        if used not in known:
            raise InputError(f"'{used}' is not a parameter.{suggestion(used, known)}")
    with np.errstate(all="ignore"):
        evaluate(node, dict.fromkeys(known, Dual(0.5, {})))
