"""Tables and JSON for a true system's roots and population figures."""

import math
from typing import Any

import numpy as np

from nkpc_engine.expectations.solver import Solution
from nkpc_engine.experiments.population import PopulationFigures, PopulationIdentification, PopulationMap
from nkpc_engine.experiments.true_parameters import case_labels, parameter_title
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.prose import number_text
from nkpc_engine.report.table import Cell, Number, Table, count

WEAK_BELOW = 10
_MOST_ROOTS = 8
_VERDICTS = {"unique": "unique", "indeterminate": "many", "no-stable-solution": "no solution", "": "invalid"}
_CONCENTRATION = (
    "Strength is what the instruments explain relative to the noise, over the whole sample and in the direction where "
    f"they explain least: the concentration parameter μ² (Mavroeidis 2004a). Below about {WEAK_BELOW} they are weak."
)
_SUNSPOT = (
    "Where a system has many stable solutions, the one used has self-fulfilling (sunspot) shocks to expectations."
)


def solution_json(solution: Solution) -> dict[str, Any]:
    return {"determinacy": solution.determinacy, "root_moduli": solution.root_moduli, "stationary": solution.stationary}


def strength_json(strength: PopulationIdentification | None, periods: int) -> dict[str, Any]:
    concentration = strength.concentration.get(periods) if strength else None
    misspecification = strength.misspecification.get(periods) if strength else None
    return {
        "concentration": concentration and concentration.value,
        "misspecification": misspecification and misspecification.value,
        "pseudo_true": misspecification and misspecification.pseudo_true,
        "j_power": misspecification and misspecification.power,
        "population_note": (strength and strength.fault) or None,
    }


def map_json(result: PopulationMap) -> dict[str, Any]:
    return {"values": result.spec.vary, "determinacy": result.determinacy, "concentration": result.concentration}


def population_tables(result: PopulationFigures) -> list[Table]:
    return [_roots_table(result), *([_strength_table(result)] if result.strengths else [])]


def map_table(result: PopulationMap, model: str | None) -> Table:
    """The first varied number runs down the rows, and any second one across."""
    (down, values), *rest = result.spec.vary.items()
    verdicts = result.determinacy.reshape(len(values), -1)
    strengths = result.concentration[model].reshape(verdicts.shape) if model else np.full(verdicts.shape, np.nan)
    rows = tuple(
        (
            number_text(value, 6),
            *(_VERDICTS[verdict] if math.isnan(size) else _size(size) for verdict, size in zip(*row, strict=True)),
        )
        for value, *row in zip(values, verdicts.tolist(), strengths.tolist(), strict=True)
    )
    what = f"instrument strength, {model}, T = {result.spec.periods}" if model else "where the solution is unique"
    header = (
        parameter_title(down),
        *([number_text(value, 6) for value in rest[0][1]] if rest else ["Strength" if model else "Solution"]),
    )
    notes = [f"Columns: {parameter_title(rest[0][0])}."] if rest else []
    notes += [_CONCENTRATION] if model else []
    if model and (verdicts == "indeterminate").any():
        notes.append(_SUNSPOT)
    return Table(f"{result.spec.name}: {what}", header, rows, (" ".join(notes),) if notes else ())


def _size(value: float) -> Number:
    """Below any use, digits would only show rounding."""
    return Number(value if value > 1e-12 else 0.0)


def _roots_table(result: PopulationFigures) -> Table:
    spec = result.spec
    labels = [(label,) for label in case_labels(spec)] if spec.cases else [()]
    rows = []
    for label, solution in zip(labels, result.solutions, strict=True):
        moduli = [f"{modulus:.3f}" for modulus in solution.root_moduli]
        roots = ", ".join(moduli[:_MOST_ROOTS])
        if len(moduli) > _MOST_ROOTS:
            roots += f" and {len(moduli) - _MOST_ROOTS} smaller"
        rows.append((*label, solution.statement, roots or "none"))
    notes = ["The moduli of the finite, non-zero roots. One above 1 is explosive."]
    if any(solution.determinacy == "indeterminate" for solution in result.solutions):
        notes.append(_SUNSPOT)
    header: tuple[str, ...] = ("Solution", "Sizes of the roots")
    if spec.cases:
        header = ("True system", *header)
    return Table(f"{spec.name}: the true system", header, tuple(rows), tuple(notes))


def _strength_table(result: PopulationFigures) -> Table:
    spec = result.spec
    labels, rows, notes = case_labels(spec) if spec.cases else [], [], []
    for strength in sorted(result.strengths, key=lambda each: [model.name for model in spec.model].index(each.model)):
        if strength.fault:
            notes.append(f"{strength.model}: {strength.fault}")
        for periods in sorted(spec.sample_sizes):
            concentration, wrong = strength.concentration.get(periods), strength.misspecification.get(periods)
            limits = (
                [
                    f"{symbol_text(name)} = {number_text(round(value, 3), 6)}"
                    for name, value in wrong.pseudo_true.items()
                ]
                if wrong
                else []
            )
            row: tuple[Cell, ...] = (
                *labels[strength.case : strength.case + 1],
                count(periods),
                _size(concentration.value) if concentration else "n/a",
                _size(wrong.value) if wrong else "n/a",
                Number(wrong.power) if wrong and wrong.power is not None else "n/a",
                ", ".join(limits) or ("not identified" if wrong else "n/a"),
            )
            rows.append((strength.model, *row) if len(spec.model) > 1 else row)
    header: tuple[str, ...] = ("T", "Strength", "Invalidity", "J rejects", "GMM tends to")
    if labels:
        header = ("True system", *header)
    if len(spec.model) > 1:
        header = ("Model", *header)
    meaning = (
        "Invalidity is how far the instruments are correlated with the error, and 0 if they are valid: the "
        "non-centrality of Hansen's J. The 5% J test then rejects in the share of large samples shown."
    )
    return Table(
        f"{spec.name}: what can be known without simulating",
        header,
        tuple(rows),
        (_CONCENTRATION, meaning, *dict.fromkeys(notes)),
    )
