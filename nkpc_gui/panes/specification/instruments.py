"""The instruments: the grid, the constant, whatever the grid cannot show, and the count."""

from collections.abc import Sequence

from PySide6.QtWidgets import QWidget

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError
from nkpc_engine.model.bend import find_bend
from nkpc_engine.model.equation import without_terms
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.panel.rule import absorbed_terms
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.templates.base import Form
from nkpc_engine.model.templates.instruments import is_dummy, read_instruments, usual_for_typed, usual_instruments
from nkpc_engine.model.terms import CONSTANT, Term, format_terms
from nkpc_engine.prose import counted
from nkpc_gui.panes.specification.editor import Editor, Shown
from nkpc_gui.panes.specification.shock_dialog import ShockDialog
from nkpc_gui.panes.specification.term_list import TermList
from nkpc_gui.widgets.forms import check_box, column, label, link_button, row, tooltip
from nkpc_gui.widgets.instrument_grid import InstrumentGrid
from nkpc_gui.widgets.series_choice import SeriesChoice

_FEWEST_LAGS, _MOST_LAGS = 8, 36
_NEW_SERIES_LAGS = 2
_MOST_OFFERED = 8
_HOW = (
    "Click a box, or drag over several. Click a series' name or a lag to tick or clear all of it. Tinted cells are "
    "the equation's own terms: one that is not ticked is treated as endogenous."
)


class InstrumentPanel(QWidget):
    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor = editor
        self._shown: Shown | None = None
        self._rows: list[str] = []
        self.are_too_few = False
        self.count = label(role="muted", wrap=True)
        reset = link_button("Reset", self.reset, "Use the usual instruments: a constant and lags of each series.")
        reset.setAccessibleName("Reset the instruments")
        self.grid = InstrumentGrid(self._set)
        self._constant = check_box("Constant", lambda ticked: self._set([CONSTANT], ticked))
        self._constant.setAccessibleName("Constant as an instrument")
        self._add = SeriesChoice("Add a series to the instruments", self._add_series, hint="Add a series…")
        self._other_list = TermList("Other instruments", self._remove_others, label("Also"))
        shock = link_button("Add a shock…", self._add_shock, "Use many lags of an identified shock, reduced to a few.")
        key = label("Tinted: in the equation", "muted")
        heading = label("Instruments", "heading")
        for widget in (heading, key):
            widget.setToolTip(tooltip(_HOW))
        self.setLayout(
            column(
                row(heading, (self.count, 1), reset),
                (self.grid, 1),
                row(self._constant, (self._add, 1), shock, key, spacing=14),
                self._other_list,
                spacing=4,
            )
        )

    def show_model(self, shown: Shown) -> None:
        spec, data = shown.spec, shown.data
        if self._shown is None or (self._shown.spec.name, self._shown.spec.equation) != (spec.name, spec.equation):
            self._rows = []  # otherwise a row stays, even when its last tick goes
        if self._shown is None or self._shown.data is not data:
            self._add.show_series(data, [name for name in shown.built if name in data.series])
        self._shown = shown
        terms, unread = read_instruments(spec.instruments, data)
        equation, parameters = _equation(spec, data)
        names = dict.fromkeys([*self._rows, *(term.name for term in (*equation, *terms)), *shown.built[:_MOST_OFFERED]])
        bend = find_bend(equation)
        self._rows = [name for name in names if name in data.series or (bend and name == bend.term.name)]
        in_grid = {term for term in terms if term.name in self._rows and -_MOST_LAGS <= term.shift <= 0}
        # One spare column, so that ticking the last lag always offers the next.
        lags = min(_MOST_LAGS, max([_FEWEST_LAGS, *(1 - term.shift for term in in_grid)]))
        self.grid.show_terms(self._rows, lags, in_grid, equation)
        self._constant.setChecked(CONSTANT in terms)
        others = [term for term in terms if term not in in_grid and term != CONSTANT]
        self._other_list.show_terms([*format_terms(others), *unread])
        absorbed = absorbed_terms(spec.panel, equation) if spec.panel else ()
        self._constant.setVisible(CONSTANT not in absorbed)
        count = sum(term not in absorbed for term in terms)
        self.are_too_few = count < (parameters or 0) and spec.any_inputs.instruments
        self.count.setText(_count(spec, count, parameters))

    def _set(self, terms: Sequence[Term], ticked: bool, dropped: Sequence[str] = ()) -> None:
        if self._shown is None:
            return
        data = self._shown.data

        def change(spec: ModelSpec) -> ModelSpec:
            listed, unread = read_instruments(spec.instruments, data)
            kept = [*listed, *terms] if ticked else [term for term in listed if term not in terms]
            entries = format_terms(sorted(kept, key=lambda term: term != CONSTANT))
            return spec.replace(instruments=(*entries, *(entry for entry in unread if entry not in dropped)))

        self._editor.apply("Add instruments" if ticked else "Remove instruments", change)

    def _add_series(self, name: str | None) -> None:
        self._add.set_value(None)
        if name and self._shown:
            lags = [0] if is_dummy(name, self._shown.data) else range(1, _NEW_SERIES_LAGS + 1)
            self._set([Term(name, -lag) for lag in lags], True)

    def _add_shock(self) -> None:
        if self._shown:
            ShockDialog(self, self._editor, self._shown.data).open()

    def _remove_others(self, entries: list[str]) -> None:
        if self._shown:
            self._set(read_instruments(entries, self._shown.data)[0], False, entries)

    def reset(self) -> None:
        if self._shown is None:
            return
        choice, data = self._shown.choice, self._shown.data

        def change(spec: ModelSpec) -> ModelSpec:
            usual = usual_instruments(choice, data) if choice else usual_for_typed(spec, data)
            return spec.replace(instruments=format_terms(usual.terms))

        self._editor.apply("Reset the instruments", change)


def _equation(spec: ModelSpec, data: Dataset) -> tuple[tuple[Term, ...], int | None]:
    """The equation's terms and its number of free parameters, as far as they can be read."""
    try:
        equation = Form.of(spec).compiled(data)
    except InputError:
        return (), None
    estimated = without_terms(equation, absorbed_terms(spec.panel, equation.terms)) if spec.panel else equation
    used = estimated.parameters.used_by(estimated.formulas)
    return equation.terms, len(used.intersection(spec.parameters).difference(spec.fixed))


def _count(spec: ModelSpec, instruments: int, parameters: int | None) -> str:
    if not spec.any_inputs.instruments:
        return f"{instruments}, for tests only: {ESTIMATORS[spec.estimator].title} does not use them"
    if parameters is None:
        return str(instruments)
    spare = instruments - parameters
    verdict = f"{spare} over-identifying" if spare > 0 else f"{-spare} too few" if spare else "exactly identified"
    return f"{instruments} for {counted(parameters, 'parameter')}: {verdict}"
