"""The forward-looking Taylor rule with smoothing (Mavroeidis 2004b)."""

from collections.abc import Mapping

from nkpc_engine.model.templates.base import Count, Flag, Form, Options, Template, count_of
from nkpc_engine.model.templates.parts import (
    ANNUALISE,
    CONSTANT_TERM,
    EXPECTATIONS,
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


def _can_average(options: Options) -> bool:
    return uses_lead(options) and count_of(options, _INFLATION_HORIZON) > 1


_INFLATION_HORIZON = Count(
    "inflation_horizon", "Inflation horizon", 1, 0, 24, INFLATION.key, "In periods ahead; 0 is now.", uses_lead
)
_GAP_HORIZON = Count("gap_horizon", "Gap horizon", 1, 0, 24, GAP.key, "In periods ahead; 0 is now.")
SMOOTHING = Count("smoothing", "Lags of the rate", 1, 0, 4, RATE.key, "0 is no smoothing. ρ is the sum of the lags.")
_AVERAGE = Flag(
    "average",
    "Average inflation up to the horizon",
    False,
    "Inflation from t+1 to the horizon, in place of that one period's.",
    _can_average,
)


def _write(series: Mapping[str, str], options: Options) -> Form:
    rate, horizon = series[RATE.key], count_of(options, _INFLATION_HORIZON)
    expected = str(expected_inflation(series, options, horizon))
    if options[_AVERAGE.key] and _can_average(options):
        leads = (str(Term(series[INFLATION.key], lead)) for lead in range(1, horizon + 1))
        expected = f"({total(*leads)})/{horizon}"
    if (converted := annual(expected, options)) != expected:
        expected = f"({converted})"
    gap = Term(series[GAP.key], count_of(options, _GAP_HORIZON))
    target = total(*constant(options), f"beta*{expected}", f"gamma*{gap}")
    parameters, start = (*constant(options), "beta", "gamma"), {"beta": 1.5, "gamma": 0.5}
    restrictions = {"unit_response": "beta = 1"}
    count = count_of(options, SMOOTHING)
    if not count:
        return Form(f"{rate} = {target}", parameters, start=start, restrictions=restrictions)
    # The sum ρ stays a free parameter, so that its bound can keep 1 - ρ from zero, where β and γ are undefined.
    later = [f"rho_{lag}" for lag in range(2, count + 1)]
    lags = (f"{weight}*{rate}({-lag})" for lag, weight in enumerate(["rho_1" if later else "rho", *later], 1))
    return Form(
        f"{rate} = {total(*lags)} + (1 - rho)*({target})",
        (*parameters, "rho", *later),
        {"rho_1": " - ".join(["rho", *later])} if later else {},
        start | {"rho": 0.7} | dict.fromkeys(later, 0.0),
        {"rho": (0.0, 0.999)},
        restrictions,
    )


TAYLOR_RULE = Template(
    "taylor-rule",
    "Taylor rule",
    "The interest rate moves gradually towards a target set by expected inflation, at an annual rate, and the gap. "
    "β above 1 leans against inflation.",
    (RATE, INFLATION._replace(applies=uses_lead), GAP, SURVEY),
    (ANNUALISE, EXPECTATIONS, _INFLATION_HORIZON, _GAP_HORIZON, SMOOTHING, _AVERAGE, CONSTANT_TERM),
    _write,
    "How strongly does the interest rate respond to inflation and to the output gap?",
    ("beta", "gamma"),
    {"beta": "response to inflation", "gamma": "response to the gap", "rho": "smoothing"},
    conversion=ANNUALISE,
)
