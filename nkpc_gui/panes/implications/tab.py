"""What the five tabs share: a sentence, then its pictures or the tables behind them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Generic, TypeVar

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QStackedWidget

from nkpc_engine.analysis.implications import ImplicationsRequest, Implied
from nkpc_engine.formulas.typeset import prose_html
from nkpc_engine.model.requests.implications import ImplicationsSpec
from nkpc_engine.progress import Progress
from nkpc_engine.report.implications.words import Account
from nkpc_gui.document import Document
from nkpc_gui.jobs import Job, JobRunner
from nkpc_gui.panes.base import Pane
from nkpc_gui.views.plot import Plot
from nkpc_gui.views.table_view import TableView
from nkpc_gui.widgets.forms import STRETCH, Item, check_box, column, label, panel, row
from nkpc_gui.widgets.notice import Notice
from nkpc_gui.widgets.result_area import ResultArea

T = TypeVar("T")


def settings_of(document: Document) -> ImplicationsSpec:
    return (document.model and document.model.implications) or ImplicationsSpec()


def change_settings(document: Document, description: str, **changes: Any) -> None:
    if (changed := settings_of(document).replace(**changes)) != settings_of(document):
        document.edit_model(description, implications=changed)


class ImplicationsTab(Pane, Generic[T]):
    """`compute` runs on the pool: first without bands, for a quick picture, and then with them."""

    drawn = Signal(object)
    """With the estimated model."""
    widths = (1, 1)

    def __init__(
        self,
        document: Document,
        jobs: JobRunner,
        title: str,
        compute: Callable[[ImplicationsRequest, Progress], Implied[T]],
    ) -> None:
        super().__init__(document, jobs)
        self.implied: Implied[T] | None = None
        self._subject: object = None
        self._compute: Callable[[ImplicationsRequest, Progress], Implied[T]] = compute
        self.finding, self.cautions = label(role="heading", wrap=True, html=True), Notice()
        self.finding.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.plots = [Plot(f"{title}: {place} plot") for place in ("first", "second")]
        self.table, self.note = TableView(title), label(role="muted", wrap=True, html=True)
        self.pictures = column((row(*zip(self.plots, self.widths, strict=True)), 1))
        self._views = QStackedWidget()
        self._views.addWidget(panel(column((self.pictures, 1), self.note, spacing=4)))
        self._views.addWidget(self.table)
        self._as_table = check_box("Show as tables", lambda _: self.redraw())
        self._controls = row()
        self._bar = panel(row(self._controls, STRETCH, self._as_table))
        self._bar.hide()
        self.area = ResultArea(jobs, title, panel(column(self.finding, self.cautions, (self._views, 1))), self._draw)
        self._layout = column(self._bar, (self.area, 1), margin=8)
        self.setLayout(self._layout)

    def add_notice(self, notice: Notice) -> None:
        self._layout.addWidget(notice)

    def add_controls(self, *items: Item) -> None:
        self._controls.addLayout(row(*items))

    def account(self, implied: Implied[T]) -> Account:
        raise NotImplementedError

    def show_settings(self) -> None:
        """Set the tab's own controls from the document and from `implied`, which may be missing."""

    def waits(self, request: ImplicationsRequest) -> bool:
        return False

    def refresh(self) -> None:
        model, compute = self.document.model, self._compute
        self._bar.setVisible(model is not None)
        if self.area.lacks_model(self.document) or model is None:
            return
        request = ImplicationsRequest(self.document.study, model)
        if (subject := (request.study.data_key, model.name)) != self._subject:
            self._subject, self.implied = subject, None  # or the controls would offer another model's dates and series

        def work(job: Job) -> Implied[T]:
            if request.has_bands:
                job.publish(compute(replace(request, banded=False), job))
            return compute(request, job)

        prompt = "This estimator searches afresh for every year's sample, so the track record runs when you ask."
        self.area.request(request.key, work, self.waits(request), prompt=prompt)
        self.show_settings()

    def change(self, description: str, **changes: Any) -> None:
        change_settings(self.document, description, **changes)

    def redraw(self) -> None:
        if self.implied is None:
            return
        account = self.account(self.implied)
        self.finding.setText(prose_html(account.finding))
        self.cautions.say(" ".join(account.cautions), "info")
        self.note.setText(prose_html(account.bands))
        self.note.setVisible(bool(account.bands))
        as_table = self._as_table.isChecked() or not account.charts
        self._views.setCurrentIndex(int(as_table))
        if as_table:
            self.table.show_tables(account.tables)
        for place, plot in enumerate(self.plots):
            plot.setVisible(place < len(account.charts))
            if place < len(account.charts):
                plot.show_figure(account.charts[place])

    def _draw(self, implied: Implied[T]) -> None:
        self.implied = implied
        self.show_settings()
        self.redraw()
        self.drawn.emit(implied.model)
