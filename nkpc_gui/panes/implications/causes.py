"""The split by cause, and the dialog for the causes' names, baselines and groups."""

from collections.abc import Callable
from typing import Any, NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QGridLayout, QLineEdit, QWidget

from nkpc_engine.analysis.implications import Implied
from nkpc_engine.data.dataset import Description
from nkpc_engine.errors import InputError
from nkpc_engine.implications.causes import Causes
from nkpc_engine.model.requests.implications import DecompositionSpec, ImpliedSettings
from nkpc_engine.prose import number_text
from nkpc_engine.report.implications.causes import causes_account
from nkpc_engine.report.implications.words import Account, title
from nkpc_gui.jobs import JobRunner
from nkpc_gui.panes.implications.subject import Subject
from nkpc_gui.panes.implications.tab import ImplicationsTab, show_period
from nkpc_gui.widgets.arranging import letters, shrinkable
from nkpc_gui.widgets.forms import Choice, column, label, link_button
from nkpc_gui.widgets.notice import Notice
from nkpc_gui.widgets.numbers import read_number
from nkpc_gui.widgets.period_box import PeriodBox


class CausesTab(ImplicationsTab[Causes]):
    widths = (3, 2)
    serves_systems = True

    def __init__(self, subject: Subject, jobs: JobRunner) -> None:
        super().__init__(subject, jobs, "Causes", lambda request, progress: request.causes(progress))
        self.dialog: CausesDialog | None = None
        self._series = shrinkable(Choice("Series", lambda name: self._edit("Change the series", series=name)), 16)
        self._start = PeriodBox("Start", lambda _: self._edit("Change the start", start=self._start.text(), at=None))
        self._at = PeriodBox("Date described", lambda _: self._edit("Change the date", at=self._at.text()))
        self._causes = link_button("Baselines and groups…", self._open_dialog)
        self._reset = link_button(
            "Usual dates", lambda: self._edit("Reset the dates", start=None, at=None, series=None)
        )
        self.add_controls(
            self._series,
            label("From"),
            self._start,
            label("Look at"),
            self._at,
            self._causes,
            self._reset,
        )

    def account(self, implied: Implied[Causes]) -> Account:
        return causes_account(implied)

    def show_settings(self) -> None:
        asked, implied = self.settings.decomposition, self.implied
        self._reset.setVisible(bool(asked.start or asked.at or (asked.series and implied is None)))
        self._series.setVisible(implied is not None and implied.model.system.has_several)
        self._causes.setVisible(implied is not None and bool(implied.result.baselines))
        for box in (self._start, self._at):
            box.setEnabled(implied is not None)
        if implied is None:
            return
        split = implied.result
        self._series.set_options((name, title(implied, name)) for name in implied.model.system.explained)
        self._series.set_value(split.series)
        show_period(self._start, implied, asked.start, split.rows[0])
        show_period(self._at, implied, asked.at, split.rows[split.focus])

    def _edit(self, description: str, **changes: Any) -> None:
        self.change(description, decomposition=self.settings.decomposition.replace(**changes))

    def _open_dialog(self) -> None:
        def apply(names: dict[str, str], asked: DecompositionSpec) -> None:
            analysis = self.subject.changed_analysis(True, decomposition=asked)
            for series, name in names.items():
                analysis = analysis.with_description(
                    series, analysis.descriptions.get(series, Description()).replace(name=name)
                )
            self.document.edit("Change the baselines and groups", analysis)

        if self.implied is not None:
            self.dialog = CausesDialog(self, self.implied, self.settings, apply)
            self.dialog.open()


class _CauseRow(NamedTuple):
    label: QLineEdit
    baseline: QLineEdit
    group: QLineEdit


class CausesDialog(QDialog):
    """An empty box stands for the default, which it shows in grey."""

    def __init__(
        self,
        parent: QWidget,
        implied: Implied[Causes],
        settings: ImpliedSettings,
        apply: Callable[[dict[str, str], DecompositionSpec], None],
    ) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle("Baselines and groups")
        self._settings, self._apply, self.notice = settings, apply, Notice()
        self._rows: dict[str, _CauseRow] = {}
        grid, data = QGridLayout(), implied.model.system.data
        for place, heading in enumerate(("Series", "Plain name", "Baseline, in its own units", "Group")):
            grid.addWidget(label(heading, "heading"), 0, place)
        group_of = {data.find(name): group for group, names in settings.decomposition.groups.items() for name in names}
        for line, (name, baseline) in enumerate(implied.result.baselines.items(), 1):
            is_stated = baseline.source == "stated"
            boxes = _CauseRow(
                QLineEdit(data.descriptions.get(name, Description()).name, placeholderText=title(implied, name)),
                QLineEdit(f"{baseline.value:.10g}" if is_stated else ""),
                QLineEdit(group_of.get(name, "")),
            )
            usual = {"start": "at the start", "mean": "its mean"}.get(baseline.source)
            boxes.baseline.setPlaceholderText(f"{number_text(baseline.value)}, {usual}" if usual else "The usual one")
            grid.addWidget(label(name), line, 0)
            for place, (box, what) in enumerate(zip(boxes, ("Name", "Baseline", "Group"), strict=True), 1):
                box.setAccessibleName(f"{what} of {name}")
                box.setMinimumWidth(letters(self, 20))
                grid.addWidget(box, line, place)
            self._rows[name] = boxes
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        guide = "A cause's bar is what it added by leaving its baseline. Causes with the same group share one bar."
        self.setLayout(column(label(guide, "muted", wrap=True), grid, self.notice, buttons, margin=12, spacing=10))

    def accept(self) -> None:
        names, baselines, groups = {}, {}, dict[str, tuple[str, ...]]()
        for name, boxes in self._rows.items():
            names[name], baseline, group = (box.text().strip() for box in boxes)
            if group:
                groups[group] = (*groups.get(group, ()), name)
            try:
                if baseline:
                    baselines[name] = read_number(baseline)
            except InputError as error:
                self.notice.say(f"The baseline of {name}: {error}", "error")
                return
        self._apply(names, self._settings.decomposition.replace(baselines=baselines, groups=groups))
        super().accept()
