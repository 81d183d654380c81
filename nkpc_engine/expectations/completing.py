"""The VAR that completes an equation, by forecasting its other variables (Fuhrer and Olivei 2004)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, Index
from nkpc_engine.errors import InputError, listing
from nkpc_engine.expectations.layout import Known, Motion, StateLayout
from nkpc_engine.expectations.solver import Solver
from nkpc_engine.formulas.parser import is_name
from nkpc_engine.model.collinearity import first_dependence, in_span
from nkpc_engine.model.compiling import completing_variables
from nkpc_engine.model.design import Design
from nkpc_engine.model.sample import require_complete, widest_sample
from nkpc_engine.model.terms import CONSTANT, Term, term_series


class LagScore(NamedTuple):
    """The information criteria, per observation, of the unrestricted VAR in all the variables."""

    lags: int
    log_likelihood: float
    aic: float
    bic: float
    hq: float


@dataclass(frozen=True, eq=False)
class CompletingVar:
    """Each variable but the first, on a constant, the known regressors and `lags` lags of them all.

    The arrays are in standard units, each variable divided by its entry of `scales`, so that no result depends on
    the units of the data. The state also holds any longer lag that the equation uses.
    """

    variables: tuple[str, ...]
    """The dependent variable first."""
    lags: int
    rows: Index
    layout: StateLayout
    scales: Array
    """(n,)"""
    current: Array
    """(T, n)"""
    state: Array
    """(T, k): what is known at t-1."""
    coefficients: Array
    """(n - 1, k)"""
    lag_scores: tuple[LagScore, ...]
    """Empty unless a criterion chose the lags."""
    known: tuple[Term, ...] = ()
    """The dummies and trends."""

    @cached_property
    def solver(self) -> Solver:
        """It takes the equation's coefficients times `term_scales`."""
        return Solver(self.layout, self.coefficients)

    @cached_property
    def regressors(self) -> list[int]:
        """The entries of the state that the VAR uses."""
        return _regressors(self.layout, self.lags)

    @cached_property
    def state_terms(self) -> tuple[Term, ...]:
        return (*_lag_terms(self.variables, self.layout), *self.known, CONSTANT)

    @cached_property
    def term_scales(self) -> Array:
        return np.array([self.scales[slot[0]] if slot else 1.0 for slot in self.layout.terms])

    @property
    def residuals(self) -> Array:
        """(T, n - 1), in the data's units."""
        first = self.layout.explained
        residuals: Array = (self.current[:, first:] - self.state @ self.coefficients.T) * self.scales[first:]
        return residuals

    def in_own_units(self, rows: Array, first: int = 0) -> Array:
        """Coefficients on the state, for the variables from `first` on, in the data's units."""
        state_scales = np.array([self.scales[slot[0]] if slot else 1.0 for slot in self.layout.state])
        converted: Array = self.scales[first : first + len(rows), None] * rows / state_scales
        return converted


def why_unsolvable(design: Design) -> str | None:
    """Why no VAR can complete this equation, if none can."""
    return _obstacle(design, *_series(design))


def _obstacle(design: Design, variables: tuple[str, ...], known: tuple[Term, ...]) -> str | None:
    dependent = variables[0]
    if is_known(dependent, design):
        return f"{dependent} is a dummy or a trend, so a VAR cannot explain it. Put another series on the left."
    in_equation = dict.fromkeys(term.name for term in design.equation.terms if term != CONSTANT and term not in known)
    if formulas := [name for name in in_equation if not is_name(name)]:
        return (
            f"This estimator needs a forecast of every term, and a linear VAR has none for {listing(formulas)}. Remove "
            "that term, or use an estimator with instruments, such as GMM."
        )
    if missing := [name for name in in_equation if name not in variables]:
        return (
            f"Solving the model needs a forecast of every series in it. Add {listing(missing)} to the variables of "
            "the completing VAR."
        )
    if all(term.shift < 0 for term in design.equation.terms if term.name == dependent):
        return f"The equation holds only lags of {dependent}, so it does not determine it. Put {dependent} on the left."
    return None


def completing_var(design: Design, sample: Index | None = None) -> CompletingVar:
    """Fit the VAR by OLS on the design's rows, or on another sample.

    The sample of FIML or OI-GMM always has room for the VAR's lags. Another estimator's may not, and `rows` then
    tells what is left of it.
    """
    choice, (variables, known) = design.spec.completing, _series(design)
    if reason := _obstacle(design, variables, known):
        raise InputError(reason)
    terms = [Term(name, -lag) for lag in range(choice.longest + 1) for name in variables]
    columns = {term: term_series(term, design.data).values for term in terms}
    widest, sample = widest_sample(columns), design.kept if sample is None else sample
    rows = sample[(sample >= widest.start) & (sample < widest.stop)]
    if design.spec.exclude.periods:
        rows = rows[~design.spec.exclude.dropped(terms, design.data, design.instruments)[rows]]
    require_complete(columns, rows, design.data.calendar)

    slots = tuple(
        None
        if term == CONSTANT
        else Known(known.index(term))
        if term in known
        else (variables.index(term.name), term.shift)
        for term in design.equation.terms
    )
    motion = expected_motion(known, design)
    layout = StateLayout.of(len(variables), slots, choice.longest, motion)
    current, state = _matrices(design, variables, known, layout, rows)
    scales = current.std(axis=0)
    scores: tuple[LagScore, ...] = ()
    if isinstance(lags := choice.lags, str):
        scores = tuple(_score(current, state, layout, lags) for lags in range(1, choice.longest + 1))
        lags = min(scores, key=lambda score: float(getattr(score, str(choice.lags)))).lags
    if lags != choice.longest:
        layout = StateLayout.of(len(variables), slots, lags, motion)
        current, state = _matrices(design, variables, known, layout, rows)
    current, state = current / scales, state / [scales[slot[0]] if slot else 1.0 for slot in layout.state]
    coefficients = np.zeros((len(variables) - 1, len(layout.state)))
    used = _regressors(layout, lags)
    coefficients[:, used] = np.linalg.lstsq(state[:, used], current[:, 1:])[0].T
    return CompletingVar(variables, lags, rows, layout, scales, current, state, coefficients, scores, known)


