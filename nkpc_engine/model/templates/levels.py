"""Catches a level, such as a price index or GDP, in a role that needs a rate or a gap."""

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.summary import fullest
from nkpc_engine.model.spec import TemplateChoice
from nkpc_engine.model.templates.guessing import LEVEL_KINDS
from nkpc_engine.model.templates.registry import TEMPLATES

_FEWEST_VALUES = 20
_SHARE_RISING = 0.8
_LEAST_INDEX, _MOST_INDEX_STEP = 50, 0.03


def level_warnings(choice: TemplateChoice, data: Dataset) -> list[str]:
    warnings = []
    for role in TEMPLATES[choice.name].active_roles(choice.options):
        name = choice.roles[role.key]
        if name not in data.series or role.kinds[0] in LEVEL_KINDS:
            continue
        if _is_level(fullest(data.series[name].values), may_be_flat="inflation" in role.kinds):
            warnings.append(
                f"{name} looks like a level, which does not suit the role “{role.label}”. Press Build… beside that "
                "role to make the right series from it."
            )
    return warnings


def _is_level(values: Array, may_be_flat: bool) -> bool:
    """It nearly always rises or, like Japan's prices, it is large and hardly moves."""
    known = values[~np.isnan(values)]
    if len(known) < _FEWEST_VALUES or known.min() <= 0:
        return False
    growth = np.diff(np.log(known))
    is_flat_index = np.median(known) > _LEAST_INDEX and np.median(np.abs(growth)) < _MOST_INDEX_STEP
    return bool(np.mean(growth > 0) > _SHARE_RISING or (may_be_flat and is_flat_index))
