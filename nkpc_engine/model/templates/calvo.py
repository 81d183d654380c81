"""The Galí-Gertler curve in its deep parameters (Dufour, Khalaf and Kichian 2006, equations 3 to 6)."""

from collections.abc import Mapping

from nkpc_engine.model.templates.base import Form, Held, Options, Pick, Template
from nkpc_engine.model.templates.parts import (
    CONSTANT_TERM,
    EXPECTATIONS,
    FORCING,
    INFLATION,
    SURVEY,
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
_DERIVED = {
    "phi": "theta + omega*(1 - theta*(1 - beta))",
    "lambda": "(1 - omega)*(1 - theta)*(1 - beta*theta)/phi",
    "gamma_f": "beta*theta/phi",
    "gamma_b": "omega/phi",
    "duration": "1/(1 - theta)",
}


def _write(series: Mapping[str, str], options: Options) -> Form:
    inflation, expected, cost = series[INFLATION.key], expected_inflation(series, options), series[FORCING.key]
    if options[_NORMALISATION.key] == "multiplied":
        left = f"phi*{inflation}"
        right = f"beta*theta*{expected} + omega*{inflation}(-1) + (1 - omega)*(1 - theta)*(1 - beta*theta)*{cost}"
    else:
        left, right = inflation, f"gamma_f*{expected} + gamma_b*{inflation}(-1) + lambda*{cost}"
    return Form(
        f"{left} = {total(*constant(options), right)}",
        (*constant(options), "omega", "theta", "beta"),
        dict(_DERIVED),
        {"omega": 0.3, "theta": 0.8, "beta": 0.95},
        # Estimates of β a little above 1 are common, and a bound at 1 would hide them.
        {"omega": (0.0, 1.0), "theta": (0.0, 1.0), "beta": (0.0, 1.2)},
    )


GALI_GERTLER = Template(
    "gali-gertler",
    "Galí-Gertler curve",
    "The hybrid curve in the share ω of rule-of-thumb firms, the chance θ that a price stays fixed and the discount "
    "factor β. Inflation must be per period, not annualised.",
    (INFLATION, FORCING, SURVEY),
    (EXPECTATIONS, _NORMALISATION, CONSTANT_TERM),
    _write,
    (Held("beta", 0.99, "Fix β at"),),
    showcase={_NORMALISATION.key: "multiplied"},
    annualised=False,
)
