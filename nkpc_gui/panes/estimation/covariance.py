"""How the moments' covariance is estimated, and other packages' conventions."""

from typing import Any, get_args

from nkpc_engine.estimation.covariances.kernels import KERNELS
from nkpc_engine.estimation.covariances.long_run import lag_words
from nkpc_engine.estimation.covariances.presets import PRESETS
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.settings import Clustering, Covariance
from nkpc_engine.model.spec import ModelSpec
from nkpc_gui.document import Document
from nkpc_gui.panes.estimation.section import Section, form
from nkpc_gui.widgets.arranging import letters
from nkpc_gui.widgets.forms import Choice, Count, check_box, label, panel, row, tooltip
from nkpc_gui.widgets.numbers import DecimalBox

_KINDS = {"hac": "HAC", "west": "West (1997)", "robust": "Heteroskedastic", "iid": "iid"}
_PANEL_KINDS = {
    "unit": "Clustered by unit",
    "period": "Clustered by period",
    "both": "Clustered by both",
    "driscoll-kraay": "Driscoll-Kraay",
    "robust": "Heteroskedastic",
    "iid": "iid",
}
_RULES = {
    None: "By sample size",
    "newey-west-floored": "Automatic",
    "newey-west": "Newey-West",
    "andrews": "Andrews",
    "lags": "Fixed lags",
    "bandwidth": "Fixed bandwidth",
}
_PANEL_RULES = (None, "lags", "bandwidth")
_ERRORS = {"efficient": "Efficient", "sandwich": "Sandwich", "updated": "Updated weights"}
_USUAL_LAGS = 4


