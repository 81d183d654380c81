"""Robust tests and confidence sets, from a study. Nothing here needs an estimate."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import isinf, prod

from nkpc_engine.analysis.allowed import OneSet, Range, RobustIntervals
from nkpc_engine.analysis.meanings import headline, testable
from nkpc_engine.analysis.study import Study
from nkpc_engine.diagnostics.estimated_equation import EstimatedEquation
from nkpc_engine.diagnostics.validity import filtered_j
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.inversion import Pieces
from nkpc_engine.estimation.statistic import Outcome
from nkpc_engine.inference.grid import Grid, check_size, evaluate_grid
from nkpc_engine.inference.grid_range import (
    GridRange,
    affordable_count,
    interval_range,
    is_costly_to_frame,
    is_instant,
    rough_range,
    set_range,
)
from nkpc_engine.inference.intervals import Intervals, accepted_pieces, bound_ends, invert, pieces_within
from nkpc_engine.inference.registry import PointResult, point_test, robust_test, slopes
from nkpc_engine.inference.statistics import RobustTest
from nkpc_engine.inference.summary import GridSet, summarise
from nkpc_engine.model.plausible import plausible_ranges, theory_ranges
from nkpc_engine.model.requests.sets import Axis, ConfidenceSetSpec, Method, PointTestSpec, RobustTestName
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import Progress, part, silent

LEVELS = (0.68, 0.8, 0.9, 0.95, 0.99)
"""Intervals are found at all of these at once, so that changing the level costs nothing."""
TABLE_LEVEL = 0.95
LARGE_GRID = 1_100_000
_LATEST_LARGE_GRID = "latest-large-grid"

IsStrong = Callable[[Progress], bool | None]
"""Says whether the model is strongly identified. That takes the diagnostics, so it is asked only if it matters."""


@dataclass(frozen=True, eq=False)
class SetResult:
    spec: ConfidenceSetSpec
    sets: tuple[GridSet, ...] | tuple[Intervals, ...]
    """By the entry's test, then by each overlay."""
    restricted: tuple[GridSet, ...]
    """The same over the part of the grid that `within` names, if it names one."""
    reach: Mapping[str, Pieces]
    """The whole set's projections, where an automatic range has shown them."""
    plausible: Mapping[str, tuple[float, float]]
    theory: Mapping[str, tuple[float, float]]
    single: RobustIntervals | None = None
    """Beside a set of one or two parameters by the model's own test: the table's sets for each alone."""
    strong: bool | None = None
    """For a set that says little: whether the diagnostics find the parameters strongly identified."""
    j_test: Outcome | None = None
    """The diagnostics' filtered J, beside a test that cannot reject the model itself."""

    @property
    def test(self) -> RobustTest:
        return self.sets[0].test

    @property
    def whole(self) -> Mapping[str, Pieces]:
        """The projections that are known over all values, and not only on a grid."""
        main = self.sets[0]
        return {main.name: main.pieces[self.spec.level]} if isinstance(main, Intervals) else self.reach

    @property
    def says_little(self) -> bool:
        return any(self.leaves_open(name, pieces) for name, pieces in self.whole.items())

    def leaves_open(self, name: str, pieces: Pieces) -> bool:
        """Whether these values of a parameter are unbounded, or hold all the plausible ones."""
        first, last = self.plausible.get(name, self.test.hypothesis.bounds(name))
        return any(isinf(high - low) or (low <= first and last <= high) for low, high in pieces)


@dataclass(frozen=True, eq=False)
class Inference:
    point_tests: Mapping[str, PointResult]
    confidence_sets: Mapping[str, SetResult]


def model_inference(
    study: Study, spec: ModelSpec, progress: Progress = silent, strong: IsStrong | None = None
) -> Inference:
    """Every test and set that the model lists."""
    entries: list[PointTestSpec | ConfidenceSetSpec] = [*spec.point_test, *spec.confidence_set]
    tests, sets = {}, {}
    for listed in spec.confidence_set:
        check_size(listed.grid)
    for index, entry in enumerate(entries):
        step = part(progress, index, len(entries))
        try:
            if isinstance(entry, PointTestSpec):
                tests[entry.name] = tested_point(study, spec, entry, step)
            else:
                sets[entry.name] = confidence_set(study, spec, entry, step, strong)
        except InputError as error:
            raise InputError(f"In '{entry.name}': {error}") from error
    return Inference(tests, sets)


