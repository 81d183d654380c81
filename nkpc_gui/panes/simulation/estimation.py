"""What is estimated on each simulated sample: sample sizes, models, estimators and tests."""

from functools import partial
from typing import Any, get_args

from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget

from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis, unused_name
from nkpc_engine.errors import InputError
from nkpc_engine.experiments.simulated_models import own_model, with_equation, with_estimators
from nkpc_engine.experiments.spec import LONGEST_SAMPLE, SHORTEST_SAMPLE, SimulationSpec
from nkpc_engine.experiments.true_parameters import variables_of
from nkpc_engine.inference.registry import SERIES_TESTS
from nkpc_engine.model.compiling import compile_equations
from nkpc_engine.model.estimators import ESTIMATORS, EstimatorName
from nkpc_engine.model.requests.sets import FilteredTestName
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import CONSTANT, Term, format_terms, parse_terms
from nkpc_gui.document import Document
from nkpc_gui.panes.estimation.covariance import CovarianceSection
from nkpc_gui.panes.simulation.system import Edit
from nkpc_gui.widgets.arranging import shrinkable, tab_through
from nkpc_gui.widgets.forms import STRETCH, Choice, Count, check_box, column, label, link_button, panel, row
from nkpc_gui.widgets.formula_edit import FormulaEdit
from nkpc_gui.widgets.instrument_grid import InstrumentGrid
from nkpc_gui.widgets.notice import Notice

_USUAL_SIZES = (50, 100, 150, 300, 500, 1000)
_USUAL_TESTS = ("recommended", *get_args(FilteredTestName), "s", "klm", "mqlr", "ar", "k", "clr")
_FEWEST_LAGS_SHOWN = 5


