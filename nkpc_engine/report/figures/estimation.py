"""Coefficients with their intervals, and an equation's fit and residuals."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from nkpc_engine.analysis.likelihoods import Likelihoods
from nkpc_engine.analysis.presentation import column_key
from nkpc_engine.analysis.study import Column
from nkpc_engine.arrays import Array, deciles_and_median
from nkpc_engine.estimation.fit import Estimate, Fit
from nkpc_engine.estimation.goodness import dependent_residuals, unweighted
from nkpc_engine.estimation.inversion import Pieces
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.model.panel.rows import Panel
from nkpc_engine.model.terms import CONSTANT
from nkpc_engine.report.charts.chart import Chart, Dots, Drawn, Line, Rule, Scale, Whiskers, marker
from nkpc_engine.report.column_notes import column_labels
from nkpc_engine.report.figures.periods import excluded_spans, shown_dependent, time_scale, times
from nkpc_engine.report.full_information import column_title
from nkpc_engine.report.slopes import Subject, slope_subjects, subject_labels

_BAND = 0.7
_MOST_DOTS = 3000
_REALISED = "The fit uses realised future values, so a close fit says little."
_WALD = "Lines are the usual 95% intervals, which can be far too short when the instruments are weak."


def plotted_names(columns: Sequence[Column]) -> list[str]:
    """The free and derived parameters that some column has estimated."""
    return list(dict.fromkeys(name for column in columns for name in _estimates(column)))


def coefficient_figures(
    columns: Sequence[Column], names: Sequence[str] = (), likelihood: Likelihoods | None = None
) -> list[Chart]:
    """The weights share the first, and the slopes on each driver have their own. By default, without the constant."""
    shown, subjects = list(names) or _usual_names(columns), [slope_subjects(column.design) for column in columns]
    estimates = [_estimates(column) for column in columns]
    groups: dict[Subject | None, list[dict[str, Estimate]]] = {None: [{} for _ in columns]}
    for index, of_column in enumerate(estimates):
        for name in (name for name in shown if name in of_column):
            group = groups.setdefault(subjects[index].get(name), [{} for _ in columns])
            group[index][name] = of_column[name]
    if len(groups) > 1 and not any(groups[None]):
        del groups[None]
    labels = subject_labels(filter(None, groups))
    figures: list[Chart] = []
    for subject, group in groups.items():
        figure = _coefficient_figure(
            columns, [name for name in shown if any(name in each for each in group)], group, likelihood
        )
        if subject is not None:
            figure = replace(
                figure, title=f"The {labels[subject]}", x=replace(figure.x, label=_slope_axis(subject, figure))
            )
        figures.append(replace(figure, note="") if figures else figure)
    return figures


def _slope_axis(subject: Subject, figure: Chart) -> str:
    if not subject.dependent_unit:
        return figure.x.label
    return f"{figure.x.label}: {subject.dependent_unit} for a rise of 1"


def _coefficient_figure(
    columns: Sequence[Column],
    shown: Sequence[str],
    estimates: Sequence[Mapping[str, Estimate]],
    likelihood: Likelihoods | None,
) -> Chart:
    """A band for each parameter, or for one parameter a line for each column."""
    labels = column_labels(columns)
    present = [index for index, named in enumerate(estimates) if any(name in named for name in shown)]
    single = len(shown) == 1
    values = [named[name].value for named in estimates for name in shown if name in named]
    reach = 3 * float(np.abs([0, *values]).max())
    marks: list[Drawn] = [Rule(0, vertical=True)]
    marks += [Rule(0.5 - place, width=0.4, dash="solid") for place in range(1, len(shown))]
    for place, index in enumerate(present):
        offset = place if single else _BAND * ((place + 0.5) / len(present) - 0.5)
        points = {-band - offset: name for band, name in enumerate(shown) if name in estimates[index]}
        profiled = (likelihood or {}).get(column_key(columns[index].spec.name, columns[index].estimator), {})
        for height, name in points.items():
            usual = estimates[index][name].interval()
            for ends in (
                [usual] if usual else _running_off(profiled.get(name) or (), estimates[index][name].value, reach)
            ):
                marks.append(
                    Whiskers(height, *ends, horizontal=True, colour=index, width=2, dash="solid" if usual else "dotted")
                )
        places, label = [estimates[index][name].value for name in points.values()], "" if single else labels[index]
        marks.append(Dots(places, list(points), marker=marker(index), size=10, colour=index, label=label))
    ticks = [labels[index] for index in present] if single else [symbol_text(name) for name in shown]
    up = Scale("", (0.5 - max(len(ticks), 1), 0.5), [(-place, text) for place, text in enumerate(ticks)])

    missing = [label for label, column in zip(labels, columns, strict=True) if column.error]
    samples = {column.design.sample_rows.tobytes() for column in columns if column.fit and column.design}
    note = _WALD
    if len(samples) > 1:
        note += " The samples differ."
    if any(isinstance(mark, Whiskers) and mark.dash == "dotted" for mark in marks):
        note += " Dotted ones come from the likelihood, and may run off the plot."
    if missing:
        note += f" No estimate: {', '.join(missing)}."
    return Chart("Coefficients", marks, Scale(symbol_text(shown[0]) if single else "Estimate"), up, note)


def fit_figure(fit: Fit) -> Chart:
    if fit.design.panel:
        return _panel_fit(fit)
    design, dependent = fit.design, shown_dependent(fit.design)
    actual, fitted = dependent.factor * design.w[:, 0], dependent.factor * fit.fitted
    marks = [*excluded_spans(design), *_path(fit, actual, 0, "Actual"), *_path(fit, fitted, 1, "Fitted")]
    note = _REALISED if design.longest_lead else ""
    title = f"Actual and fitted, {_title(fit)}"
    axes = time_scale(design.data.calendar), Scale(dependent.axis)
    return Chart(title, marks, *axes, note, shape=0.3, key_order=("Actual", "Fitted"))


def residual_figure(fit: Fit) -> Chart:
    """In the dependent variable's units, whatever the normalisation."""
    if fit.design.panel:
        return _panel_residuals(fit, fit.design.panel)
    design, dependent = fit.design, shown_dependent(fit.design)
    reach = 2 * dependent.factor * fit.sigma / abs(design.equation.coefficients(fit.theta)[0])
    ends = times(design)[[0, -1]]
    guides = [Line(ends, level, colour="muted", width=1, dash="dashed") for level in (-reach, 0, reach)]
    marks = [*excluded_spans(design), *guides, *_path(fit, dependent.factor * (design.w[:, 0] - fit.fitted), 0)]
    axes = time_scale(design.data.calendar), Scale(dependent._replace(name="Actual less fitted").axis)
    note = "Dashed lines mark zero and two standard deviations."
    return Chart(f"Residuals, {_title(fit)}", marks, *axes, note, shape=0.3)


