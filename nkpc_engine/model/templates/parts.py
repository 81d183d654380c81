"""The roles, options and pieces of equations that several templates share."""

from collections.abc import Mapping

from nkpc_engine.model.templates.base import Flag, Options, Pick, Role
from nkpc_engine.model.terms import Term

# Where the survey's forecast of t+1 stands in its series, relative to t.
_SURVEY_SHIFTS = {"survey": 0, "survey-by-target": 1, "survey-lagged": -1}


def uses_survey(options: Options) -> bool:
    return options[EXPECTATIONS.key] in _SURVEY_SHIFTS


def uses_lead(options: Options) -> bool:
    return not uses_survey(options)


INFLATION = Role(
    "inflation", "Inflation", ("inflation", "inflation-gap"), "pi", "A rate of change of prices, not their level."
)
FORCING = Role(
    "forcing",
    "Driving variable",
    ("cost", "gap", "labour"),
    "s",
    "Real marginal cost, such as the log labour share, or a gap, or the tightness of the labour market.",
)
GAP = Role("gap", "Output gap", ("gap",), "y", "Log output less its trend or potential, in per cent.")
RATE = Role("rate", "Interest rate", ("rate",), "r", "The short nominal rate, in the same units as inflation.")
SURVEY = Role(
    "survey", "Survey forecast", ("survey",), "expected", "A forecast of inflation, in its units.", uses_survey
)

CONSTANT_TERM = Flag("constant", "Constant", True, "Leave it out only if every series is a deviation from its mean.")
EXPECTATIONS = Pick(
    "expectations",
    "Expectations",
    "realised",
    {
        "realised": "Rational: realised future inflation",
        "survey": "Survey: row t holds the forecast of t+1",
        "survey-by-target": "Survey: row t+1 holds the forecast of t+1",
        "survey-lagged": "Survey: the previous forecast, from row t−1",
    },
    "What stands for expected inflation. With a survey, say in which row its series holds the forecast that "
    "enters period t. For a series from the survey recipes, that is row t.",
)
ANNUALISE = Pick(
    "annualise",
    "Inflation is in",
    "1",
    {"1": "Per cent a year", "4": "Per cent a quarter: multiply by 4", "12": "Per cent a month: multiply by 12"},
    "Interest rates are quoted per year, so the equation brings inflation to an annual rate.",
)
CURVE_QUESTION = "How forward-looking is inflation, and how steep is the Phillips curve?"
WEIGHTS = {"gamma_f": "expected inflation", "gamma_b": "lagged inflation"}


def annual(inflation: str, options: Options) -> str:
    periods = options[ANNUALISE.key]
    return inflation if periods == "1" else f"{periods}*{inflation}"


def expected_inflation(series: Mapping[str, str], options: Options, horizon: int = 1) -> Term:
    if uses_survey(options):
        return Term(series[SURVEY.key], _SURVEY_SHIFTS[str(options[EXPECTATIONS.key])])
    return Term(series[INFLATION.key], horizon)


def constant(options: Options) -> tuple[str, ...]:
    """The constant's parameter, if there is one. It is its own summand too."""
    return ("c",) if options[CONSTANT_TERM.key] else ()


def total(*summands: str) -> str:
    return " + ".join(summands)
