"""What the tabs share: a sentence, then its pictures or the tables behind them."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QStackedWidget

from nkpc_engine.analysis.implications import ON_PANELS, Implied, Request
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.typeset import prose_html
from nkpc_engine.model.requests.implications import ImpliedSettings
from nkpc_engine.model.system_spec import SystemSpec
from nkpc_engine.progress import Progress
from nkpc_engine.report.charts.chart import Chart
from nkpc_engine.report.implications.words import OTHER_MODELS, Account
from nkpc_gui.document import Errand
from nkpc_gui.jobs import Job, JobRunner
from nkpc_gui.panes.base import Pane
from nkpc_gui.panes.implications.subject import Subject
from nkpc_gui.views.plot import Plot
from nkpc_gui.views.table_view import TableView
from nkpc_gui.widgets.forms import STRETCH, Item, check_box, column, label, panel, row
from nkpc_gui.widgets.notice import Action, Notice
from nkpc_gui.widgets.period_box import PeriodBox
from nkpc_gui.widgets.result_area import ResultArea

T = TypeVar("T")


_MOST_COLUMNS = 3


def show_period(box: PeriodBox, implied: Implied[object], period: str | None, usual: int) -> None:
    calendar = implied.model.calendar
    try:
        place = calendar.row(period) if period else usual
    except InputError:  # the result area gives the message
        place = usual
    box.show_row(calendar, min(max(int(place), 0), calendar.length - 1))


class ImplicationsTab(Pane, Generic[T]):
    """`compute` runs on the pool: first without bands, for a quick picture, and then with them."""

    drawn = Signal(object)
    """With the estimated model."""
    widths: tuple[int, ...] = (1, 1, 1)
    serves_systems = False

    def __init__(
        self, subject: Subject, jobs: JobRunner, title: str, compute: Callable[[Any, Progress], Implied[T]]
    ) -> None:
        super().__init__(subject.document, jobs)
        self.subject = subject
        self.implied: Implied[T] | None = None
        self._shown: object = None
        self._title = title
        self._compute: Callable[[Any, Progress], Implied[T]] = compute
        subject.changed.connect(self._fall_behind)
        self.finding, self.cautions = label(role="heading", wrap=True, html=True), Notice()
        self.finding.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.plots: list[Plot] = []
        self.table, self.note = TableView(title), label(role="muted", wrap=True, html=True)
        self._grid = QGridLayout()
        self.plot_row = row((self._grid, 1))
        self.pictures = column((self.plot_row, 1))
        self._views = QStackedWidget()
        self._views.addWidget(panel(column((self.pictures, 1), self.note, spacing=4)))
        self._views.addWidget(self.table)
        self._as_table = check_box("Show as tables", lambda _: self.redraw())
        self._controls = row()
        self._about_bands = check_box("About the bands", lambda _: self.redraw())
        self.view_choices = panel(row(STRETCH, self._about_bands, self._as_table))
        """The pane shows them beside its tabs."""
        self._bar = panel(row(self._controls, STRETCH))
        self._bar.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)  # as for the pane's own bar
        self._bar.hide()
        self.area = ResultArea(jobs, title, panel(column(self.finding, self.cautions, (self._views, 1))), self._draw)
        self._layout = column(self._bar, (self.area, 1), margin=8)
        self.setLayout(self._layout)

    @property
    def system(self) -> SystemSpec | None:
        """The one that this tab shows, in place of the current model alone."""
        return self.subject.system if self.serves_systems else None

    @property
    def settings(self) -> ImpliedSettings:
        return self.system or self.subject.model_settings

    def add_notice(self, notice: Notice) -> None:
        self._layout.addWidget(notice)

    def add_controls(self, *items: Item) -> None:
        self._controls.addLayout(row(*items))

    def account(self, implied: Implied[T]) -> Account:
        raise NotImplementedError

    def show_settings(self) -> None:
        """Set the tab's own controls from the document and from `implied`, which may be missing."""

    def waits(self, request: Request) -> bool:
        return False

    def refresh(self) -> None:
        model, compute = self.document.model, self._compute
        self._bar.setVisible(model is not None and self._controls.count() > 0)
        if self.area.lacks_model(self.document) or model is None:
            return
        if (data := self.document.study.known_data) is not None and data.units and model.unit is None:
            self._bar.hide()
            self.area.show_message(
                ON_PANELS, Action("Choose a unit", lambda: self.document.ask_for(Errand.CHOOSE_UNIT))
            )
            return
        request = self.subject.request(self.serves_systems)
        if (shown := (request.study.data_key, type(request), request.spec.name)) != self._shown:
            self._shown, self.implied = shown, None  # or the controls would offer another model's dates and series

        def work(job: Job) -> Implied[T]:
            if request.has_bands:
                job.publish(compute(request.without_bands(), job))
            return compute(request, job)

        prompt = "This estimator searches afresh for every year's sample, so the track record runs when you ask."
        self.area.request(request.key, work, self.waits(request), prompt=prompt)
        self.show_settings()

    def change(self, description: str, **changes: Any) -> None:
        self.subject.change(self.serves_systems, description, **changes)

    def redraw(self) -> None:
        if self.implied is None:
            return
        account = self.account(self.implied)
        self.finding.setText(prose_html(account.finding))
        if account.needs_other_model:
            offer = Action("Choose another model", lambda: self.document.ask_for(Errand.NEW_MODEL))
            self.cautions.say(" ".join((*account.cautions, OTHER_MODELS)), "info", offer)
        else:
            self.cautions.say(" ".join(account.cautions), "info")
        self.note.setText(prose_html(account.bands))
        self._about_bands.setVisible(bool(account.bands))
        self._about_bands.setText("About the bands" if self.implied.source else "About the method")
        self.note.setVisible(bool(account.bands) and self._about_bands.isChecked())
        as_table = self._as_table.isChecked() or not account.charts
        self._views.setCurrentIndex(int(as_table))
        if as_table:
            self.table.show_tables(account.tables)
        else:
            self._show_charts(account.charts)

    def _show_charts(self, charts: Sequence[Chart]) -> None:
        while len(self.plots) < len(charts):
            self.plots.append(Plot(f"{self._title}: plot {len(self.plots) + 1}"))
        columns = 2 if len(charts) == 4 else min(len(charts), _MOST_COLUMNS)
        for place, plot in enumerate(self.plots):
            self._grid.addWidget(plot, *divmod(place, columns))
            plot.setVisible(place < len(charts))
            if place < len(charts):
                plot.show_figure(charts[place])
        for place in range(_MOST_COLUMNS):
            self._grid.setColumnStretch(place, self.widths[place] if place < columns else 0)
        self.plot_row.setStretch(0, columns)

    def _draw(self, implied: Implied[T]) -> None:
        self.implied = implied
        self.show_settings()
        self.redraw()
        self.drawn.emit(implied.model)
