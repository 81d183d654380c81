"""Robust intervals for many variants of one model."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import WorkbenchError
from nkpc_engine.experiments.batches import parameters_of_interest
from nkpc_engine.experiments.workers import in_processes
from nkpc_engine.inference.intervals import robust_interval
from nkpc_engine.inference.registry import robust_test
from nkpc_engine.model.building import build_design
from nkpc_engine.model.design import Design
from nkpc_engine.model.requests.robustness import RollingSpec, SweepSpec
from nkpc_engine.model.requests.sets import RobustTestName
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.subsample import without_constant_dummies
from nkpc_engine.progress import Progress

MOST_ROBUST_INTERVALS = 2000


class RobustInterval(NamedTuple):
    pieces: tuple[tuple[float, float], ...]
    fault: str = ""


def robust_parameters(design: Design, request: RollingSpec | SweepSpec) -> list[str]:
    """Each is tried once on the model itself, so that a request that cannot be met is refused at once."""
    if request.robust_test is None:
        return []
    names = list(dict.fromkeys(request.robust_parameters or parameters_of_interest(design.spec)[:2]))
    for name in names:
        robust_test(design, [name], request.robust_test)
    return names


def many_intervals(
    specs: Sequence[ModelSpec], base: Design, request: RollingSpec | SweepSpec, progress: Progress
) -> dict[str, tuple[RobustInterval, ...]]:
    """By parameter, one for each spec. Those that differ in their estimator alone share an interval."""
    if request.robust_test is None:
        return {}
    names, keys = robust_parameters(base, request), []
    distinct: dict[object, ModelSpec] = {}
    for spec in specs:
        keys.append((spec.equation, spec.instruments, spec.sample, spec.covariance, spec.inputs, *spec.fixed.values()))
        distinct.setdefault(keys[-1], spec)
    work = partial(_intervals, base.data, names, request.level, request.robust_test)
    done = dict(in_processes(work, list(distinct.values()), progress))
    by_key = {key: done[index] for index, key in enumerate(distinct)}
    return {name: tuple(by_key[key][name] for key in keys) for name in names}


def _intervals(
    data: Dataset, names: list[str], level: float, test: RobustTestName, spec: ModelSpec, progress: Progress
) -> dict[str, RobustInterval]:
    intervals, spec = {}, without_constant_dummies(spec, data)[0]
    for name in names:
        try:
            pieces = robust_interval(build_design(spec, data), name, level, test, lambda done: progress(0))
            intervals[name] = RobustInterval(tuple((float(low), float(high)) for low, high in pieces))
        except WorkbenchError as error:
            intervals[name] = RobustInterval((), str(error))
    return intervals
