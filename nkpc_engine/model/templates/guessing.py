"""Which series suit a role, judged by their names, labels and formulas."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.origins import sources_of, untagged, within
from nkpc_engine.data.summary import fullest
from nkpc_engine.model.editing import unused_symbol
from nkpc_engine.model.templates.base import Options, Role, SeriesKind, Template


class _Signs(NamedTuple):
    """Patterns in falling order of certainty. A built series' label is its formula."""

    whole_name: str
    in_name: str
    in_label: str


_FORECAST = r"expect|survey|forecast|spf|^(pi|inf|infl)_?e(xp)?$"
_SIGNS: dict[SeriesKind, _Signs] = {
    "inflation": _Signs(
        r"pi|inf|infl|inflation|dl?p",
        r"^pi[_\d]|^inf_|infl(?!ow|ue)|^dl?(cpi|hicp|pce)",
        r"inflation|dlog\(.*(cpi|hicp|pce|defl|price)",
    ),
    "inflation-gap": _Signs(r"pi_?gap", r"^infl?(ation)?_?gap", r"inflation gap"),
    "cost": _Signs(
        r"s|mc|rmc|ws|ls|rulc",
        r"^(s|mc)_?\d+$|(lab|wage).*share|^share$|marginal|real_?ulc",
        r"marginal cost|log.*(labou?r|wage) share|(labou?r|wage) share.*log",
    ),
    "gap": _Signs(r"gap|ygap|output_?gap", r"(?<!sin)gap", r"(\b|_)gap(\b|_)|detrend"),
    "labour": _Signs(r"u_?gap|tightness", r"^(u_?gap|tightness)_\d|^unemp.*gap", r"unemployment gap"),
    "rate": _Signs(
        r"r|i|ffr?|policy_?rate|rate",
        r"^(fedfunds|stn|tb3ms|tbill|euribor|eonia|interest|short_?rate)",
        r"(funds|policy|bill|bank|short.term interest) rate",
    ),
    "survey": _Signs(r"expected", _FORECAST, _FORECAST),
    "unemployment": _Signs(
        r"u|ur|urx|unrate|unemployment", r"(^|_)une(mp|$|_)(?!.*gap)", r"unemployment(?! gap| level)"
    ),
    "relative-price": _Signs(r"rp|relative_?price", r"^rel(ative)?_?p", r"relative price"),
    "demand": _Signs(r"demand", r"bartik|shift_?share|demand", r"bartik|shift.share|demand"),
}
_RANKS = range(len(_Signs._fields))
LEVEL_KINDS: tuple[SeriesKind, ...] = ("relative-price", "demand")
"""Those that may trend."""
_OTHER_GAPS: tuple[SeriesKind, ...] = ("inflation-gap", "labour")
# No rate, share or gap follows a straight line this closely, and a price index or nominal income does.
_TRENDING = 0.95


def suitable_series(role: Role, data: Dataset) -> list[str]:
    """The series that look right for a role, the likeliest first."""
    stems = {name: untagged(name, data) for name in data.series}
    suitable = [
        name
        for kind in role.kinds
        for rank in _RANKS
        for name, series in data.series.items()
        if _shows(kind, rank, stems[name], series) and (kind in LEVEL_KINDS or not is_level(series))
    ]
    return list(dict.fromkeys(suitable))


def guess_roles(template: Template, data: Dataset, options: Options, chosen: Mapping[str, str]) -> dict[str, str]:
    """A series for each role that is not yet chosen, from the others' source. If none suits, a name that is free."""
    active = template.active_roles(options)
    roles = {role.key: chosen[role.key] for role in active if role.key in chosen}
    names = {name.casefold() for name in (*data.series, *data.faults)}
    for role in active:
        if role.key not in roles:
            taken = names | set(roles.values())
            vacant = unused_symbol(role.symbol, taken) if role.symbol in taken else role.symbol
            filled = [name for name in roles.values() if sources_of([name], data)]
            alike = within(sources_of(filled[:1], data), data)
            free = (name for name in suitable_series(role, alike) if name not in roles.values())
            roles[role.key] = next(free, vacant)
    return {role.key: roles[role.key] for role in active}


def looks_like(kind: SeriesKind, name: str, series: Series) -> bool:
    return any(_shows(kind, rank, name, series) for rank in _RANKS)


def _shows(kind: SeriesKind, rank: int, name: str, series: Series) -> bool:
    if kind != "survey" and any(re.search(_FORECAST, text, re.IGNORECASE) for text in (name, series.label)):
        return False
    if kind == "gap" and any(looks_like(other, name, series) for other in _OTHER_GAPS):
        return False
    signs = _SIGNS[kind]
    pattern, text = ((f"^({signs.whole_name})$", name), (signs.in_name, name), (signs.in_label, series.label))[rank]
    return re.search(pattern, text, re.IGNORECASE) is not None


def is_level(series: Series) -> bool:
    values = fullest(series.values)
    values = values[~np.isnan(values)]
    if len(values) < 3 or values.min() <= 0 or not np.ptp(values):
        return False
    return bool(np.corrcoef(np.log(values), np.arange(len(values)))[0, 1] > _TRENDING)
