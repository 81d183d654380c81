"""What a search over dates needs of a model: its regression, the coefficients that may break, and the dates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nkpc_engine.arrays import Array, Index, Mask
from nkpc_engine.errors import InputError, listing, suggestion
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.formulas.syntax import Name
from nkpc_engine.model.collinearity import first_dependence, unit_columns
from nkpc_engine.model.design import Design
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.regression import IvRegression, solved_for_dependent
from nkpc_engine.model.requests.robustness import TRIMMINGS
from nkpc_engine.model.terms import term_series

_DUMMY_RUN = 0.1


@dataclass(frozen=True, eq=False)
class BreakSearch(IvRegression):
    """The regressors are those of the `held` parameters, then those of the `free` ones."""

    design: Design
    theta: Array
    """Where a nonlinear equation is linearised."""
    held: tuple[str, ...]
    """The coefficients of dummies. Much of the sample says nothing about them, so they are not allowed to break."""
    free: tuple[str, ...]
    periods: Index
    """(T,): each observation's row of the calendar. A panel's observations are put in this order."""
    units: Index | None
    """(T,): each observation's unit, in a panel."""

    def date(self, cut: int) -> str:
        """The period of the observation that has `cut` others before it."""
        return self.design.data.calendar.label(int(self.periods[cut]))

    def net_of_dummies(self, instrumented: bool) -> "BreakSearch":
        """With the held coefficients at their estimates from the whole sample."""
        if not (count := len(self.held)):
            return self
        x = unit_columns(self.x)
        slopes = np.linalg.lstsq(*((self.q.T @ x, self.q.T @ self.y) if instrumented else (x, self.y)))[0]
        # An observation with a dummy of its own would otherwise stay, as a point that lies exactly on the common line.
        counts = ~np.isin(np.arange(len(x)), self.design.dummied)
        y, x, q = self.y - x[:, :count] @ slopes[:count], self.x[:, count:], self.q
        return replace(self, y=y * counts, x=x * counts[:, None], q=q * counts[:, None], held=())

    def restrictions(self, names: Sequence[str]) -> Array:
        """(names, free): how free or derived parameters move with the free ones. With no names, the identity."""
        if not names:
            return np.eye(len(self.free))
        parameters = self.design.parameters
        for name in names:
            if name not in parameters.symbols:
                raise InputError(f"'{name}' is not a parameter of the model.{suggestion(name, parameters.symbols)}")
        jacobian = parameters.values_and_jacobian([Name(name) for name in names], self.theta)[1]
        rows = jacobian[:, [parameters.names.index(name) for name in self.free]]
        if not np.isfinite(rows).all() or first_dependence(
            (rows / np.linalg.norm(self.x, axis=0)[-len(self.free) :]).T
        ):
            together = " together" if len(names) > 1 else ""
            raise InputError(
                f"{listing(names)} cannot be tested for a break{together}. Choose among "
                f"{listing(self.free)}: a fixed parameter and the coefficient of a dummy cannot change."
            )
        return rows

    def trimming(self, wanted: float) -> float:
        """The wanted share of the sample, or the next that gives each regime enough observations."""
        fewest = fewest_observations(self.design)
        for share in TRIMMINGS:
            if share >= wanted and int(share * len(self.y)) >= fewest:
                return share
        raise InputError(
            f"The sample is too short to search for a break: each regime needs {fewest} observations, and "
            f"{TRIMMINGS[-1]:.0%} of the {len(self.y)} is fewer. Use a longer sample or fewer instruments."
        )

    def cuts(self, trimming: float, most: int) -> Index:
        """The lengths that a first regime may have: all of them, or `most` that are evenly spaced."""
        starts = self.period_starts
        shortest = int(trimming * len(starts))
        return starts[np.unique(np.linspace(shortest, len(starts) - shortest, most).round().astype(np.intp))]

    @property
    def period_starts(self) -> Index:
        """Where each period's observations start."""
        return np.flatnonzero(np.diff(self.periods, prepend=-1))


def fewest_observations(design: Design) -> int:
    return max(len(design.instruments), len(design.parameters)) + 2


def break_search(design: Design, fit: Fit | None) -> BreakSearch:
    """Raises InputError if the model has too few instruments."""
    equation, parameters = design.equation, design.parameters
    used = parameters.used_by(equation.formulas)
    in_equation = [index for index, name in enumerate(parameters.names) if name in used]
    # An estimate on a bound may have lost a direction that the points around the start still have.
    for theta in ([fit.theta] if fit else []) + list(parameters.trial_points(8)):
        scaled, slopes = solved_for_dependent(equation, theta)
        with np.errstate(all="ignore"):
            x = design.w @ slopes[:, in_equation]
        if np.isfinite(x).all() and not first_dependence(x):
            break
    else:
        raise InputError("The equation cannot be written as a regression, so it cannot be searched for a break.")
    is_ols = ESTIMATORS[design.spec.estimator].exogenous_regressors or (design.panel and not design.instruments)
    z = x if is_ols else design.z
    if z.shape[1] < len(in_equation):
        raise InputError(
            f"The tests for a break need at least {len(in_equation)} instruments, and the model lists {z.shape[1]}. "
            "Choose some under Specification."
        )
    q = np.linalg.qr(z)[0]
    if first_dependence(q.T @ x):
        raise InputError("The instruments do not identify the parameters, so a break in them cannot be tested.")
    over_time = _period_means(design) @ slopes[:, in_equation] if design.panel else x
    dummies, names = _are_dummies(over_time), np.array(parameters.names)[in_equation]
    if dummies.all():
        raise InputError("The equation has only dummies, so none of its coefficients can break.")
    y, ordered = design.w @ scaled + x @ theta[in_equation], np.hstack([x[:, dummies], x[:, ~dummies]])
    held, free = tuple(names[dummies].tolist()), tuple(names[~dummies].tolist())
    if design.panel is None:
        return BreakSearch(y, ordered, q, design, theta, held, free, design.kept, None)
    order = np.argsort(design.kept, kind="stable")
    units = np.nonzero(design.panel.used)[0][order]
    return BreakSearch(y[order], ordered[order], q[order], design, theta, held, free, design.kept[order], units)


def _period_means(design: Design) -> Array:
    """(periods, m): the size of a panel's terms with their effects still in, where a dummy shows as one."""
    assert design.panel is not None
    grid = design.panel.on_grid([term_series(term, design.data) for term in design.equation.terms])
    counts = design.panel.used.sum(axis=0)
    return np.asarray(np.abs(grid).sum(axis=1).T[counts > 0] / counts[counts > 0, None])


def _are_dummies(x: Array) -> Mask:
    """Which columns stand still for a long run, though not throughout."""
    moves = np.cumsum(np.diff(x, axis=0, prepend=x[:1]) != 0, axis=0)
    run = min(max(int(_DUMMY_RUN * len(x)), 4), len(x) - 1)
    still: Mask = (moves[run:] == moves[:-run]).any(axis=0) & (moves[-1] > 0)
    return still
