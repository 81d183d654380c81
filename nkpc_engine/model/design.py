"""A specification joined to its data: the checked matrices that every method starts from."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
from msgspec import msgpack

from nkpc_engine.arrays import Array, Index, Mask, as_slice, qr_triangle, well_conditioned_root
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.interpolation import interpolation_notes
from nkpc_engine.errors import InputError, listing
from nkpc_engine.formulas.parser import is_name, words
from nkpc_engine.formulas.signatures import SIGNATURES
from nkpc_engine.formulas.syntax import names
from nkpc_engine.model.bend import check_regimes
from nkpc_engine.model.collinearity import first_dependence, in_span, in_span_of_first
from nkpc_engine.model.equation import Equation, compile_equation, without_terms
from nkpc_engine.model.exclusion import filter_notes, runs
from nkpc_engine.model.panel.checks import dominance_notes, require_fitting_methods, require_variation
from nkpc_engine.model.panel.rows import Panel, panel_rows
from nkpc_engine.model.panel.rule import absorbed_terms, is_dynamic, usual_covariance, usual_removal
from nkpc_engine.model.parameters import Parameters, parameters_of
from nkpc_engine.model.sample import parse_sample, require_complete, widest_sample
from nkpc_engine.model.settings import PanelSpec, Removal
from nkpc_engine.model.shifted_columns import dated, shifted_columns, with_dates
from nkpc_engine.model.simultaneity import check_simultaneity, lag_advice
from nkpc_engine.model.spacing import Spacing
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.term_checks import copy_notes, require_identifiable, term_warnings, terms_named
from nkpc_engine.model.terms import CONSTANT, Term, parse_terms, term_series
from nkpc_engine.values import to_plain

_TALL = 500
_COMPILED_FROM = ("equation", "other_equations", "parameters", "derived", "start", "bounds", "fixed", "estimator")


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
        return _stack([columns[term] for term in terms], self.kept)

    def with_removal(self, removal: Removal) -> "Design":
        """A panel's design with its effects removed in this way."""
        assert self.panel is not None
        if removal == self.panel.spec.removal:
            return self
        terms, instruments = (_series_of(each, self.data) for each in (self.equation.terms, self.instruments))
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


def build_design(spec: ModelSpec, data: Dataset) -> Design:
    """Check a specification against the data. Every fault is an InputError that names its cause."""
    spec, data = with_its_data(spec, data)
    if spec.panel:
        return _panel_design(spec, spec.panel, data)
    require_fitting_methods(spec)
    equation, *others = compile_equations(spec, data)
    listed = parse_terms(spec.instruments, data)
    copies = shifted_columns((term.name for term in (*equation.terms, *listed)), equation.dependent.name, data)
    stored = {name: term for name, term in copies.items() if not data.series[name].lookahead}
    data = with_dates(data, stored)
    series = _needed_series(spec, [equation, *others], listed, data)
    columns = {term: column.values for term, column in series.items()}
    sample = _observations(spec, series, data)
    rows = sample if spec.inputs.realised_leads else _with_realised_leads(sample, columns, data)
    require_complete(columns, rows, data.calendar)
    instruments, repeats = _without_repeats(listed, columns, rows)
    design = Design(
        spec,
        data,
        sample,
        equation,
        tuple(others),
        instruments,
        _stack([columns[term] for term in equation.terms], rows),
        _stack([columns[term] for term in instruments], rows),
        _longest_lead(equation, series),
        (*repeats, *copy_notes(stored), *term_warnings(equation, {term: series[term] for term in instruments}, data)),
        len(sample) - len(rows),
        copies,
    )
    _check_size(design)
    check_regimes(equation.terms, data, design.kept)
    _check_variation(design, columns)
    terms = design.triangle[:, len(instruments) :]
    require_identifiable([equation, *others], [terms, *(design.matrix(other.terms) for other in others)])
    _check_instruments(design)
    check_simultaneity(spec, [equation, *others], instruments, data)
    further = [*_further_warnings(design), *interpolation_notes(series.values(), sample[-1])]
    return replace(design, warnings=(*design.warnings, *further)) if further else design


