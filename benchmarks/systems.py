"""The split by cause of the four-equation system: after an edit, and with its bands against a loop over the draws."""

from dataclasses import replace
from itertools import count

import numpy as np

from benchmarks.measure import Row, in_turns, seconds, speed_up
from benchmarks.systems_coverage import PERIODS, WAGE_PRICE, system_study
from nkpc_engine.analysis.system_edits import Ends, with_system_sample
from nkpc_engine.analysis.systems import SystemRequest
from nkpc_engine.arrays import Array
from nkpc_engine.implications.bands import DRAWS, Bands
from nkpc_engine.implications.causes import Causes, causes
from nkpc_engine.model.terms import CONSTANT
from nkpc_engine.report.implications.causes import causes_account

LOOPED = 100


def by_loop(split: Causes, draws: Array) -> Array:
    """(draws, causes, periods): each cause's part of inflation, by one simulation after another in plain numpy."""
    system, completed, rows = split.model.system, split.model.completed, split.rows
    names, explained = completed.var.variables, completed.explained
    depth = max(-term.shift for term in system.terms)
    parts = []
    for coefficients in system.coefficients(draws).T:
        lags, constants = np.zeros((explained, depth + 1, len(names))), np.zeros(explained)
        for equation, term, value in zip(system.owners, system.terms, coefficients, strict=True):
            if term == CONSTANT:
                constants[equation] = value
            else:
                lags[equation, depth + term.shift, names.index(term.name)] = value
        inverse, paths = np.linalg.inv(lags[:, -1, :explained]), []
        for held in (None, *split.baselines):
            path = completed.values[rows[0] - depth : rows[-1] + 1].copy()
            path[depth:, :explained] = 0
            if held is not None:
                path[depth:, names.index(held)] = split.baselines[held].value
            for period in range(len(rows)):
                gaps = constants + lags.reshape(explained, -1) @ path[period : period + depth + 1].ravel()
                path[period + depth, :explained] = -inverse @ gaps
            paths.append(path[depth:, 0])
        parts.append(paths[0] - np.array(paths[1:]))
    return np.array(parts)


def run(scale: int) -> list[Row]:
    study = system_study(WAGE_PRICE, np.random.default_rng(0), PERIODS * scale)
    system, data = study.analysis.system[0], study.data()
    asked = system.decomposition.replace(start=data.calendar.label(data.calendar.length - 15))
    model = SystemRequest(study, system).model()
    split, draws = causes(model, asked, False, Bands(model.system, 0.95)), Bands(model.system).draws
    assert split.shown.usual is not None
    ends = np.quantile(by_loop(split, draws), [0.025, 0.975], axis=0)
    assert np.allclose(ends, split.shown.usual[:, 1 : 1 + len(split.baselines)], atol=0.02)
    ours, theirs = in_turns(
        lambda: causes(model, asked, False, Bands(model.system, 0.95)), lambda: by_loop(split, draws[:LOOPED])
    )
    edits = count()

    def after_an_edit() -> object:
        """A new sample, which makes all four equations be estimated again."""
        ends = Ends(13 + next(edits) % 40, data.calendar.length - 1 - next(edits) // 40)
        edited = replace(study, analysis=with_system_sample(study.analysis, system, ends, data))
        return causes_account(SystemRequest(edited, system, banded=False).causes())

    return [
        speed_up(f"Bands of the split by cause, from {DRAWS:,} draws", ours, theirs * DRAWS / LOOPED, "a loop", 20),
        Row(
            "From an edit of all four equations to the split by cause", 1000 * seconds(after_an_edit), "ms", at_most=100
        ),
    ]
