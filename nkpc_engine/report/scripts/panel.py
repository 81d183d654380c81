"""A linear panel model for R's fixest, and for Stata's reghdfe and ivreghdfe."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nkpc_engine.errors import InputError, listing
from nkpc_engine.estimation.covariances.clusters import small_sample_factor
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.panel.rows import Panel
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.terms import term_series
from nkpc_engine.report.scripts.linear_model import column_names, opening_comments, regression_columns, require_linear
from nkpc_engine.report.scripts.stata import UNTESTED

_GROUPS = {"unit": ("unit",), "time": ("period",), "period": ("period",), "both": ("unit", "period")}
_FORWARD = (
    "Neither program takes forward deviations, so the rows below are already without their effects. The terms are "
    "forward orthogonal deviations, and the instruments (_back) are deviations from earlier rows."
)


@dataclass(frozen=True, eq=False)
class PanelModel:
    comments: tuple[str, ...]
    columns: dict[str, NDArray[Any]]
    """The rows in use: `unit`, `period`, any `weight`, and the regression's columns."""
    dependent: str
    regressors: tuple[str, ...]
    parameters: tuple[str, ...]
    instruments: tuple[str, ...]
    absorbed: tuple[str, ...]
    """The columns whose effects the other program is to remove."""
    covariance: Covariance
    lags: int
    """Driscoll and Kraay's."""
    factor: float | None
    """On the covariance, if the other program's usual small-sample factor is not the model's."""

    @property
    def formula_parts(self) -> tuple[list[str], list[str], list[str]]:
        """The exogenous regressors, the endogenous ones and the excluded instruments."""
        return (
            [name for name in self.regressors if name in self.instruments],
            [name for name in self.regressors if name not in self.instruments],
            [name for name in self.instruments if name not in self.regressors],
        )

    def rows(self) -> list[str]:
        return [
            " ".join(map(repr, row)) for row in zip(*(each.tolist() for each in self.columns.values()), strict=True)
        ]


def as_panel_model(name: str, fit: Fit, panel: Panel) -> PanelModel:
    design, choice = fit.design, fit.design.spec.covariance
    estimator = ESTIMATORS[design.spec.estimator]
    if not estimator.is_first_step:
        raise InputError(f"A panel's code is written for OLS and 2SLS, and '{name}' is estimated by {estimator.title}.")
    if fit.bandwidth and (choice.kernel != "bartlett" or fit.bandwidth % 1):
        raise InputError("fixest takes Driscoll and Kraay's errors only with the Bartlett kernel and whole lags.")
    offset, slopes = require_linear(name, fit)
    stems, names, parameters = column_names(design)
    dependent, regressors, _ = regression_columns(design, names, parameters)
    instruments = [names[term] for term in design.instruments]
    unit, period = np.nonzero(panel.used)
    first = design.data.calendar.start + panel.span.start
    columns: dict[str, NDArray[Any]] = {"unit": panel.places[unit] + 1, "period": first + period}
    comments, effects = opening_comments(name, fit, stems, parameters), panel.spec.effects
    if is_forward := panel.spec.removal == "forward" and "unit" in effects:
        w, z, effects = design.w, design.z, ()
        instruments = [f"{instrument}_back" for instrument in instruments]
        comments += ["", _FORWARD]
    else:
        w, z = (
            panel.as_rows(panel.on_grid([term_series(term, design.data) for term in terms]))
            for terms in (design.equation.terms, design.instruments)
        )
        if panel.spec.weights:
            columns["weight"] = panel.weights[panel.used]
    columns |= dict(zip([dependent, *regressors], (w @ np.column_stack([offset, -slopes])).T, strict=True))
    if estimator.exogenous_regressors:
        instruments = list(regressors)
    else:
        columns |= dict(zip(instruments, z.T, strict=True))
    if fit.bandwidth and len(panel.periods) < len(panel.span):
        comments.append("The standard errors may differ: fixest and reghdfe close up a period that no unit has.")
    is_usual = choice.small_sample and not is_forward
    return PanelModel(
        tuple(comments),
        columns,
        dependent,
        regressors,
        parameters,
        tuple(instruments),
        tuple(_GROUPS[effect][0] for effect in effects),
        choice,
        round(fit.bandwidth or 1) - 1,
        None if is_usual else small_sample_factor(choice, panel, len(parameters)),
    )


