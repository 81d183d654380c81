"""The equations of the wage-price system (Bernanke and Blanchard 2025), for whichever roles are filled."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.periods import Calendar
from nkpc_engine.errors import InputError
from nkpc_engine.model.spec import TemplateChoice
from nkpc_engine.model.templates.base import Form
from nkpc_engine.model.terms import Term

EQUATIONS = {
    "wages": "Wages",
    "inflation": "Prices",
    "long_run": "Long-run expectations",
    "short_run": "Short-run expectations",
}
"""The name of each one's model, by the role that it explains."""
MOST_LAGS = 24
CATCH_UP = "catch_up"
RELATIVE_PRICES = ("energy", "food", "imports")
WITH_LAGS = ("tightness", *RELATIVE_PRICES, "shortages")
"""The causes that can enter with a lag polynomial."""
_STEMS = {
    "inflation": "p",
    "wages": "w",
    "short_run": "short",
    "long_run": "long",
    "tightness": "labour",
    "productivity": "prod",
}
_PANDEMIC = ("2020Q2", "2020Q3")
SUM_TO_ONE = "weights_sum_to_one"
_SMOOTH_TERMS = 3  # those of a quadratic


class Options(NamedTuple):
    """The template's ticks. The stored keys are these fields' names."""

    lags: int
    without_lags: tuple[str, ...] = ()
    """The causes that enter with their nearest term alone."""
    free_sums: tuple[str, ...] = ()
    """The equations whose weights need not sum to one."""
    smooth: bool = False
    """Whether the lags of other series lie on a quadratic, as Almon's do."""
    pandemic_dummies: bool = True


def options_of(choice: TemplateChoice, calendar: Calendar) -> Options:
    usual = Options(calendar.per_year if calendar.frequency else 4)
    for key, value in choice.options.items():
        if key not in Options._fields or type(value) is not type(getattr(usual, key)):
            raise InputError(f"{value!r} is not a value of the template's option '{key}'.")
    options = usual._replace(**choice.options)  # type: ignore[arg-type]
    if not 1 <= options.lags <= MOST_LAGS:
        raise InputError(f"The template takes from 1 to {MOST_LAGS} lags.")
    return options


def catch_up(roles: Mapping[str, str], calendar: Calendar) -> str | None:
    """The formula for last year's unexpected inflation, which wages may make up for. None if it has no place."""
    if "wages" not in roles or "short_run" not in roles:
        return None
    year = calendar.per_year if calendar.frequency else 4
    return f"moving_average({roles['inflation']}, {year}) - {Term(roles['short_run'], -year)}"


def has_pandemic(calendar: Calendar) -> bool:
    return calendar.frequency == "Q" and calendar.row(_PANDEMIC[0]) > 0 and calendar.row("2021Q1") < calendar.length


def wage_price_forms(choice: TemplateChoice, calendar: Calendar) -> dict[str, Form]:
    """By the role that each explains."""
    roles, options = choice.roles, options_of(choice, calendar)
    past, present = range(1, options.lags + 1), range(options.lags + 1)
    expected = next((role for role in ("short_run", "long_run") if role in roles), None)
    supply = dict.fromkeys((*RELATIVE_PRICES, "shortages"), present)
    forms = {}
    if "wages" in roles:
        dummies = _PANDEMIC if options.pandemic_dummies and has_pandemic(calendar) else ()
        others = {"tightness": past, CATCH_UP: past, "productivity": range(1, 2)}
        forms["inflation"] = _form("inflation", {"wages": present}, supply | {"productivity": range(1)}, roles, options)
        forms["wages"] = _form("wages", {expected or "inflation": past}, others, roles, options, dummies)
    else:
        others = {"tightness": past, **supply, "productivity": range(1)}
        forms["inflation"] = _form("inflation", {expected: past} if expected else {}, others, roles, options)
    if "long_run" in roles:
        forms["long_run"] = _form("long_run", {"inflation": present}, {}, roles, options)
    if "short_run" in roles:
        forms["short_run"] = _form("short_run", {"long_run": present, "inflation": present}, {}, roles, options)
    return forms


def usual_baselines(roles: Mapping[str, str], data: Dataset) -> dict[str, float]:
    """No change in relative prices, shortages as at the start of the data, and productivity near its mean."""
    baselines = {roles[role]: 0.0 for role in RELATIVE_PRICES if role in roles}
    for role in ("shortages", "productivity"):
        if roles.get(role) in data.series:
            values = data.series[roles[role]].values
            values = values[np.isfinite(values)]
            if role == "productivity" and len(values):
                baselines[roles[role]] = round(2 * float(values.mean())) / 2
            elif len(values) > 1 and values[0] == values[1]:  # it was filled in, with its normal value
                baselines[roles[role]] = float(values[0])
    return baselines


def _form(
    explained: str,
    nominal: Mapping[str, range],
    others: Mapping[str, range],
    roles: Mapping[str, str],
    options: Options,
    dummies: Sequence[str] = (),
) -> Form:
    """The weights on its own lags and on the other `nominal` series sum to one, unless the options free them."""
    coefficients: dict[str, dict[str, Term]] = {}
    for role, lags in {explained: range(1, options.lags + 1), **nominal, **others}.items():
        if role in roles:
            stem = _STEMS.get(role, role.replace("_", ""))
            kept = lags[:1] if role in options.without_lags else lags
            coefficients[role] = {f"b_{stem}{lag}": Term(roles[role], -lag) for lag in kept}
    derived, restrictions = {}, {}
    if options.smooth:
        for role in list(coefficients)[1:]:
            names = list(coefficients[role])
            for place in range(_SMOOTH_TERMS, len(names)):
                derived[names[place]] = f"3*{names[place - 1]} - 3*{names[place - 2]} + {names[place - 3]}"
        if derived:
            restrictions["smooth_lags"] = ", ".join(f"{name} = {formula}" for name, formula in derived.items())
    first, *rest = (name for role in (explained, *nominal) for name in coefficients.get(role, ()))
    restrictions[SUM_TO_ONE] = f"{' + '.join([first, *rest])} = 1"
    is_free = explained in options.free_sums
    if not is_free:
        derived[first] = " - ".join(["1", *rest])
    terms = {name: str(term) for block in coefficients.values() for name, term in block.items()}
    terms |= {f"d_{date}": f"impulse({date})" for date in dummies}
    summands = [f"{name}*{term}" for name, term in terms.items()]
    parameters = [name for name in terms if name not in derived]
    # Expectations whose weights sum to one would drift for ever with a constant.
    if is_free or explained in ("wages", "inflation"):
        summands, parameters = ["c", *summands], ["c", *parameters]
    return Form(f"{roles[explained]} = {' + '.join(summands)}", tuple(parameters), derived, restrictions=restrictions)
