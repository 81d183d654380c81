"""Tests of given values, such as a published estimate."""

from collections.abc import Mapping

from PySide6.QtWidgets import QGridLayout, QLineEdit

from nkpc_engine.analysis.meanings import testable
from nkpc_engine.analysis.sets import model_inference
from nkpc_engine.analysis.value import unused_name
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.typeset import symbol_html
from nkpc_engine.model.recommendation import USUAL_TEST
from nkpc_engine.model.requests.sets import Method, PointTestSpec, RobustTestName
from nkpc_engine.report.inference.tables import inference_tables
from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner
from nkpc_gui.panes.base import Pane
from nkpc_gui.panes.sets.controls import method_options
from nkpc_gui.views.table_view import TableView
from nkpc_gui.widgets.arranging import shrinkable, tab_through
from nkpc_gui.widgets.forms import STRETCH, Choice, button, clear_layout, column, label, link_button, panel, row
from nkpc_gui.widgets.notice import Notice
from nkpc_gui.widgets.numbers import read_number
from nkpc_gui.widgets.result_area import ResultArea
from nkpc_gui.widgets.robust_tests import RobustTestChoice

_FIELDS_IN_A_ROW = 4


def add_point_test(
    document: Document,
    at: Mapping[str, float],
    test: RobustTestName | None,
    method: Method | None,
    name: str = "",
    order: int | None = None,
) -> None:
    if (spec := document.model) is not None:
        name = unused_name(name or "Point", (entry.name for entry in spec.point_test))
        document.edit_model(
            "Test a point", point_test=(*spec.point_test, PointTestSpec(name, dict(at), test, method, order))
        )


class PointTests(Pane):
    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__(document, jobs)
        self._fields: dict[str, QLineEdit] = {}
        self._own_test: RobustTestName | None = None
        self._grid, self._fault, self._name = QGridLayout(), Notice(), QLineEdit(placeholderText="Point")
        self._name.setAccessibleName("Name of the point")
        self._method = Choice("Untested parameters at the point", lambda _: None, method_options(USUAL_TEST))
        self._test = RobustTestChoice("Test for the point", lambda name: self._method.set_options(method_options(name)))
        for choice in (self._test, self._method):
            shrinkable(choice, 12)
        self._published = link_button("Use the published values", self._fill_published)
        self._stored = shrinkable(Choice("Tested point", lambda _: None), 24)
        self._removal = panel(row(self._stored, button("Remove test", self._remove), STRETCH))
        table = TableView("Point tests")
        self.area = ResultArea(jobs, "Testing the points", table, table.show_tables)
        hint = label("Give a value to each parameter that you want to test, and leave the others empty.", "muted", True)
        run = button("Test this point", self._add, primary=True)
        choices = column(
            row(label("Test"), (self._test, 1), label("Method"), (self._method, 1)),
            row(label("Name"), (self._name, 1), run),
        )
        form = panel(column(row((hint, 1), self._published), self._grid, choices, self._fault, margin=8), "card")
        self.setLayout(column(form, (self.area, 1), self._removal, margin=6))

    def refresh(self) -> None:
        study, spec = self.document.study, self.document.model
        if spec is None:
            return
        try:
            names = tuple(dict.fromkeys(name for family in testable(spec) for name in family))
        except InputError:
            names = ()
        chosen = self._test.value
        if (test := spec.robust_test or USUAL_TEST) != self._own_test or chosen is None:
            self._own_test = chosen = test
            self._method.set_options(method_options(test))
        self._test.show_tests(spec.panel is not None, chosen, [test])
        if names != tuple(self._fields):
            self._build(names)
        self._fault.clear()
        self._published.setVisible(bool(spec.published and spec.published.estimates.keys() & set(names)))
        self._stored.set_options((entry.name, entry.name) for entry in spec.point_test)
        self._removal.setVisible(bool(spec.point_test))
        if not spec.point_test:
            self.area.show_message("No point has been tested yet. Enter values above, or double-click on the picture.")
            return
        points = spec.replace(confidence_set=())
        self.area.request(
            study.key("point-tests", spec.core(), spec.name, spec.point_test),
            lambda job: inference_tables(spec.name, model_inference(study, points, job)),
        )

    def _build(self, names: tuple[str, ...]) -> None:
        clear_layout(self._grid)
        self._fields = {name: QLineEdit(placeholderText="untested") for name in names}
        for index, (name, field) in enumerate(self._fields.items()):
            field.setAccessibleName(f"Tested value of {name}")
            field.returnPressed.connect(self._add)
            line = row(label(f"{symbol_html(name)} =", html=True), (field, 1))
            self._grid.addLayout(line, *divmod(index, _FIELDS_IN_A_ROW))
        tab_through(self._published, *self._fields.values())

    def _fill_published(self) -> None:
        spec = self.document.model
        if spec is not None and spec.published is not None:
            given = spec.published.estimates
            family = max(testable(spec), key=lambda names: len(given.keys() & set(names)))
            for name, field in self._fields.items():
                field.setText(f"{given[name]:g}" if name in given and name in family else "")
            self._name.setText("Published")

    def _add(self) -> None:
        try:
            at = {name: read_number(field.text()) for name, field in self._fields.items() if field.text().strip()}
        except InputError as error:
            self._fault.say(str(error), "error")
            return
        if not at or self.document.model is None:
            self._fault.say("Give a value to at least one parameter.", "error")
        elif not any(at.keys() <= set(family) for family in testable(self.document.model)):
            self._fault.say("Test either the deep parameters or the reduced form's, not both at once.", "error")
        else:
            add_point_test(self.document, at, self._test.value, self._method.value, self._name.text().strip())
            self._name.clear()

    def _remove(self) -> None:
        if (spec := self.document.model) is not None:
            kept = tuple(entry for entry in spec.point_test if entry.name != self._stored.value)
            self.document.edit_model("Remove a point test", point_test=kept)
