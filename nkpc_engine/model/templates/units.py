"""Series in units that would rescale a template's estimates without any other sign."""

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.units import periods_in_rate
from nkpc_engine.model.spec import TemplateChoice
from nkpc_engine.model.templates.parts import ANNUALISE, INFLATION, RATE, SURVEY
from nkpc_engine.model.templates.registry import TEMPLATES
from nkpc_engine.prose import number_text

_MOST_RATIO = 2.5
_MOST_RATE_RATIO = 3
"""Over a few decades, a short rate averages one to two and a half times annual inflation."""
_SPREAD_OF_FRACTION = 0.1
"""In per cent, inflation, gaps, shares and rates all have a standard deviation above this."""


def inflation_series(choice: TemplateChoice) -> str | None:
    """The series whose units the template's conversion is about."""
    return choice.roles.get(INFLATION.key) or choice.roles.get(SURVEY.key)


def matching_conversion(choice: TemplateChoice, data: Dataset, may_guess: bool = False) -> str | None:
    """The value that the template's option for the units of inflation should have. None if there is no telling.

    Without a formula to read, only the size of inflation beside the interest rate can tell, which is a guess.
    """
    option, name, per_year = TEMPLATES[choice.name].conversion, inflation_series(choice), data.calendar.per_year
    if option is None or name is None or name not in data.series or not data.calendar.frequency:
        return None
    periods = periods_in_rate(name, data)
    if periods is None and may_guess and (sizes := _sizes(name, choice.roles.get(RATE.key), data)):
        periods = 1 if sizes[1] > _MOST_RATE_RATIO * sizes[0] else None
    if periods not in (1, per_year):
        return None
    return str(per_year if (periods == 1) == (option is ANNUALISE) else 1)


def needed_conversion(choice: TemplateChoice, data: Dataset) -> str | None:
    """The same, if it is not the value that the option has."""
    template = TEMPLATES[choice.name]
    if template.conversion is None or _fractions(choice, data):
        return None
    matching = matching_conversion(choice, data, may_guess=True)
    return matching if matching != template.settings(choice.options)[template.conversion.key] else None


def unit_warnings(choice: TemplateChoice, data: Dataset) -> list[str]:
    warnings = []
    if fractions := _fractions(choice, data):
        warnings.append(
            f"{fractions[0]} looks like a fraction, but {fractions[1]} like per cent, which would put the estimates "
            "out by a factor of 100. Use per cent for both."
        )
    elif needed := needed_conversion(choice, data):
        warnings.append(_mismatch(choice, needed, data))
    if ratio := survey_mismatch(choice, data):
        warnings.append(
            f"{choice.roles[SURVEY.key]} is on average {number_text(ratio, 2)} times the size of "
            f"{choice.roles[INFLATION.key]}. Check that both are in the same units."
        )
    return warnings


def survey_mismatch(choice: TemplateChoice, data: Dataset) -> float | None:
    """The size of the survey over that of inflation, if they are too far apart to share their units."""
    sizes = _sizes(choice.roles.get(INFLATION.key), choice.roles.get(SURVEY.key), data)
    return sizes[1] / sizes[0] if sizes and max(sizes) > _MOST_RATIO * min(sizes) > 0 else None


def _mismatch(choice: TemplateChoice, needed: str, data: Dataset) -> str:
    name, per_year = inflation_series(choice), data.calendar.per_year
    if needed == "1":
        return f"{name} is in the units that the equation needs already, but the equation converts it."
    if TEMPLATES[choice.name].conversion is not ANNUALISE:
        return (
            f"{name} is at an annual rate, which multiplies λ by {per_year} and distorts θ and the duration. The "
            "curve is for inflation per period."
        )
    is_known = matching_conversion(choice, data) is not None
    return (
        f"{name} {'is in' if is_known else f'is so small beside {choice.roles[RATE.key]} that it looks like'} per "
        f"cent per period, but interest rates are quoted per year. The equation needs inflation at an annual rate."
    )


def _fractions(choice: TemplateChoice, data: Dataset) -> tuple[str, str] | None:
    """A series that looks like a fraction and one that does not, where the parameters' meaning depends on it."""
    names = [name for name in choice.roles.values() if name in data.series and len(_present(data[name].values)) > 1]
    if TEMPLATES[choice.name].conversion is None or not names:
        return None
    spreads = {name: _present(data[name].values).std() for name in names}
    least, most = min(names, key=spreads.__getitem__), max(names, key=spreads.__getitem__)
    is_mixed = 0 < spreads[least] < _SPREAD_OF_FRACTION < spreads[most] and spreads[most] > 10 * spreads[least]
    return (least, most) if is_mixed else None


def _sizes(first: str | None, second: str | None, data: Dataset) -> tuple[float, float] | None:
    """The summed absolute values of two series, over the periods that both have."""
    if not (first and second and {first, second} <= data.series.keys()):
        return None
    both = np.abs(np.broadcast_arrays(data[first].values, data[second].values))
    one, other = both[:, ~np.isnan(both).any(axis=0)].sum(axis=1)
    return float(one), float(other)


def _present(values: Array) -> Array:
    return values[~np.isnan(values)]
