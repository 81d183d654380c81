"""A model estimated on moving or growing parts of its sample (Bårdsen, Jansen and Nymoen 2002, Figure 2)."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError, WorkbenchError
from nkpc_engine.experiments.batches import parameters_of_interest
from nkpc_engine.experiments.many_fits import Estimates, fit_many
from nkpc_engine.experiments.workers import in_processes
from nkpc_engine.inference.intervals import robust_interval
from nkpc_engine.inference.registry import robust_test
from nkpc_engine.model.design import Design, build_design
from nkpc_engine.model.requests.robustness import RollingSpec
from nkpc_engine.model.requests.sets import RobustTestName
from nkpc_engine.model.sample import format_sample
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import Progress, silent

MOST_WINDOWS = 20_000
MOST_ROBUST_INTERVALS = 2000
_USUAL_WINDOW = 80


class RobustInterval(NamedTuple):
    pieces: tuple[tuple[float, float], ...]
    fault: str = ""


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


def first_rolling(design: Design, name: str) -> RollingSpec:
    """A window to start from: twenty years of quarters, or less in a short sample."""
    window = max(min(_USUAL_WINDOW, design.nobs * 4 // 50 * 10), 2 * len(design.instruments), _shortest(design))
    return RollingSpec(name, min(window, design.nobs))


def roll(design: Design, request: RollingSpec, progress: Progress = silent) -> Rolling:
    """The windows lie inside the model's sample, and end one period apart."""
    rows, calendar = design.sample, design.data.calendar
    if not _shortest(design) <= request.window <= len(rows):
        raise InputError(
            f"The window of '{request.name}' has {request.window} observations. It needs at least {_shortest(design)} "
            f"for this model, and at most the {len(rows)} of the sample {design.first} to {design.sample_end}."
        )
    stops = range(request.window, len(rows) + 1)
    names = _robust_parameters(design, request)
    if len(stops) > (limit := MOST_ROBUST_INTERVALS // len(names) if names else MOST_WINDOWS):
        raise InputError(
            f"'{request.name}' has {len(stops):,} windows, and the limit is {limit:,}"
            f"{' with robust intervals' * bool(names)}. Use a longer window or a shorter sample."
        )
    windows = [rows[0 if request.recursive else stop - request.window : stop] for stop in stops]
    specs = [design.spec.replace(sample=format_sample(window, calendar)) for window in windows]
    share = 0.2 if names else 1.0
    estimates = fit_many(specs, design, lambda done: progress(share * done))
    robust = {}
    if request.robust_test:
        work = partial(_intervals, design.data, names, request.level, request.robust_test)
        found = dict(in_processes(work, specs, lambda done: progress(share + (1 - share) * done)))
        robust = {name: tuple(found[index][name] for index in range(len(specs))) for name in names}
    labels = tuple((calendar.label(window[0]), calendar.label(window[-1])) for window in windows)
    ends = np.array([calendar.time(window[-1]) for window in windows])
    return Rolling(design.spec, request, labels, ends, estimates, robust)


def _shortest(design: Design) -> int:
    return max(len(design.instruments), len(design.parameters)) + 2


def _robust_parameters(design: Design, request: RollingSpec) -> list[str]:
    """Each is tried once on the whole sample, so that a request that cannot be met is refused at once."""
    if request.robust_test is None:
        return []
    names = list(dict.fromkeys(request.robust_parameters or parameters_of_interest(design.spec)[:2]))
    for name in names:
        robust_test(design, [name], request.robust_test)
    return names


def _intervals(
    data: Dataset, names: list[str], level: float, test: RobustTestName, spec: ModelSpec, progress: Progress
) -> dict[str, RobustInterval]:
    found = {}
    for name in names:
        try:
            pieces = robust_interval(build_design(spec, data), name, level, test, lambda done: progress(0))
            found[name] = RobustInterval(tuple((float(low), float(high)) for low, high in pieces))
        except WorkbenchError as error:
            found[name] = RobustInterval((), str(error))
    return found
