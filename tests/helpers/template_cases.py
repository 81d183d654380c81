"""The US data with the usual series, and every combination of each template's options."""

from functools import cache
from itertools import product

from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data.source import DataSource
from nkpc_engine.model.templates.base import Count, Flag
from nkpc_engine.model.templates.bending import BEND, BEND_OPTIONS
from nkpc_engine.model.templates.building import build_model, choose
from nkpc_engine.model.templates.registry import TEMPLATES

US_SERIES = {
    "pi": "400 * dlog(GDP / GDPC1)",
    "s": "100 * demean(log(ULCNFB / IPDNBS))",
    "gap": "100 * log(GDPC1 / GDPPOT)",
    "r": "FEDFUNDS",
    "dcp": "400 * dlog(PPIACO)",
    # No survey is bundled, so an adaptive forecast stands in for one.
    "expected": "moving_average(400 * dlog(CPIAUCSL), 8)",
}


def us_study(*models, series=US_SERIES):
    return Study(Analysis(data=(DataSource(example="us"),), series=series, model=models))


@cache
def us_data():
    return us_study().data()


def us_model(template="hybrid", roles=None, **options):
    return build_model(template, choose(template, us_data(), roles or {}, options), us_data())


def every_choice(name):
    """Each flag and pick in every state, and each count at its lowest and above its default.

    Bends and conversions of units would multiply them, so each of those comes with the defaults and the last only.
    """
    template = TEMPLATES[name]

    def values(option):
        if isinstance(option, Count):
            return (option.low, option.default + 1)
        return (False, True) if isinstance(option, Flag) else option.choices

    options, found = [option for option in template.options if option not in (*BEND_OPTIONS, template.conversion)], []
    for combination in product(*map(values, options)):
        choice = choose(name, us_data(), {}, dict(zip((option.key for option in options), combination, strict=True)))
        if choice not in found:
            found.append(choice)
    further = [{BEND.key: kind} for kind in ("threshold", "date") if BEND in template.options]
    further += [{template.conversion.key: "12"}] if template.conversion else []
    return found + [choose(name, us_data(), {}, base | each) for each in further for base in ({}, found[-1].options)]