def with_its_data(spec: ModelSpec, data: Dataset) -> tuple[ModelSpec, Dataset]:
    """From a panel, a model takes one unit, the units that it pools, or else the series that all of them share."""
    if not data.units:
        if spec.panel:
            raise InputError("The model pools units, but the data are not a panel. Import them with their unit column.")
        return spec, data
    if spec.unit is not None:
        return spec, data.of_unit(spec.unit)
    if spec.panel is None:
        terms = [*compile_equations(spec, data)[0].terms, *parse_terms(spec.instruments, data)]
        if not any(data[name].differs_by_unit for term in terms for name in names(term.formula)):
            common = {name: series for name, series in data.series.items() if not series.differs_by_unit}
            return spec, replace(data, series=common, units=())
    panel = spec.panel or PanelSpec()
    return spec.replace(panel=panel), data.of_units(panel.units) if panel.units else data


def _panel_design(spec: ModelSpec, choice: PanelSpec, data: Dataset) -> Design:
    """Its `spec` has the removal and the covariance that the rule picks, where the model names none."""
    equation = compile_equations(spec, data)[0]
    absorbed = absorbed_terms(choice, equation.terms)
    listed = [term for term in dict.fromkeys(parse_terms(spec.instruments, data)) if term not in absorbed]
    copies = shifted_columns((term.name for term in (*equation.terms, *listed)), equation.dependent.name, data)
    stored = {name: term for name, term in copies.items() if not data.series[name].lookahead}
    data = with_dates(data, stored)
    dated_terms, dated_instruments = dated(equation.terms, copies), dated(listed, copies)
    terms, instruments = _series_of(equation.terms, data), _series_of(listed, data)
    series = terms | instruments
    choice = choice.replace(removal=choice.removal or usual_removal(dated_terms, dated_instruments, data))
    # The other estimators have no instruments that a unit's mean could spoil, or are defined with those means.
    removal = choice.removal if spec.inputs.instruments and not spec.inputs.two_samples else "within"

    allowed = np.ones(data.calendar.length, bool)
    if spec.sample:
        allowed = np.isin(np.arange(len(allowed)), parse_sample(spec.sample, data.calendar))
    if spec.exclude.periods:
        allowed &= ~spec.exclude.dropped(series, data)
    panel = panel_rows(choice.replace(removal=removal), data, list(series.values()), allowed)
    covariance = spec.covariance
    if covariance.kind == "hac" and covariance.follows_sample_size:
        dynamic = is_dynamic(dated_terms, dated_instruments, data)
        usual = usual_covariance(dynamic, len(panel.places), len(panel.periods))
        covariance = usual.replace(std_errors=covariance.std_errors, centre=covariance.centre)
    spec = spec.replace(panel=choice, covariance=covariance)
    require_fitting_methods(spec)

    w, z = panel.transformed(terms, instruments)
    fullest = data.of_unit(data.units[panel.places[panel.used.sum(axis=1).argmax()]])
    warnings = (
        *copy_notes(stored),
        *term_warnings(equation, instruments, data),
        *_simultaneity_notes(spec, equation, fullest),
        *filter_notes(spec.exclude, series, panel.periods, data),
        *interpolation_notes(series.values(), panel.periods.max()),
        *dominance_notes(panel, equation.dependent, w[:, 0]),
    )
    lead = _longest_lead(equation, series)
    design = Design(spec, data, panel.periods, equation, (), tuple(listed), w, z, lead, warnings, 0, copies, panel)
    _check_panel(design, panel, terms, instruments)
    check_simultaneity(spec, [equation], instruments, fullest)
    return design


def _check_panel(design: Design, panel: Panel, terms: dict[Term, Series], instruments: dict[Term, Series]) -> None:
    spec, count = design.spec, len(instruments)
    if (left := panel.nobs - panel.absorbed) < (fewest := max(count, len(design.parameters)) + 2):
        raise InputError(
            f"The sample is too short: the effects leave {max(left, 0)} of its {panel.nobs} rows, and the model needs "
            f"{fewest}."
        )
    spec.covariance.require_room(len(panel.periods), design.longest_lead)
    require_variation(panel, terms, design.w, "series")
    require_variation(panel, instruments, design.z, "instrument")
    require_identifiable([design.equation], [design.triangle[:, count:]])
    _check_instruments(design)


def _series_of(terms: Sequence[Term], data: Dataset) -> dict[Term, Series]:
    return {term: term_series(term, data) for term in terms}


def _longest_lead(equation: Equation, series: Mapping[Term, Series]) -> int:
    leads = [series[term].lookahead if np.isfinite(series[term].lookahead) else term.shift for term in equation.terms]
    return max(0, int(max(leads)) - equation.dependent.shift)


