"""The tabs that need few controls."""

from PySide6.QtWidgets import QMenu

from nkpc_engine.analysis.implications import ImplicationsRequest, Implied, Request, ResponsesAndCosts
from nkpc_engine.implications.contributions import Contributions
from nkpc_engine.implications.fundamental import Fundamental
from nkpc_engine.implications.responses import Responses
from nkpc_engine.implications.track_record import TrackRecord
from nkpc_engine.model.requests.implications import LONGEST_HORIZON
from nkpc_engine.report.implications.contributions import contributions_account
from nkpc_engine.report.implications.fundamental import fundamental_account
from nkpc_engine.report.implications.responses import responses_account, trade_offs_line
from nkpc_engine.report.implications.track_record import track_record_account
from nkpc_engine.report.implications.words import Account, title
from nkpc_gui.jobs import JobRunner
from nkpc_gui.panes.implications.subject import Subject
from nkpc_gui.panes.implications.tab import ImplicationsTab, show_period
from nkpc_gui.widgets.arranging import shrinkable
from nkpc_gui.widgets.forms import Choice, Count, caption, label, link_button, tooltip
from nkpc_gui.widgets.period_box import PeriodBox


class FundamentalTab(ImplicationsTab[Fundamental]):
    def __init__(self, subject: Subject, jobs: JobRunner) -> None:
        super().__init__(subject, jobs, "Fundamental series", ImplicationsRequest.fundamental)

    def account(self, implied: Implied[Fundamental]) -> Account:
        return fundamental_account(implied)


class ContributionsTab(ImplicationsTab[Contributions]):
    widths = (3, 2)

    def __init__(self, subject: Subject, jobs: JobRunner) -> None:
        super().__init__(subject, jobs, "Split by term", ImplicationsRequest.contributions)
        self._first, self._last = (PeriodBox(name, lambda _: self._set_dates()) for name in ("First date", "Last date"))
        self._reset = link_button("Last ten years", lambda: self.change("Reset the dates", first=None, last=None))
        self.add_controls(label("From"), self._first, label("to"), self._last, self._reset)

    def account(self, implied: Implied[Contributions]) -> Account:
        return contributions_account(implied)

    def show_settings(self) -> None:
        settings = self.subject.model_settings
        self._reset.setVisible(bool(settings.first or settings.last))
        for box, period, place in ((self._first, settings.first, 0), (self._last, settings.last, -1)):
            box.setEnabled(self.implied is not None)
            if self.implied is not None:
                show_period(box, self.implied, period, self.implied.result.rows[place])

    def _set_dates(self) -> None:
        self.change("Change the dates", first=self._first.text(), last=self._last.text())


class ResponsesTab(ImplicationsTab[ResponsesAndCosts]):
    serves_systems = True

    def __init__(self, subject: Subject, jobs: JobRunner) -> None:
        super().__init__(subject, jobs, "Responses", lambda request, progress: request.responses(progress))
        self._variable = shrinkable(Choice("Responding series", lambda _: self.redraw()), 16)
        self._horizon = Count("Periods of the responses", 1, LONGEST_HORIZON, self._set_horizon)
        self._lasting, self._menu = link_button("Lasting rises", lambda: self._lasting.showMenu()), QMenu(self)
        self._lasting.setToolTip(tooltip("A ticked cause rises for good. Any other rises for one period."))
        self._lasting.setMenu(self._menu)
        self.add_controls(label("Response of"), self._variable, label("Periods"), self._horizon, self._lasting)
        self.figures = label(wrap=True)
        self.pictures.addWidget(self.figures)

    def account(self, implied: Implied[ResponsesAndCosts]) -> Account:
        return responses_account(implied, self._variable.value)

    def show_settings(self) -> None:
        implied, system = self.implied, self.system
        self._lasting.setVisible(bool(system and implied and implied.model.system.causes))
        if implied is None:
            return
        self.figures.setText(trade_offs_line(implied))
        self.figures.setVisible(bool(self.figures.text()))
        if isinstance(result := implied.result.responses, Responses):
            names = implied.model.system.explained if system else result.variables
            if self._variable.itemText(0) != title(implied, names[0]):  # another equation
                self._variable.set_options([])
            self._variable.set_options((name, title(implied, name)) for name in names)
            stated = system.responses.horizon if system else self.subject.model_settings.response_horizon
            self._horizon.set_value(stated or result.paths.value.shape[-1] - 1)
        if system and not self._menu.isVisible():
            self._menu.clear()
            for name in implied.model.system.causes:
                action = self._menu.addAction(caption(title(implied, name)))
                action.setCheckable(True)
                action.setChecked(name in system.responses.permanent)
                action.triggered.connect(lambda lasts, name=name: self._set_lasting(name, lasts))

    def _set_horizon(self, count: int) -> None:
        if self.system:
            self.change("Change the horizon", responses=self.system.responses.replace(horizon=count))
        else:
            self.change("Change the horizon", response_horizon=count)

    def _set_lasting(self, name: str, lasts: bool) -> None:
        if self.system:
            others = tuple(other for other in self.system.responses.permanent if other != name)
            responses = self.system.responses.replace(permanent=(*others, name) if lasts else others)
            self.change("Change how long a rise lasts", responses=responses)


class TrackRecordTab(ImplicationsTab[TrackRecord]):
    def __init__(self, subject: Subject, jobs: JobRunner) -> None:
        super().__init__(subject, jobs, "Track record", ImplicationsRequest.track_record)
        self._first = PeriodBox("First forecast made in", lambda _: self._set_date(self._first.text()))
        self._reset = link_button("Middle of the sample", lambda: self._set_date(None))
        self.add_controls(label("First forecast made in"), self._first, self._reset)

    def account(self, implied: Implied[TrackRecord]) -> Account:
        return track_record_account(implied)

    def waits(self, request: Request) -> bool:
        return isinstance(request, ImplicationsRequest) and request.track_record_waits

    def show_settings(self) -> None:
        period = self.subject.model_settings.first_origin
        self._reset.setVisible(period is not None)
        self._first.setEnabled(self.implied is not None)
        if self.implied is not None:
            show_period(self._first, self.implied, period, self.implied.result.schedule.origins[0])

    def _set_date(self, period: str | None) -> None:
        self.change("Change the first forecast", first_origin=period)
