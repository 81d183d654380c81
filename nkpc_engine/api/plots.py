"""A model's figures, on matplotlib's Axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from nkpc_engine.errors import InputError, listing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from nkpc_engine.analysis.result import ModelResult
    from nkpc_engine.estimation.fit import Fit
    from nkpc_engine.report.charts.chart import Chart


class ModelPlots:
    """Each method draws on `ax`, or else on a new pyplot figure, and returns the Axes."""

    _model: ModelResult

    @property
    def _fit(self) -> Fit:
        raise NotImplementedError

    def plot_set(
        self,
        first: str | None = None,
        second: str | None = None,
        ax: Axes | None = None,
        *,
        test: str | None = None,
        level: float = 0.95,
    ) -> Axes:
        """The robust set of two parameters, or the p-value curve of one. By default, the forward weight and slope."""
        from nkpc_engine.analysis.set_pictures import default_entry
        from nkpc_engine.model.requests.sets import ConfidenceSetSpec
        from nkpc_engine.report.figures.sets import set_figures
        from nkpc_engine.values import from_plain, to_plain

        names = [name for name in (first, second) if name is not None]
        entry: dict[str, Any] = {"name": "Set", "test": test, "level": level}
        if not names:
            usual = default_entry(self._model.spec)
            entry |= {"parameter": usual.parameter, "parameters": usual.parameters}
        elif len(names) == 1:
            entry["parameter"] = names[0]
        else:
            entry["parameters"] = names
        return draw(set_figures(self._model.picture(from_plain(to_plain(entry), ConfidenceSetSpec)))[0], ax)

    def plot_coefficients(self, *names: str, ax: Axes | None = None) -> Axes:
        """Each estimator's estimates, with their usual intervals. By default, those of the weights."""
        from nkpc_engine.report.figures.estimation import coefficient_figures

        for name in names:
            self._known(name)
        first, *others = coefficient_figures(self._model.columns, names, self._model.likelihood_intervals)
        if names and others:
            raise InputError(f"{listing(names)} are in different units, and cannot share an axis. Plot each alone.")
        return draw(first, ax)

    def plot_fit(self, ax: Axes | None = None) -> Axes:
        from nkpc_engine.report.figures.estimation import fit_figure

        return draw(fit_figure(self._fit), ax)

    def plot_residuals(self, ax: Axes | None = None) -> Axes:
        from nkpc_engine.report.figures.estimation import residual_figure

        return draw(residual_figure(self._fit), ax)

    def plot_profile(self, parameter: str, ax: Axes | None = None) -> Axes:
        """The profile likelihood, by the first of the model's estimators that has one."""
        from nkpc_engine.analysis.likelihoods import interval_parameters, solved_column
        from nkpc_engine.report.figures.full_information import profile_figure

        for column in self._model.columns:
            if interval_parameters(column) and (solved := solved_column(column)):
                return draw(profile_figure(solved, self._model.profile(column, self._known(parameter))), ax)
        raise InputError('A profile needs a likelihood. Estimate the model with estimator="fiml" or "var-ml".')

    def plot_curve(self, ax: Axes | None = None) -> Axes:
        """The shape of a curve that bends."""
        from nkpc_engine.report.curve import curve_figure

        if self._model.curve is None:
            raise InputError("The equation has no bend to draw, such as a threshold or a square.")
        return draw(curve_figure(self._model.curve), ax)

    def plot_rolling(self, parameter: str, ax: Axes | None = None, *, window: int | None = None) -> Axes:
        """The estimate over moving windows of so many observations, or else over the model's first `rolling`."""
        from nkpc_engine.analysis.robustness import rolling_estimates
        from nkpc_engine.model.requests.robustness import RollingSpec
        from nkpc_engine.report.figures.robustness import rolling_figure
        from nkpc_engine.values import from_plain, to_plain

        spec = self._model.spec
        if window is not None:
            request = from_plain(to_plain({"name": "Rolling", "window": window}), RollingSpec)
        elif spec.rolling:
            request = spec.rolling[0]
        else:
            raise InputError("Give the observations in each window, as in window=80.")
        return draw(rolling_figure(rolling_estimates(self._model.study, spec, request), self._known(parameter)), ax)

    def plot_cloud(self, across: str, up: str, ax: Axes | None = None) -> Axes:
        """The estimates over the model's first `sweep`, coloured by the choice that moves `up` most."""
        from nkpc_engine.analysis.robustness import sweep_estimates
        from nkpc_engine.report.figures.robustness import cloud_figure

        spec = self._model.spec
        if not spec.sweep:
            raise InputError("The cloud needs specifications to try. Give the model a sweep.")
        sweep = sweep_estimates(self._model.study, spec, spec.sweep[0])
        strongest = sweep.influences(self._known(up))[:1]
        return draw(cloud_figure(sweep, self._known(across), up, strongest[0].axis.title if strongest else None), ax)

    def plot_regimes(self, ax: Axes | None = None) -> Axes:
        """The robust set of each regime."""
        from nkpc_engine.analysis.breaks import model_breaks
        from nkpc_engine.report.figures.breaks import regime_sets_figure

        spec = self._model.spec
        if spec.breaks is None:
            raise InputError('Give the model its breaks, as in breaks={"dates": ["1984Q1"]}.')
        return draw(regime_sets_figure(model_breaks(self._model.study, spec, spec.breaks)), ax)

    def plot_fundamental(self, ax: Axes | None = None) -> Axes:
        """The series that the model implies, beside the actual one."""
        from nkpc_engine.report.implications.fundamental import fundamental_account

        return draw(fundamental_account(self._model.implied.fundamental()).charts[0], ax)

    def plot_causes(self, ax: Axes | None = None) -> Axes:
        """The dependent variable, split by cause."""
        from nkpc_engine.report.implications.causes import causes_account

        return draw(causes_account(self._model.implied.causes()).charts[0], ax)

    def plot_decomposition(self, ax: Axes | None = None) -> Axes:
        """The dependent variable, split by the terms of its equation."""
        from nkpc_engine.report.implications.contributions import contributions_account

        return draw(contributions_account(self._model.implied.contributions()).charts[0], ax)

    def plot_responses(self, ax: Axes | None = None) -> Axes:
        """The response to a shock to the driving variable."""
        from nkpc_engine.report.implications.responses import responses_account

        return draw(responses_account(self._model.implied.responses()).charts[0], ax)

    def plot_forecast(self, ax: Axes | None = None) -> Axes:
        from nkpc_engine.report.implications.forecasts import forecasts_account

        return draw(forecasts_account(self._model.implied.forecasts()).charts[0], ax)

    def _known(self, name: str) -> str:
        known = [*self._fit.design.parameters.names, *self._fit.derived]
        if name not in known:
            raise InputError(f"The model estimates no parameter called '{name}'. It has {listing(known)}.")
        return name


def draw(chart: Chart, ax: Axes | None) -> Axes:
    from nkpc_engine.report.charts.axes import plot_chart

    if not chart.marks:
        raise InputError(f"There is nothing to draw. {chart.note}")
    return plot_chart(chart, ax)