def gaussian_log_likelihood(residuals: Array) -> float:
    """`-T/2 (n(1 + log 2π) + log det Σ̂)` for residuals (T, n)."""
    nobs, n = residuals.shape
    log_determinant = 2 * np.log(np.abs(np.diag(np.linalg.qr(residuals / np.sqrt(nobs), mode="r")))).sum()
    return float(-nobs / 2 * (n * (1 + np.log(2 * np.pi)) + log_determinant))


def is_known(name: str, design: Design) -> bool:
    """A dummy or trend, whether a formula made it or it came in a file."""
    series = term_series(Term(name), design.data)
    if series.lookahead == -np.inf or not is_name(name):
        return bool(series.lookahead == -np.inf)
    values = series.values[design.kept]
    return len(np.unique(values)) <= 2 or bool(np.ptp(np.diff(values) / np.diff(design.kept)) <= 1e-12 * np.ptp(values))


def expected_motion(terms: Sequence[Term], design: Design) -> Motion:
    """Trends and full sets of seasonals are foreseen: each period's values follow exactly from the last one's.

    Any other dummy comes as a surprise. It is then expected to last as it does on average in the data: a step for
    ever, and an impulse not at all.
    """
    if not terms:
        return ()
    values = np.column_stack([*(term_series(term, design.data).values for term in terms)])
    known = np.isfinite(values.sum(axis=1))
    values, pairs = np.column_stack([values, np.ones(len(values))]), known[:-1] & known[1:]
    now, later = values[:-1][pairs], values[1:][pairs]
    foreseen = np.ones(len(terms) + 1, bool)
    for _ in terms:
        foreseen &= in_span(later, now[:, foreseen]) & in_span(now, later[:, foreseen])
    motion = np.zeros((len(foreseen), len(foreseen)))
    motion[np.ix_(foreseen, foreseen)] = np.linalg.lstsq(now[:, foreseen], later[:, foreseen])[0].T
    for index in np.flatnonzero(~foreseen[:-1]).tolist():
        usual = now[0, index]
        persistence = _persistence(now[:, index] - usual, later[:, index] - usual)
        motion[index, [index, -1]] = persistence, (1 - persistence) * usual
    return tuple(map(tuple, motion[:-1].tolist()))


def _persistence(now: Array, later: Array) -> float:
    return float(np.clip(now @ later / (now @ now), 0, 1)) if now.any() else 1.0


def is_deterministic(name: str, design: Design) -> bool:
    """Whether it cannot be a variable of the VAR: a dummy, a trend or a formula."""
    return not is_name(name) or is_known(name, design)


def _series(design: Design) -> tuple[tuple[str, ...], tuple[Term, ...]]:
    """The VAR's variables, and the dummies and trends of the equation and among those named for the VAR."""
    equation = design.equation
    named = completing_variables(design.spec, equation, design.data)
    regressors = [term for term in equation.terms[1:] if term != CONSTANT]
    offered = [*regressors, *(Term(name) for name in named if all(term.name != name for term in regressors))]
    known = tuple(term for term in offered if is_known(term.name, design))
    return (equation.dependent.name, *(name for name in named if all(term.name != name for term in known))), known


def _lag_terms(variables: tuple[str, ...], layout: StateLayout) -> list[Term]:
    return [Term(variables[slot[0]], slot[1]) for slot in layout.state if slot]


def _regressors(layout: StateLayout, lags: int) -> list[int]:
    return [index for index, slot in enumerate(layout.state) if not slot or -slot[1] <= lags]


def _matrices(
    design: Design, variables: tuple[str, ...], known: tuple[Term, ...], layout: StateLayout, rows: Index
) -> tuple[Array, Array]:
    """The variables and the state, once it is clear that a VAR can be fitted to them."""
    n, k = len(variables), len(layout.state)
    if len(rows) < k + n + 2:
        raise InputError(
            f"The sample is too short for the completing VAR: it has {len(rows)} observations, and {n} variables with "
            f"{k} coefficients each need at least {k + n + 2}. Use fewer lags or variables, or a longer sample."
        )
    terms = [CONSTANT, *_lag_terms(variables, layout), *known, *map(Term, variables)]
    columns = {term: term_series(term, design.data).values for term in terms}
    require_complete(columns, rows, design.data.calendar)
    matrix = np.column_stack([values[rows] for values in columns.values()])
    if tied := first_dependence(matrix):
        raise InputError(
            f"The completing VAR cannot be fitted: {listing(terms[index] for index in tied if index)} are collinear "
            "over the sample. Leave out one of these variables. If it is built from the others, write it out in the "
            "equation."
        )
    return matrix[:, k:], np.roll(matrix[:, :k], -1, axis=1)


def _score(current: Array, state: Array, layout: StateLayout, lags: int) -> LagScore:
    nobs, n = current.shape
    basis = np.linalg.qr(np.column_stack([state[:, layout.lagged :], state[:, : n * lags]]))[0]
    log_likelihood = gaussian_log_likelihood(current - basis @ (basis.T @ current))
    count = n * basis.shape[1]
    penalties = (2.0, np.log(nobs), 2 * np.log(np.log(nobs)))
    return LagScore(lags, log_likelihood, *(float(count * each - 2 * log_likelihood) / nobs for each in penalties))