class EstimationEditor(QWidget):
    def __init__(self, edit: Edit) -> None:
        super().__init__()
        self._edit = edit
        self._spec, self._chosen = SimulationSpec("simulation", ()), ""
        self._periods = Count("Sample size", SHORTEST_SAMPLE, LONGEST_SAMPLE, partial(self._change, "periods"))
        self._sizes: dict[int, QCheckBox] = {}
        self._size_grid = _grid([], 6)
        tests = {"recommended": ("Recommended", "The test that suits the model and the sample size")}
        tests |= {name: (test.title, test.description) for name, test in SERIES_TESTS.items()}
        self._tests = {
            name: check_box(title, partial(self._tick, "robust_tests", name), f"{description}.")
            for name, (title, description) in tests.items()
        }
        self._models = shrinkable(Choice("Simulated model", self._choose))
        self._remove = link_button("Remove", self._remove_model)
        self._equation, self._fault = FormulaEdit("Estimated equation"), Notice()
        self._equation.editingFinished.connect(self._set_equation)
        self._estimators = {
            name: check_box(estimator.title, partial(self._tick_estimator, name), estimator.summary)
            for name, estimator in ESTIMATORS.items()
            if estimator.on_series
        }
        self._var_lags = Count("Lags of the completing VAR", 1, 24, self._set_var_lags)
        self._completing = panel(row(label("Lags of the completing VAR"), self._var_lags, STRETCH))
        self._instruments = InstrumentGrid(self._set_instruments)
        self._constant = check_box("Constant", partial(self._set_instruments, [CONSTANT]))
        # The Estimation pane's editor works on a document, so it is given one that holds this model alone.
        self._scratch = Document(self)
        self._covariance = CovarianceSection(self._scratch)
        self._scratch.changed.connect(self._take_covariance)
        self._model_settings = panel(
            column(
                *(self._equation, self._fault, _grid(list(self._estimators.values()), 3), self._completing),
                *(row(label("Instruments", "heading"), STRETCH, self._constant), self._instruments, self._covariance),
            )
        )
        self.setLayout(
            column(
                row(label("Sample size", "heading"), self._periods, label("and also:"), STRETCH),
                self._size_grid,
                row(label("Model", "heading"), (self._models, 1), link_button("New", self._add_model), self._remove),
                self._model_settings,
                label("Robust tests of the true values", "heading"),
                _grid([self._tests[name] for name in dict.fromkeys([*_USUAL_TESTS, *SERIES_TESTS])], 2),
                STRETCH,
            )
        )

    @property
    def _model(self) -> ModelSpec | None:
        models = self._spec.model
        return next((model for model in models if model.name == self._chosen), next(iter(models), None))

    def show_spec(self, spec: SimulationSpec) -> None:
        self._spec = spec
        self._periods.set_value(spec.periods)
        self._show_sizes(sorted({*_USUAL_SIZES, *spec.also_periods}))
        for name, box in self._tests.items():
            box.setChecked(name in spec.robust_tests)
            box.setVisible(name in (*_USUAL_TESTS, *spec.robust_tests))
        self._models.set_options((model.name, model.name) for model in spec.model)
        self._remove.setEnabled(bool(spec.model))
        self._model_settings.setVisible(bool(spec.model))
        if (model := self._model) is not None:
            self._show_model(model)

    def _show_sizes(self, sizes: list[int]) -> None:
        if sizes != list(self._sizes):
            for box in self._sizes.values():
                box.hide()
                box.deleteLater()
            self._sizes = {size: check_box(str(size), partial(self._tick, "also_periods", size)) for size in sizes}
            for index, box in enumerate(self._sizes.values()):
                self._size_grid.addWidget(box, *divmod(index, len(_USUAL_SIZES)))
            tab_through(self._periods, *self._sizes.values())
        for size, box in self._sizes.items():
            box.setChecked(size in self._spec.sample_sizes)
            box.setEnabled(size != self._spec.periods)

    def _show_model(self, model: ModelSpec) -> None:
        self._models.set_value(model.name)
        self._equation.setText(model.equation)
        self._equation.setCursorPosition(0)
        for name, box in self._estimators.items():
            box.setChecked(name in model.estimators)
        for name, tick in self._estimators.items():
            if ESTIMATORS[name].inputs.other_equations:
                tick.setVisible(bool(model.other_equations) or name in model.estimators)
        self._completing.setVisible(model.any_inputs.completing_var)
        self._var_lags.set_value(model.completing.longest)
        self._scratch.load(Study(Analysis(model=(model,))))
        self._covariance.show_model(model)
        try:
            variables, ticked = variables_of(self._spec), parse_terms(model.instruments)
            terms = compile_equations(model, None)[0].terms
        except InputError as error:
            self._fault.say(str(error), "error")
            self._instruments.setEnabled(False)
            return
        self._fault.clear()
        self._equation.set_names([*variables, *model.parameters], ())
        self._constant.setChecked(CONSTANT in ticked)
        grid = self._instruments
        grid.setEnabled(True)
        grid.show_terms(variables, max([_FEWEST_LAGS_SHOWN, *(1 - term.shift for term in ticked)]), ticked, terms)
        bars = grid.horizontalHeader().sizeHint().height() + grid.horizontalScrollBar().sizeHint().height()
        grid.setFixedHeight(min(len(variables), 6) * grid.verticalHeader().defaultSectionSize() + bars + 4)

    def _change(self, field: str, value: object) -> None:
        self._edit("Change the simulation", self._spec.replace(**{field: value}))

    def _tick(self, field: str, value: object, ticked: bool) -> None:
        others = [each for each in getattr(self._spec, field) if each != value]
        self._change(field, (*others, value) if ticked else tuple(others))

    def _choose(self, name: str) -> None:
        self._chosen = name
        self.show_spec(self._spec)

    def _store(self, changed: ModelSpec) -> None:
        self._change("model", tuple(changed if model is self._model else model for model in self._spec.model))

    def _change_model(self, **changes: Any) -> None:
        if self._model is not None:
            self._store(self._model.replace(**changes))

    def _add_model(self) -> None:
        """A copy of the one shown, or else the system's first equation."""
        try:
            model = self._model or own_model(self._spec)
        except InputError:
            return  # the results say what is wrong with the system
        self._chosen = unused_name(model.name, (each.name for each in self._spec.model))
        self._change("model", (*self._spec.model, model.replace(name=self._chosen)))

    def _remove_model(self) -> None:
        self._change("model", tuple(model for model in self._spec.model if model is not self._model))

    def _set_equation(self) -> None:
        if self._model is not None and self._equation.text() != self._model.equation:
            try:
                self._store(with_equation(self._model, self._equation.text(), variables_of(self._spec)))
            except InputError as error:
                self._fault.say(str(error), "error")

    def _tick_estimator(self, name: EstimatorName, ticked: bool) -> None:
        if (model := self._model) is None:
            return
        others = [each for each in model.estimators if each != name]
        if ticked or others:
            self._store(with_estimators(model, [*others, name] if ticked else others, self._instruments.names))
        else:
            self._estimators[name].setChecked(True)  # a model needs one

    def _set_var_lags(self, lags: int) -> None:
        if self._model is not None:
            self._change_model(completing=self._model.completing.replace(lags=lags))

    def _set_instruments(self, terms: list[Term], ticked: bool) -> None:
        if self._model is not None and self._instruments.isEnabled():
            others = [term for term in parse_terms(self._model.instruments) if term not in terms]
            self._change_model(instruments=format_terms([*others, *terms] if ticked else others))

    def _take_covariance(self) -> None:
        if self._scratch.undo_text and self._scratch.model is not None:
            self._change_model(covariance=self._scratch.model.covariance)


def _grid(boxes: list[QCheckBox], columns: int) -> QGridLayout:
    grid = QGridLayout()
    grid.setSpacing(4)
    for index, box in enumerate(boxes):
        grid.addWidget(box, *divmod(index, columns))
    return grid
