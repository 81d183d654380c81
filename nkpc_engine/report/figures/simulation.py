"""Figures of simulations: densities, the map of identification strength, and the artefact check."""

import math
from collections.abc import Sequence

import numpy as np

from nkpc_engine.analysis.simulating import SimulationResult
from nkpc_engine.arrays import Mask
from nkpc_engine.experiments.artefact import USUAL_RANGE, Artefact
from nkpc_engine.experiments.population import PopulationMap
from nkpc_engine.experiments.simulation import MonteCarlo
from nkpc_engine.experiments.true_parameters import parameter_title
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.prose import number_text
from nkpc_engine.report.charts.chart import Bars, Chart, Colour, Dash, Dots, Drawn, Labels, Line, Rule, Scale, Whiskers
from nkpc_engine.report.figures.phase import phase_figure
from nkpc_engine.report.simulation.monte_carlo import DensityGroup, comparisons, simulated_parameters
from nkpc_engine.report.simulation.population import WEAK_BELOW

_MOST_LABELLED_CELLS = 130
_MOST_TICKS = 11
_BANDS = (
    (0, "below 1", 1, 0.75),
    (1, f"1 to {WEAK_BELOW}", 1, 0.3),
    (WEAK_BELOW, f"{WEAK_BELOW} to 100", 0, 0.12),
    (100, "above 100", 0, 0.5),
)
"""Of the concentration parameter: where each starts, its label, its colour and its opacity."""


def simulation_figures(result: SimulationResult) -> list[Chart]:
    figures = [map_figure(result.map, model) for model in result.map.concentration] if result.map else []
    if phases := phase_figure(result.population):
        figures.insert(0, phases)
    if result.monte_carlo:
        names = simulated_parameters(result.monte_carlo)[:2]
        figures += [density_figure(result.monte_carlo, name, comparisons(result.monte_carlo)[0]) for name in names]
    return figures


def density_figure(result: MonteCarlo, name: str, comparison: DensityGroup) -> Chart:
    outcomes = [(label, result.outcomes[index]) for label, index in comparison.members]
    curves = [(label, outcome.parameters[name]) for label, outcome in outcomes if name in outcome.parameters]
    truths = {round(distribution.truth, 9) for _, distribution in curves if math.isfinite(distribution.truth)}
    marks: list[Drawn] = []
    ends = list(truths)
    for index, (label, distribution) in enumerate(curves):
        x, density = distribution.density
        # Every other curve is dashed, since two may coincide, and that is then the finding.
        dash: Dash | None = "dashed" if index % 4 == 1 else "dash-dot" if index % 4 == 3 else None
        marks.append(Line(x, density, colour=index, width=2, dash=dash, label=label if len(curves) > 1 else ""))
        if math.isfinite(distribution.truth):
            marks.append(Rule(distribution.truth, vertical=True, colour="muted" if len(truths) == 1 else index))
        if len(x):
            ends += [max(distribution.quantile(0.005), x[0]), min(distribution.quantile(0.995), x[-1])]
    margin = 0.08 * float(np.ptp(ends or [0]))
    limits = (min(ends) - margin, max(ends) + margin) if margin else None

    done, wanted = min(outcome.replications for _, outcome in outcomes), result.spec.replications
    note = f"{done:,} replications" if done == wanted else f"{done:,} of {wanted:,} replications so far"
    if failures := sum(outcome.failures for _, outcome in outcomes):
        note += f"; {failures:,} gave no estimate and are left out"
    if truths:
        is_pseudo = any(outcome.pseudo_true for _, outcome in outcomes)
        note += f". Vertical lines mark the {'values reached in an endless sample' if is_pseudo else 'true values'}"
    symbol = symbol_text(name)
    title = f"{result.spec.name}: estimates of {symbol}"
    if comparison.held:
        title += f" ({comparison.held})"
    return Chart(title, marks, Scale(f"Estimate of {symbol}", limits), Scale("Density"), note + ".", shape=0.4)


