"""Tables and JSON for a true system's roots and population figures."""

import math
from typing import Any

import numpy as np

from nkpc_engine.expectations.solver import Solution
from nkpc_engine.experiments.population import PopulationFigures, PopulationIdentification, PopulationMap
from nkpc_engine.experiments.true_parameters import case_labels, parameter_title
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.report.table import Cell, Number, Table, count

WEAK_BELOW = 10
_MOST_ROOTS = 8
_VERDICTS = {"unique": "unique", "indeterminate": "indeterminate", "no-stable-solution": "no solution", "": "invalid"}
_CONCENTRATION = (
    "μ² is the concentration parameter (Mavroeidis 2004a, A.2): the smallest eigenvalue, for the whole sample. "
    f"Below about {WEAK_BELOW} the model is weakly identified."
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
            f"{value:g}",
            *(_VERDICTS[verdict] if math.isnan(size) else _size(size) for verdict, size in zip(*row, strict=True)),
        )
        for value, *row in zip(values, verdicts.tolist(), strengths.tolist(), strict=True)
    )
    what = f"μ² of {model} at T = {result.spec.periods}" if model else "determinacy"
    header = (
        parameter_title(down),
        *([f"{value:g}" for value in rest[0][1]] if rest else ["μ²" if model else "Solution"]),
    )
    notes = [f"Columns: {parameter_title(rest[0][0])}."] if rest else []
    notes += [_CONCENTRATION] if model else []
    if model and (verdicts == "indeterminate").any():
        notes.append("Where the system is indeterminate, μ² is that of the solution with a sunspot shock.")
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
        roots = ", ".join(moduli[:_MOST_ROOTS]) + f" and {len(moduli) - _MOST_ROOTS} smaller" * (
            len(moduli) > _MOST_ROOTS
        )
        rows.append((*label, solution.statement, roots or "none"))
    notes = ["Finite, non-zero roots. One is explosive if its modulus exceeds 1."]
    if any(solution.determinacy == "indeterminate" for solution in result.solutions):
        notes.append(
            "An indeterminate system is simulated with a sunspot shock as the forecast error that it leaves free."
        )
    header = (*["True system"] * bool(spec.cases), "Solution", "Moduli of the roots")
    return Table(f"{spec.name}: the true system", header, tuple(rows), tuple(notes))


def _strength_table(result: PopulationFigures) -> Table:
    spec = result.spec
    labels, rows, notes = case_labels(spec) if spec.cases else [], [], []
    for strength in sorted(result.strengths, key=lambda each: [model.name for model in spec.model].index(each.model)):
        notes += [f"{strength.model}: {strength.fault}"] * bool(strength.fault)
        for periods in sorted(spec.sample_sizes):
            concentration, wrong = strength.concentration.get(periods), strength.misspecification.get(periods)
            limits = (
                [f"{symbol_text(name)} = {round(value, 3) + 0.0:g}" for name, value in wrong.pseudo_true.items()]
                if wrong
                else []
            )
            row: tuple[Cell, ...] = (
                *[strength.model] * (len(spec.model) > 1),
                *labels[strength.case : strength.case + 1],
                count(periods),
                _size(concentration.value) if concentration else "n/a",
                _size(wrong.value) if wrong else "n/a",
                Number(wrong.power) if wrong and wrong.power is not None else "n/a",
                ", ".join(limits) or ("not identified" if wrong else "n/a"),
            )
            rows.append(row)
    header = (
        *["Model"] * (len(spec.model) > 1),
        *["True system"] * bool(labels),
        "T",
        "μ²",
        "ν²",
        "Power of J",
        "Limit of GMM",
    )
    meaning = (
        "ν² is the mis-specification parameter, 0 if the instruments are valid. The power is that of the 5% J test "
        "in large samples, with non-centrality ν²."
    )
    return Table(
        f"{spec.name}: population figures", header, tuple(rows), (_CONCENTRATION, meaning, *dict.fromkeys(notes))
    )
