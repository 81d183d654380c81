"""Estimates as a journal-style table and as JSON."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from nkpc_engine.analysis.sets import RobustIntervals
from nkpc_engine.analysis.study import Column
from nkpc_engine.estimation.fit import Estimate, Fit
from nkpc_engine.estimation.registry import ESTIMATORS
from nkpc_engine.estimation.statistic import NotApplicable, Statistic
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.model.editing import rename_in_text
from nkpc_engine.model.spec import ModelSpec, Published
from nkpc_engine.model.terms import format_terms
from nkpc_engine.report.cautions import fit_warnings
from nkpc_engine.report.full_information import full_information_json
from nkpc_engine.report.optima import optima_json, system_json, system_tables
from nkpc_engine.report.plain import tests_json
from nkpc_engine.report.table import Cell, Interval, Number, Symbol, Table, count, p_value

PENDING = "…"
_FIGURE_WIDTH, _SPARE_WIDTH = 8, 24
_OWN_TESTS = {
    "hansen_j": "Hansen's J",
    "anderson_rubin_lr": "Anderson-Rubin LR",
    "lr_var": "LR against the VAR",
    "lr_system": "Over-identification LR",
}
Row = tuple[Cell, ...]


class _Source(NamedTuple):
    """One of our columns, or a paper's."""

    label: str
    estimates: Mapping[str, Estimate]
    column: Column | None = None


def column_json(column: Column) -> dict[str, Any]:
    design, fit = column.design, column.fit
    estimates, derived = (fit.estimates, fit.derived) if fit else ({}, {})
    return {
        "estimator": column.estimator,
        "nobs": design.sample_size if design else None,
        "first": design.first if design else None,
        "last": design.sample_end if design else None,
        "converged": fit is not None,
        "sigma": fit.sigma if fit else None,
        "log_likelihood": fit.log_likelihood if fit else None,
        "warnings": fit_warnings(fit) if fit else design.warnings if design else (),
        "error": str(column.error) if column.error else None,
        "estimates": {name: found.value for name, found in estimates.items()},
        "std_errors": {name: found.std_error for name, found in estimates.items()},
        "derived": {name: {"estimate": found.value, "std_error": found.std_error} for name, found in derived.items()},
        "covariance": {"bandwidth": fit.bandwidth if fit else None, "conventions": fit.conventions if fit else None},
        "tests": tests_json(fit.tests if fit else {}),
        **(optima_json(fit) | system_json(fit) if fit else {}),
        **full_information_json(column),
    }


def estimates_tables(columns: Sequence[Column], robust: RobustIntervals | None = None) -> list[Table]:
    """The table of estimates, then that of each system's equations."""
    return [estimates_table(columns, robust), *(table for column in columns for table in system_tables(column))]


def estimates_table(columns: Sequence[Column], robust: RobustIntervals | None = None) -> Table:
    """Any models and estimators side by side. One model gets intervals too, Wald and, if given, 95% robust."""
    specs = list({column.spec.name: column.spec for column in columns}.values())
    title, headings = _title_and_headings(columns, specs)
    sources = _sources(columns, headings)
    main = _shown(columns[0].fit) if len(specs) == 1 else {}
    intervals: dict[str, Mapping[str, Cell]] = {}
    if main:
        wald = {name: Interval((ends,)) for name, found in main.items() if (ends := found.interval())}
        intervals[f"Wald 95%\n{ESTIMATORS[columns[0].estimator].title}"] = wald
    if robust and len(specs) == 1:
        intervals["Robust 95%"] = {name: Interval(pieces) for name, pieces in robust.pieces.items()}

    def block(names: Iterable[str]) -> list[Row]:
        return [
            (
                Symbol(name),
                *(_estimate_cell(source, name) for source in sources),
                *(cells.get(name, "") for cells in intervals.values()),
            )
            for name in names
            if any(name in found for found in (*(source.estimates for source in sources), *intervals.values()))
        ]

    own = [name for spec in specs for name in spec.parameters]
    own += [name for column in columns if column.fit for name in column.fit.extra]
    others = [name for spec in specs for name in spec.derived] + [name for one in sources for name in one.estimates]
    padding = ("",) * len(intervals)
    blocks = [
        block(dict.fromkeys(own)),
        block(name for name in dict.fromkeys(others) if name not in own),
        [(*row, *padding) for row in _test_rows(sources, specs)],
        [(*row, *padding) for row in _summary_rows(sources)],
    ]
    rules = tuple(sum(map(len, blocks[:index])) for index in range(1, len(blocks)) if blocks[index])
    return Table(
        title,
        ("", *(source.label for source in sources), *intervals),
        tuple(row for rows in blocks for row in rows),
        (*cautions(columns), *_conventions(columns, specs), *([robust.note] if robust and len(specs) == 1 else ())),
        rules,
    )


