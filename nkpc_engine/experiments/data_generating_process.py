"""A true system with its shocks: what a simulation draws its samples from."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.errors import InputError, listing, suggestion
from nkpc_engine.estimation.optimisers.least_squares import best, least_squares
from nkpc_engine.expectations.moments import simulate
from nkpc_engine.expectations.solver import LawOfMotion, Solution, solve
from nkpc_engine.expectations.system import LinearSystem, system_from_equations
from nkpc_engine.experiments.spec import SimulationSpec
from nkpc_engine.experiments.true_parameters import DEFAULT_SD, SUNSPOT, variables_of
from nkpc_engine.formulas.calculus import constant
from nkpc_engine.formulas.parser import is_name, parse, substitute
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.parameters import check_formula
from nkpc_engine.model.settings import Optimiser
from nkpc_engine.model.terms import CONSTANT, Term

BLOCK = 16
"""Replications that share a random stream. A replication's shocks depend on the seed and its number alone."""
_BURN_IN = (20, 2000)
_BURN_IN_WITH_UNIT_ROOT = 100


@dataclass(frozen=True, eq=False)
class DataGeneratingProcess:
    system: LinearSystem
    solution: Solution
    shock_covariance: Array
    """Of the law of motion's shocks, sunspots last."""

    @property
    def motion(self) -> LawOfMotion:
        if self.solution.motion is None:
            raise InputError(self.refusal)
        return self.solution.motion

    @property
    def refusal(self) -> str:
        """For a system with no stable solution."""
        roots = listing(f"{modulus:.3f}" for modulus in self.solution.root_moduli[:12])
        return f"{self.solution.statement} The moduli of its roots are {roots}. It cannot be simulated."

    @cached_property
    def burn_in(self) -> int:
        """Long enough for a path from the mean to reach all but a thousandth of its variance."""
        if not self.motion.stationary:
            return _BURN_IN_WITH_UNIT_ROOT
        root = float(np.abs(np.linalg.eigvals(self.motion.transition)).max())
        return int(np.clip(math.log(1e-3) / (2 * math.log(max(root, 0.1))), *_BURN_IN))

    @cached_property
    def _loadings(self) -> Array:
        """The symmetric root of the correlations, which unlike Cholesky's allows a shock of size zero."""
        sizes = np.sqrt(np.diag(self.shock_covariance))
        safe = np.where(sizes > 0, sizes, 1)
        roots, vectors = np.linalg.eigh(self.shock_covariance / np.outer(safe, safe))
        loadings: Array = (vectors * np.sqrt(np.maximum(roots, 0))) @ vectors.T * sizes
        return loadings

    def paths(self, seed: int, replications: range, length: int) -> Array:
        """(replications, length, variables), after the burn-in. A longer path continues a shorter one."""
        shape = (self.burn_in + length, BLOCK, len(self.shock_covariance))
        first, skipped = divmod(replications.start, BLOCK)
        blocks = range(first, (replications.stop - 1) // BLOCK + 1)
        draws = np.hstack([np.random.default_rng([seed, block]).standard_normal(shape) for block in blocks])
        shocks = draws[:, skipped : skipped + len(replications)] @ self._loadings
        return simulate(self.motion, shocks.swapaxes(0, 1))[:, self.burn_in :]

    def true_parameters(self, equation: Equation) -> Array | None:
        """The θ at which the equation is one of the system's, or None if there is no such θ."""
        system, position = self.system, {term: index for index, term in enumerate(equation.terms)}
        for index in sorted(range(len(system.variables)), key=lambda i: system.variables[i] != equation.dependent.name):
            row = {CONSTANT: -float(system.constants[index])}
            for shift, variable in zip(*np.nonzero(system.coefficients[:, index]), strict=True):
                term = Term(system.variables[variable], int(shift) - system.lags)
                row[term] = float(system.coefficients[shift, index, variable])
            if not row.get(equation.dependent) or any(value and term not in position for term, value in row.items()):
                continue
            wanted = np.array([row.get(term, 0.0) for term in position]) / row[equation.dependent]
            if (theta := _matching(equation, wanted)) is not None:
                return theta
        return None


def dgp_of(spec: SimulationSpec) -> DataGeneratingProcess:
    """Solve the system that a simulation states. One with no stable solution is returned too, for its roots."""
    for name, value in spec.coefficients.items():
        if not is_name(name) or not math.isfinite(value):
            raise InputError(f"The coefficient '{name}' needs a name of letters, digits and _, and a finite value.")
    numbers = {name: f"({float(value)!r})" for name, value in spec.coefficients.items()}
    try:
        system = system_from_equations([substitute(text, numbers) for text in spec.equations])
    except InputError:
        variables_of(spec)  # if this finds the fault too, it quotes the equation as it was typed
        raise
    solution = solve(system)
    known = [*system.variables, *(SUNSPOT + name for name in system.variables)]
    for shock in (*spec.shock_sd, *(name for entry in spec.shock_correlation for name in entry[:2])):
        if shock not in known:
            raise InputError(
                f"There is no shock called '{shock}'. Each shock has the name of its equation's left side."
                f"{suggestion(shock, known)}"
            )
    sizes = {name: _shock_size(name, spec, numbers) for name in spec.shock_sd}
    sizes = dict.fromkeys(system.variables, DEFAULT_SD) | sizes
    if not any(sizes.values()) and solution.determinacy != "indeterminate":
        raise InputError("Every shock has a standard deviation of 0, so nothing would vary. Give one a size.")
    sunspots = solution.motion.sunspots if solution.motion else ()
    # A sunspot of size zero would make the solution singular, so one that is not stated follows its variable's shock.
    sizes = {SUNSPOT + name: sizes[name] or max(sizes.values()) or DEFAULT_SD for name in sunspots} | sizes
    shocks = [*system.variables, *(SUNSPOT + name for name in sunspots)]
    scale = np.array([sizes[name] for name in shocks])
    return DataGeneratingProcess(system, solution, _correlations(spec, shocks) * np.outer(scale, scale))


def _shock_size(shock: str, spec: SimulationSpec, numbers: dict[str, str]) -> float:
    size = spec.shock_sd[shock]
    if isinstance(size, str):
        try:
            check_formula(parse(size), list(numbers))
            size = constant(parse(substitute(size, numbers)))
        except InputError as error:
            raise InputError(f"In the standard deviation of the shock {shock}: {error}") from error
    if not (size == 0 or 1e-100 < size < 1e100):
        raise InputError(f"The shock {shock} has the standard deviation {size:g}. It must be 0 or a positive number.")
    return size


def _correlations(spec: SimulationSpec, shocks: list[str]) -> Array:
    matrix = np.eye(len(shocks))
    for first, second, value in spec.shock_correlation:
        if first == second or not -1 <= value <= 1:
            raise InputError(f"The correlation of {first} and {second} must join two shocks and lie from -1 to 1.")
        if first in shocks and second in shocks:
            matrix[shocks.index(first), shocks.index(second)] = value
            matrix[shocks.index(second), shocks.index(first)] = value
    if np.linalg.eigvalsh(matrix)[0] < -1e-9:
        raise InputError("No shocks can have all these correlations at once. Move one of them towards 0.")
    return matrix


def _matching(equation: Equation, wanted: Array) -> Array | None:
    """The θ whose coefficients, divided by the first, are those wanted."""
    if len(equation.parameters) > len(wanted):  # the rest belong to a system's other equations
        return None
    departure = np.eye(len(wanted))
    departure[:, 0] -= wanted
    with np.errstate(all="ignore"):
        minima = least_squares(1e4 * departure[None], equation, Optimiser())
        reached = equation.coefficients(minima.theta)
        exact = (np.abs(reached / reached[..., :1] - wanted) < 1e-7 * (1 + np.abs(wanted))).all(axis=-1)
    if not exact.any():
        return None
    theta: Array = best(minima._replace(value=np.zeros(exact.shape), converged=exact)).theta[0]
    return np.where(np.abs(theta) < 1e-13, 0, theta)
