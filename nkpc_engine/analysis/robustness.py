"""Rolling estimates, sweeps, breaks and the artefact check, from a study."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from nkpc_engine.analysis.breaks import Breaks, model_breaks
from nkpc_engine.analysis.study import Study
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.registry import method_of
from nkpc_engine.estimation.statistic import NotApplicable
from nkpc_engine.experiments.artefact import Artefact, check_artefact
from nkpc_engine.experiments.batches import is_quick
from nkpc_engine.experiments.rolling import Rolling, roll
from nkpc_engine.experiments.sweep import Sweep, combinations, sweep
from nkpc_engine.model.compiling import compile_equations
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.requests.robustness import ArtefactSpec, RollingSpec, SweepSpec
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import Progress, part, silent

_MOST_AT_ONCE = 3000
_MOST_SEARCHES_AT_ONCE = 200


@dataclass(frozen=True, eq=False)
class Robustness:
    rolling: tuple[Rolling, ...] = ()
    sweeps: tuple[Sweep, ...] = ()
    artefact: Artefact | None = None
    breaks: Breaks | None = None


def model_robustness(study: Study, spec: ModelSpec, progress: Progress) -> Robustness:
    """All that the model asks for. The artefact check is left out if the model has no estimate."""
    count = len(spec.rolling) + len(spec.sweep) + (spec.artefact is not None) + (spec.breaks is not None)
    steps = (part(progress, index, count) for index in range(count))
    breaks = model_breaks(study, spec, spec.breaks, next(steps)) if spec.breaks else None
    if breaks and (breaks.request.dates or breaks.request.number) and isinstance(breaks.split, NotApplicable):
        raise InputError(breaks.split.reason)
    return Robustness(
        tuple(rolling_estimates(study, spec, request, next(steps)) for request in spec.rolling),
        tuple(sweep_estimates(study, spec, request, next(steps)) for request in spec.sweep),
        artefact_check(study, spec, spec.artefact, next(steps)) if spec.artefact and study.column(spec).fit else None,
        breaks,
    )


def request_key(study: Study, spec: ModelSpec, request: RollingSpec | SweepSpec | ArtefactSpec) -> str:
    if isinstance(request, ArtefactSpec):
        return study.key("artefact", spec.core(), request)
    return study.key("rolling" if isinstance(request, RollingSpec) else "sweep", spec.core(), request.replace(name=""))


def known_result(study: Study, spec: ModelSpec, request: RollingSpec | SweepSpec) -> Rolling | Sweep | None:
    """The result if it has been computed, under whatever name."""
    result = study.memo.peek(request_key(study, spec, request))
    return None if result is None else replace(result, request=request)


def is_costly(spec: ModelSpec, request: RollingSpec | SweepSpec) -> bool:
    """Whether the result should wait for Run, and be stored in a project."""
    try:
        equation = compile_equations(spec, None)[0]
    except InputError:
        return False  # the fault is found at once
    estimators = (spec.estimator,) if isinstance(request, RollingSpec) else request.estimators or (spec.estimator,)
    if request.robust_test or any(method_of(name).batch is None for name in estimators):
        return True
    if isinstance(request, RollingSpec):
        return equation.affine is None or ESTIMATORS[spec.estimator].adds_starts
    return combinations(request) > (_MOST_AT_ONCE if is_quick(equation, estimators) else _MOST_SEARCHES_AT_ONCE)


def rolling_estimates(study: Study, spec: ModelSpec, request: RollingSpec, progress: Progress = silent) -> Rolling:
    design, key = study.design(spec, progress), request_key(study, spec, request)
    rolling = study.memo.get(key, lambda: roll(design, request, progress), progress, keep=is_costly(spec, request))
    return replace(rolling, request=request)


def sweep_estimates(study: Study, spec: ModelSpec, request: SweepSpec, progress: Progress = silent) -> Sweep:
    design, key = study.design(spec, progress), request_key(study, spec, request)
    swept = study.memo.get(key, lambda: sweep(design, request, progress), progress, keep=is_costly(spec, request))
    return replace(swept, request=request)


def artefact_check(
    study: Study,
    spec: ModelSpec,
    request: ArtefactSpec,
    progress: Progress = silent,
    publish: Callable[[Artefact], object] | None = None,
) -> Artefact:
    def compute() -> Artefact:
        return check_artefact(study.fit(spec, lambda done: progress(0)), request, progress, publish)

    return study.memo.get(request_key(study, spec, request), compute, progress, keep=True)