def column_labels(columns: Sequence[Column]) -> list[str]:
    """The shortest names that tell the columns apart."""
    if len({column.spec.name for column in columns}) == 1:
        return [ESTIMATORS[column.estimator].title for column in columns]
    if len({column.estimator for column in columns}) == 1:
        return [column.spec.name for column in columns]
    return [f"{column.spec.name} ({ESTIMATORS[column.estimator].title})" for column in columns]


def cautions(columns: Sequence[Column]) -> list[str]:
    """Failures, samples that differ, and warnings, each said once."""
    failures = _grouped(columns, lambda column: [str(column.error)] if column.error else [])
    warnings = _grouped(columns, _warnings)
    odd = [label for label, column in zip(column_labels(columns), columns, strict=True) if _is_odd(column, columns)]
    samples = f"† The sample differs from the first column's, so the figures are not comparable: {', '.join(odd)}."
    return [*failures, *([samples] if odd else []), *warnings]


def _warnings(column: Column) -> Sequence[str]:
    if column.fit is None:
        return column.design.warnings if column.design else ()
    untested = [
        f"{text} is not tested. {outcome.reason}"
        for name, text in column.spec.restrictions.items()
        if isinstance(outcome := column.fit.tests.get(name), NotApplicable)
    ]
    return (*fit_warnings(column.fit), *untested)


def _shown(fit: Fit | None) -> dict[str, Estimate]:
    return fit.estimates | fit.derived if fit else {}


def _is_odd(column: Column, columns: Sequence[Column]) -> bool:
    first = next((other.design for other in columns if other.design), None)
    return bool(first and column.design and not np.array_equal(column.design.sample_rows, first.sample_rows))


def _title_and_headings(columns: Sequence[Column], specs: Sequence[ModelSpec]) -> tuple[str, dict[str, str]]:
    """Each model's name heads its columns. Where that would make the table too wide, a number does."""
    if len(specs) == 1:
        return f"{specs[0].name}: estimates", {specs[0].name: ""}
    headed = [*(column.spec for column in columns), *(spec for spec in specs if spec.published)]
    if sum(max(len(spec.name) - _FIGURE_WIDTH, 0) for spec in headed) <= _SPARE_WIDTH:
        return "Estimates compared", {spec.name: f"{spec.name}\n" for spec in specs}
    numbers = {spec.name: f"({number})" for number, spec in enumerate(specs, 1)}
    key = "; ".join(f"{number} {name}" for name, number in numbers.items())
    return f"Estimates compared: {key}", {name: f"{number}\n" for name, number in numbers.items()}


def _sources(columns: Sequence[Column], headings: Mapping[str, str]) -> list[_Source]:
    sources = []
    for column, following in zip(columns, (*columns[1:], None), strict=True):
        spec = column.spec
        prefix = headings[spec.name]
        label = prefix + ESTIMATORS[column.estimator].title + " †" * _is_odd(column, columns)
        sources.append(_Source(label, _shown(column.fit), column))
        if spec.published and (following is None or following.spec.name != spec.name):
            sources.append(_Source(f"{prefix}Published", _published(spec.published)))
    return sources


def _published(paper: Published) -> dict[str, Estimate]:
    return {name: Estimate(value, paper.std_errors.get(name)) for name, value in paper.estimates.items()}


def _estimate_cell(source: _Source, name: str) -> Cell:
    column, found = source.column, source.estimates.get(name)
    if found is None:
        return PENDING if column and not (column.fit or column.error) else ""
    if column is None:
        return Number(found.value, found.std_error)
    if name in column.spec.fixed:
        return f"{found.value:g} (fixed)"
    return Number(found.value, found.std_error, found.p_value)


def _fits(sources: Sequence[_Source]) -> list[Fit | None]:
    return [source.column.fit if source.column else None for source in sources]


