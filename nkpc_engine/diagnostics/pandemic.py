"""Whether the estimates rest on 2020, the one year that is known beforehand to be unlike the others."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nkpc_engine.errors import WorkbenchError
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.registry import estimate_as_specified
from nkpc_engine.model.building import build_design
from nkpc_engine.model.exclusion import Exclusion
from nkpc_engine.progress import Progress, silent

YEAR = 2020
_NOTABLE = 0.4
"""In standard errors: twice what an ordinary year of sixty does, with its leads and lags."""
_MATERIAL = 0.05
"""As a share of the estimate."""


class Pandemic(NamedTuple):
    exclusion: Exclusion
    """The model's own, with the year added."""
    moves: dict[str, tuple[float, float]]
    """Each estimate that moves materially: with the year, and without it."""


def pandemic_effect(fit: Fit, names: Sequence[str], progress: Progress = silent) -> Pandemic | None:
    """None unless the sample holds the year, and leaving it out moves one of the named parameters."""
    design, calendar = fit.design, fit.design.data.calendar
    first = YEAR * calendar.per_year - calendar.start
    rows = np.intersect1d(range(first, first + calendar.per_year), design.sample_rows)
    if not len(np.setdiff1d(rows, design.kept[design.dummied])):
        return None
    exclusion = design.spec.exclude.adding(rows.tolist(), calendar)
    try:
        without = estimate_as_specified(build_design(design.spec.replace(exclude=exclusion), design.data), progress)
    except WorkbenchError:
        return None
    before, after = fit.estimates | fit.derived, without.estimates | without.derived
    moves, is_notable = {}, False
    for name in names:
        move = abs(after[name].value - before[name].value)
        if move > _MATERIAL * abs(before[name].value):
            moves[name] = before[name].value, after[name].value
            errors = before[name].std_error, after[name].std_error
            is_notable |= any(error and move > _NOTABLE * error for error in errors)
    return Pandemic(exclusion, moves) if is_notable else None
