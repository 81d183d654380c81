"""A model estimated on moving or growing parts of its sample (Bårdsen, Jansen and Nymoen 2002, Figure 2)."""

from dataclasses import dataclass

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.breaks.search import fewest_observations
from nkpc_engine.errors import InputError
from nkpc_engine.experiments.many_fits import Estimates, fit_many
from nkpc_engine.experiments.many_intervals import (
    MOST_ROBUST_INTERVALS,
    RobustInterval,
    many_intervals,
    robust_parameters,
)
from nkpc_engine.model.design import Design
from nkpc_engine.model.requests.robustness import RollingSpec
from nkpc_engine.model.sample import format_sample
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import Progress, silent

MOST_WINDOWS = 20_000
_USUAL_WINDOW = 80
_FEWEST_PERIODS = 3


@dataclass(frozen=True, eq=False)
class Rolling:
    model: ModelSpec
    request: RollingSpec
    windows: tuple[tuple[str, str], ...]
    """The first and last period of each."""
    ends: Array
    """Each last period's place on a time axis."""
    estimates: Estimates
    robust: dict[str, tuple[RobustInterval, ...]]
    gaps: tuple[tuple[float, float], ...] = ()
    """The periods that are left out, on that axis."""


def first_rolling(design: Design, name: str) -> RollingSpec:
    """A window to start from: twenty years of quarters, or less in a short sample."""
    length = len(design.sample_rows) - design.unrealised
    usual = min(_USUAL_WINDOW, length * 4 // 50 * 10)
    window = max(usual, 2 * len(design.instruments), fewest_observations(design))
    return RollingSpec(name, min(window, length))


def window_unit(spec: ModelSpec) -> str:
    """What a window's length counts."""
    return "periods" if spec.panel else "observations"


def roll(design: Design, request: RollingSpec, progress: Progress = silent) -> Rolling:
    """The windows lie inside the model's sample, and end one period apart. Excluded periods do not count."""
    rows, calendar = design.sample_rows.tolist(), design.data.calendar
    fewest = _FEWEST_PERIODS if design.panel else fewest_observations(design)
    if not fewest <= request.window <= len(rows):
        raise InputError(
            f"The window of '{request.name}' has {request.window} {window_unit(design.spec)}. It needs at least "
            f"{fewest} for this model, and at most the {len(rows)} of the sample {design.first} to {design.sample_end}."
        )
    stops = range(request.window, len(rows) + 1)
    names = robust_parameters(design, request)
    if len(stops) > (limit := MOST_ROBUST_INTERVALS // len(names) if names else MOST_WINDOWS):
        reason = " with robust intervals" if names else ""
        raise InputError(
            f"'{request.name}' has {len(stops):,} windows, and the limit is {limit:,}"
            f"{reason}. Use a longer window or a shorter sample."
        )
    windows = [range(rows[0 if request.recursive else stop - request.window], rows[stop - 1] + 1) for stop in stops]
    specs = [design.spec.replace(sample=format_sample(window, calendar)) for window in windows]
    share = 0.2 if names else 1.0
    estimates = fit_many(specs, design, lambda done: progress(share * done))
    robust = many_intervals(specs, design, request, lambda done: progress(share + (1 - share) * done))
    labels = tuple((calendar.label(window[0]), calendar.label(window[-1])) for window in windows)
    ends = np.array([calendar.time(window[-1]) for window in windows])
    gaps = tuple((calendar.time(gap[0] - 0.5), calendar.time(gap[-1] + 0.5)) for gap in design.gaps)
    return Rolling(design.spec, request, labels, ends, estimates, robust, gaps)
