"""A specification joined to its data: the checked matrices that every method starts from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from nkpc_engine.arrays import Array, Index, Mask, as_slice, qr_triangle, well_conditioned_root
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.errors import InputError, listing
from nkpc_engine.model.collinearity import in_span, in_span_of_first
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.exclusion import runs
from nkpc_engine.model.panel.rows import Panel
from nkpc_engine.model.parameters import Parameters
from nkpc_engine.model.sample import require_complete
from nkpc_engine.model.settings import Removal
from nkpc_engine.model.shifted_columns import dated
from nkpc_engine.model.spacing import Spacing
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import Term, term_series

_TALL = 500


@dataclass(frozen=True, eq=False)
class Design:
    spec: ModelSpec
    data: Dataset
    sample_rows: Index
    """The rows of the data that the estimate rests on: the sample without its excluded periods."""
    equation: Equation
    other_equations: tuple[Equation, ...]
    """Under system FIML only. They share the first equation's parameters."""
    instruments: tuple[Term, ...]
    w: Array
    """(T, m): the equation's terms."""
    z: Array
    """(T, K): the instruments, in their own units."""
    longest_lead: int
    """The furthest lead in the equation, counting those inside its series' formulas."""
    warnings: tuple[str, ...]
    unrealised: int = 0
    """The last observations, whose leads lie past the data. Only a likelihood can use them."""
    copies: Mapping[str, Term] = field(default_factory=dict)
    """What each of the model's series is, if it is another one led or lagged."""
    panel: Panel | None = None
    """If there is one, `w` and `z` hold its n rows without the effects, and `sample_rows` the periods of those."""

    @property
    def sample(self) -> range:
        """From the first observation to the last, gaps included."""
        return range(self.sample_rows[0], self.sample_rows[-1] + 1)

    @property
    def kept(self) -> Index:
        """(T,): the rows of the data that `w` and `z` hold."""
        if self.panel:
            return self.panel.span.start + np.nonzero(self.panel.used)[1]
        return self.sample_rows[: self.nobs]

    @property
    def rows(self) -> range:
        """From the first of `kept` to the last, gaps included."""
        return range(self.sample_rows[0], self.sample_rows[-1 - self.unrealised] + 1)

    @cached_property
    def spacing(self) -> Spacing:
        return self.panel.spacing if self.panel else Spacing.of(self.kept)

    @property
    def gaps(self) -> list[range]:
        """The rows inside the sample that are left out."""
        return runs(np.setdiff1d(self.sample, self.sample_rows))

    @property
    def sample_size(self) -> int:
        return self.nobs + self.unrealised

    @property
    def parameters(self) -> Parameters:
        return self.equation.parameters

    @property
    def nobs(self) -> int:
        return len(self.w)

    @property
    def first(self) -> str:
        return self.data.calendar.label(self.rows[0])

    @property
    def last(self) -> str:
        return self.data.calendar.label(self.rows[-1])

    @property
    def sample_end(self) -> str:
        return self.data.calendar.label(self.sample[-1])

    @cached_property
    def exogenous(self) -> Mask:
        """(m,): which terms the instruments hold exactly."""
        return in_span_of_first(self.triangle, self.z.shape[1])

    @cached_property
    def triangle(self) -> Array:
        """[Z W] in coordinates whose first K span Z. Its columns have the same lengths and angles, in few rows."""
        if self.nobs > _TALL:
            count = self.z.shape[1]
            places = [self._among_instruments(column) for column in self.w.T]
            others = self.w[:, [place is None for place in places]]
            cross = self.z.T @ others
            gram = np.block([[self.z.T @ self.z, cross], [cross.T, others.T @ others]])
            if factors := well_conditioned_root(gram[None]):
                later = iter(range(count, len(gram)))
                root: Array = factors[0][0]
                return root[:, [*range(count), *(next(later) if at is None else at for at in places)]]
        return qr_triangle(np.vstack([self.z.T, self.w.T]).T)

    @cached_property
    def dummied(self) -> Index:
        """The observations that a dummy with a free coefficient fits exactly, counted from the first.

        A step at the edge of the sample is an impulse too, given the constant.
        """
        if self.panel:
            return np.empty(0, np.intp)
        odd = [np.flatnonzero(differs) for usual in self.w[:2] for differs in (self.w != usual).T if differs.sum() == 1]
        if not odd:
            return np.empty(0, np.intp)
        rows = np.unique(odd)
        impulses = (np.arange(self.nobs)[:, None] == rows).astype(float)
        slopes = np.nan_to_num(self.equation.linearised(self.parameters.trial_points(2)[-1])[1])
        fitted_exactly: Index = rows[in_span(impulses, self.z) & in_span(impulses, self.w @ slopes)]
        return fitted_exactly

    def _among_instruments(self, column: Array) -> int | None:
        alike = np.flatnonzero(self.z[0] == column[0]).tolist()
        return next((place for place in alike if np.array_equal(self.z[:, place], column)), None)

    def dated(self, term: Term) -> Term:
        """Such as `pi(+1)`, for a column that holds it."""
        return dated([term], self.copies)[0]

    @property
    def dated_terms(self) -> tuple[Term, ...]:
        return dated(self.equation.terms, self.copies)

    @property
    def dated_instruments(self) -> tuple[Term, ...]:
        return dated(self.instruments, self.copies)

    def matrix(self, terms: Sequence[Term]) -> Array:
        """(T, n): any other terms over this sample. A missing value is an InputError."""
        if self.panel:
            return self.panel.net([term_series(term, self.data) for term in terms])
        columns = {term: term_series(term, self.data).values for term in terms}
        require_complete(columns, self.kept, self.data.calendar)
        return stack_rows([columns[term] for term in terms], self.kept)

    def with_removal(self, removal: Removal) -> "Design":
        """A panel's design with its effects removed in this way."""
        assert self.panel is not None
        if removal == self.panel.spec.removal:
            return self
        terms, instruments = (series_of(each, self.data) for each in (self.equation.terms, self.instruments))
        panel = self.panel.with_removal(removal).for_columns([*terms.values(), *instruments.values()])
        w, z = panel.transformed(terms, instruments)
        return replace(self, w=w, z=z, panel=panel)

    def require_instruments(self) -> None:
        """Refuse a model with fewer instruments than parameters."""
        have, need = len(self.instruments), len(self.parameters)
        if have < need:
            raise InputError(
                f"Too few instruments: {have} for the {need} parameters {listing(self.parameters.names)}. Add at "
                f"least {need - have} more; the constant and exogenous regressors count only if they are listed."
            )


def series_of(terms: Sequence[Term], data: Dataset) -> dict[Term, Series]:
    return {term: term_series(term, data) for term in terms}


def stack_rows(columns: Sequence[Array], rows: Index) -> Array:
    picked = as_slice(rows)
    return np.array([values[picked] for values in columns]).reshape(-1, len(rows)).T.copy()