def possible_sample(spec: ModelSpec, data: Dataset) -> range:
    """The widest sample that the data allow, whatever sample the model states."""
    spec, data = with_its_data(spec, data)
    series = _needed_series(spec, compile_equations(spec, data), parse_terms(spec.instruments, data), data)
    return widest_sample({term: column.values for term, column in series.items()})


def idle_exclusions(spec: ModelSpec, data: Dataset) -> list[str]:
    """The excluded periods that drop no observation of the model's sample."""
    if not spec.exclude.periods:
        return []
    spec, data = with_its_data(spec, data)
    series = _needed_series(spec, compile_equations(spec, data), parse_terms(spec.instruments, data), data)
    rows = _stated_sample(spec, series, data)
    alone = {text: spec.exclude.replace(periods=(text,)) for text in spec.exclude.periods}
    return [text for text, one in alone.items() if not one.dropped(series, data)[rows.start : rows.stop].any()]


def compile_equations(spec: ModelSpec, data: Dataset | None) -> list[Equation]:
    """The equation and, under system FIML, the others."""
    equations = _equations_as_written(spec, data)
    if spec.panel:
        equations = [without_terms(equations[0], absorbed_terms(spec.panel, equations[0].terms))]
    if not equations[0].parameters.names:
        raise InputError("The model has no free parameter to estimate.")
    return equations


def _equations_as_written(spec: ModelSpec, data: Dataset | None) -> list[Equation]:
    if data is None or _reads_alike_without(data, spec):
        parts = {field: getattr(spec, field) for field in _COMPILED_FROM}
        with suppress(InputError):  # the data make a better message
            return list(_remembered_equations(msgpack.encode(to_plain(parts))))
    return _compile_equations(spec, data)


def _reads_alike_without(data: Dataset, spec: ModelSpec) -> bool:
    """Whether every series is spelt as in the data, and none is named like a function."""
    for word in words(" ".join((spec.equation, *spec.other_equations))):
        if word.lower() in SIGNATURES:
            if data.has(word):
                return False
        elif word not in data.series and word not in spec.parameters and word not in spec.derived:
            return False
    return True


@lru_cache(maxsize=256)
def _remembered_equations(encoded: bytes) -> tuple[Equation, ...]:
    return tuple(_compile_equations(ModelSpec("model", **msgpack.decode(encoded)), None))


def _compile_equations(spec: ModelSpec, data: Dataset | None) -> list[Equation]:
    parameters = parameters_of(spec)
    equations = [compile_equation(text, parameters, data) for text in (spec.equation, *spec.other_equations)]
    used = [parameters.used_by(equation.formulas) for equation in equations]
    unused = [name for name in parameters.names if not any(name in in_equation for in_equation in used)]
    if unused:
        raise InputError(f"The equation does not identify {listing(unused)}, which it never uses. Remove or fix it.")
    if not spec.inputs.other_equations:
        equations = [equations[0].holding({name: np.nan for name in parameters.names if name not in used[0]})]
    return equations


def completing_variables(spec: ModelSpec, equation: Equation, data: Dataset) -> tuple[str, ...]:
    """The variables of the completing VAR, without the dependent one: those named, or else the equation's others."""
    named = [data.resolve(name) for name in spec.completing.variables]
    in_equation = [term.name for term in equation.terms if is_name(term.name)]
    return tuple(name for name in dict.fromkeys(named or in_equation) if name != equation.dependent.name)


def _needed_series(
    spec: ModelSpec, equations: Sequence[Equation], instruments: Sequence[Term], data: Dataset
) -> dict[Term, Series]:
    terms = [*(term for equation in equations for term in equation.terms), *instruments]
    if spec.inputs.completing_var:
        variables = (equations[0].dependent.name, *completing_variables(spec, equations[0], data))
        terms += [
            Term(name, -lag)
            for name in variables
            if data[name].lookahead != -np.inf
            for lag in range(spec.completing.longest + 1)
        ]
    return {term: term_series(term, data) for term in dict.fromkeys(terms)}


def _observations(spec: ModelSpec, series: dict[Term, Series], data: Dataset) -> Index:
    span = _stated_sample(spec, series, data)
    rows = np.arange(span.start, span.stop)
    if spec.exclude.periods:
        rows = rows[~spec.exclude.dropped(series, data)[rows]]
        if not len(rows):
            raise InputError("The excluded periods leave no observation in the sample. Exclude fewer.")
    return rows