def artefact_figure(result: Artefact) -> Chart:
    """What the estimator reports against the truth. A good estimator follows the diagonal."""
    distributions, symbol = result.distributions(), symbol_text(result.parameter)
    truths = np.array([trial.value for trial, _ in distributions])
    probabilities = (USUAL_RANGE[0], 0.25, 0.5, 0.75, USUAL_RANGE[1])
    low, lower, median, upper, high = np.array(
        [[distribution.quantile(p) for _, distribution in distributions] for p in probabilities]
    )
    marks: list[Drawn] = []
    if distributions:
        span = float(np.ptp(truths)) or 1.0
        ends = [truths[0] - 0.1 * span, truths[-1] + 0.1 * span]
        marks = [
            Line(ends, ends, colour="muted", width=1, dash="dashed", label="Truth"),
            Whiskers(truths, low, high),
            Bars(truths, upper, lower, 0.05 * span, opacity=0.3, edge=0),
            Line(truths, median, label="Median"),
            Dots(truths, median, label="Median"),
            Line(ends, result.estimate, colour=1, width=2.2, label="Actual estimate"),
        ]
    return Chart(
        f"What {ESTIMATORS[result.estimator].title} reports for {symbol}",
        marks,
        Scale(f"True {symbol}", ticks=[(value, number_text(value)) for value in truths.tolist()]),
        Scale(f"Estimated {symbol}"),
        "Boxes hold the middle half of the simulated estimates, and whiskers the middle 90%.",
        shape=0.42,
        key_order=("Median", "Actual estimate"),
    )


def map_figure(result: PopulationMap, model: str | None) -> Chart:
    """A cell for each combination of the varied numbers. Without a model it shows determinacy alone."""
    (up, rows), *rest = result.spec.vary.items()
    across, columns = rest[0] if rest else (up, rows)
    shape = (len(rows) if rest else 1, len(columns))
    # The first row goes at the top, as in the table.
    strength = result.concentration[model].reshape(shape)[::-1] if model else np.full(shape, np.nan)
    determinacy = result.determinacy.reshape(shape)[::-1]
    y, x = np.indices(shape)

    band = np.where(np.isnan(strength), -1, np.searchsorted([start for start, *_ in _BANDS], strength, "right") - 1)
    areas: list[tuple[Mask, str, Colour, float]] = [
        *((band == index, f"Strength {text}", ink, opacity) for index, (_, text, ink, opacity) in enumerate(_BANDS)),
        ((determinacy == "unique") & (band < 0), "Strength not defined" if model else "Unique solution", 2, 0.25),
        (determinacy == "no-stable-solution", "No stable solution", "muted", 0.5),
    ]
    marks: list[Drawn] = [
        Bars(x[cells], y[cells] + 0.5, y[cells] - 0.5, 1, colour=colour, opacity=opacity, edge="background", label=text)
        for cells, text, colour, opacity in areas
        if cells.any()
    ]
    labelled = strength.size <= _MOST_LABELLED_CELLS and len(columns) <= _MOST_TICKS
    if (cells := determinacy == "indeterminate").any():
        marks.append(
            Dots(x[cells] - 0.38 * labelled, y[cells], marker="cross", size=7, colour="text", label="Many solutions")
        )
    cells = np.isfinite(strength) & labelled
    texts = [f"{value:.3f}" if value < 100 else number_text(value) for value in strength[cells].tolist()]
    marks.append(Labels(x[cells], y[cells], texts))

    title = f"instrument strength, {model}, T = {result.spec.periods}" if model else "where the solution is unique"
    note = f"Strength is the concentration parameter μ². Below about {WEAK_BELOW}, the instruments are weak."
    return Chart(
        f"{result.spec.name}: {title}",
        marks,
        Scale(_axis_label(across), (-0.5, shape[1] - 0.5), _ticks(columns)),
        Scale(_axis_label(up) if rest else "", (-0.5, shape[0] - 0.5), _ticks(rows[::-1]) if rest else []),
        note if model else "",
        shape=0.5 if rest else 0.2,
    )


def _axis_label(parameter: str) -> str:
    return symbol_text(parameter) if parameter.isidentifier() else parameter_title(parameter)


def _ticks(values: Sequence[float]) -> list[tuple[int, str]]:
    return [(index, number_text(value)) for index, value in enumerate(values)][:: math.ceil(len(values) / _MOST_TICKS)]
