"""The cloud of estimates over every combination of some choices, and which choice moves it most."""

import math
import re
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import product
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError, listing
from nkpc_engine.estimation.registry import method_of
from nkpc_engine.experiments.batches import parameters_of_interest
from nkpc_engine.experiments.many_fits import Estimates, fit_many
from nkpc_engine.experiments.many_intervals import (
    MOST_ROBUST_INTERVALS,
    RobustInterval,
    many_intervals,
    robust_parameters,
)
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.model.design import Design
from nkpc_engine.model.editing import rename_in_text, replace_series, series_used
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.requests.robustness import SweepSpec
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.subsample import standing_alone
from nkpc_engine.progress import Progress, silent
from nkpc_engine.prose import number_text

MOST_SPECIFICATIONS = 100_000
MOST_UNBATCHED = 10_000


class Axis(NamedTuple):
    """One choice and its alternatives."""

    kind: Literal["sample", "instruments", "replace", "estimator", "lags", "fixed"]
    title: str
    options: tuple[Any, ...]
    labels: tuple[str, ...]
    series: str = ""
    """The series that is replaced."""
    parameter: str = ""
    """The parameter that is fixed."""


class Influence(NamedTuple):
    """How far an estimate moves when one choice runs through its alternatives and the others stay as they are."""

    axis: Axis
    typical: float
    largest: float


@dataclass(frozen=True, eq=False)
class Sweep:
    """The rows run through the combinations in the order of `axes_of`, the last choice changing fastest."""

    model: ModelSpec
    request: SweepSpec
    estimates: Estimates
    robust: dict[str, tuple[RobustInterval, ...]] = field(default_factory=dict)

    @property
    def axes(self) -> list[Axis]:
        return axes_of(self.request)

    def levels(self) -> NDArray[np.int_]:
        """(axes, rows): the alternative that each row takes on each axis."""
        shape = [len(axis.options) for axis in self.axes]
        return np.indices(shape).reshape(len(shape), math.prod(shape))

    @property
    def usual_view(self) -> tuple[str, str]:
        """The parameters to plot, across and up. A fixed one that varies goes across."""
        names = parameters_of_interest(self.model)
        varied = [axis.parameter for axis in self.axes if axis.parameter]
        return varied[0] if varied else names[:2][-1], names[0]

    def colourings(self, across: str, up: str) -> list[str]:
        """The titles of the choices, the strongest first, less one that the plot already shows."""
        return [influence.axis.title for influence in self.influences(up) if influence.axis.parameter != across]

    def influences(self, name: str) -> list[Influence]:
        """On one parameter, the strongest first."""
        values = self.estimates.column(name).reshape([len(axis.options) for axis in self.axes])
        influences = []
        for index, axis in enumerate(self.axes):
            ranges = np.fmax.reduce(values, index) - np.fmin.reduce(values, index)
            ranges = np.atleast_1d(ranges)[np.atleast_1d(np.isfinite(values).sum(axis=index) > 1)]
            if len(ranges):
                influences.append(Influence(axis, float(np.median(ranges)), float(ranges.max())))
        return sorted(influences, key=lambda influence: -influence.typical)


def axes_of(request: SweepSpec) -> list[Axis]:
    sets, estimators, lags = request.instrument_sets, request.estimators, request.lags
    axes = [
        Axis("sample", "Sample", request.samples, tuple(map(sample_label, request.samples))),
        Axis("instruments", "Instruments", sets, tuple(map(instruments_label, sets))),
        *(Axis("replace", f"Measure of {name}", others, others, name) for name, others in request.replacements.items()),
        Axis("estimator", "Estimator", estimators, tuple(ESTIMATORS[name].title for name in estimators)),
        Axis("lags", "HAC lags", lags, tuple(map(str, lags))),
        *(
            Axis("fixed", f"Value of {symbol_text(name)}", values, tuple(map(value_label, values)), parameter=name)
            for name, values in request.fixed.items()
        ),
    ]
    return [axis for axis in axes if axis.options]


def value_label(value: float) -> str:
    return number_text(value, 6)


def sample_label(text: str) -> str:
    return "–".join(word for word in text.split() if word.lower() not in ("to", "-", "–"))


def instruments_label(entries: tuple[str, ...]) -> str:
    """Short, for a key: `pi(-1 to -4)` is `pi 1–4`."""
    text = ", ".join("const" if entry == "1" else entry for entry in entries)
    return (
        re.sub(r"\(-(\d+)(?: to -(\d+))?\)", lambda lags: " " + "–".join(filter(None, lags.groups())), text) or "None"
    )


def combinations(request: SweepSpec) -> int:
    return math.prod(len(axis.options) for axis in axes_of(request))


