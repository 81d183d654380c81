"""A simulation's three kinds of result: population figures, their map, and Monte Carlo."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QSplitter, QWidget

from nkpc_engine.analysis.simulating import known_monte_carlo, monte_carlo_key, run_monte_carlo
from nkpc_engine.analysis.study import Study
from nkpc_engine.errors import InputError
from nkpc_engine.experiments.monte_carlo import MOST_ESTIMATES
from nkpc_engine.experiments.population import PopulationFigures, PopulationMap, population_figures, population_map
from nkpc_engine.experiments.simulation import MonteCarlo
from nkpc_engine.experiments.spec import SimulationSpec
from nkpc_engine.experiments.true_parameters import parameter_title, true_parameters
from nkpc_engine.formulas.typeset import prose_html
from nkpc_engine.report.figures.phase import phase_figure
from nkpc_engine.report.figures.simulation import density_figure, map_figure
from nkpc_engine.report.simulation.monte_carlo import comparisons, monte_carlo_tables, simulated_parameters
from nkpc_engine.report.simulation.population import map_table, population_tables
from nkpc_gui.jobs import JobRunner
from nkpc_gui.panes.simulation.artefact import LARGEST_SEED
from nkpc_gui.panes.simulation.numbers import NumberList, evenly_spaced
from nkpc_gui.panes.simulation.system import Edit
from nkpc_gui.views.plot import Plot
from nkpc_gui.views.table_view import TableView
from nkpc_gui.widgets.arranging import shrinkable
from nkpc_gui.widgets.forms import STRETCH, Choice, Count, button, column, label, panel, row
from nkpc_gui.widgets.notice import Action, Notice
from nkpc_gui.widgets.result_area import ResultArea, State
from nkpc_gui.widgets.symbols import SymbolChoice, symbol_options

_USUAL_REPLICATIONS = 1000
_MAP_STEPS = 9


class PopulationView(QWidget):
    def __init__(self, jobs: JobRunner) -> None:
        super().__init__()
        self._note, self.table = label(wrap=True, html=True), TableView("Population figures")
        self.plot = Plot("Phase diagram")
        self.plot.hide()
        self.area = ResultArea(jobs, "Solving the system", _split(self.plot, self.table), self._draw)
        self.setLayout(column(self._note, (self.area, 1), margin=6))

    def show_spec(self, study: Study, spec: SimulationSpec) -> None:
        self._note.setText(prose_html(spec.note))
        self._note.setVisible(bool(spec.note))
        self.area.request(spec, lambda job: population_figures(spec, job))

    def _draw(self, result: PopulationFigures) -> None:
        self.table.show_tables(population_tables(result))
        phases = phase_figure(result)
        self.plot.setVisible(phases is not None)
        if phases:
            self.plot.show_figure(phases)


class MapView(QWidget):
    def __init__(self, jobs: JobRunner, edit: Edit) -> None:
        super().__init__()
        self._edit, self._fault = edit, Notice()
        self._spec = SimulationSpec("simulation", ())
        self._drawn: PopulationMap | None = None
        self._true_parameters, self._values, grid = [], [], QGridLayout()
        for axis, (words, which) in enumerate((("Vary", "First"), ("and", "Second"))):
            self._true_parameters.append(
                shrinkable(SymbolChoice(f"{which} varied number", partial(self._set_parameter, axis)))
            )
            say = partial(self._fault.say, kind="error")
            self._values.append(NumberList(f"{which} values", partial(self._set_values, axis), say, ""))
            for at, widget in enumerate((label(words), self._true_parameters[axis], label("over"), self._values[axis])):
                grid.addWidget(widget, axis, at)
        grid.setColumnStretch(1, 2)
        grid.setColumnStretch(3, 3)
        self._model = shrinkable(Choice("Mapped model", lambda _: self._redraw()))
        self.plot, self.table = Plot("Map"), TableView("Map as a table")
        results = panel(column(self._model, (_split(self.plot, self.table), 1)))
        self.area = ResultArea(jobs, "Mapping the system", results, self._draw)
        self.setLayout(column(grid, self._fault, (self.area, 1), margin=6))

    def show_spec(self, study: Study, spec: SimulationSpec) -> None:
        self._spec, varied = spec, list(spec.vary.items())
        self._fault.clear()
        offered = dict.fromkeys([*self._numbers(), *spec.vary])
        for axis, (choice, values) in enumerate(zip(self._true_parameters, self._values, strict=True)):
            parameter, listed = varied[axis] if axis < len(varied) else (None, ())
            free = [each for each in offered if each == parameter or each not in spec.vary]
            choice.set_options([(None, "nothing"), *((each, parameter_title(each)) for each in free)])
            choice.set_value(parameter)
            choice.setEnabled(axis <= len(varied))
            values.set_values(listed)
            values.setEnabled(parameter is not None)
        if spec.vary:
            self.area.request((spec, list(spec.vary)), lambda job: population_map(spec, job))
        else:
            self.area.show_message("Choose one or two numbers to vary, and see where identification is weak.")

    def _numbers(self) -> dict[str, float]:
        try:
            return true_parameters(self._spec)
        except InputError:
            return {}

    def _set_parameter(self, axis: int, parameter: str | None) -> None:
        varied = list(self._spec.vary.items())
        if parameter not in self._spec.vary:
            varied[axis : axis + 1] = (
                [] if parameter is None else [(parameter, _usual_values(parameter, self._numbers()[parameter]))]
            )
            self._edit("Change the map", self._spec.replace(vary=dict(varied)))

    def _set_values(self, axis: int, values: tuple[float, ...]) -> None:
        if not values:
            raise InputError("Give at least one value, or choose to vary nothing.")
        self._edit(
            "Change the map", self._spec.replace(vary=self._spec.vary | {self._true_parameters[axis].value: values})
        )

    def _draw(self, result: PopulationMap) -> None:
        self._drawn = result
        self._model.set_options((name, f"Model: {name}") for name in result.concentration)
        self._model.setVisible(len(result.concentration) > 1)
        self._redraw()

    def _redraw(self) -> None:
        if self._drawn is not None:
            self.plot.show_figure(map_figure(self._drawn, self._model.value))
            self.table.show_tables([map_table(self._drawn, self._model.value)])


class MonteCarloView(QWidget):
    def __init__(self, jobs: JobRunner, edit: Edit) -> None:
        super().__init__()
        self._edit = edit
        self._spec = SimulationSpec("simulation", ())
        self._drawn: MonteCarlo | None = None
        self._replications = Count("Replications", 0, MOST_ESTIMATES, partial(self._change, "replications"))
        self._replications.setSingleStep(100)
        self._seed = Count("Seed", 0, LARGEST_SEED, partial(self._change, "seed"))
        self._stop = button("Stop", lambda: self.area.cancel())
        self._stop.hide()
        self._parameter = SymbolChoice("Parameter shown", lambda _: self._redraw())
        self._comparison = shrinkable(SymbolChoice("Densities shown", lambda _: self._redraw()))
        self.plot, self.table = Plot("Densities"), TableView("Monte Carlo results")
        viewing = row(label("Show"), self._parameter, label("for"), (self._comparison, 1))
        self.area = ResultArea(
            jobs, "Simulating", panel(column(viewing, (_split(self.plot, self.table), 1))), self._draw
        )
        settings = row(label("Replications"), self._replications, label("Seed"), self._seed, STRETCH, self._stop)
        self.setLayout(column(settings, (self.area, 1), margin=6))
        jobs.changed.connect(self._show_stop, Qt.ConnectionType.QueuedConnection)

    def show_spec(self, study: Study, spec: SimulationSpec) -> None:
        self._spec = spec
        self._replications.set_value(spec.replications)
        self._seed.set_value(spec.seed)
        if not spec.model:
            self.area.show_message("There is nothing to estimate yet. Press New under Estimation, on the left.")
        elif not spec.replications:
            add = Action(f"Use {_USUAL_REPLICATIONS:,}", lambda: self._change("replications", _USUAL_REPLICATIONS))
            self.area.show_message("With no replications, only the population figures are computed.", add)
        else:
            self.area.request(
                (monte_carlo_key(spec), spec.name, spec.case_names),
                lambda job: run_monte_carlo(study, spec, job, job.publish),
                costly=True,
                ready=known_monte_carlo(study, spec),
                prompt="Monte Carlo runs when you ask.",
            )

    def _change(self, field: str, value: int) -> None:
        self._edit("Change the simulation", self._spec.replace(**{field: value}))

    def _show_stop(self) -> None:
        self._stop.setVisible(self.area.state is State.RUNNING)

    def _draw(self, result: MonteCarlo) -> None:
        self._drawn = result
        self._parameter.set_options(symbol_options(simulated_parameters(result)))
        self._comparison.set_options((group, group.title) for group in comparisons(result))
        self._comparison.setEnabled(self._comparison.count() > 1)
        self._redraw()

    def _redraw(self) -> None:
        if self._drawn is not None:
            self.plot.show_figure(density_figure(self._drawn, self._parameter.value, self._comparison.value))
            self.table.show_tables(monte_carlo_tables(self._drawn, [self._parameter.value]))


def _usual_values(parameter: str, value: float) -> tuple[float, ...]:
    if parameter.startswith(("sd(", "sigma")) and value > 0:
        return tuple(float(f"{value * 2.0**power:.4g}") for power in range(-2, 5))
    if parameter.startswith("corr(") or not value:
        return evenly_spaced(-0.8, 0.8, _MAP_STEPS)
    double = float(f"{2 * value:.2g}")
    return evenly_spaced(min(double, 0), max(double, 0), _MAP_STEPS)


def _split(plot: Plot, table: TableView) -> QSplitter:
    splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
    splitter.addWidget(plot)
    splitter.addWidget(table)
    splitter.setSizes([600, 400])
    return splitter
