"""Dialogs that build a series, from a recipe or a typed formula, over a preview."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDialog, QFormLayout, QLineEdit, QWidget

from nkpc_engine.analysis.series_edits import check_new_name, following_renames, with_formula
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data import recipe as recipes
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.names import unused
from nkpc_engine.data.observations import AGGREGATE_NAMES
from nkpc_engine.data.origins import all_sources, name_from, sources_of, within
from nkpc_engine.data.parts import AGGREGATE_FUNCTIONS, finest_series
from nkpc_engine.data.recipe import INFLATION_RATE
from nkpc_engine.data.recipes import RECIPES, fitting_recipe
from nkpc_engine.data.series import with_formulas
from nkpc_engine.data.units import periods_in_rate
from nkpc_engine.errors import InputError, listing
from nkpc_engine.formulas.signatures import SIGNATURES
from nkpc_engine.progress import Progress
from nkpc_engine.report.figures.data import series_figure
from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner
from nkpc_gui.views.plot import Plot
from nkpc_gui.widgets.arranging import letters, shrinkable, tab_through
from nkpc_gui.widgets.forms import STRETCH, Choice, button, column, label, panel, row
from nkpc_gui.widgets.formula_edit import FormulaEdit
from nkpc_gui.widgets.result_area import ResultArea
from nkpc_gui.widgets.series_choice import SeriesChoice


class SeriesDialog(QDialog):
    """A name, a preview and the buttons. `editing` names the formula that is being changed."""

    made = Signal(str)
    """The name of the series, once it is in the analysis."""

    def __init__(
        self, parent: QWidget, document: Document, jobs: JobRunner, data: Dataset, editing: str | None
    ) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._document, self._data, self._editing = document, data, editing
        self._name = QLineEdit(editing or "")
        self._name.setAccessibleName("Name")
        self._name.textEdited.connect(lambda _: self._update())
        self._plot = Plot("Preview of the series")
        self.preview = ResultArea(jobs, "Building the series", self._plot, self._draw)
        self._accept = button("Apply" if editing else "Add series", self.accept, primary=True)
        self._accept.setDefault(True)
        self._buttons = row(STRETCH, button("Cancel", self.reject), self._accept)
        self.finished.connect(lambda _: self.preview.show_message(""))

    def formula(self) -> str:
        """Raises InputError while there is none."""
        raise NotImplementedError

    def _update(self) -> None:
        self._accept.setEnabled(False)
        name, analysis = self._name.text().strip(), self._document.analysis
        try:
            formula = self.formula()
        except InputError as lack:
            self.preview.show_message(str(lack))
            return
        try:
            check_new_name(name, self._data, self._editing)
            analysis = with_formula(analysis, self._editing or name, formula, self._data)
            if self._editing and self._editing != name:
                analysis = following_renames(analysis, {self._editing: name}, self._data)
        except InputError as fault:
            self.preview.show_message("")
            self.preview.show_error(fault)
            return
        self.preview.request((name, formula), partial(_build, self._document.study, analysis, name))
        self._accept.setEnabled(self.preview.result is not None)

    def _draw(self, built: tuple[Analysis, str, Dataset]) -> None:
        _, name, data = built
        self._plot.show_figure(series_figure(data, [name], annual=False))
        self._accept.setEnabled(True)

    def accept(self) -> None:
        if self.preview.result is not None:
            analysis, name, _ = self.preview.result
            self._document.edit(f"{'Change' if self._editing else 'Add'} the series {name}", analysis)
            self.made.emit(name)
            super().accept()


def _build(study: Study, analysis: Analysis, name: str, progress: Progress) -> tuple[Analysis, str, Dataset]:
    names = list(analysis.series)
    needed = {each: analysis.series[each] for each in names[: names.index(name) + 1]}
    data = with_formulas(study.imported(progress), needed, progress)
    if name in data.faults:
        raise InputError(data.faults[name])
    return analysis, name, data


class FormulaDialog(SeriesDialog):
    def __init__(
        self, parent: QWidget, document: Document, jobs: JobRunner, data: Dataset, editing: str | None = None
    ) -> None:
        super().__init__(parent, document, jobs, data, editing)
        self.setWindowTitle(f"Edit {editing}" if editing else "New series from a formula")
        self._formula = FormulaEdit("Formula")
        self._formula.setPlaceholderText("such as 100 * dlog(GDP / GDPC1), with x(-1) for a lag and x(+1) for a lead")
        self._formula.set_names(data.series)
        self._formula.setText(document.analysis.series.get(editing or "", ""))
        self._formula.textChanged.connect(lambda _: self._update())
        self._name.setText(editing or unused("x", {*data.series, *data.faults}))
        self._name.setMaximumWidth(140)
        offered = [(None, "Insert a function"), *((name, each.usage) for name, each in SIGNATURES.items())]
        self._functions = Choice("Insert a function", self._insert, offered)
        self._buttons.insertWidget(0, self._functions)
        typed = row(self._name, label("="), (self._formula, 1))
        self.setLayout(column(typed, (self.preview, 1), self._buttons, margin=12, spacing=10))
        self.resize(760, 440)
        self._formula.setFocus()
        self._update()

    def formula(self) -> str:
        if not self._formula.text().strip():
            raise InputError("Type a formula. Names of series and functions are completed as you go.")
        return self._formula.text().strip()

    def _insert(self, function: str | None) -> None:
        if function:
            self._formula.insert(f"{function}({self._formula.selectedText()})")
            self._formula.cursorBackward(False)
            self._formula.setFocus()
            self._functions.set_value(None)


class RecipeDialog(SeriesDialog):
    """`kind` is a key of `RECIPES`. `annualised` starts the units at an annual rate, or per period.

    `preferred` holds the titles of the recipes to start from. The inputs start from the source of the series `beside`.
    """

    def __init__(
        self,
        parent: QWidget,
        document: Document,
        jobs: JobRunner,
        data: Dataset,
        kind: str,
        annualised: bool | None = None,
        preferred: Sequence[str] = (),
        beside: Iterable[str] = (),
    ) -> None:
        super().__init__(parent, document, jobs, data, None)
        self.setWindowTitle(kind)
        self._annualised = annualised
        self._kind, self._preferred = kind, preferred
        self._home = sources_of(beside, data)[:1]
        """The source that inputs are guessed from. If empty, whichever has them."""
        self._by_hand: set[str] = set()
        self._recipe = fitting_recipe(kind, within(self._home, data), preferred)
        self._source = Choice("Source", self._choose_source, [(source, source) for source in all_sources(data)])
        self._inputs, self._finer = data, finest_series(data)
        """The data that the recipe works on, and the months that it may work on instead."""
        self._order = Choice("Compute on", self._set_order, _orders(data, self._finer))
        order = panel(column(label("Compute on"), self._order))
        self._values: dict[str, str] = {}
        self._choices: dict[str, Choice] = {}
        self._method = Choice("Method", self._choose, [(recipe, recipe.title) for recipe in RECIPES[kind]])
        self._method.set_value(self._recipe)
        self._about, self._written = label(role="muted", wrap=True), label(wrap=True)
        self._written.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._form = QFormLayout()
        self._form.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapAllRows)
        self._form.setVerticalSpacing(6)
        self._about.setContentsMargins(0, 0, 0, 8)
        source = panel(column(label("Source"), shrinkable(self._source)))
        method = column(label("Method"), self._method, self._about)
        side = panel(column(source, method, self._form, order, label("Name"), self._name, STRETCH))
        source.setVisible(len(all_sources(data)) > 1 and any(recipe.picks for recipe in RECIPES[kind]))
        side.setFixedWidth(letters(self, 46))
        order.setVisible(self._finer is not None and bool(self._recipe.picks) and kind != "Interpolation")
        shown = column(self._written, (self.preview, 1))
        self.setLayout(column((row(side, (shown, 1), spacing=14), 1), self._buttons, margin=12, spacing=10))
        self.resize(980, 520)
        self._choose(self._recipe)

    def formula(self) -> str:
        self._written.clear()
        formula = self._recipe.formula(self._values, self._inputs)
        if self._order.value:
            formula = f"{self._order.value}({formula})"
        text, sources = f"{self._name.text().strip()} = {formula}", sources_of(self._picked(), self._data)
        self._written.setText(f"{text}\nThis mixes {listing(sources)}." if len(sources) > 1 else text)
        return formula

    def _set_order(self, function: str | None) -> None:
        self._inputs = self._finer if function and self._finer else self._data
        # Numbers of periods start afresh, since they now count other periods.
        kept = {
            field.key: self._values[field.key] for field in self._recipe.fields if isinstance(field, recipes.Choice)
        }
        self._choose(self._recipe, kept)

    def _picked(self) -> list[str]:
        return [self._values[pick.key] for pick in self._recipe.picks if self._values[pick.key]]

    def _choose_source(self, source: str) -> None:
        self._home, self._values, self._by_hand = [source], {}, set()
        recipe = fitting_recipe(self._kind, within(self._home, self._data), self._preferred)
        self._method.set_value(recipe)
        self._choose(recipe)

    def _show_source(self) -> None:
        self._home = sources_of(self._picked(), self._data)[:1] or self._home
        self._source.set_value(next(iter(self._home), None))
        if not self._name.isModified():
            self._name.setText(name_from(self._recipe.name, self._picked(), self._data))

    def _choose(self, recipe: recipes.Recipe, options: Mapping[str, str] | None = None) -> None:
        # A series that the user chose stays chosen where the new recipe asks for the same thing.
        carried = {pick.key: self._values.get(pick.key) for pick in recipe.picks if pick in self._recipe.picks}
        self._recipe, self._values = recipe, recipe.defaults(within(self._home, self._inputs))
        self._values |= {key: name for key, name in carried.items() if name and name in self._inputs.series}
        if self._annualised is not None:
            self._values |= recipe.units(self._annualised)
        self._values |= options or {}
        self._about.setText(recipe.about)
        self._show_source()
        while self._form.rowCount():
            self._form.removeRow(0)
        controls = [self._control(field, partial(self._set, field.key)) for field in recipe.fields]
        for field, control in zip(recipe.fields, controls, strict=True):
            self._form.addRow(label(field.title), control)
        tab_through(self._source, self._method, *controls, self._order, self._name)
        self._update()

    def _set(self, key: str, value: str | None) -> None:
        self._values[key] = value or ""
        if any(pick.key == key for pick in self._recipe.picks):
            self._follow_pick(key)
        if key == INFLATION_RATE.key and (periods := periods_in_rate(value or "", self._inputs)):
            for field, units in self._recipe.units(periods > 1).items():
                self._values[field] = units
                self._choices[field].set_value(units)
        self._update()

    def _follow_pick(self, key: str) -> None:
        """Guesses from another source give way to this one's. Only the user's own choices mix sources."""
        self._by_hand.add(key)
        sources = sources_of([self._values[key]], self._data)
        likely = self._recipe.defaults(within(sources, self._inputs))
        for other in (pick.key for pick in self._recipe.picks if pick.key not in self._by_hand):
            theirs = sources_of([self._values[other]], self._data)
            if sources and not (theirs and set(theirs) <= set(sources)):
                self._values[other] = "" if likely[other] == self._values[key] else likely[other]
                self._choices[other].set_value(self._values[other])
        self._show_source()

    def _control(self, field: recipes.Field, on_change: Callable[[str | None], None]) -> QWidget:
        value = self._values[field.key]
        if isinstance(field, recipes.Typed):
            edit = QLineEdit(value)
            edit.setAccessibleName(field.title)
            edit.textEdited.connect(on_change)
            return edit
        if isinstance(field, recipes.Choice):
            box = Choice(field.title, on_change, [(option, option) for option in field.options])
        else:
            box = SeriesChoice(field.title, on_change, self._inputs)
        box.set_value(value)
        self._choices[field.key] = box
        return box


def _orders(data: Dataset, finer: Dataset | None) -> list[tuple[str | None, str]]:
    """A recipe works on the data's own periods, or on finer ones and is then aggregated by a function."""
    periods = {"A": "years", "Q": "quarters", "M": "months", None: "observations"}
    orders: list[tuple[str | None, str]] = [(None, f"The {periods[data.calendar.frequency]}")]
    if finer:
        parts = periods[finer.calendar.frequency]
        orders += [
            (f, f"The {parts}, then take their {AGGREGATE_NAMES[how]}") for f, how in AGGREGATE_FUNCTIONS.items()
        ]
    return orders
