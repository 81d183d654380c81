"""The Monte Carlo study that a simulation states: every true system, sample size, model and estimator."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

from nkpc_engine.errors import InputError
from nkpc_engine.estimation.registry import method_of
from nkpc_engine.experiments.data_generating_process import DataGeneratingProcess
from nkpc_engine.experiments.monte_carlo import Experiment, check_size, monte_carlo
from nkpc_engine.experiments.population import dgps_of, naming, true_parameters
from nkpc_engine.experiments.sampling import sampler_of
from nkpc_engine.experiments.spec import SimulationSpec
from nkpc_engine.experiments.summary import Outcome
from nkpc_engine.experiments.true_parameters import case_labels
from nkpc_engine.inference.registry import robust_test
from nkpc_engine.model.design import Design
from nkpc_engine.model.estimators import EstimatorName
from nkpc_engine.model.recommendation import own_test, recommended_test, with_tests_named
from nkpc_engine.model.requests.sets import PointTestSpec
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import Progress, silent


@dataclass(frozen=True, eq=False)
class MonteCarlo:
    spec: SimulationSpec
    outcomes: tuple[Outcome, ...]
    """By model, then estimator, true system and sample size."""


def check_limits(spec: SimulationSpec) -> None:
    estimators = [estimator for model in spec.model for estimator in model.estimators]
    check_size(estimators * len(spec.sample_sizes) * (1 + len(spec.cases)), spec.replications)


def simulate(
    spec: SimulationSpec,
    progress: Progress = silent,
    publish: Callable[[MonteCarlo], object] | None = None,
    workers: int | None = None,
) -> MonteCarlo:
    """A system with no stable solution is an InputError that gives its roots."""
    outcomes = monte_carlo(
        experiments_of(spec, progress),
        spec.replications,
        progress,
        (lambda so_far: publish(MonteCarlo(spec, so_far))) if publish else None,
        workers,
    )
    return MonteCarlo(spec, outcomes)


def experiments_of(spec: SimulationSpec, progress: Progress = silent) -> list[Experiment]:
    check_limits(spec)
    dgps, experiments = dgps_of(spec), []
    for case, dgp in enumerate(dgps):
        if dgp.solution.motion is None:
            raise InputError((f"In the case '{case_labels(spec)[case]}': " if spec.cases else "") + dgp.refusal)
    for model in spec.model:
        for estimator, case, periods in product(model.estimators, range(len(dgps)), sorted(spec.sample_sizes)):
            progress(0)
            with naming(f"Model '{model.name}'"):
                experiments.append(_experiment(spec, case, dgps[case], model, estimator, periods))
    return experiments


def _experiment(
    spec: SimulationSpec,
    case: int,
    dgp: DataGeneratingProcess,
    model: ModelSpec,
    estimator: EstimatorName,
    periods: int,
) -> Experiment:
    sampler = sampler_of(dgp, model.core(estimator), periods, spec.seed)
    design = sampler.design
    if reason := method_of(estimator).why_not(design):
        raise InputError(reason)
    truth, pseudo_true = true_parameters(dgp, design)
    points: dict[str, PointTestSpec] = {}
    if estimator == model.estimator:  # these tests use no estimate, so once for each model is enough
        at = {} if truth is None else dict(zip(design.parameters.names, truth.tolist(), strict=True))
        tests = [recommended_test(design) if test == "recommended" else test for test in spec.robust_tests]
        points = {test: PointTestSpec(test, at, test) for test in tests if at}
        points = {name: point for name, point in points.items() if _applies(design, point)}
        for point in with_tests_named(model, own_test(model, design)).point_test:
            robust_test(design, list(point.at), point.test, point.method, point.order)
            points[point.name] = point
    return Experiment(case, model.name, sampler, truth, pseudo_true, points)


def _applies(design: Design, point: PointTestSpec) -> bool:
    try:
        robust_test(design, list(point.at), point.test)
    except InputError:
        return False
    return True
