"""From a specification and its data to a checked design."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from nkpc_engine.arrays import Array, Index
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.interpolation import interpolation_notes
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.syntax import names
from nkpc_engine.model.bend import check_regimes
from nkpc_engine.model.compiling import compile_equations, completing_variables
from nkpc_engine.model.design import Design, series_of, stack_rows
from nkpc_engine.model.design_checks import (
    check_instruments,
    check_panel,
    check_size,
    check_variation,
    further_warnings,
    simultaneity_notes,
)
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.exclusion import filter_notes
from nkpc_engine.model.panel.checks import dominance_notes, require_fitting_methods
from nkpc_engine.model.panel.rows import panel_rows
from nkpc_engine.model.panel.rule import absorbed_terms, is_dynamic, usual_covariance, usual_removal
from nkpc_engine.model.sample import parse_sample, require_complete, widest_sample
from nkpc_engine.model.settings import PanelSpec
from nkpc_engine.model.shifted_columns import dated, shifted_columns, with_dates
from nkpc_engine.model.simultaneity import check_simultaneity
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.term_checks import copy_notes, require_identifiable, term_warnings
from nkpc_engine.model.terms import Term, parse_terms, term_series


def build_design(spec: ModelSpec, data: Dataset) -> Design:
    """Check a specification against the data. Every fault is an InputError that names its cause."""
    spec, data = with_its_data(spec, data)
    if spec.panel:
        return _panel_design(spec, spec.panel, data)
    require_fitting_methods(spec)
    equation, *others = compile_equations(spec, data)
    listed = parse_terms(spec.instruments, data)
    data, copies, notes_on_copies = _with_copies_dated(equation, listed, data)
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
        stack_rows([columns[term] for term in equation.terms], rows),
        stack_rows([columns[term] for term in instruments], rows),
        _longest_lead(equation, series),
        (*repeats, *notes_on_copies, *term_warnings(equation, {term: series[term] for term in instruments}, data)),
        len(sample) - len(rows),
        copies,
    )
    check_size(design)
    check_regimes(equation.terms, data, design.kept)
    check_variation(design, columns)
    terms = design.triangle[:, len(instruments) :]
    require_identifiable([equation, *others], [terms, *(design.matrix(other.terms) for other in others)])
    check_instruments(design)
    check_simultaneity(spec, [equation, *others], instruments, data)
    further = [*further_warnings(design), *interpolation_notes(series.values(), sample[-1])]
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
    data, copies, notes_on_copies = _with_copies_dated(equation, listed, data)
    dated_terms, dated_instruments = dated(equation.terms, copies), dated(listed, copies)
    terms, instruments = series_of(equation.terms, data), series_of(listed, data)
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
        *notes_on_copies,
        *term_warnings(equation, instruments, data),
        *simultaneity_notes(spec, equation, fullest),
        *filter_notes(spec.exclude, series, panel.periods, data),
        *interpolation_notes(series.values(), panel.periods.max()),
        *dominance_notes(panel, equation.dependent, w[:, 0]),
    )
    lead = _longest_lead(equation, series)
    design = Design(spec, data, panel.periods, equation, (), tuple(listed), w, z, lead, warnings, 0, copies, panel)
    check_panel(design, panel, terms, instruments)
    check_simultaneity(spec, [equation], instruments, fullest)
    return design


def _with_copies_dated(
    equation: Equation, instruments: Sequence[Term], data: Dataset
) -> tuple[Dataset, dict[str, Term], list[str]]:
    """The data, what each shifted column holds, and notes on the stored ones, which no formula had dated."""
    copies = shifted_columns((term.name for term in (*equation.terms, *instruments)), equation.dependent.name, data)
    stored = {name: term for name, term in copies.items() if not data.series[name].lookahead}
    return with_dates(data, stored), copies, list(copy_notes(stored))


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
