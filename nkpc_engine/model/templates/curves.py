"""The pure and the hybrid Phillips curve (Bårdsen, Jansen and Nymoen 2002)."""

from collections.abc import Mapping

from nkpc_engine.model.templates.base import Count, Flag, Form, Held, Options, Template, count_of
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
from nkpc_engine.model.terms import Term

_LAGS = Count("lags", "Lags of inflation", 1, 1, 12, INFLATION.key, "With more than one, γ_b is their sum.")
_FORCING_LAGS = Count(
    "forcing_lags", "Lags of the driver", 0, 0, 12, FORCING.key, "Lags of the driving variable, beside its value in t."
)
_SUM_TO_ONE = Flag(
    "sum_to_one", "Impose γ_f + γ_b = 1", False, "No long-run trade-off. When it is not imposed, it is tested."
)


def _slopes(series: Mapping[str, str], options: Options) -> dict[str, Term]:
    lags = range(count_of(options, _FORCING_LAGS) + 1)
    return {f"lambda_{lag}" if lag else "lambda": Term(series[FORCING.key], -lag) for lag in lags}


def _curve(series: Mapping[str, str], options: Options, coefficients: Mapping[str, Term]) -> str:
    summands = (f"{coefficient}*{term}" for coefficient, term in coefficients.items())
    return f"{series[INFLATION.key]} = {total(*constant(options), *summands)}"


def _pure(series: Mapping[str, str], options: Options) -> Form:
    slopes = _slopes(series, options)
    coefficients = {"gamma_f": expected_inflation(series, options)} | slopes
    start = {"gamma_f": 0.9} | dict.fromkeys(slopes, 0.0) | {"lambda": 0.05}
    form = Form(_curve(series, options, coefficients), (*constant(options), *coefficients), start=start)
    return bent(form, series, options)


def _hybrid(series: Mapping[str, str], options: Options) -> Form:
    count, slopes = count_of(options, _LAGS), _slopes(series, options)
    first, *later = ["gamma_b"] if count == 1 else [f"gamma_b{lag}" for lag in range(1, count + 1)]
    if options[_SUM_TO_ONE.key]:
        remainder = " - ".join(["1", "gamma_f", *later])
        weights, free = [f"({remainder})", *later], later
        derived, restrictions = {first: remainder, "gamma_b": "1 - gamma_f"}, {}
    else:
        weights = free = [first, *later]
        derived, restrictions = {"gamma_b": total(*free)} if later else {}, {"homogeneity": "gamma_f + gamma_b = 1"}
    lags = {weight: Term(series[INFLATION.key], -lag) for lag, weight in enumerate(weights, 1)}
    start = {name: 0.35 if name == first else 0.0 for name in (*free, *slopes)}
    form = Form(
        _curve(series, options, {"gamma_f": expected_inflation(series, options)} | lags | slopes),
        (*constant(options), "gamma_f", *free, *slopes),
        derived,
        {"gamma_f": 0.6} | start | {"lambda": 0.05},
        restrictions=restrictions,
    )
    return bent(form, series, options)


HYBRID = Template(
    "hybrid",
    "Hybrid Phillips curve",
    "Inflation depends on expected inflation, on its own past and on marginal cost or a gap. The usual place to start.",
    (INFLATION, FORCING, SURVEY),
    (EXPECTATIONS, *BEND_OPTIONS, _LAGS, _FORCING_LAGS, CONSTANT_TERM, _SUM_TO_ONE),
    _hybrid,
    CURVE_QUESTION,
    ("gamma_f", "lambda"),
    WEIGHTS | slope_meanings(),
)
PURE = Template(
    "pure",
    "Pure Phillips curve",
    "Price setters look only forward, so inflation has no inertia of its own.",
    (INFLATION, FORCING, SURVEY),
    (EXPECTATIONS, *BEND_OPTIONS, _FORCING_LAGS, CONSTANT_TERM),
    _pure,
    CURVE_QUESTION,
    ("gamma_f", "lambda"),
    WEIGHTS | slope_meanings(),
    (Held("gamma_f", 1.0, "Fix γ_f at"),),
)
