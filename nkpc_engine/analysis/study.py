"""An analysis with its data files: all that any result depends on."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from nkpc_engine.analysis.memo import Memo
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.loading import join_sources, reading_of
from nkpc_engine.data.parsed import Files, Reading, source_fingerprint, stored_reading
from nkpc_engine.data.periods import UnreadablePeriod
from nkpc_engine.data.series import with_formulas
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import EstimationError, InputError, WorkbenchError
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.registry import estimate
from nkpc_engine.model.building import build_design, idle_exclusions
from nkpc_engine.model.design import Design
from nkpc_engine.model.estimators import EstimatorName
from nkpc_engine.model.recommendation import USUAL_TEST, recommended_test, with_panel_settings, with_tests_named
from nkpc_engine.model.requests.sets import RobustTestName
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import Progress, part, silent
from nkpc_engine.values import to_plain


@dataclass(frozen=True, eq=False)
class Column:
    """One model by one estimator: a fit, or the reason why there is none."""

    spec: ModelSpec
    estimator: EstimatorName
    design: Design | None
    fit: Fit | None
    error: WorkbenchError | None


@dataclass(frozen=True, eq=False)
class Study:
    """A snapshot that any thread may compute from. Snapshots share a memo, so an edit recomputes what it changed."""

    analysis: Analysis = field(default_factory=Analysis)
    files: Files = field(default_factory=dict)
    memo: Memo = field(default_factory=Memo)
    given: Dataset | None = None
    """Data handed over by a program, in place of the analysis's sources."""

    @cached_property
    def sources_key(self) -> str:
        contents = [source_fingerprint(source, self.files) for source in self.analysis.data]
        # A project renames the files that it holds, which must not orphan its stored results.
        sources = [source.without_unkept().replace(file=None) for source in self.analysis.data]
        return result_key("sources", sources, contents)

    @cached_property
    def data_key(self) -> str:
        identities = [list(system.identities.items()) for system in self.analysis.system if system.identities]
        # Results hold their data, and their figures are worded from it.
        descriptions = [self.analysis.descriptions] if self.analysis.descriptions else []
        return result_key("data", self.sources_key, self.analysis.series, *identities, *descriptions)

    def key(self, kind: str, *inputs: Any) -> str:
        """Names a result that depends on the data and on these values."""
        return result_key(kind, self.data_key, *inputs)

    def imported(self, progress: Progress = silent) -> Dataset:
        """The sources joined, before any formula."""
        if self.given is not None:
            return self.given
        # Messages name the files, so this memo's key holds their names too.
        key = result_key("imported", self.sources_key, self.analysis.data)
        return self.memo.get(key, lambda: join_sources(self.analysis.data, self.readings(progress)), progress)

    def readings(self, progress: Progress = silent) -> list[Reading]:
        sources = self.analysis.data
        return [self.reading(source, part(progress, index, len(sources))) for index, source in enumerate(sources)]

    def reading(self, source: DataSource, progress: Progress = silent) -> Reading:
        """A source's series as parsed. Raises InputError."""
        if stored := stored_reading(source, self.files):
            return stored
        key = _reading_key(source, source_fingerprint(source, self.files))
        return self.memo.get(key, lambda: reading_of(source, self.files, progress), progress)

    def remember(self, source: DataSource, reading: Reading) -> None:
        """Takes a reading of a file's bytes that was made elsewhere, as for a preview."""
        self.memo.put(_reading_key(source, reading.fingerprint), reading)

    def data(self, progress: Progress = silent) -> Dataset:
        imported = self.imported(progress)
        formulas = self.analysis.series | self.identity_series

        def build() -> Dataset:
            return with_formulas(replace(imported, descriptions=self.analysis.descriptions), formulas, progress)

        return self.memo.get(self.data_key, build, progress)

    @property
    def known_data(self) -> Dataset | None:
        """The data, if they have been read. For the window's thread, which must not wait for them."""
        data: Dataset | None = self.memo.peek(self.data_key)
        return data

    @property
    def identity_series(self) -> dict[str, str]:
        """The identities whose series the data lack. Their formulas supply the past too."""
        formulas: dict[str, str] = {}
        for system in self.analysis.system:
            for name, formula in system.identities.items():
                if name not in self.analysis.series and not self.imported().has(name):
                    formulas.setdefault(name, formula)
        return formulas

    def of_model(self, spec: ModelSpec) -> "Study":
        """With this model alone. The series that its systems' identities supply stay, as formulas."""
        series = self.analysis.series | self.identity_series
        return replace(self, analysis=self.analysis.replace(series=series, model=(spec,), system=(), simulation=()))

    def design(self, spec: ModelSpec, progress: Progress = silent) -> Design:
        """The design of `spec.core()`. Raises InputError."""
        core, data = spec.core(), self.data(progress)
        with self.naming_mixed_frequencies():
            return self.memo.get(self.key("design", core), lambda: _checked_design(core, data), progress)

    @contextmanager
    def naming_mixed_frequencies(self) -> Iterator[None]:
        """A date stops making sense when a coarser source joins the data, so say which one did."""
        try:
            yield
        except UnreadablePeriod as error:
            frequencies = [reading.frequency for reading in self.readings()]
            if len(set(frequencies)) < 2:
                raise
            coarsest = self.analysis.data[frequencies.index(self.data().calendar.frequency)]
            raise InputError(
                f"{error} The sources mix frequencies, so all are brought to that of {coarsest.title}."
            ) from error

    def test_name(self, spec: ModelSpec, progress: Progress = silent) -> RobustTestName:
        """The model's own robust test. Raises InputError if it names none and has no design."""
        return spec.robust_test or recommended_test(self.design(spec, progress))

    def with_tests_named(self, progress: Progress = silent) -> "Study":
        """With every model's robust tests and a panel's settings written out, as a file and the window have them."""
        models = []
        for spec in self.analysis.model:
            try:
                test = self.test_name(spec, progress)
                if self.imported(progress).units:
                    spec = with_panel_settings(spec, self.design(spec, progress))
            except InputError:
                test = spec.robust_test or USUAL_TEST
            models.append(with_tests_named(spec, test))
        return replace(self, analysis=self.analysis.replace(model=tuple(models)))

    def fit(self, spec: ModelSpec, progress: Progress = silent) -> Fit:
        """By the model's main estimator. Raises InputError or EstimationError."""
        return self._fit(self.design(spec, progress), progress)

    def _fit(self, design: Design, progress: Progress) -> Fit:
        return self.memo.get(self.key("fit", design.spec), lambda: estimate(design, progress), progress)

    def column(self, spec: ModelSpec, estimator: EstimatorName | None = None, progress: Progress = silent) -> Column:
        """Never raises: the fault is in the column."""
        core, design = spec.core(estimator), None
        try:
            design = self.design(core, progress)
            return Column(spec, core.estimator, design, self._fit(design, progress), None)
        except (InputError, EstimationError) as error:
            return Column(spec, core.estimator, design, None, error.with_traceback(None))

    def columns(self, spec: ModelSpec, progress: Progress = silent) -> tuple[Column, ...]:
        """The model by each of its estimators, the main one first."""
        names = spec.estimators
        return tuple(self.column(spec, name, part(progress, index, len(names))) for index, name in enumerate(names))


def _reading_key(source: DataSource, fingerprint: str) -> str:
    return result_key("reading", source.file, source.reading_settings, fingerprint)


def _checked_design(spec: ModelSpec, data: Dataset) -> Design:
    """A window or a regime may miss an excluded period, but in the user's own model that is a slip."""
    if spec.unit is not None and not data.units:
        raise InputError(f"The model is for the unit '{spec.unit}', but the data are not a panel.")
    design = build_design(spec, data)
    if idle := idle_exclusions(spec, data):
        raise InputError(
            f"The excluded period {idle[0]} lies outside the sample, {design.first} to {design.sample_end}, so it "
            "leaves nothing out. Remove it, or widen the sample."
        )
    return design


def result_key(kind: str, *inputs: Any) -> str:
    """`kind:digest`, the same on every machine for equal inputs."""
    # Reading every number back as a float makes 1 and 1.0 one key, as they are one value.
    canonical = json.dumps(json.loads(json.dumps(to_plain(inputs)), parse_int=_as_number))
    return f"{kind}:{hashlib.sha256(canonical.encode()).hexdigest()[:32]}"


def _as_number(digits: str) -> float | int:
    return float(digits) if len(digits) < 16 else int(digits)