def _panel_fit(fit: Fit) -> Chart:
    step = math.ceil(fit.design.nobs / _MOST_DOTS)
    dependent = shown_dependent(fit.design)
    fitted = dependent.factor * unweighted(fit, fit.fitted)[::step]
    actual = fitted + dependent.factor * unweighted(fit, dependent_residuals(fit))[::step]
    ends = np.array([fitted.min(), fitted.max()])
    marks: list[Drawn] = [Dots(fitted, actual, size=3, colour=0), Line(ends, ends, colour=1, label="A perfect fit")]
    notes = ["Each dot is one unit in one period, net of the effects."]
    if step > 1:
        notes.append(f"One row in {step} is drawn.")
    if fit.design.longest_lead:
        notes.append(_REALISED)
    up = Scale(dependent.axis)
    return Chart(f"Actual against fitted, {_title(fit)}", marks, Scale("Fitted"), up, " ".join(notes), shape=0.3)


def _panel_residuals(fit: Fit, panel: Panel) -> Chart:
    by_unit = np.full(panel.used.shape, np.nan)
    dependent = shown_dependent(fit.design)
    by_unit[panel.used] = dependent.factor * unweighted(fit, dependent_residuals(fit))
    (low, median, high), when = deciles_and_median(by_unit), times(fit.design)
    marks: list[Drawn] = [
        *excluded_spans(fit.design),
        Rule(0),
        *(Line(when, edge, colour="muted", width=1, label="10th and 90th percentiles") for edge in (low, high)),
        Line(when, median, colour=0, label="Median unit"),
    ]
    across, up = time_scale(fit.design.data.calendar), Scale(dependent._replace(name="Actual less fitted").axis)
    return Chart(f"Residuals across units, {_title(fit)}", marks, across, up, shape=0.3)


def _running_off(pieces: Pieces, estimate: float, reach: float) -> list[tuple[float, float]]:
    """An end so far away would squeeze all the other estimates."""
    near = [(low, high) for low, high in pieces if low - reach <= estimate <= high + reach]
    return [
        (-np.inf if low < estimate - reach else low, np.inf if high > estimate + reach else high) for low, high in near
    ]


def _title(fit: Fit) -> str:
    return column_title(Column(fit.design.spec, fit.design.spec.estimator, fit.design, fit, None))


def _path(fit: Fit, values: Array, colour: int, label: str = "") -> list[Drawn]:
    """Broken at each gap in the sample. An observation between two gaps has no line to stand on, and gets a dot."""
    spacing, when = fit.design.spacing, times(fit.design)
    alone = [stretch.start for stretch in spacing.stretches(len(values)) if stretch.stop == stretch.start + 1]
    dots = [Dots(spacing.observed(when, axis=0)[alone], values[alone], size=4, colour=colour)] if alone else []
    return [Line(when, spacing.on_calendar(values, axis=0, gap=np.nan), colour=colour, label=label), *dots]


def _estimates(column: Column) -> dict[str, Estimate]:
    estimates = column.fit.estimates | column.fit.derived if column.fit else {}
    return {name: one for name, one in estimates.items() if one.std_error is not None and np.isfinite(one.value)}


def _usual_names(columns: Sequence[Column]) -> list[str]:
    """Without intercepts and large derived values, such as a duration, which would squeeze the others."""
    left_out = set()
    for column in columns:
        if (fit := column.fit) is None:
            continue
        equation, parameters = fit.design.equation, fit.design.parameters
        slopes = [formula for term, formula in zip(equation.terms, equation.formulas, strict=True) if term != CONSTANT]
        left_out |= set(parameters.names) - parameters.used_by(slopes)
        left_out |= {name for name, derived in fit.derived.items() if abs(derived.value) > 2 * np.abs(fit.theta).max()}
    names = plotted_names(columns)
    return [name for name in names if name not in left_out] or names
