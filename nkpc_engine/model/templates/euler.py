"""The Euler equations for inflation and output (Fuhrer and Olivei 2004)."""

from collections.abc import Mapping

from nkpc_engine.model.templates.base import Flag, Form, Held, Options, Template
from nkpc_engine.model.templates.bending import BEND_OPTIONS, bent, slope_meanings
from nkpc_engine.model.templates.parts import (
    ANNUALISE,
    CONSTANT_TERM,
    CURVE_QUESTION,
    EXPECTATIONS,
    FORCING,
    GAP,
    INFLATION,
    RATE,
    SURVEY,
    annual,
    constant,
    expected_inflation,
    total,
    uses_lead,
)
from nkpc_engine.model.terms import Term

_FREE_SUM = Flag(
    "free_sum",
    "Weights sum to a discount factor β",
    False,
    "Otherwise they sum to 1. Fuhrer and Olivei's β is a little below 1, with no constant. It can move μ greatly.",
)
_DISCOUNT = Held("beta", 0.98, "Fix β at")


def _euler(dependent: str, expected: Term, driver: str, options: Options) -> Form:
    beta = {"beta": _DISCOUNT.usual} if options[_FREE_SUM.key] else {}
    lag = f"({'beta' if beta else 1} - mu)*{dependent}(-1)"
    return Form(
        f"{dependent} = {total(*constant(options), lag, f'mu*{expected}')} {driver}",
        (*constant(options), "mu", "gamma", *beta),
        start={"mu": 0.45, "gamma": 0.05} | beta,
        bounds={"mu": (0.0, 1.0)},
    )


def _inflation(series: Mapping[str, str], options: Options) -> Form:
    form = _euler(series[INFLATION.key], expected_inflation(series, options), f"+ gamma*{series[FORCING.key]}", options)
    return bent(form, series, options, "gamma")


def _output(series: Mapping[str, str], options: Options) -> Form:
    real_rate = f"{series[RATE.key]} - {annual(str(expected_inflation(series, options)), options)}"
    return _euler(series[GAP.key], Term(series[GAP.key], 1), f"- gamma*({real_rate})", options)


INFLATION_EULER = Template(
    "inflation-euler",
    "Inflation Euler equation",
    "Fuhrer and Olivei's curve, in which one weight μ divides inflation between the future and the past.",
    (INFLATION, FORCING, SURVEY),
    (EXPECTATIONS, *BEND_OPTIONS, CONSTANT_TERM, _FREE_SUM),
    _inflation,
    CURVE_QUESTION,
    ("mu", "gamma"),
    {"mu": "expected inflation", "beta": "discount factor"} | slope_meanings("gamma"),
    (_DISCOUNT,),
)
OUTPUT_EULER = Template(
    "output-euler",
    "Output Euler equation",
    "The output gap looks forward and back, and falls with the real rate: the interest rate less expected inflation, "
    "both at annual rates.",
    (GAP, RATE, INFLATION._replace(applies=uses_lead), SURVEY),
    (ANNUALISE, EXPECTATIONS, CONSTANT_TERM, _FREE_SUM),
    _output,
    "How forward-looking is output, and how much does the real interest rate move it?",
    ("mu", "gamma"),
    {"mu": "expected output", "gamma": "real interest rate", "beta": "discount factor"},
    (_DISCOUNT,),
    instrument_lags=3,
    conversion=ANNUALISE,
)