def is_batched(spec: ModelSpec, request: SweepSpec) -> bool:
    if request.fixed or spec.panel:
        return False
    return all(method_of(name).batch for name in request.estimators or (spec.estimator,))


def sweep(design: Design, request: SweepSpec, progress: Progress = silent) -> Sweep:
    """Estimate every combination. One that has no estimate keeps its row, with the reason."""
    _check(design, request)
    base, data = design.spec, design.data
    measures = []
    for chosen in product(*(others or (name,) for name, others in request.replacements.items())):
        progress(0)
        new_names = dict(zip(map(data.resolve, request.replacements), chosen, strict=True))
        rename = cache(partial(_renamed, data, new_names))
        measures.append((replace_series(base.replace(instruments=()), new_names, data), rename))
    methods = list(
        product(request.estimators or [base.estimator], [_with_lags(base, n) for n in request.lags or [None]])
    )
    held = {name: values for name, values in request.fixed.items() if values}
    fixings = [base.fixed | dict(zip(held, values, strict=True)) for values in product(*held.values())]
    specs = []
    for sample, entries in product(request.samples or [base.sample], request.instrument_sets or [base.instruments]):
        for spec, rename in measures:
            progress(0)
            varied = spec.replace(sample=sample, instruments=tuple(map(rename, entries)))
            specs += [
                varied.replace(estimator=estimator, covariance=choice, fixed=fixed)
                for (estimator, choice), fixed in product(methods, fixings)
            ]
    share = 0.2 if request.robust_test else 1.0
    estimates = fit_many(specs, design, lambda done: progress(share * done))
    robust = many_intervals(specs, design, request, lambda done: progress(share + (1 - share) * done))
    return Sweep(base, request, estimates, robust)


def row_model(result: Sweep, row: int, data: Dataset | None = None) -> ModelSpec:
    """One row of a sweep as a model of its own. Given the data, it sheds dummies and exclusions that do nothing."""
    new_names, spec = {}, result.model
    for axis, level in zip(result.axes, result.levels()[:, row], strict=True):
        option = axis.options[level]
        if axis.kind == "replace":
            new_names[data.resolve(axis.series) if data else axis.series] = option
        elif axis.kind == "lags":
            spec = spec.replace(covariance=_with_lags(spec, option))
        elif axis.kind == "fixed":
            spec = spec.replace(fixed=spec.fixed | {axis.parameter: option})
        else:
            spec = spec.replace(**{str(axis.kind): option})
    spec = replace_series(spec, new_names, data)
    return standing_alone(spec, data) if data else spec


def _renamed(data: Dataset, new_names: dict[str, str], entry: str) -> str:
    return rename_in_text(entry, lambda name: new_names.get(data.find(name) or name, name))


def _with_lags(spec: ModelSpec, lags: int | None) -> Covariance:
    """A number of lags means HAC, which in a panel is Driscoll and Kraay's, whatever kind the model has."""
    if lags is None:
        return spec.covariance
    kind = "driscoll-kraay" if spec.panel else "hac"
    return spec.covariance.replace(kind=kind, lags=lags, bandwidth=None, order=None, by=None)


def _check(design: Design, request: SweepSpec) -> None:
    count = combinations(request)
    batched = is_batched(design.spec, request)
    if count > (limit := MOST_SPECIFICATIONS if batched else MOST_UNBATCHED):
        raise InputError(
            f"The sweep '{request.name}' has {count:,} combinations, and the limit is {limit:,}"
            f"{'' if batched else ' where each is estimated alone'}. Leave out some alternatives."
        )
    intervals = count // max(len(request.estimators), 1) * len(robust_parameters(design, request))
    if intervals > MOST_ROBUST_INTERVALS:
        raise InputError(
            f"The sweep '{request.name}' needs {intervals:,} robust intervals, and the limit is "
            f"{MOST_ROBUST_INTERVALS:,}. Leave out some alternatives, or the robust test."
        )
    if free := [name for name in request.fixed if name not in design.spec.fixed]:
        raise InputError(f"The sweep '{request.name}' gives values for {listing(free)}, which the model does not fix.")
    data = design.data
    listed = tuple(entry for entries in request.instrument_sets for entry in entries)
    used = series_used(design.spec.replace(instruments=design.spec.instruments + listed))
    for name, others in request.replacements.items():
        try:
            if data.resolve(name) not in map(data.find, used):
                raise InputError(f"The model does not use '{name}'. Its series are {listing(used)}.")
            if sum(data.find(each) == data.find(name) for each in request.replacements) > 1:
                raise InputError(f"'{name}' is named twice.")
            for other in others:
                data.resolve(other)
        except InputError as error:
            raise InputError(f"In the sweep '{request.name}', under replace: {error}") from error
