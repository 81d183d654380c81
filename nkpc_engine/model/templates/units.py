"""Catches inflation in units that would rescale a template's estimates without any other sign."""

import re

import numpy as np

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.model.spec import TemplateChoice
from nkpc_engine.model.templates.parts import INFLATION, SURVEY
from nkpc_engine.model.templates.registry import TEMPLATES

# How the recipes write a rate of change over one period, of prices or of their forecasts.
_SCALED_CHANGE = re.compile(r"\s*(\d+)\s*\*\s*(dlog\([^,]*\)|log\([^,]*/[^,]*\))\s*")
_MOST_RATIO = 2.5


def unit_warnings(choice: TemplateChoice, data: Dataset) -> list[str]:
    template, per_year = TEMPLATES[choice.name], data.calendar.per_year
    names = [choice.roles[role.key] for role in (INFLATION, SURVEY) if choice.roles.get(role.key) in data.series]
    warnings = []
    for name in names if per_year > 1 else ():
        match = _SCALED_CHANGE.fullmatch(data.series[name].label)
        scale = int(match[1]) if match else None
        if template.annualised is True and scale == 100:
            warnings.append(
                f"{name} is in per cent per period, but interest rates are quoted per year. Use inflation at an "
                "annual rate."
            )
        elif template.annualised is False and scale == 100 * per_year:
            warnings.append(
                f"{name} is at an annual rate, which multiplies λ by {per_year} and distorts θ and the duration. Use "
                "inflation per period."
            )
    if len(names) == 2:
        both = np.abs([data.series[name].values for name in names])
        both = both[:, ~np.isnan(both).any(axis=0)]
        actual, forecast = both.sum(axis=1)
        if max(actual, forecast) > _MOST_RATIO * min(actual, forecast) > 0:
            warnings.append(
                f"{names[1]} is on average {forecast / actual:.2g} times the size of {names[0]}. Check that both are "
                "in the same units."
            )
    return warnings