def tested_point(study: Study, spec: ModelSpec, entry: PointTestSpec, progress: Progress = silent) -> PointResult:
    design = study.design(spec, progress)
    test = entry.test or study.test_name(spec, progress)
    key = study.key("point-test", spec.core(), entry.at, test, entry.method, entry.order)
    return study.memo.get(key, lambda: point_test(design, entry.at, test, entry.method, entry.order), progress)


def model_theory(study: Study, spec: ModelSpec) -> dict[str, Range]:
    """Theory's range for each parameter that has one."""
    key = study.key("theory", spec.core(), spec.template)
    return study.memo.get(key, lambda: theory_ranges(spec, study.design(spec).data), silent)


def robust_intervals(
    study: Study,
    spec: ModelSpec,
    level: float = TABLE_LEVEL,
    test: RobustTestName | None = None,
    progress: Progress = silent,
    names: Sequence[str] = (),
) -> RobustIntervals:
    """The sets of some parameters, or else of every slope, by the model's own test unless another is named.

    Each is remembered on its own, so the table, the verdict and the picture all show the same one.
    """
    design, name_of_test = study.design(spec, progress), test or study.test_name(spec, progress)
    names, theory = names or slopes(design), model_theory(study, spec)
    if not names:
        raise InputError("The equation has no slope to test.")
    # Whether theory's range is rejected must not depend on which parameters were asked about.
    deciding = [name for name in (theory if design.equation.affine else headline(spec)) if name in theory]
    deciding = [name for name in deciding if name in (*testable(spec).free, *testable(spec).reduced)]
    requests = {
        name: SetRequest(study, spec, ConfidenceSetSpec(name, name_of_test, level, parameter=name))
        for name in (*names, *deciding)
    }
    unrestricted, within = {}, {}
    for index, (name, request) in enumerate(requests.items()):
        unrestricted[name] = request.one_set(theory, part(progress, 2 * index, 2 * len(requests)))
        if theory:
            within[name] = request.one_set_within(theory, part(progress, 2 * index + 1, 2 * len(requests)))
    is_empty = not all(within[name].pieces for name in deciding)
    held = {other for name in (requests if is_empty else names) if theory for other in (name, *within[name].held)}
    return RobustIntervals(
        {name: unrestricted[name] for name in names},
        requests[names[-1]].test(name_of_test, progress),
        level,
        {name: ends for name, ends in theory.items() if name in held},
        {name: within[name] for name in names if held & theory.keys()},
        is_empty,
    )


def confidence_set(
    study: Study, spec: ModelSpec, entry: ConfidenceSetSpec, progress: Progress = silent, strong: IsStrong | None = None
) -> SetResult:
    entry = entry.replace(test=entry.test or study.test_name(spec, progress))
    request, waiting = SetRequest(study, spec, entry), part(progress, 99, 100)
    if entry.parameter is None:
        result = request.on_grids(request.grids(progress), progress)
        if result.reach:
            result = replace(result, reach=request.exact_reach(waiting))
    else:
        names = request.test_names
        inverted = (request.intervals(name, part(progress, index, len(names))) for index, name in enumerate(names))
        result = SetResult(entry, tuple(inverted), (), {}, plausible_ranges(spec), model_theory(study, spec))
    is_own = (entry.test, entry.method, entry.order) == (study.test_name(spec), None, None)
    if is_own and len(entry.names) <= 2 and entry.level == TABLE_LEVEL:
        result = replace(result, single=robust_intervals(study, spec, progress=waiting, names=entry.names))
    if result.test.needs_j_test:
        result = replace(result, j_test=filtered_j(EstimatedEquation.of(study.design(spec), None)))
    return replace(result, strong=strong(waiting)) if strong and result.says_little else result


