"""The Stata do-file, for `ivregress`. It has never been run in Stata, and says so."""

import math

from nkpc_engine.data.periods import Calendar
from nkpc_engine.report.scripts.linear_model import ONE, LinearModel, number

UNTESTED = "This code is untested: it has not been run in Stata. Compare its results with the figures above."
_STATA_EPOCH = 1960
_FEWEST_LAGS = 1e-6


def write(model: LinearModel) -> str:
    comments = [f"* {line}".rstrip() for line in (*model.comments, "", UNTESTED, *_differences(model))]
    parts = (comments, ["version 14", "clear"], _data(model), _estimate(model))
    return "\n\n".join("\n".join(part) for part in parts) + "\n"


def _differences(model: LinearModel) -> list[str]:
    choice, differences = model.covariance, []
    if model.bandwidth is not None and not math.isclose(model.bandwidth, _lags(model) + 1, rel_tol=1e-5):
        rule = "positive" if choice.kernel == "quadratic-spectral" else "whole"
        differences.append(
            f"ivregress takes {rule} lags, so the bandwidth {model.bandwidth:.4f} becomes {_lags(model) + 1:g}."
        )
    if model.updated and model.form == "two-step":
        differences.append("ivregress has no updated standard errors, so these are the efficient ones.")
    if choice.prewhiten:
        differences.append("ivregress cannot prewhiten.")
    if choice.centre and (model.form == "one-step" or choice.kind == "iid"):
        differences.append("ivregress does not centre the moments here.")
    return [f"The results will differ: {difference}" for difference in differences]


def _lags(model: LinearModel) -> float:
    """`ivregress` counts lags, one fewer than the bandwidth. The quadratic spectral kernel takes any above zero."""
    lags = (model.bandwidth or 1) - 1
    if model.covariance.kernel == "quadratic-spectral":
        return max(lags, _FEWEST_LAGS)
    return max(round(lags), 0)


def _data(model: LinearModel) -> list[str]:
    first, unit = _time(model.calendar)
    rows = zip(*model.series.values(), strict=True)
    lines = [
        f"input double({' '.join(model.series)})",
        *(" ".join(number(value, ".") for value in row) for row in rows),
        "end",
        f"generate long period = {first} + _n - 1",
        f"tsset period{unit}",
        f"generate double {ONE} = 1",
    ]
    for name, series, shift in model.shifted:
        lines.append(f"generate double {name} = {'L' if shift < 0 else 'F'}{abs(shift)}.{series}")
    lines += [f"generate double {name} = {formula}" for name, formula in model.combined.items()]
    lines.append(f"keep in {model.sample.start + 1}/{model.sample.stop}")
    if model.gaps:  # ivregress takes a HAC lag by the period, and not by the row
        lines.append(f"* {model.left_out}")
        lines += [f"drop if inrange(period, {first + gap[0]}, {first + gap[-1]})" for gap in model.gaps]
    return lines


def _time(calendar: Calendar) -> tuple[int, str]:
    if calendar.frequency in ("Q", "M"):
        unit = ", quarterly" if calendar.frequency == "Q" else ", monthly"
        return calendar.start - _STATA_EPOCH * calendar.per_year, unit
    return calendar.start, ", yearly" if calendar.frequency else ""


def _estimate(model: LinearModel) -> list[str]:
    has_constant = ONE in model.regressors and ONE in model.instruments
    exogenous = [name for name in model.regressors if name in model.instruments and name != ONE]
    endogenous = [name for name in model.regressors if name not in model.instruments]
    excluded = [name for name in model.instruments if name not in model.regressors]
    is_gmm = model.form != "one-step"
    lines = [
        f"* {parameter} is the coefficient of {'_cons' if name == ONE and has_constant else name}"
        for parameter, name in zip(model.parameters, model.regressors, strict=True)
    ]
    variables = [model.dependent, *exogenous]
    if endogenous or (is_gmm and excluded):
        variables.append(f"({' '.join(endogenous)} = {' '.join(excluded)})")
    elif excluded:
        lines.append("* Every regressor is its own instrument, so 2SLS has no use for the others.")
    options = _options(model)
    if not has_constant:
        options.append("noconstant")
    lines.append(f"ivregress {'gmm' if is_gmm else '2sls'} {' '.join(variables)}, {' '.join(options)}")
    if is_gmm and len(excluded) > len(endogenous):
        lines.append("estat overid")
    return lines


def _options(model: LinearModel) -> list[str]:
    choice = model.covariance
    if choice.kind == "hac" and _lags(model):
        kind = f"hac {choice.kernel.replace('-', '')} {_lags(model):.12g}"
    else:
        kind = "unadjusted" if choice.kind == "iid" else "robust"
    if model.form == "one-step":
        options = [f"vce({kind})"]
    else:
        options = [f"wmatrix({kind})", f"vce({kind if model.sandwich else 'unadjusted'})"]
        if choice.centre and choice.kind != "iid":
            options.append("center")
    if model.form == "iterated":
        options.append("igmm eps(1e-10) weps(1e-10)")
    if choice.small_sample:
        options.append("small")
    if model.collinear:
        options.append("perfect")
    return options
