"""The tabs that need few controls."""

from nkpc_engine.analysis.implications import ImplicationsRequest, Implied, ResponsesAndCosts
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.implications.contributions import Contributions
from nkpc_engine.implications.fundamental import Fundamental
from nkpc_engine.implications.track_record import TrackRecord
from nkpc_engine.model.requests.implications import LONGEST_HORIZON
from nkpc_engine.report.implications.contributions import contributions_account
from nkpc_engine.report.implications.fundamental import fundamental_account
from nkpc_engine.report.implications.responses import responses_account, trade_offs_line
from nkpc_engine.report.implications.track_record import track_record_account
from nkpc_engine.report.implications.words import Account
from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner
from nkpc_gui.panes.implications.tab import ImplicationsTab, settings_of
from nkpc_gui.widgets.arranging import shrinkable
from nkpc_gui.widgets.forms import Choice, Count, label, link_button
from nkpc_gui.widgets.period_box import PeriodBox


class FundamentalTab(ImplicationsTab[Fundamental]):
    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__(document, jobs, "Fundamental series", ImplicationsRequest.fundamental)

    def account(self, implied: Implied[Fundamental]) -> Account:
        return fundamental_account(implied)


class ContributionsTab(ImplicationsTab[Contributions]):
    widths = (2, 1)

    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__(document, jobs, "Decomposition", ImplicationsRequest.contributions)
        self._first, self._last = (PeriodBox(name, lambda _: self._set_dates()) for name in ("First date", "Last date"))
        self._reset = link_button("Last ten years", lambda: self.change("Reset the dates", first=None, last=None))
        self.add_controls(label("From"), self._first, label("to"), self._last, self._reset)

    def account(self, implied: Implied[Contributions]) -> Account:
        return contributions_account(implied)

    def show_settings(self) -> None:
        settings = settings_of(self.document)
        self._reset.setVisible(bool(settings.first or settings.last))
        for box, period, place in ((self._first, settings.first, 0), (self._last, settings.last, -1)):
            box.setEnabled(self.implied is not None)
            if self.implied is not None:
                _show_period(box, self.implied, period, self.implied.result.rows[place])

    def _set_dates(self) -> None:
        self.change("Change the dates", first=self._first.text(), last=self._last.text())


class ResponsesTab(ImplicationsTab[ResponsesAndCosts]):
    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__(document, jobs, "Responses", ImplicationsRequest.responses)
        self._variable = shrinkable(Choice("Responding series", lambda _: self.redraw()), 8)
        self._horizon = Count(
            "Periods of the responses",
            1,
            LONGEST_HORIZON,
            lambda count: self.change("Change the horizon", response_horizon=count),
        )
        self.add_controls(label("Response of"), self._variable, label("Periods"), self._horizon)
        self.figures = label(wrap=True)
        self.pictures.addWidget(self.figures)

    def account(self, implied: Implied[ResponsesAndCosts]) -> Account:
        return responses_account(implied, self._variable.value)

    def show_settings(self) -> None:
        if self.implied is not None and not isinstance(found := self.implied.result.responses, InputError):
            if self._variable.itemText(0) != symbol_text(found.variables[0]):  # another equation
                self._variable.set_options([])
            self._variable.set_options((name, symbol_text(name)) for name in found.variables)
            self._horizon.set_value(settings_of(self.document).response_horizon or found.paths.value.shape[-1] - 1)
        if self.implied is not None:
            self.figures.setText(trade_offs_line(self.implied))


class TrackRecordTab(ImplicationsTab[TrackRecord]):
    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__(document, jobs, "Track record", ImplicationsRequest.track_record)
        self._first = PeriodBox("First forecast made in", lambda _: self._set_date(self._first.text()))
        self._reset = link_button("Middle of the sample", lambda: self._set_date(None))
        self.add_controls(label("First forecast made in"), self._first, self._reset)

    def account(self, implied: Implied[TrackRecord]) -> Account:
        return track_record_account(implied)

    def waits(self, request: ImplicationsRequest) -> bool:
        return request.track_record_waits

    def show_settings(self) -> None:
        period = settings_of(self.document).first_origin
        self._reset.setVisible(period is not None)
        self._first.setEnabled(self.implied is not None)
        if self.implied is not None:
            _show_period(self._first, self.implied, period, self.implied.result.schedule.origins[0])

    def _set_date(self, period: str | None) -> None:
        self.change("Change the first forecast", first_origin=period)


def _show_period(box: PeriodBox, implied: Implied[object], period: str | None, usual: int) -> None:
    calendar = implied.model.calendar
    try:
        row = calendar.row(period) if period else usual
    except InputError:  # the result area gives the message
        row = usual
    box.show_row(calendar, min(max(int(row), 0), calendar.length - 1))