@dataclass(frozen=True)
class SetRequest:
    """The steps towards one set. Each is remembered without the level, which is applied last."""

    study: Study
    spec: ModelSpec
    entry: ConfidenceSetSpec

    @property
    def main_test(self) -> RobustTestName:
        return self.entry.test or self.study.test_name(self.spec)

    @property
    def test_names(self) -> tuple[RobustTestName, ...]:
        return tuple(dict.fromkeys((self.main_test, *self.entry.overlays)))

    def test(self, name: RobustTestName, progress: Progress) -> RobustTest:
        study, entry, design = self.study, self.entry, self.study.design(self.spec, progress)

        def build() -> RobustTest:
            """Tests that partial out the same regressors share their tables."""
            test = robust_test(design, entry.names, name, self._method(name), entry.order)
            hypothesis = test.hypothesis
            key = study.key(
                "hypothesis", self.spec.core(), name, entry.order, hypothesis.model.names, hypothesis.replaced
            )
            return replace(test, hypothesis=study.memo.get(key, lambda: hypothesis, progress).on(entry.names))

        return study.memo.get(self._key("robust-test", name), build, progress)

    def intervals(self, name: RobustTestName, progress: Progress) -> Intervals:
        test, levels = self.test(name, progress), self._levels
        return self.study.memo.get(
            self._key("intervals", name, levels), lambda: invert(test, levels, progress), progress
        )

    def one_set(self, theory: Mapping[str, Range], progress: Progress) -> OneSet:
        """One parameter's set at the entry's level alone, which is quicker than `intervals`."""
        name, level = self.main_test, self.entry.level
        test = self.test(name, progress)

        def compute() -> OneSet:
            return _one_set(test, accepted_pieces(test, level, progress), level, theory)

        return self.study.memo.get(self._key("pieces", name, level, theory), compute, progress)

    def one_set_within(self, theory: Mapping[str, Range], progress: Progress) -> OneSet:
        """The same with every parameter held to its range."""
        name, level = self.main_test, self.entry.level

        def compute() -> OneSet:
            test = robust_test(self.study.design(self.spec), self.entry.names, name, within=theory)
            held = [other for other in test.hypothesis.parameters.names if other in theory and test.holds_others]
            unrestricted = {
                other: replace(self, entry=self.entry.replace(parameter=other)).one_set(theory, progress).pieces
                for other in (*self.entry.names, *held)
            }
            return _one_set(test, pieces_within(test, unrestricted, level, progress), level, theory)

        return self.study.memo.get(self._key("pieces-within", name, level, theory), compute, progress)

    def frame(self, progress: Progress) -> GridRange:
        name, plausible = self.main_test, self._plausible
        if (parameter := self.entry.parameter) is not None:
            return GridRange({parameter: interval_range(self.intervals(name, progress), plausible.get(parameter))}, {})
        test = self.test(name, progress)

        def compute() -> GridRange:
            return set_range(test, progress, plausible, self._panel_errors(progress))

        return self.study.memo.get(self._key("frame", name, plausible), compute, progress)

    def _panel_errors(self, progress: Progress) -> dict[str, float]:
        """A panel's standard errors, which are often many times the iid ones."""
        fit = self.study.column(self.spec, progress=progress).fit if self.study.design(self.spec).panel else None
        errors = {name: estimate.std_error for name, estimate in fit.estimates.items()} if fit else {}
        return {name: error for name, error in errors.items() if error and error > 0}

    def exact_reach(self, progress: Progress) -> Mapping[str, Pieces]:
        name, level = self.main_test, self.entry.level
        frame, test = self.frame(progress), self.test(name, progress)
        key = self._key("reach", name, level)
        return self.study.memo.get(key, lambda: frame.exact_reach(test, level, progress), progress)

    def axes(self, name: RobustTestName, progress: Progress, share: float | None = None) -> dict[str, Axis]:
        """The grid for one of the tests or, with `share`, a coarser one that takes that share of the usual time."""
        entry = self.entry
        check_size(entry.grid)
        if entry.grid and not share:
            return entry.grid
        count = affordable_count(self.test(name, progress), share or 1)
        if entry.grid:
            return {key: (first, last, min(stated, count)) for key, (first, last, stated) in entry.grid.items()}
        ranges = {**self.frame(progress).ranges, **entry.ranges}
        return {key: (*ranges[key], count) for key in entry.names}

    def grids(self, progress: Progress, share: float | None = None) -> tuple[Grid, ...]:
        steps = len(self.test_names)
        return tuple(
            self._grid(name, share, part(progress, index, steps)) for index, name in enumerate(self.test_names)
        )

    def is_known(self, progress: Progress = silent) -> bool:
        """Whether every full grid has been computed. For a stated grid, asking computes nothing."""
        keys = (self._key("grid", name, self.axes(name, progress)) for name in self.test_names)
        return all(self._remembered(key) is not None for key in keys)

    def is_quick(self, progress: Progress) -> bool:
        """Whether the full grids are known or all but free."""
        sizes = {name: check_size(self.axes(name, progress)) for name in self.test_names}
        return self.is_known(progress) or all(is_instant(self.test(name, progress), sizes[name]) for name in sizes)

    def without_waiting(self, progress: Progress) -> "SetRequest":
        """A plain grid stands in for exact intervals, and a rough range for a costly one, until those are known."""
        entry, memo = self.entry, self.study.memo
        known = (
            self._key("intervals", self.main_test, self._levels),
            self._key("frame", self.main_test, self._plausible),
        )
        if entry.grid or memo.peek(known[entry.parameter is None]):
            return self
        test, plain = self.test(self.main_test, progress), entry.replace(parameter=None, parameters=entry.names)
        if is_costly_to_frame(test):
            ranges = rough_range(test) | entry.ranges
            plain = plain.replace(
                parameters=(), grid={key: (*ranges[key], affordable_count(test)) for key in entry.names}
            )
        return replace(self, entry=plain)

    def on_grids(self, grids: tuple[Grid, ...], progress: Progress) -> SetResult:
        entry, waiting = self.entry, part(progress, 99, 100)
        sets = tuple(summarise(grid, entry.level, waiting) for grid in grids)
        within = {name: ends for name, ends in entry.within.items() if name in entry.names}
        restricted = tuple(summarise(grid.within(within), entry.level, waiting) for grid in grids if within)
        reach = {} if entry.grid else self.frame(progress).reach(grids[0].test, entry.level)
        return SetResult(entry, sets, restricted, reach, self._plausible, model_theory(self.study, self.spec))

    def _grid(self, name: RobustTestName, share: float | None, progress: Progress) -> Grid:
        test, axes = self.test(name, progress), self.axes(name, progress, share)
        key, memo = self._key("grid", name, axes), self.study.memo
        if share:
            return self._remembered(self._key("grid", name, self.axes(name, progress))) or evaluate_grid(
                test, axes, progress
            )
        if prod(count for _, _, count in axes.values()) <= LARGE_GRID:
            return memo.get(key, lambda: evaluate_grid(test, axes, progress), progress)
        # Large grids would soon fill the memory, so each place in the list of tests keeps only its latest.
        grid = self._remembered(key) or evaluate_grid(test, axes, progress)
        memo.put(f"{_LATEST_LARGE_GRID}:{self.test_names.index(name)}", {key: grid})
        return grid

    def _remembered(self, key: str) -> Grid | None:
        large = (self.study.memo.peek(f"{_LATEST_LARGE_GRID}:{place}") for place in range(len(self.test_names)))
        grid: Grid | None = next((held[key] for held in large if held and key in held), self.study.memo.peek(key))
        return grid

    @cached_property
    def _plausible(self) -> dict[str, tuple[float, float]]:
        return plausible_ranges(self.spec)

    @property
    def _levels(self) -> list[float]:
        return sorted({*LEVELS, self.entry.level})

    def _key(self, kind: str, name: RobustTestName, *more: object) -> str:
        return self.study.key(
            kind, self.spec.core(), self.entry.names, name, self._method(name), self.entry.order, *more
        )

    def _method(self, name: RobustTestName) -> Method | None:
        """An overlay takes its own default."""
        return self.entry.method if name == self.main_test else None


def _one_set(test: RobustTest, pieces: Pieces, level: float, theory: Mapping[str, Range]) -> OneSet:
    loose = {end.value: end.parameters for end in bound_ends(test, pieces, level, theory) if end.open_without}
    return OneSet(pieces, test.hypothesis.bounds(test.hypothesis.names[0]), loose, tuple(test.hypothesis.narrowed))
