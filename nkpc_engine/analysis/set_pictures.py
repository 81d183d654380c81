"""All that a picture of a confidence set shows, and the set to show when the user has asked for none."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from nkpc_engine.analysis.diagnosing import is_strongly_identified
from nkpc_engine.analysis.meanings import testable
from nkpc_engine.analysis.sets import SetRequest, SetResult, confidence_set
from nkpc_engine.analysis.study import Study
from nkpc_engine.arrays import Array
from nkpc_engine.errors import WorkbenchError, listing
from nkpc_engine.inference.distributions import Distribution
from nkpc_engine.inference.grid import Grid
from nkpc_engine.inference.guides import Landmark, landmark
from nkpc_engine.inference.summary import GridSet
from nkpc_engine.inference.surfaces import Surface, mapped, projected
from nkpc_engine.model.compiling import compile_equations
from nkpc_engine.model.design import Design
from nkpc_engine.model.editing import find_weights
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.plausible import CALVO_NAMES, is_calvo
from nkpc_engine.model.requests.sets import ConfidenceSetSpec
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import CONSTANT
from nkpc_engine.progress import Progress, part, silent

_PREVIEWS = (0.015, 0.15)
"""The coarse grids, as shares of the usual one."""
_QUICK_SECONDS = 0.04
_GUIDE_POINTS = 71
_FILLED = 0.95
_UNSEEN = {
    "homogeneity": "No line in this picture marks where the weights sum to one: they do so everywhere or nowhere.",
    "determinacy": "Nothing is hatched: the solution is unique throughout this picture.",
}


@dataclass(frozen=True, eq=False)
class Mark:
    """A point to draw: an estimate with its covariance, or given values."""

    title: str
    values: Mapping[str, float]
    covariance: Array | None = None

    def wald_ellipse(self, names: Sequence[str], level: float) -> Array | None:
        """(n, 2): the boundary of the Wald set."""
        covariance = self._covariance_of(names)
        if covariance is None:
            return None
        errors = np.sqrt(np.diag(covariance))
        roots, axes = np.linalg.eigh(covariance / np.outer(errors, errors))
        angles = np.linspace(0, 2 * np.pi, 181)
        circle = np.column_stack([np.cos(angles), np.sin(angles)]) * np.sqrt(Distribution(2).critical(level))
        ellipse: Array = (circle * np.sqrt(np.maximum(roots, 0))) @ axes.T * errors
        ellipse += [self.values[name] for name in names]
        return ellipse

    def wald_p_values(self, name: str, values: Array) -> Array | None:
        covariance = self._covariance_of([name])
        return (
            None
            if covariance is None
            else Distribution(1).p_value((values - self.values[name]) ** 2 / covariance[0, 0])
        )

    def _covariance_of(self, names: Sequence[str]) -> Array | None:
        if self.covariance is None:
            return None
        places = [list(self.values).index(name) for name in names]
        covariance = self.covariance[np.ix_(places, places)]
        return covariance if np.isfinite(covariance).all() and (np.diag(covariance) > 0).all() else None


@dataclass(frozen=True, eq=False)
class SetPicture:
    design: Design
    result: SetResult
    grids: tuple[Grid, ...]
    surfaces: tuple[Surface, ...]
    """By the entry's test, then by each overlay."""
    mapped: tuple[Surface, ...]
    """The same in two derived parameters, where the tested ones are deep or the entry's view asks for them."""
    estimates: tuple[Mark, ...]
    points: tuple[Mark, ...]
    """Published and tested values."""
    landmarks: tuple[Landmark, ...]
    problems: tuple[str, ...]
    """Why something that was asked for is not drawn."""
    is_rough: bool = False
    """A coarse grid, shown while the full one is computed. Nothing may be concluded from it."""

    @property
    def fills_frame(self) -> bool:
        """Whether a range that nobody chose is so nearly all accepted that a sentence says it better."""
        entry, main = self.result.spec, self.surfaces[0]
        if self.is_rough or entry.grid or entry.ranges or entry.within or entry.overlays:
            return False
        defined = main.score[~np.isnan(main.score)]
        return bool(defined.size and np.mean(defined < main.reference.critical(entry.level)) >= _FILLED)

    @property
    def in_view(self) -> tuple[Surface, ...]:
        return self.mapped if self.mapped and self.mapped[0].names == self.result.spec.view else self.surfaces


def default_entry(spec: ModelSpec) -> ConfidenceSetSpec:
    """By the model's own test, for γ_f and λ, Calvo's deep parameters, or else the two likeliest to be of interest."""
    equation, weights, free = compile_equations(spec, None)[0], find_weights(spec), testable(spec).free

    def rank(name: str) -> int:
        pairs = zip(equation.terms, equation.formulas, strict=True)
        terms = [term for term, formula in pairs if name in equation.parameters.used_by([formula])]
        if name in (weights.forward, weights.slope):
            return int(name == weights.slope)
        return 4 if terms == [CONSTANT] else 3 if any(term.shift < 0 for term in terms) else 2

    chosen = sorted([name for name in free if rank(name) < 4] or free, key=rank)[:2]
    if is_calvo(equation):
        chosen = [name for name in CALVO_NAMES if name in free]
    if len(chosen) == 1:
        return ConfidenceSetSpec("Set", spec.robust_test, parameter=chosen[0])
    return ConfidenceSetSpec("Set", spec.robust_test, parameters=tuple(chosen))


def explained_set(study: Study, spec: ModelSpec, entry: ConfidenceSetSpec, progress: Progress = silent) -> SetResult:
    """The set, with what the diagnostics say of identification if it says little."""
    return confidence_set(study, spec, entry, progress, partial(is_strongly_identified, study, spec))


