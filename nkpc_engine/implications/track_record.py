"""Recursive out-of-sample forecasts, against the usual benchmarks."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, Index
from nkpc_engine.errors import InputError
from nkpc_engine.experiments.batches import is_quick
from nkpc_engine.experiments.many_fits import Estimates, fit_many
from nkpc_engine.formulas.parser import is_name
from nkpc_engine.implications.completed import CompletedSystem, parameters_only_in
from nkpc_engine.implications.estimated import EstimatedModel, UnfitSetting
from nkpc_engine.implications.simulation import from_data, simulate
from nkpc_engine.model.building import build_design
from nkpc_engine.model.editing import names_in_text
from nkpc_engine.model.sample import format_sample
from nkpc_engine.model.terms import Term, term_series
from nkpc_engine.progress import Progress, silent

HORIZONS = 8
Benchmark = Literal["random_walk", "average", "autoregression", "var"]
Forecaster = Benchmark | Literal["model"]
BENCHMARKS: tuple[Benchmark, ...] = ("random_walk", "average", "autoregression", "var")
_FEWEST_ORIGINS = 12
_FEWEST_TO_TEST = 4
"""Forecasts for each period of the horizon."""


class Schedule(NamedTuple):
    origins: Index
    """The rows from which forecasts are made."""
    every: int
    """The model is estimated again at every so many of them."""


class Contest(NamedTuple):
    """(HORIZONS,) each."""

    relative_error: Array
    """The model's root mean squared error over the benchmark's."""
    statistic: Array
    """Clark and West's. It has no p-value, since in samples of the usual size its test rejects far too often."""


@dataclass(frozen=True, eq=False)
class TrackRecord:
    schedule: Schedule
    forecasts: Mapping[Forecaster, Array]
    """(origins, HORIZONS). NaN at an origin where the model gave none."""
    outcomes: Array
    """Likewise. NaN past the sample and in excluded periods."""
    solved: int
    """At how many origins the solved model gave the expectations."""
    two_sided: tuple[str, ...]
    """The series that hold later data."""
    averaged: int
    """How many periods the average of the past holds."""

    @property
    def failures(self) -> int:
        return int(np.isnan(self.forecasts["model"][:, 0]).sum())

    @property
    def counts(self) -> Index:
        counts: Index = np.isfinite(self.outcomes + self.forecasts["model"]).sum(axis=0)
        return counts

    def error(self, name: Forecaster) -> Array:
        """(HORIZONS,): the root mean squared error."""
        with np.errstate(all="ignore"):
            return np.asarray(np.sqrt(np.nansum((self.outcomes - self.forecasts[name]) ** 2, axis=0) / self.counts))

    def against(self, name: Benchmark) -> Contest:
        """The free VAR contains the model, so there the statistic is for what the VAR adds, and not the reverse."""
        small, large = (self.outcomes - self.forecasts[name], self.outcomes - self.forecasts["model"])
        if name == "var":
            small, large = large, small
        origins = self.schedule.origins
        tests = [clark_west(small[:, step], large[:, step], origins, step + 1) for step in range(HORIZONS)]
        with np.errstate(all="ignore"):
            return Contest(self.error("model") / self.error(name), np.array(tests))


