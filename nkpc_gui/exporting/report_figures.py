"""Which figures the report shows, and where."""

from collections.abc import Iterator

from nkpc_engine.analysis.run import ModelResult, Results
from nkpc_engine.analysis.set_pictures import set_picture
from nkpc_engine.analysis.study import Study
from nkpc_engine.progress import Progress, part
from nkpc_engine.report.charts.chart import Chart as Figure
from nkpc_engine.report.figures.data import series_figure
from nkpc_engine.report.figures.diagnostics import diagnosis_figures
from nkpc_engine.report.figures.estimation import coefficient_figure, fit_figure
from nkpc_engine.report.figures.robustness import robustness_figures
from nkpc_engine.report.figures.sets import set_figures
from nkpc_engine.report.figures.simulation import simulation_figures
from nkpc_engine.report.full_report import (
    DATA,
    SIMULATION,
    Place,
    used_series,
)
from nkpc_engine.report.results import DIAGNOSTICS, ESTIMATES, ROBUSTNESS, SETS

_MOST_SERIES = 3


def report_figures(results: Results, progress: Progress) -> Iterator[tuple[Place, Figure]]:
    for name in used_series(results)[:_MOST_SERIES]:
        yield (DATA, ""), series_figure(results.data, [name])
    for index, model in enumerate(results.models):
        for section, figure in _model_figures(results.study, model, part(progress, index, len(results.models))):
            yield (section, model.spec.name), figure
    for name, simulated in results.simulations.items():
        yield from (((SIMULATION, name), figure) for figure in simulation_figures(simulated))


def _model_figures(study: Study, model: ModelResult, progress: Progress) -> Iterator[tuple[str, Figure]]:
    if fits := [column.fit for column in model.columns if column.fit]:
        yield ESTIMATES, coefficient_figure(model.columns)
        yield ESTIMATES, fit_figure(fits[0])
    yield from ((DIAGNOSTICS, figure) for figure in diagnosis_figures(model.diagnosis))
    entries = model.spec.confidence_set
    for index, entry in enumerate(entries):
        picture = set_picture(study, model.spec, entry, part(progress, index, len(entries)))
        yield from ((SETS, figure) for figure in set_figures(picture))
    yield from ((ROBUSTNESS, figure) for figure in robustness_figures(model.robustness))