class CovarianceSection(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document, "Covariance")
        self._matched: str | None = None
        self._kind = Choice("Covariance", self._set_kind, _KINDS.items())
        kernels = [(name, kernel.title.capitalize()) for name, kernel in KERNELS.items()]
        self._kernel = Choice("Kernel", lambda kernel: self._change(kernel=kernel), kernels)
        self._rule = Choice("Bandwidth rule", self._set_rule, _RULES.items())
        self._rule.setToolTip(
            tooltip(
                "By sample size takes 4(T/100)^(2/9) lags. Automatic lets the residuals choose, by Newey and West's "
                "rule, which depends on the data's units. Neither takes fewer lags than the longest lead."
            )
        )
        self._lags = Count("Lags", 0, 999, lambda lags: self._change("lags", lags=lags, bandwidth=None))
        self._bandwidth = DecimalBox("Bandwidth", 0.001, 100_000, self._set_bandwidth, decimals=3, step=1)
        self._bandwidth.setMaximumWidth(letters(self, 10))
        self._as_bandwidth, self._as_lags = label(role="muted"), label(role="muted")
        self._order = Choice("MA order", lambda order: self._change(order=order))
        self._errors = Choice("GMM standard errors", lambda kind: self._change(std_errors=kind), _ERRORS.items())
        self._errors.setToolTip(
            tooltip(
                "Efficient errors use the covariance that weighted the last step. Sandwich errors estimate it again "
                "at the estimate. Updated weights use that new estimate alone."
            )
        )
        self._prewhiten = check_box("Prewhiten", lambda on: self._change(prewhiten=on), "Filter by a VAR(1) first.")
        self._centre = check_box("Centre", lambda on: self._change(centre=on), "Subtract the moments' means.")
        self._small = check_box("Small sample: T/(T−p)", lambda on: self._change(small_sample=on))
        self._preset = Choice(
            "Match a package", self._match, [(None, "Another package…"), *((name, name) for name in PRESETS)]
        )
        self._preset.setToolTip(tooltip("Use another package's conventions, to match a colleague's numbers."))
        self._note = label(role="muted", wrap=True)
        self._lags_row = panel(row(self._lags, (self._as_bandwidth, 1)))
        self._bandwidth_row = panel(row(self._bandwidth, (self._as_lags, 1)))
        self._form = form(
            ("Kind", self._kind),
            ("Kernel", self._kernel),
            ("Bandwidth", self._rule),
            ("Lags", self._lags_row),
            ("Width", self._bandwidth_row),
            ("MA order", self._order),
            ("Std errors", self._errors),
        )
        self._form.addRow(row(self._centre, self._prewhiten))
        self._form.addRow(self._small)
        self._form.addRow("Match", self._preset)
        self._form.addRow(self._note)
        self.fill(self._form)

    def show_model(self, spec: ModelSpec) -> None:
        choice, width = spec.covariance, spec.covariance.fixed_bandwidth
        rule = choice.bandwidth if width is None else "lags" if choice.lags is not None else "bandwidth"
        self._order.set_options([(None, "The longest lead"), *((order, f"MA({order})") for order in range(25))])
        kinds = _PANEL_KINDS if spec.panel else _KINDS
        kind = choice.by or choice.kind
        self._kind.set_options({**kinds, kind: kinds.get(kind, "As suits the model")}.items())
        self._rule.set_options(item for item in _RULES.items() if not spec.panel or item[0] in _PANEL_RULES)
        boxes = self._kind, self._kernel, self._rule, self._order, self._errors
        for box, value in zip(boxes, (kind, choice.kernel, rule, choice.order, choice.std_errors), strict=True):
            box.set_value(value)
        self._lags.set_value(choice.lags or 0)
        self._bandwidth.set_value(width or 1)
        self._as_bandwidth.setText(f"bandwidth {width or 1:g}")
        self._as_lags.setText(lag_words(choice, width or 1))
        self._prewhiten.setChecked(choice.prewhiten)
        self._prewhiten.setEnabled(choice.kind == "hac")
        self._prewhiten.setVisible(not spec.panel)
        self._small.setText("Small sample, as in fixest" if spec.panel else "Small sample: T/(T−p)")
        self._form.setRowVisible(self._preset, not spec.panel)
        self._centre.setChecked(choice.centre)
        self._small.setChecked(choice.small_sample)
        if self._matched and PRESETS[self._matched].applied_to(choice) != choice:
            self._matched = None
        self._preset.set_value(self._matched)
        self._note.setText(PRESETS[self._matched].note if self._matched else "")
        self._form.setRowVisible(self._kernel, choice.kind == "hac" and not spec.panel)
        self._form.setRowVisible(self._rule, choice.has_kernel)
        self._form.setRowVisible(self._lags_row, rule == "lags")
        self._form.setRowVisible(self._bandwidth_row, rule == "bandwidth")
        self._form.setRowVisible(self._order, choice.kind == "west")
        self._form.setRowVisible(self._errors, any(ESTIMATORS[name].reweights for name in spec.estimators))
        self._form.setRowVisible(self._note, bool(self._matched))

    @property
    def _current(self) -> Covariance:
        return self.document.model.covariance if self.document.model else Covariance()

    def _change(self, merge: str | None = None, **changes: Any) -> None:
        self.document.edit_model("Change the covariance", merge, covariance=self._current.replace(**changes))

    def _set_kind(self, kind: str) -> None:
        """A kind of covariance, or else what to cluster by."""
        if kind != (self._current.by or self._current.kind):
            by = kind if kind in get_args(Clustering) else None
            self._change(
                kind="cluster" if by else kind,
                by=by,
                kernel="bartlett",
                lags=None,
                bandwidth=None,
                prewhiten=False,
                order=None,
            )

    def _set_bandwidth(self, width: float) -> None:
        self._change("bandwidth", lags=None, bandwidth=width)

    def _set_rule(self, rule: str | None) -> None:
        width = self._current.fixed_bandwidth or _USUAL_LAGS + 1.0
        if rule == "lags":
            self._change(lags=max(round(width) - 1, 0), bandwidth=None)
        else:
            self._change(lags=None, bandwidth=width if rule == "bandwidth" else rule)

    def _match(self, package: str | None) -> None:
        self._matched = package
        if package:
            self.document.edit_model(f"Match {package}", covariance=PRESETS[package].applied_to(self._current))
        if self.document.model:
            self.show_model(self.document.model)