def clark_west(small: Array, large: Array, origins: Index, horizon: int) -> float:
    """Clark and West's (2007) statistic for what the larger model adds, from the two models' errors.

    The long-run variance has Bartlett weights over one and a half times the overlap, with Harvey, Leybourne and
    Newbold's (1997) correction for small samples.
    """
    loss = small * (small - large)
    known = np.isfinite(loss)
    loss, origins, count = loss[known], origins[known], int(known.sum())
    if count < max(_FEWEST_TO_TEST * horizon, _FEWEST_ORIGINS) or not loss.std():
        return np.nan
    weights = np.maximum(1 - np.abs(origins[:, None] - origins) / (1 + 1.5 * (horizon - 1)), 0)
    variance = (loss - loss.mean()) @ weights @ (loss - loss.mean()) / count
    correction = (count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count
    return float(loss.mean() * np.sqrt(count * correction / variance))


def schedule(model: EstimatedModel, first_origin: str | None) -> Schedule:
    """By default from the middle of the sample. An estimator that searches runs once a year."""
    design, rows, calendar = model.design, model.completed.var.rows, model.calendar
    needed = 2 * max(len(design.instruments), len(design.parameters), len(model.completed.var.layout.state))
    if len(rows) < needed + _FEWEST_ORIGINS + 1:
        raise InputError(
            f"The sample is too short for a track record: it has {len(rows)} observations, and needs {needed} to "
            f"estimate from and {_FEWEST_ORIGINS + 1} more to forecast."
        )
    earliest, latest = rows[needed - 1], rows[-1 - _FEWEST_ORIGINS]
    start = calendar.row(first_origin) if first_origin else np.clip(rows[len(rows) // 2], earliest, latest)
    if not earliest <= start <= latest:
        raise UnfitSetting(
            f"Forecasts from {first_origin} leave too few observations before or after it. Choose a first date from "
            f"{calendar.label(earliest)} to {calendar.label(latest)}."
        )
    quick = is_quick(design.equation, [design.spec.estimator])
    return Schedule(rows[rows >= start][:-1], 1 if quick else model.year)


def recursive_estimates(model: EstimatedModel, plan: Schedule, progress: Progress = silent) -> Estimates:
    """Each sample stops early enough for its leads to be known at the origin."""
    design = model.design
    reaches = [term_series(term, design.data).lookahead for term in design.instruments]
    reaches = [
        term.shift if reach == np.inf else reach for term, reach in zip(design.instruments, reaches, strict=True)
    ]
    lead = int(max(design.longest_lead, *reaches, 0))
    samples = [range(design.sample.start, origin + 1 - lead) for origin in plan.origins[:: plan.every]]
    specs = [design.spec.replace(sample=format_sample(rows, model.calendar)) for rows in samples]
    return fit_many(specs, build_design(design.spec, design.data), progress)  # with its terms as the user wrote them


def track_record(
    model: EstimatedModel, plan: Schedule, estimates: Estimates, progress: Progress = silent
) -> TrackRecord:
    design, origins, rows = model.design, plan.origins, model.design.sample_rows
    names = design.parameters.names
    theta = np.column_stack([estimates.column(name) for name in names])
    # A dummy that has not yet switched on has no estimate, and no effect on the forecast.
    idle = np.isin(names, parameters_only_in(design, model.roles.known))
    coefficients = model.system.coefficients(np.where(idle & np.isnan(theta), 0, theta))
    averaged = max(model.year, 4)
    values = design.data[model.roles.dependent].values
    predicted, solved = np.full((1 + len(BENCHMARKS), len(origins), HORIZONS), np.nan), 0
    for place, origin in enumerate(origins):
        progress(place / len(origins))
        then = coefficients[:, place // plan.every, None]
        if not np.isfinite(then).all():
            continue
        with suppress(InputError), np.errstate(all="ignore"):  # the VAR cannot be fitted to so few rows
            completed = model.completed_on(rows[rows <= origin])
            solvable = model.expectations != "var" and model.looks_ahead and model.is_linear
            is_solved = solvable and bool(completed.is_unique(then)[0])
            if is_solved or model.expectations != "model" or not model.looks_ahead:
                dynamics = completed.dynamics(then, is_solved)
                if model.refits_constant(dynamics, is_solved):
                    dynamics = completed.dynamics(then, is_solved, refit_constant=True)
                predicted[0, place] = simulate(dynamics, from_data(completed, origin + 1, HORIZONS, origin))[:, 0, 0, 0]
                predicted[1, place], predicted[2, place] = (
                    values[origin],
                    values[origin + 1 - averaged : origin + 1].mean(),
                )
                predicted[3:, place] = _linear_benchmarks(
                    model.alone.completed_on(rows[rows <= origin]) if model.system.has_several else completed, origin
                )
                solved += is_solved
    predicted[:, ~np.isfinite(predicted).all(axis=(0, 2))] = np.nan
    if np.isnan(predicted).all():
        causes = [*filter(None, estimates.faults), "The model has no unique stable solution."]
        raise InputError(f"The model gave a forecast at none of the {len(origins)} dates. {causes[0]}")
    targets = origins[:, None] + np.arange(1, HORIZONS + 1)
    outcomes = np.where(np.isin(targets, rows), values[np.minimum(targets, rows[-1])], np.nan)
    forecasters: tuple[Forecaster, ...] = ("model", *BENCHMARKS)
    forecasts = dict(zip(forecasters, predicted, strict=True))
    return TrackRecord(plan, forecasts, outcomes, solved, _two_sided(model), averaged)


def _linear_benchmarks(completed: CompletedSystem, origin: int) -> Array:
    """(2, HORIZONS): an autoregression with the VAR's lags and dummies, and the free VAR."""
    var = completed.var
    own_past = [index for index in var.regressors if not (slot := var.layout.state[index]) or slot[0] == 0]
    rules = np.zeros((len(var.layout.state), 2))
    rules[own_past, 0], rules[:, 1] = np.linalg.lstsq(var.state[:, own_past], var.current[:, 0])[0], completed.free[0]
    state, paths = np.repeat(completed.state_at(origin)[:, None], 2, axis=1), np.empty((2, HORIZONS))
    for step in range(HORIZONS):
        paths[:, step] = (rules * state).sum(axis=0)
        state = completed.solver.open_loop @ state
        state[0] = paths[:, step]
    return np.asarray(var.scales[0] * paths)


def _two_sided(model: EstimatedModel) -> tuple[str, ...]:
    """Anything else that is fitted to the whole sample counts too, unless it is a mean that a constant absorbs."""
    data, fits = model.design.data, ("hamilton_gap",) if model.has_constant else ("hamilton_gap", "demean")

    def is_fitted(name: str, seen: frozenset[str] = frozenset()) -> bool:
        formula = data[name].label if is_name(name) else name
        inputs = {data.find(used) for used in names_in_text(formula)} - seen - {name}
        return any(re.search(rf"\b{fit}\s*\(", formula, re.IGNORECASE) for fit in fits) or any(
            is_fitted(used, seen | {name}) for used in inputs if used and used in data.series
        )

    names = dict.fromkeys([*model.completed.var.variables, *(term.name for term in model.design.instruments)])
    return tuple(name for name in names if term_series(Term(name), data).lookahead == np.inf or is_fitted(name))