def _stated_sample(spec: ModelSpec, series: dict[Term, Series], data: Dataset) -> range:
    columns = {term: column.values for term, column in series.items()}
    return parse_sample(spec.sample, data.calendar, lambda: widest_sample(columns))


def _with_realised_leads(sample: Index, columns: dict[Term, Array], data: Dataset) -> Index:
    """The sample without any last periods in which only the leads are missing."""
    require_complete({term: values for term, values in columns.items() if term.shift <= 0}, sample, data.calendar)
    realised: Index = sample[sample < widest_sample(columns).stop]
    return realised if len(realised) else sample


def _stack(columns: Sequence[Array], rows: Index) -> Array:
    picked = as_slice(rows)
    return np.array([values[picked] for values in columns]).reshape(-1, len(rows)).T.copy()


def _without_repeats(
    listed: Sequence[Term], columns: dict[Term, Array], rows: Index
) -> tuple[tuple[Term, ...], list[str]]:
    by_first_value: dict[float, list[Term]] = {}
    kept, notes = [], []
    for term in listed:
        alike = by_first_value.setdefault(float(columns[term][rows[0]]), [])
        original = next((other for other in alike if np.array_equal(columns[other][rows], columns[term][rows])), None)
        if original is None:
            alike.append(term)
            kept.append(term)
        else:
            cause = "is listed twice" if original == term else f"repeats {original} exactly"
            notes.append(f"The instrument {term} {cause}, so the repeat was dropped.")
    return tuple(kept), notes


def _further_warnings(design: Design) -> list[str]:
    warnings = []
    if design.unrealised:
        warnings.append(
            f"The likelihood needs no realised leads, so it runs to {design.sample_end}. "
            f"σ, the residuals, the diagnostics and the robust tests do need them, and stop in {design.last}."
        )
    # EViews and Stata add the constant to the instruments unasked, so their users leave it out.
    uninstrumented = CONSTANT in design.equation.terms and not design.exogenous[design.equation.terms.index(CONSTANT)]
    if uninstrumented and design.spec.inputs.instruments:
        warnings.append("The equation has a constant, but the instruments do not. Add 1 to them unless this is meant.")
    warnings += _simultaneity_notes(design.spec, design.equation, design.data)
    terms = (*design.equation.terms, *design.instruments)
    return warnings + filter_notes(design.spec.exclude, terms, design.sample_rows, design.data)


def _simultaneity_notes(spec: ModelSpec, equation: Equation, data: Dataset) -> list[str]:
    advice = lag_advice(spec, equation, data)
    return [f"{advice} As it stands, it is treated as endogenous."] if advice else []


def _check_size(design: Design) -> None:
    instruments, parameters = len(design.instruments), len(design.parameters)
    if design.nobs < (fewest := max(instruments, parameters) + 2):
        left = " once the excluded periods are left out" if design.spec.exclude.periods else ""
        raise InputError(
            f"The sample {design.first} to {design.last} is too short: it has {design.nobs} observations{left}, and "
            f"{parameters} parameters with {instruments} instruments need at least {fewest}."
        )
    design.spec.covariance.require_room(design.nobs, design.longest_lead)


def _check_variation(design: Design, columns: dict[Term, Array]) -> None:
    rows = design.kept
    for term, values in columns.items():
        value, last = float(values[rows[0]]), float(values[rows[-1]])
        may_be_flat = term != CONSTANT and abs(last - value) <= 1e-12 * abs(value)
        if may_be_flat and np.ptp(values[rows]) <= 1e-13 * np.abs(values[rows]).max():
            raise InputError(
                f"{term} is constant from {design.first} to {design.last}: it is always {value:g}. Remove it, or "
                "choose a sample in which it varies."
            )


def _check_instruments(design: Design) -> None:
    if tied := first_dependence(design.triangle[:, : len(design.instruments)]):
        terms = [design.instruments[index] for index in tied]
        raise InputError(f"The instruments {terms_named(terms)} are collinear over the sample. Remove one of them.")
    if design.spec.inputs.instruments:
        design.require_instruments()
        if design.exogenous[0]:
            raise InputError(
                f"The dependent variable {design.equation.dependent} is among the instruments, or is a combination "
                "of them. Use its lags only."
            )
