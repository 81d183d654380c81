"""A system's results, for pandas and notebooks."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from nkpc_engine.api.plots import draw
from nkpc_engine.errors import EstimationError, InputError, listing

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from nkpc_engine.analysis.implications import Implied, SystemImplications
    from nkpc_engine.data.periods import Calendar

T = TypeVar("T")


class SystemResult:
    """What a `[[system]]` implies. `series` is any explained series, and by default inflation."""

    def __init__(self, parts: SystemImplications | EstimationError) -> None:
        self._outcome = parts

    @property
    def findings(self) -> dict[str, str]:
        return dict(self._json["findings"])

    def decomposition(self, series: str | None = None) -> pd.DataFrame:
        """By period, with a column for each part. A row sums to the series."""
        implied = _available(self._parts.causes)
        parts = self._json["decomposition"]
        return _by_period(_named(parts, series or implied.result.series, "series"), implied.model.calendar)

    def responses(self, shock: str) -> pd.DataFrame:
        """By the periods after a rise of 1 in a cause, or in the residual of the equation for a series."""
        import pandas as pd

        _available(self._parts.responses)
        return pd.DataFrame(_named(self._json["responses"], shock, "shock")).rename_axis("horizon")

    def forecasts(self, scenario: str | None = None) -> pd.DataFrame:
        """By period, with a column for every series: the baseline, or a scenario."""
        implied = _available(self._parts.forecasts)
        forecast, calendar = implied.result, implied.model.calendar
        paths = forecast.paths
        if scenario is not None:
            paths = _named({each.scenario.name: each.paths for each in forecast.scenarios}, scenario, "scenario")
        periods = [calendar.label(row) for row in forecast.rows]
        columns = {
            name: dict(zip(periods, path, strict=True)) for name, path in zip(forecast.variables, paths, strict=True)
        }
        return _by_period(columns, calendar)

    def plot_causes(self, ax: Axes | None = None) -> Axes:
        from nkpc_engine.report.implications.causes import causes_account

        return draw(causes_account(_available(self._parts.causes)).charts[0], ax)

    def plot_responses(self, shock: str, series: str | None = None, ax: Axes | None = None) -> Axes:
        from nkpc_engine.report.implications.responses import response_chart
        from nkpc_engine.report.implications.units import shown_responses

        implied = shown_responses(_available(self._parts.responses))
        result = _available(implied.result.responses)
        row = _named({name: place for place, name in enumerate(result.shocks)}, shock, "shock")
        return draw(response_chart(implied, result, row, self._place(implied, series))[0], ax)

    def plot_forecast(self, series: str | None = None, ax: Axes | None = None) -> Axes:
        from nkpc_engine.report.implications.forecasts import forecasts_account

        implied = _available(self._parts.forecasts)
        return draw(forecasts_account(implied, implied.result.variables[self._place(implied, series)]).charts[0], ax)

    def to_dict(self) -> dict[str, Any]:
        """The system's part of what `nkpc run --json` prints."""
        from nkpc_engine.report.implications.results import system_results_json
        from nkpc_engine.report.plain import strict

        return dict(strict(system_results_json(self._outcome)))

    def __repr__(self) -> str:
        return str(self._outcome) if isinstance(self._outcome, EstimationError) else "\n".join(self.findings.values())

    @property
    def _parts(self) -> SystemImplications:
        if isinstance(self._outcome, EstimationError):
            raise self._outcome.with_traceback(None)
        return self._outcome

    @cached_property
    def _json(self) -> dict[str, Any]:
        self._parts  # noqa: B018  (it raises if a model has no estimate)
        return self.to_dict()

    @staticmethod
    def _place(implied: Implied[Any], series: str | None) -> int:
        places = {name: place for place, name in enumerate(implied.model.system.explained)}
        return 0 if series is None else _named(places, series, "series")


def _available(part: T | InputError) -> T:
    if isinstance(part, InputError):
        raise part.with_traceback(None)
    return part


def _named(entries: Mapping[str, T], name: str, what: str) -> T:
    if name not in entries:
        raise InputError(f"The system has no {what} called '{name}'. It has {listing(entries) or 'none'}.")
    return entries[name]


def _by_period(columns: Mapping[str, Mapping[str, float | None]], calendar: Calendar) -> pd.DataFrame:
    from dataclasses import replace

    import pandas as pd

    from nkpc_engine.data.frames import calendar_index

    frame = pd.DataFrame(dict(columns), dtype=float)
    first = calendar.start + calendar.row(frame.index[0])
    return frame.set_axis(calendar_index(replace(calendar, start=first, length=len(frame))))
