"""A model's matrices on samples drawn from a true system."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nkpc_engine.arrays import Array, as_slice
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.periods import Calendar
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.experiments.data_generating_process import DataGeneratingProcess
from nkpc_engine.formulas.parser import is_name
from nkpc_engine.model.building import build_design
from nkpc_engine.model.compiling import compile_equations
from nkpc_engine.model.design import Design
from nkpc_engine.model.editing import names_in_text
from nkpc_engine.model.regression import Regressors, regressors_of
from nkpc_engine.model.sample import format_sample
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import CONSTANT, Term, parse_terms, term_series

_PRESAMPLE = 24  # the same for nearly all models, so that they are compared on the same samples
_ROOM_FOR_FORMULAS = 24


@dataclass(frozen=True, eq=False)
class Sampler:
    dgp: DataGeneratingProcess
    seed: int
    design: Design
    """On the first replication's sample."""

    @cached_property
    def regressors(self) -> Regressors:
        return regressors_of(self.design.equation, self.design.w, self.design.z)

    def paths(self, replications: range) -> Array:
        return self.dgp.paths(self.seed, replications, self.design.data.calendar.length)

    def moments(self, paths: Array) -> Moments:
        design = self.design
        w, z = self._columns(design.equation.terms, design.w, paths), self._columns(design.instruments, design.z, paths)
        return replace(Moments.of(design), w=w, z=z)

    def design_of(self, paths: Array, moments: Moments, index: int) -> Design:
        return replace(self.design, data=self._data(paths[index]), w=moments.w[index], z=moments.z[index])

    def _data(self, path: Array) -> Dataset:
        data = self.design.data
        return replace(data, series={**data.series, **_series(self.dgp, path)})

    def _columns(self, terms: Sequence[Term], first: Array, paths: Array) -> Array:
        variables, rows = self.dgp.system.variables, self.design.kept
        columns = np.empty((len(paths), len(terms), len(rows)))
        for index, term in enumerate(terms):
            if term.name in variables:
                columns[:, index] = paths[:, as_slice(rows + term.shift), variables.index(term.name)]
            elif any(self.design.data.find(name) in variables for name in names_in_text(term.name)):
                columns[:, index] = [term_series(term, self._data(path)).values[rows] for path in paths]
            else:
                columns[:, index] = first[:, index]
        return columns.mT


def sampler_of(
    dgp: DataGeneratingProcess, spec: ModelSpec, periods: int, seed: int, like: Design | None = None
) -> Sampler:
    """For samples with `periods` observations. A model that does not suit the system is an InputError.

    With `like`, the samples take that design's dates, and the series that the system lacks take its values.
    """
    equations, instruments = compile_equations(spec, None), parse_terms(spec.instruments)
    terms = [*(term for equation in equations for term in equation.terms), *instruments]
    room = _ROOM_FOR_FORMULAS * any(term != CONSTANT and not is_name(term.name) for term in terms)
    before = max(_PRESAMPLE, room - min(term.shift for term in terms))
    length = before + periods + room + max(0, *(term.shift for term in terms))
    series = _series(dgp, dgp.paths(seed, range(1), length)[0])
    calendar = Calendar(None, 1, length)
    if like is not None:
        offset, real = like.rows.start - before, like.data
        calendar = Calendar(real.calendar.frequency, real.calendar.start + offset, length)
        for name in real.series.keys() & {real.find(name) for term in terms for name in names_in_text(term.name)}:
            padded = np.pad(real[name].values, length, constant_values=np.nan)
            series.setdefault(name, replace(real[name], values=padded[length + offset :][:length]))
    rows = range(before, before + periods)
    return Sampler(
        dgp, seed, build_design(spec.replace(sample=format_sample(rows, calendar)), Dataset(calendar, series))
    )


def _series(dgp: DataGeneratingProcess, path: Array) -> dict[str, Series]:
    return {name: Series(values) for name, values in zip(dgp.system.variables, path.T, strict=True)}
