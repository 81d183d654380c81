"""The completing VAR of FIML and OI-GMM, and the optimiser's tolerances."""

from collections.abc import Sequence
from typing import Any

from nkpc_engine.model.settings import Optimiser
from nkpc_engine.model.spec import ModelSpec
from nkpc_gui.document import Document
from nkpc_gui.panes.estimation.section import Section, form
from nkpc_gui.widgets.forms import Choice, Count, check_box, link_button, tooltip
from nkpc_gui.widgets.ticking import TickMenu

_CRITERIA = {"aic": "By AIC", "bic": "By BIC", "hq": "By Hannan-Quinn"}
_LONGEST = 24
_MAXIMA = [("highest", "Highest point"), ("peak", "Prefer a peak")]
_MAXIMA_HELP = (
    "The likelihood is often highest on the edge of the models with a unique solution. Report that point, or keep to "
    "a lower peak inside, which has standard errors, unless the data reject it."
)
_FORECASTS = [("var-ml", "VAR-ML's forecasts"), ("solved", "The solved model's")]
_FORECASTS_HELP = (
    "Where the instruments come from. The solved model's forecasts are Fuhrer and Olivei's choice, but need a unique "
    "solution and often give no estimate."
)


class CompletingSection(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document, "VAR for FIML and OI-GMM")
        self._in_use: Sequence[str] = ()
        self.variables = TickMenu("VAR variables", self._tick)
        lengths = [(lags, str(lags)) for lags in range(1, _LONGEST + 1)]
        self._lags = Choice("VAR lags", lambda lags: self._change(lags=lags), [*_CRITERIA.items(), *lengths])
        self._most = Count("Most VAR lags", 1, _LONGEST, lambda most: self._change("most", max_lags=most))
        self._joint = check_box(
            "Estimate it jointly (FIML)",
            lambda on: self._change(joint=on),
            "Otherwise FIML holds the VAR at least squares, which narrows its intervals too much.",
        )
        self._maximum = Choice("FIML's estimate", lambda choice: self._change(maximum=choice), _MAXIMA)
        self._maximum.setToolTip(tooltip(_MAXIMA_HELP))
        self._forecasts = Choice("OI-GMM's instruments", lambda choice: self._change(forecasts=choice), _FORECASTS)
        self._forecasts.setToolTip(tooltip(_FORECASTS_HELP))
        rows = ("Series", self.variables), ("Lags", self._lags), ("Up to", self._most)
        self._form = form(*rows, self._joint, ("FIML", self._maximum), ("OI-GMM", self._forecasts))
        self.fill(self._form)

    def show_series(self, offered: Sequence[str], in_use: Sequence[str]) -> None:
        """Those that the VAR could hold and those that it does, both without the dependent variable."""
        self._in_use = in_use
        self.variables.show_options({name: name for name in (*in_use, *offered)}, in_use)
        self.variables.setToolTip(tooltip(f"The dependent variable, with: {', '.join(in_use) or 'no other series'}."))

    def show_model(self, spec: ModelSpec) -> None:
        self._lags.set_value(spec.completing.lags)
        self._most.set_value(spec.completing.max_lags)
        self._maximum.set_value(spec.completing.maximum)
        self._forecasts.set_value(spec.completing.forecasts)
        self._joint.setChecked(spec.completing.joint)
        self._form.setRowVisible(self._most, isinstance(spec.completing.lags, str))
        self.set_matters(spec.any_inputs.completing_var)

    def _tick(self, name: str, ticked: bool) -> None:
        self._in_use = [other for other in self._in_use if other != name]
        if ticked:
            self._in_use.append(name)
        self._change(variables=tuple(self._in_use))

    def _change(self, merge: str | None = None, **changes: Any) -> None:
        if spec := self.document.model:
            self.document.edit_model("Change the VAR", merge, completing=spec.completing.replace(**changes))


class OptimiserSection(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document, "Optimiser")
        self._tolerance = Choice("Tolerance", lambda tolerance: self._change(None, tolerance=tolerance))
        self._tolerance.setToolTip(tooltip("A search stops when its next step would be this many standard errors."))
        self._iterations = Count("Most iterations", 1, 100_000, lambda most: self._change("most", max_iterations=most))
        self._starts = Count("Starts", 1, 1000, lambda starts: self._change("starts", starts=starts))
        self._reset = link_button("Reset", lambda: document.edit_model("Reset the optimiser", optimiser=Optimiser()))
        rows = ("Tolerance", self._tolerance), ("Iterations", self._iterations), ("Starts", self._starts)
        self.fill(form(*rows, self._reset))

    def show_model(self, spec: ModelSpec) -> None:
        settings = spec.optimiser
        tolerances = sorted({settings.tolerance, *(float(f"1e-{power}") for power in range(2, 13))}, reverse=True)
        self._tolerance.set_options((tolerance, f"{tolerance:g}") for tolerance in tolerances)
        self._tolerance.set_value(settings.tolerance)
        self._iterations.set_value(settings.max_iterations)
        self._starts.set_value(settings.starts)
        self._reset.setEnabled(settings != Optimiser())

    def _change(self, merge: str | None, **changes: Any) -> None:
        if spec := self.document.model:
            self.document.edit_model("Change the optimiser", merge, optimiser=spec.optimiser.replace(**changes))