def write_fixest(model: PanelModel) -> str:
    exogenous, endogenous, excluded = model.formula_parts
    parts = [f"{model.dependent} ~ {' + '.join([*exogenous, '0'] if not model.absorbed else exogenous) or '1'}"]
    if model.absorbed:
        parts.append(" + ".join(model.absorbed))
    if endogenous:
        parts.append(f"{' + '.join(endogenous)} ~ {' + '.join(excluded)}")
    options = ["data = d", f"vcov = {_fixest_covariance(model)}"]
    if "weight" in model.columns:
        options.append("weights = ~weight")
    covariance = "vcov(fit)"
    if model.factor is not None:
        options.append("ssc = ssc(K.adj = FALSE, G.adj = FALSE)")
        if model.covariance.kind == "iid":
            covariance += " * (nobs(fit) - 1) / nobs(fit)"  # fixest divides by n - 1 even without its factor
        if model.factor != 1:
            covariance += f" * {model.factor!r}  # the small-sample factor, which counts the effects"
    terms = ", ".join(f'"fit_{name}"' if name in endogenous else f'"{name}"' for name in model.regressors)
    names = ", ".join(f'"{name}"' for name in model.parameters)
    lines = [
        *(f"# {line}".rstrip() for line in model.comments),
        "",
        "library(fixest)  # version 0.13 or later",
        "",
        f'd <- read.table(header = TRUE, text = "{" ".join(model.columns)}',
        *model.rows(),
        '")',
        "",
        f"fit <- feols({' | '.join(parts)},\n             {', '.join(options)})",
        f"V <- {covariance}",
        f"terms <- c({terms})",
        f"results <- data.frame(estimate = coef(fit)[terms], std_error = sqrt(diag(V))[terms], row.names = c({names}))",
        "print(results, digits = 8)",
    ]
    return "\n".join(lines) + "\n"


def _fixest_covariance(model: PanelModel) -> str:
    choice = model.covariance
    if choice.kind == "driscoll-kraay":
        return f"DK({model.lags}) ~ period"
    if choice.kind == "cluster":
        return f"~{' + '.join(_GROUPS[choice.by or 'unit'])}"
    return '"iid"' if choice.kind == "iid" else '"hetero"'


def write_reghdfe(model: PanelModel) -> str:
    choice, (exogenous, endogenous, excluded) = model.covariance, model.formula_parts
    variables, clusters = [model.dependent, *exogenous], " ".join(_GROUPS[choice.by or "unit"])
    if endogenous:
        variables.append(f"({' '.join(endogenous)} = {' '.join(excluded)})")
    if "weight" in model.columns:
        variables.append("[aweight = weight]")
    if model.absorbed and not endogenous and choice.kind != "driscoll-kraay":
        command, packages = "reghdfe", ["reghdfe", "ftools"]
        errors = {"cluster": f"vce(cluster {clusters})", "robust": "vce(robust)"}
    else:
        command, packages = "ivreg2", ["ivreg2", "ranktest"]
        if model.absorbed:
            command, packages = "ivreghdfe", ["ivreghdfe", "reghdfe", "ftools", *packages]
        errors = {"cluster": f"cluster({clusters})", "robust": "robust", "driscoll-kraay": f"dkraay({model.lags + 1})"}
    options = [f"absorb({' '.join(model.absorbed)})" if model.absorbed else "noconstant", errors.get(choice.kind, "")]
    lines = [
        *(f"* {line}".rstrip() for line in (*model.comments, "", UNTESTED)),
        "* Its small-sample factor is its own, so all the standard errors may differ by one ratio.",
        f"* It needs {listing(packages)}, which ssc install fetches.",
        "",
        "version 14",
        "clear",
        f"input double({' '.join(model.columns)})",
        *model.rows(),
        "end",
        "xtset unit period",
        "",
        *(
            f"* {pair[0]} is the coefficient of {pair[1]}"
            for pair in zip(model.parameters, model.regressors, strict=True)
        ),
        f"{command} {' '.join(variables)}, {' '.join(options)}".rstrip(),
    ]
    return "\n".join(lines) + "\n"