def set_picture(
    study: Study,
    spec: ModelSpec,
    entry: ConfidenceSetSpec,
    progress: Progress = silent,
    preview: Callable[[SetPicture], None] | None = None,
) -> SetPicture:
    """`preview` is given coarse pictures while the full one is computed.

    Without it the picture is for a report, and a set of deep parameters also comes mapped to the reduced form.
    """
    request, starting = SetRequest(study, spec, entry), part(progress, 0, 100)
    early = request.without_waiting(starting) if preview else request
    if preview is not None and (early.entry.grid != entry.grid or not early.is_quick(starting)):
        for share in _PREVIEWS:
            began = time.monotonic()
            grids = early.grids(starting, share)
            is_quick = time.monotonic() - began < _QUICK_SECONDS
            preview(_picture(early, grids, starting, rough=True))
            if is_quick:
                break
    return _picture(request, request.grids(progress), part(progress, 99, 100), rough=False, with_map=preview is None)


def _picture(
    request: SetRequest, grids: tuple[Grid, ...], progress: Progress, rough: bool, with_map: bool = False
) -> SetPicture:
    study, spec, entry = request.study, request.spec, request.entry
    result = (
        request.on_grids(grids, progress)
        if rough and not entry.parameter
        else explained_set(study, spec, entry, progress)
    )
    hypothesis = result.test.hypothesis
    shown = [region.grid for region in result.restricted] or grids
    surfaces = tuple(projected(grid, _view(entry, shown[0])) for grid in shown)
    pair = _mapped_pair(spec, entry, hypothesis.derived) if len(surfaces[0].names) == 2 else ()
    # The window shows one picture at a time, and a map that nobody sees would only slow the slider down.
    images = [mapped(grid, pair, rough) for grid in shown] if pair and (with_map or pair == entry.view) else []
    landmarks, problems = _landmarks(request, result, surfaces[0], progress, rough)

    names, estimates = [*hypothesis.names, *hypothesis.derived], []
    for column in study.columns(spec, progress):
        title = ESTIMATORS[column.estimator].title
        if column.fit is None:
            problems.append(f"{title} gave no estimate to draw. The set does not need one.")
        elif set(names) <= set(column.fit.design.parameters.symbols):
            values, covariance = column.fit.joint(names)
            estimates.append(Mark(title, dict(zip(names, values.tolist(), strict=True)), covariance))

    given = [(test.name, test.at) for test in spec.point_test]
    if spec.published and not any(at.items() <= spec.published.estimates.items() for _, at in given):
        given.insert(0, ("Published", spec.published.estimates))
    points = []
    for title, at in given:
        if set(hypothesis.names) <= set(at):
            settled = hypothesis.quantities(names, np.array([[at[name] for name in hypothesis.names]]))[0]
            at = dict(zip(names, settled.tolist(), strict=True))
        points.append(Mark(title, at))
    kept = tuple(image for image in images if image) if images and images[0] else ()
    if pair == entry.view != () and not kept:
        problems.append(f"The set cannot be drawn in {listing(pair)}: one of them is constant or undefined over it.")
    return SetPicture(
        study.design(spec),
        result,
        grids,
        surfaces,
        kept,
        tuple(estimates),
        tuple(points),
        landmarks,
        tuple(problems),
        rough,
    )


def _view(entry: ConfidenceSetSpec, grid: Grid) -> tuple[str, ...]:
    """An axis of a single value makes no picture."""
    varying = [name for name, line in zip(grid.names, grid.axes, strict=True) if len(line) > 1]
    if entry.view and set(entry.view) <= set(varying):
        return entry.view
    return tuple(sorted(varying, key=lambda name: name in entry.within)[:2]) or grid.names[:1]


def _mapped_pair(spec: ModelSpec, entry: ConfidenceSetSpec, derived: Sequence[str]) -> tuple[str, ...]:
    if set(entry.view) & set(derived) and set(entry.view) <= {*derived, *entry.names}:
        return entry.view
    weights = find_weights(spec)
    wanted = [name for name in (weights.forward, weights.slope, weights.backward) if name and name in derived]
    return tuple(wanted[:2]) if len(wanted) > 1 else ()


def _landmarks(
    request: SetRequest, result: SetResult, surface: Surface, progress: Progress, rough: bool
) -> tuple[tuple[Landmark, ...], list[str]]:
    shown = (result.restricted or result.sets)[0]
    if not isinstance(shown, GridSet) or len(surface.names) < 2:
        return (), []
    study, hypothesis = request.study, result.test.hypothesis
    ends = {name: (float(line[0]), float(line[-1])) for name, line in zip(surface.names, surface.axes, strict=True)}
    others = {name: shown.best.values[name] for name in hypothesis.names if name not in ends}
    count = _GUIDE_POINTS // (3 if rough else 1)
    plane = {name: np.linspace(*pair, count) for name, pair in ends.items()}
    design, landmarks, problems = study.design(request.spec), [], []
    for guide in dict.fromkeys(request.entry.guides):
        key = study.key("landmark", request.spec.core(), guide, ends, others, count)
        try:
            landmarks.append(
                study.memo.get(key, partial(landmark, guide, design, hypothesis, plane, others, progress), progress)
            )
        except WorkbenchError as error:
            problems.append(f"The {guide} guide cannot be drawn. {error}")
    problems += [] if rough else [_UNSEEN[each.guide] for each in landmarks if each.draws_nothing]
    return tuple(landmarks), problems