def _test_rows(sources: Sequence[_Source], specs: Sequence[ModelSpec]) -> list[Row]:
    """Restrictions are matched by what they say, since two models may use one name for different ones."""
    fits = _fits(sources)
    outcomes = {title: [fit and fit.tests.get(name) for fit in fits] for name, title in _OWN_TESTS.items()}
    for text in dict.fromkeys(text for spec in specs for text in spec.restrictions.values()):
        outcomes[f"Wald: {rename_in_text(text, symbol_text)}"] = [
            fit and next((fit.tests[name] for name, own in fit.design.spec.restrictions.items() if own == text), None)
            for fit in fits
        ]
    rows: list[Row] = []
    for title, found in outcomes.items():
        tests = [outcome if isinstance(outcome, Statistic) else None for outcome in found]
        counts = {test.df for test in tests if test}
        if not counts:
            continue
        shared = f", χ²({next(iter(counts))})" if len(counts) == 1 else ", χ²"
        rows.append((title + shared, *(Number(test.statistic) if test else "" for test in tests)))
        if len(counts) > 1:
            rows.append(("degrees of freedom", *(count(t.df) if t and isinstance(t.df, int) else "" for t in tests)))
        rows.append(("p-value", *(p_value(test.p_value) if test else "" for test in tests)))
    return rows


def _summary_rows(sources: Sequence[_Source]) -> list[Row]:
    columns, fits = [source.column for source in sources], _fits(sources)
    designs = [column.design if column else None for column in columns]
    rows: list[Row] = [
        ("Estimate", *("none" if column and column.error else "" for column in columns)),
        ("σ", *(Number(fit.sigma) if fit else "" for fit in fits)),
        (
            "Log likelihood",
            *("" if not fit or fit.log_likelihood is None else Number(fit.log_likelihood) for fit in fits),
        ),
        ("T", *(count(design.sample_size) if design else "" for design in designs)),
        ("From", *(design.first if design else "" for design in designs)),
        ("To", *(design.sample_end if design else "" for design in designs)),
    ]
    if not any(column.fit or column.error for column in columns if column):
        return [("Estimate", *(PENDING if column else "" for column in columns))]
    return [row for row in rows if any(cell != "" for cell in row[1:])]


def _conventions(columns: Sequence[Column], specs: Sequence[ModelSpec]) -> list[str]:
    fits = [column.fit for column in columns if column.fit]
    notes = _grouped(columns, lambda column: [f"Conventions: {column.fit.conventions}."] if column.fit else [])
    notes += _grouped(columns, _instruments)
    general = "Standard errors are in brackets; p-values and Wald intervals use the normal distribution."
    if any(fit.derived for fit in fits):
        general += " Derived parameters have delta-method errors."
    footnotes = dict.fromkeys(ESTIMATORS[column.estimator].footnote for column in columns if column.fit)
    general = " ".join([general, *filter(None, footnotes)])
    notes += [f"{general} σ is √(RSS/(T−p))."] if fits else []
    papers = {(spec.published.source, spec.published.note) for spec in specs if spec.published}
    for spec in specs:
        if paper := spec.published:
            subject = f"Published ({spec.name})" if len(papers) > 1 else "Published"
            notes.append(f"{subject}: {paper.source.rstrip('.')}. {paper.note}".strip())
    return list(dict.fromkeys(notes))


def _instruments(column: Column) -> list[str]:
    if column.design is None or not column.design.spec.inputs.instruments:
        return []
    names = ["constant" if entry == "1" else entry for entry in format_terms(column.design.instruments)]
    return [f"Instruments ({len(column.design.instruments)}): {', '.join(names)}."]


def _grouped(columns: Sequence[Column], say: Callable[[Column], Iterable[str]]) -> list[str]:
    """Each distinct statement once, after the columns that it concerns unless it concerns them all."""
    concerned: dict[str, list[str]] = {}
    for label, column in zip(column_labels(columns), columns, strict=True):
        for text in dict.fromkeys(say(column)):
            concerned.setdefault(text, []).append(label)
    return [
        text
        if len(labels) == len(columns) or text.startswith(f"{', '.join(labels)} ")
        else f"{', '.join(labels)} – {text}"
        for text, labels in concerned.items()
    ]
