"""The Stata do-file, for `ivregress`. It has never been run in Stata, and says so."""

from nkpc_engine.data.periods import Calendar
from nkpc_engine.report.scripts.regression import ONE, Regression, number

_UNTESTED = "This code is untested: it has not been run in Stata. Compare its results with the figures above."
_STATA_EPOCH = 1960


def write(model: Regression) -> str:
    comments = [f"* {line}".rstrip() for line in (*model.comments, "", _UNTESTED, *_differences(model))]
    parts = (comments, ["version 14", "clear"], _data(model), _estimate(model))
    return "\n\n".join("\n".join(part) for part in parts) + "\n"


def _differences(model: Regression) -> list[str]:
    choice, found = model.covariance, []
    if model.bandwidth is not None and model.bandwidth != _lags(model) + 1:
        found.append(f"ivregress takes whole lags, so the bandwidth {model.bandwidth:.4f} becomes {_lags(model) + 1}.")
    if model.updated and model.form == "two-step":
        found.append("ivregress has no updated standard errors, so these are the efficient ones.")
    if choice.prewhiten:
        found.append("ivregress cannot prewhiten.")
    if choice.centre and (model.form == "one-step" or choice.kind == "iid"):
        found.append("ivregress does not centre the moments here.")
    return [f"The results will differ: {difference}" for difference in found]


def _lags(model: Regression) -> int:
    """`ivregress` counts lags, one fewer than the bandwidth."""
    return max(round(model.bandwidth or 1) - 1, 0)


def _data(model: Regression) -> list[str]:
    first, unit = _time(model.calendar)
    rows = zip(*model.series.values(), strict=True)
    return [
        f"input double({' '.join(model.series)})",
        *(" ".join(number(value, ".") for value in row) for row in rows),
        "end",
        f"generate long period = {first} + _n - 1",
        f"tsset period{unit}",
        f"generate double {ONE} = 1",
        *(f"generate double {name} = {'FL'[shift < 0]}{abs(shift)}.{series}" for name, series, shift in model.shifted),
        *(f"generate double {name} = {formula}" for name, formula in model.combined.items()),
        f"keep in {model.sample.start + 1}/{model.sample.stop}",
    ]


def _time(calendar: Calendar) -> tuple[int, str]:
    if calendar.frequency in ("Q", "M"):
        unit = ", quarterly" if calendar.frequency == "Q" else ", monthly"
        return calendar.start - _STATA_EPOCH * calendar.per_year, unit
    return calendar.start, ", yearly" if calendar.frequency else ""


def _estimate(model: Regression) -> list[str]:
    choice = model.covariance
    has_constant = ONE in model.regressors and ONE in model.instruments
    exogenous = [name for name in model.regressors if name in model.instruments and name != ONE]
    endogenous = [name for name in model.regressors if name not in model.instruments]
    excluded = [name for name in model.instruments if name not in model.regressors]
    kind = "unadjusted" if choice.kind == "iid" else "robust"
    if choice.kind == "hac" and (_lags(model) or choice.kernel == "quadratic-spectral"):
        kind = f"hac {choice.kernel.replace('-', '')} {_lags(model)}"
    if model.form == "one-step":
        options = [f"vce({kind})"]
    else:
        options = [f"wmatrix({kind})", f"vce({kind if model.sandwich else 'unadjusted'})"]
        options += ["center"] * (choice.centre and choice.kind != "iid")
        options += ["igmm eps(1e-10) weps(1e-10)"] * (model.form == "iterated")
    options += ["small"] * choice.small_sample + ["noconstant"] * (not has_constant) + ["perfect"] * model.collinear
    method = "2sls" if model.form == "one-step" else "gmm"
    variables = [model.dependent, *exogenous, *[f"({' '.join(endogenous)} = {' '.join(excluded)})"] * bool(excluded)]
    shown = ["_cons" if name == ONE and has_constant else name for name in model.regressors]
    return [
        *(
            f"* {parameter} is the coefficient of {name}"
            for parameter, name in zip(model.parameters, shown, strict=True)
        ),
        f"ivregress {method} {' '.join(variables)}, {' '.join(options)}",
        *["estat overid"] * (method == "gmm" and len(excluded) > len(endogenous)),
    ]
