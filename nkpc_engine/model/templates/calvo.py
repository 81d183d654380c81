"""The Galí-Gertler curve in its deep parameters (Dufour, Khalaf and Kichian 2006)."""

from collections.abc import Mapping

from nkpc_engine.model.templates.base import Form, Held, Options, Pick, Template
from nkpc_engine.model.templates.bending import BEND_OPTIONS, bent, slope_meanings
from nkpc_engine.model.templates.parts import (
    CONSTANT_TERM,
    CURVE_QUESTION,
    EXPECTATIONS,
    FORCING,
    INFLATION,
    SURVEY,
    WEIGHTS,
    constant,
    expected_inflation,
    total,
)

_NORMALISATION = Pick(
    "normalisation",
    "Normalisation",
    "divided",
    {"multiplied": "(1) Multiplied through by φ", "divided": "(2) Inflation has coefficient 1"},
    "The same curve written in two ways. 2SLS and two-step GMM give different estimates for them; CUE does not.",
)
_PER_PERIOD = Pick(
    "annual_rate",
    "Inflation is in",
    "1",
    {"1": "Per cent per period", "4": "Per cent a year, quarterly data", "12": "Per cent a year, monthly data"},
    "The deep parameters give the slope for inflation per period. At an annual rate, λ is 4 or 12 times as large.",
)
_SLOPE = "(1 - omega)*(1 - theta)*(1 - beta*theta)"
_DERIVED = {
    "phi": "theta + omega*(1 - theta*(1 - beta))",
    "lambda": f"{_SLOPE}/phi",
    "gamma_f": "beta*theta/phi",
    "gamma_b": "omega/phi",
    "duration": "1/(1 - theta)",
}


def _write(series: Mapping[str, str], options: Options) -> Form:
    inflation, expected, cost = series[INFLATION.key], expected_inflation(series, options), series[FORCING.key]
    slope = _SLOPE if options[_PER_PERIOD.key] == "1" else f"{options[_PER_PERIOD.key]}*{_SLOPE}"
    if options[_NORMALISATION.key] == "multiplied":
        factor, right = "phi*", f"beta*theta*{expected} + omega*{inflation}(-1) + {slope}*{cost}"
    else:
        factor, right = "", f"gamma_f*{expected} + gamma_b*{inflation}(-1) + lambda*{cost}"
    form = Form(
        f"{factor}{inflation} = {total(*constant(options), right)}",
        (*constant(options), "omega", "theta", "beta"),
        _DERIVED | {"lambda": f"{slope}/phi"},
        {"omega": 0.3, "theta": 0.8, "beta": 0.95},
        # Estimates of β a little above 1 are common, and a bound at 1 would hide them.
        {"omega": (0.0, 1.0), "theta": (0.0, 1.0), "beta": (0.0, 1.2)},
    )
    return bent(form, series, options, factor=factor)


GALI_GERTLER = Template(
    "gali-gertler",
    "Galí-Gertler curve",
    "The hybrid curve in the share ω of rule-of-thumb firms, the chance θ that a price stays fixed and the discount "
    "factor β.",
    (INFLATION, FORCING, SURVEY),
    (_PER_PERIOD, EXPECTATIONS, *BEND_OPTIONS, _NORMALISATION, CONSTANT_TERM),
    _write,
    CURVE_QUESTION,
    ("gamma_f", "lambda"),
    WEIGHTS
    | slope_meanings()
    | {
        "omega": "backward-looking share",
        "theta": "price stickiness",
        "beta": "discount factor",
        "duration": "price duration",
        "phi": "common divisor",
    },
    (Held("beta", 0.99, "Fix β at"),),
    showcase={_NORMALISATION.key: "multiplied"},
    conversion=_PER_PERIOD,
)
