"""The solution of a linear rational-expectations system by ordered QZ (Blanchard and Kahn 1980; Sims 2002)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from nkpc_engine.arrays import Array
from nkpc_engine.errors import EstimationError, InputError
from nkpc_engine.expectations.system import LinearSystem
from nkpc_engine.model.terms import Term

Determinacy = Literal["unique", "indeterminate", "no-stable-solution"]
UNIQUE, INDETERMINATE, NO_STABLE_SOLUTION = 0, -1, 1
Verdicts = NDArray[np.int8]
"""One of those three for each of many points."""

UNIT_ROOT_TOLERANCE = 1e-6
STABLE_MODULUS = 1 + UNIT_ROOT_TOLERANCE  # a unit root is stable, since gamma_f + gamma_b = 1 is common
_RANK_TOLERANCE = 1e-11


@dataclass(frozen=True, eq=False)
class LawOfMotion:
    """`state_t = intercept + transition state_{t-1} + impact shocks_t`.

    The state is `y_t, y_{t-1}, …`, so its first n entries are the variables. An indeterminate system's state
    goes on with `E_t y_{t+1}, …`.
    """

    variables: tuple[str, ...]
    sunspots: tuple[str, ...]  # the variables whose forecast errors the equations leave free
    sunspot_horizons: tuple[int, ...]  # 0 for a forecast error, h for the revision of the forecast h periods ahead
    intercept: Array  # (k,)
    transition: Array  # (k, k)
    impact: Array  # (k, n + sunspots): the equations' shocks, then the sunspots
    stationary: bool  # false with a unit root, when there are no population moments

    @property
    def shocks(self) -> tuple[str, ...]:
        free = map(Term, self.sunspots, self.sunspot_horizons)
        return self.variables + tuple(f"sunspot in {term}" for term in free)


@dataclass(frozen=True, eq=False)
class Solution:
    """The Blanchard-Kahn verdict, and the law of motion unless there is no stable solution."""

    determinacy: Determinacy
    roots: NDArray[np.complex128]  # finite and non-zero, largest first; stable inside the unit circle
    explosive_needed: int  # how many of them must be explosive for a unique solution
    motion: LawOfMotion | None

    @property
    def root_moduli(self) -> Array:
        return np.abs(self.roots)

    @property
    def explosive(self) -> int:
        return int(np.sum(self.root_moduli > STABLE_MODULUS))

    @property
    def stationary(self) -> bool:
        return self.motion is not None and self.motion.stationary

    @property
    def statement(self) -> str:
        """The verdict in plain words, which is also the message when a solution is needed and there is none."""
        if self.motion is None and self.explosive <= self.explosive_needed:
            return "There is no stable solution: a variable explodes by itself, whatever people expect."
        if self.motion is None:
            return "There is no stable solution: the variables explode, whatever people expect."
        unit_root = "" if self.stationary else " It has a unit root, so it is not stationary."
        if self.determinacy == "unique":
            return f"The system has a unique stable solution.{unit_root}"
        return f"The system is indeterminate: expectations can fulfil themselves, so it has many solutions.{unit_root}"

    def require_motion(self) -> LawOfMotion:
        """The law of motion, or an `EstimationError` that says why there is none."""
        if self.motion is None:
            raise EstimationError(self.statement)
        return self.motion


@dataclass(frozen=True, eq=False)
class _Pencil:
    """`now s_t = before s_{t-1} + (constants + ε_t, η_t)`, where η holds the revisions of forecasts.

    `s_t` is `y_t, …, y_{t-lags+1}, E_t y_{t+1}, …, E_t y_{t+leads}`. The rows are the n equations, then the
    definitions of the revisions, then those of the lags.
    """

    now: Array
    before: Array
    predetermined: int


def solve(system: LinearSystem) -> Solution:
    """Solve any number of equations, with any leads and lags.

    Of an indeterminate system's many solutions this gives one: the first forecast errors that the equations leave
    free become sunspot shocks, unrelated to the other shocks unless their covariance says otherwise.
    """
    if not (np.isfinite(system.coefficients).all() and np.isfinite(system.constants).all()):
        raise InputError("A coefficient of the system is not a finite number. Look for a division by zero.")
    row_scale, units = _balance(system.coefficients)
    pencil = _pencil(system.coefficients * row_scale[:, None] * units, system.lags)
    roots, zeros = _finite_roots(pencil)
    needed = len(roots) + zeros - pencil.predetermined
    motion = _law_of_motion(system, pencil, row_scale, units, roots)
    if motion is None:
        return Solution("no-stable-solution", roots, max(needed, 0), None)
    return Solution("indeterminate" if motion.sunspots else "unique", roots, needed, motion)


def _balance(coefficients: Array) -> tuple[Array, Array]:
    """Scales for equations and variables that bring the coefficients near 1, so that ranks do not depend on units."""
    size = np.abs(coefficients).max(axis=0)
    equations, variables = np.nonzero(size)
    identity = np.eye(len(size))
    incidence = np.hstack([identity[equations], identity[variables]])
    logs = np.linalg.lstsq(incidence, -np.log2(size[equations, variables]))[0]
    scales = np.exp2(np.round(logs))
    return scales[: len(size)], scales[len(size) :]


def _pencil(coefficients: Array, given_lags: int) -> _Pencil:
    n = coefficients.shape[1]
    lags, leads = max(given_lags, 1), max(len(coefficients) - 1 - given_lags, 1)
    shifts = [*range(0, -lags, -1), *range(1, leads + 1)]
    block = {shift: slice(n * index, n * (index + 1)) for index, shift in enumerate(shifts)}
    now, before = np.zeros((2, n * len(shifts), n * len(shifts)))
    for shift, matrix in enumerate(coefficients, start=-given_lags):
        if shift in block:
            now[:n, block[shift]] = matrix
        else:
            before[:n, block[shift + 1]] = -matrix
    for index, shift in enumerate([*range(leads), *range(-1, -lags, -1)], start=1):
        rows = slice(n * index, n * (index + 1))
        now[rows, block[shift]] = before[rows, block[shift + 1]] = np.eye(n)
    return _Pencil(now, before, n * lags)


def _finite_roots(pencil: _Pencil) -> tuple[NDArray[np.complex128], int]:
    """The finite non-zero roots, and the number of zero ones.

    Rounding scatters k repeated zeros over a circle of radius eps^(1/k), so no threshold can tell them from true
    roots. They are removed by rank instead, and so are the infinite ones.
    """
    from scipy.linalg import eigvals

    before, now = _without_zero_roots(pencil.before, pencil.now)
    zeros = len(pencil.now) - len(now)
    now, before = _without_zero_roots(now, before)
    roots = np.asarray(eigvals(before, now) if len(now) else [], dtype=np.complex128)
    return roots[np.lexsort((-roots.imag, -np.round(np.abs(roots), 12)))], zeros


def _without_zero_roots(first: Array, second: Array) -> tuple[Array, Array]:
    """A smaller pencil with the non-zero roots of `det(first - z second)`."""
    while len(first):
        _, singular, right = np.linalg.svd(first)
        rank = int(np.sum(singular > _RANK_TOLERANCE))
        if rank == len(first):
            break
        left, singular, _ = np.linalg.svd(second @ right[rank:].T)
        if singular[-1] < _RANK_TOLERANCE:
            raise InputError(
                "The equations do not determine every variable: one of them repeats the others, or a variable has "
                "no non-zero coefficient. Give each variable an equation of its own."
            )
        rows, columns = left[:, len(singular) :].T, right[:rank].T
        first, second = rows @ first @ columns, rows @ second @ columns
    return first, second


def _is_stable(alpha: Array, beta: Array) -> NDArray[np.bool_]:
    return np.abs(alpha) <= STABLE_MODULUS * np.abs(beta)


def _law_of_motion(
    system: LinearSystem, pencil: _Pencil, row_scale: Array, units: Array, roots: NDArray[np.complex128]
) -> LawOfMotion | None:
    """Keep `s_t` in the stable subspace, and let the revisions η take the values that hold it there."""
    from scipy.linalg import ordqz

    n, size = len(system.variables), len(pencil.now)
    before, now, alpha, beta, left, right = ordqz(pencil.before, pencil.now, sort=_is_stable, check_finite=False)
    stable = int(np.sum(_is_stable(alpha, beta)))
    identity = np.eye(size)
    revisions = identity[:, n : n + size - pencil.predetermined]
    free = _free_revisions(left[:, stable:].T @ revisions)
    if free is None:
        return None

    constants = identity[:, :n] @ (row_scale * system.constants)
    offset = right[:, stable:] @ np.linalg.solve((now - before)[stable:, stable:], left[:, stable:].T @ constants)
    unknowns = np.hstack([pencil.now @ right[:, :stable], -np.delete(revisions, free, axis=1)])
    response = right[:, :stable] @ np.linalg.inv(unknowns)[:stable]
    intercept = offset + response @ (constants - pencil.now @ offset)
    impact = np.hstack([response[:, :n] * row_scale, response @ revisions[:, free] / units[np.array(free, int) % n]])

    # With a unique solution the revisions absorb last period's forecasts, which then drop out of the state.
    kept = size if free else pencil.predetermined
    scale = np.tile(units, kept // n)
    moduli = np.abs(roots)
    return LawOfMotion(
        variables=system.variables,
        sunspots=tuple(system.variables[index % n] for index in free),
        sunspot_horizons=tuple(index // n for index in free),
        intercept=scale * intercept[:kept],
        transition=scale[:, None] * (response @ pencil.before)[:kept, :kept] / scale,
        impact=scale[:, None] * impact[:kept],
        stationary=not np.any(np.abs(moduli - 1) <= UNIT_ROOT_TOLERANCE),
    )


def _free_revisions(loadings: Array) -> list[int] | None:
    """The earliest revisions that the others can do without in offsetting the explosive roots.

    None if all of them together cannot: too many explosive roots, or a failure of the rank condition.
    """
    explosive, count = loadings.shape

    def suffice(free: list[int]) -> bool:
        rest = np.delete(loadings, free, axis=1)
        return explosive == 0 or (rest.shape[1] >= explosive and bool(np.linalg.svdvals(rest)[-1] > 1e-9))

    if not suffice([]):
        return None
    free: list[int] = []
    for index in range(count):
        if suffice([*free, index]):
            free.append(index)
    return free
