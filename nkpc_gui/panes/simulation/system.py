"""The true system: its equations, and a table of its numbers with a column for each case."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHeaderView, QPlainTextEdit, QSizePolicy, QTableWidget, QTableWidgetItem, QWidget

from nkpc_engine.errors import InputError
from nkpc_engine.experiments.population import MOST_CASES
from nkpc_engine.experiments.spec import SimulationSpec
from nkpc_engine.experiments.true_parameters import (
    case_labels,
    parameter_title,
    term_parameter,
    true_parameters,
    variables_of,
    with_equations,
    with_true_parameters,
)
from nkpc_engine.formulas.typeset import equation_html
from nkpc_engine.model.terms import CONSTANT, Term
from nkpc_engine.prose import counted
from nkpc_gui.widgets.arranging import letters
from nkpc_gui.widgets.forms import STRETCH, Choice, button, column, label, link_button, panel, row, tooltip
from nkpc_gui.widgets.notice import Notice
from nkpc_gui.widgets.numbers import read_number
from nkpc_gui.widgets.symbols import SymbolHeader

Edit = Callable[[str, SimulationSpec], object]
"""Stores a changed simulation as one undoable step, under a description."""

_LONGEST_SHOWN = 90
_MOST_SHOWN = 4
_SHIFTS = range(2, -9, -1)


class SystemEditor(QWidget):
    def __init__(self, edit: Edit) -> None:
        super().__init__()
        self._edit = edit
        self._spec = SimulationSpec("simulation", ())
        self._true_parameters: list[str] = []
        self._equations, self._fault = label(wrap=True, html=True), Notice()
        self._equations.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.text = QPlainTextEdit(tabChangesFocus=True)
        self.text.setAccessibleName("Equations")
        hint = label("One equation a line. Any name without an equation of its own is a coefficient.", "muted", True)
        buttons = row(STRETCH, button("Cancel", lambda: self._type(False)), button("Apply", self._apply, primary=True))
        self._typing = panel(column(hint, (self.text, 1), buttons))
        self.table = self._make_table()
        self._target, self._term = (Choice(name, lambda _: None) for name in ("Equation to extend", "Term to add"))
        self._adding = panel(row((self._term, 1), label("to"), (self._target, 1), button("Add", self._add_term)))
        self._adding.hide()
        self._more = link_button("Add case", self._add_case, "Another true system, to compare with the first")
        self._fewer = link_button("Remove case", self._remove_case, "The selected case, or else the last")
        add_term = link_button("Add term", lambda: self._adding.setVisible(self._adding.isHidden()))
        of_equations = row(add_term, link_button("Type equations", lambda: self._type(True)), STRETCH, spacing=0)
        of_cases = row(self._more, self._fewer, STRETCH, spacing=0)
        self._clicking = panel(column(self._equations, of_equations, self._adding, (self.table, 1), of_cases))
        self.setLayout(column(self._fault, (self._clicking, 1), (self._typing, 1)))
        self._type(False)

    def _make_table(self) -> QTableWidget:
        table = QTableWidget()
        table.setAccessibleName("Numbers of the true system")
        table.setTabKeyNavigation(False)
        table.setCornerButtonEnabled(False)
        table.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        table.horizontalHeader().setStretchLastSection(True)
        SymbolHeader(table).setMaximumWidth(letters(self, 25))
        table.itemChanged.connect(self._set_number)
        return table

    def show_spec(self, spec: SimulationSpec) -> None:
        if spec.equations != self._spec.equations or spec.name != self._spec.name:
            self._type(False)
        self._spec = spec
        self._fault.clear()
        self._equations.setText(_equations_html(spec))
        try:
            numbers, variables = true_parameters(spec), variables_of(spec)
            labels = case_labels(spec) if spec.cases else ["Value"]
        except InputError:  # the results say what is wrong
            numbers, variables, labels = {}, [], []
        numbers |= {parameter: 0.0 for case in spec.cases for parameter in case if parameter not in numbers}
        self._fill(numbers, labels)
        terms = [*(Term(name, shift) for name in variables for shift in _SHIFTS), CONSTANT]
        self._term.set_options((term, "a constant" if term == CONSTANT else str(term)) for term in terms)
        self._target.set_options((name, f"the {name} equation") for name in variables)
        self._more.setEnabled(len(spec.cases) + 1 < MOST_CASES)
        self._fewer.setEnabled(bool(spec.cases))

    def _fill(self, numbers: dict[str, float], labels: list[str]) -> None:
        table, self._true_parameters = self.table, list(numbers)
        table.blockSignals(True)
        table.setRowCount(len(numbers))
        table.setColumnCount(len(labels))
        table.setVerticalHeaderLabels([parameter_title(parameter) for parameter in numbers])
        names = self._spec.case_names
        table.setHorizontalHeaderLabels(
            [
                text if len(labels) == 1 or index < len(names) else f"Case {index + 1}"
                for index, text in enumerate(labels)
            ]
        )
        for at, case in enumerate(({}, *self._spec.cases)[: len(labels)]):
            for line, (parameter, value) in enumerate(numbers.items()):
                if (item := table.item(line, at)) is None:
                    table.setItem(line, at, item := QTableWidgetItem())
                    item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                item.setText(f"{case.get(parameter, value):.6g}")
                item.setToolTip(tooltip(parameter_title(parameter)))
                font = item.font()
                font.setBold(parameter in case)
                item.setFont(font)
        table.blockSignals(False)

    def _set_number(self, item: QTableWidgetItem) -> None:
        spec, parameter, case = self._spec, self._true_parameters[item.row()], item.column() - 1
        try:
            value = read_number(item.text())
            if case < 0:
                changed = with_true_parameters(spec, {parameter: value})
            else:
                departures = spec.cases[case] | {parameter: value}
                departures = {
                    name: number
                    for name, number in departures.items()
                    if name != parameter or number != true_parameters(spec).get(parameter)
                }
                changed = spec.replace(cases=(*spec.cases[:case], departures, *spec.cases[case + 1 :]))
        except InputError as error:
            self.show_spec(spec)
            self._fault.say(str(error), "error")
        else:
            self._edit("Change the true system", changed)

    def _add_case(self) -> None:
        self._edit("Add a case", self._spec.replace(cases=(*self._spec.cases, {})))

    def _remove_case(self) -> None:
        spec, chosen = self._spec, self.table.currentColumn()
        at = chosen if chosen > 0 else len(spec.cases)
        cases, names = spec.cases[: at - 1] + spec.cases[at:], spec.case_names[:at] + spec.case_names[at + 1 :]
        self._edit("Remove a case", spec.replace(cases=cases, case_names=names if cases else ()))

    def _add_term(self) -> None:
        if self._target.value is None:
            return
        parameter = term_parameter(self._target.value, self._term.value)
        try:
            self._edit(
                "Add a term",
                with_true_parameters(self._spec, {parameter: true_parameters(self._spec).get(parameter, 0.0)}),
            )
        except InputError as error:
            self._fault.say(str(error), "error")
        else:
            self._adding.hide()

    def _type(self, typing: bool) -> None:
        self._typing.setVisible(typing)
        self._clicking.setVisible(not typing)
        self._fault.clear()
        if typing:
            self.text.setPlainText("\n".join(self._spec.equations))
            self.text.setFocus()

    def _apply(self) -> None:
        lines = [line.strip() for line in self.text.toPlainText().splitlines() if line.strip()]
        try:
            self._edit("Change the equations", with_equations(self._spec, lines))
        except InputError as error:
            self._fault.say(str(error), "error")
        else:
            self._type(False)


def _equations_html(spec: SimulationSpec) -> str:
    """A long equation, such as a VAR's, is cut short: its numbers are all in the table."""
    lines = []
    for text in spec.equations[:_MOST_SHOWN]:
        cut = max(text.rfind(f" {sign} ", 0, _LONGEST_SHOWN // 2) for sign in "+-")
        is_cut = len(text) > _LONGEST_SHOWN and cut > 0 and text[:cut].count("(") == text[:cut].count(")")
        shown, ending = (text[:cut], " + … + shock") if is_cut else (text, " + shock")
        lines.append(equation_html(shown, spec.coefficients) + ending)
    if len(spec.equations) > _MOST_SHOWN:
        lines.append(f"and {counted(len(spec.equations) - _MOST_SHOWN, 'more equation')}")
    return "".join(f"<p style='margin:2px 0'>{line}</p>" for line in lines)
