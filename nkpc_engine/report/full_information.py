"""What FIML and OI-GMM have to show beyond their estimates: the search, the VAR's lags and the solved model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nkpc_engine.analysis.study import Column
from nkpc_engine.arrays import Array
from nkpc_engine.errors import EstimationError, listing
from nkpc_engine.estimation.full_information.fiml import FimlSearch
from nkpc_engine.estimation.full_information.optimal_instruments import STOPS, OiSearch
from nkpc_engine.estimation.full_information.peaks import Ending
from nkpc_engine.estimation.registry import ESTIMATORS
from nkpc_engine.expectations.solved import SolvedModel, solve_design
from nkpc_engine.model.design import Design
from nkpc_engine.model.terms import CONSTANT
from nkpc_engine.report.table import Cell, Number, Symbol, Table, count

HORIZON = 20
_MOST_OPTIMA = 5
_PRINTED_HORIZONS = (0, 1, 2, 4, 8, 12, 20)
_ENDINGS: dict[Ending, str] = {
    "peak": "Rival peak",
    "indeterminate": "Edge of uniqueness",
    "explosive": "Edge of stability",
    "runaway": "Runs off",
    "ridge": "Flat ridge",
    "unfinished": "Unfinished",
}
_CRITERIA = {"aic": "AIC", "bic": "BIC", "hq": "HQ"}


@dataclass(frozen=True, eq=False)
class SolvedColumn:
    """A FIML or OI-GMM column whose search ran. Without an estimate there is no solved model."""

    column: Column
    design: Design
    search: FimlSearch | OiSearch
    solved: SolvedModel | None
    responses: Array | None
    """(HORIZON + 1, n, n)"""

    @property
    def title(self) -> str:
        return ESTIMATORS[self.column.estimator].title


def findings(column: Column) -> SolvedColumn | None:
    """None for another estimator, or for a model that was refused before any search."""
    fit, error = column.fit, column.error
    search = fit.detail if fit else error.detail if isinstance(error, EstimationError) else None
    if column.design is None or not isinstance(search, FimlSearch | OiSearch):
        return None
    solved = solve_design(column.design, fit.theta, search.var) if fit else None
    return SolvedColumn(column, column.design, search, solved, solved.responses(HORIZON) if solved else None)


def plotted_parameters(found: SolvedColumn) -> list[str]:
    """The parameters in the order that plots offer them: those of the leads first, and the constant last."""
    equation = found.design.equation

    def interest(name: str) -> int:
        terms = [
            term
            for term, formula in zip(equation.terms, equation.formulas, strict=True)
            if name in equation.parameters.used_by([formula])
        ]
        return 2 if terms == [CONSTANT] else 0 if any(term.shift > 0 for term in terms) else 1

    return sorted(equation.parameters.names, key=interest)


def full_information_tables(column: Column) -> list[Table]:
    """Every table of a FIML or OI-GMM column, and none for any other."""
    found = findings(column)
    if found is None:
        return []
    path = path_tables(found) if column.fit is None else []
    return [*optima_tables(found), *path, *lag_tables(found), *solution_tables(found), *response_tables(found)]


def full_information_json(column: Column) -> dict[str, Any]:
    """To be merged into the column's JSON."""
    found = findings(column)
    if found is None:
        return {}
    names, search, var = found.design.parameters.names, found.search, found.search.var

    def at(point: Array) -> dict[str, float]:
        return dict(zip(names, point.tolist(), strict=False))

    output: dict[str, Any] = {
        "variables": list(var.variables),
        "lags": var.lags,
        "lag_choice": [score._asdict() for score in var.lag_scores],
        "starts": search.starts,
    }
    if isinstance(search, FimlSearch):
        output["unrestricted_log_likelihood"] = search.unrestricted_log_likelihood
        output["optima"] = [
            {"at": at(point), "log_likelihood": value, "ending": end} for point, value, end in search.summits
        ]
    else:
        output["fixed_points"] = [{"at": at(theta), "log_likelihood": value} for theta, value in search.fixed_points]
        steps = zip(search.path.theta, search.path.distance.tolist(), strict=True)
        output["path"] = [{"at": at(theta), "distance": distance} for theta, distance in steps]
        output["path_ending"] = search.path.stop
    if found.solved and found.responses is not None:
        terms = [str(term) for term in var.state_terms]
        output["root_moduli"] = found.solved.solution.root_moduli.tolist()
        output["stationary"] = found.solved.solution.stationary
        output["reduced_form"] = {
            name: dict(zip(terms, row, strict=True))
            for name, row in zip(var.variables, found.solved.reduced_form.tolist(), strict=True)
        }
        output["impulse_responses"] = {
            shock: dict(zip(var.variables, paths, strict=True))
            for shock, paths in zip(var.variables, found.responses.T.tolist(), strict=True)
        }
    return {"full_information": output}


def optima_tables(found: SolvedColumn) -> list[Table]:
    """Where the searches ended."""
    search, fit, parameters = found.search, found.column.fit, found.design.parameters
    if isinstance(search, FimlSearch):
        title, ends = (
            "optima",
            [(_ENDINGS[end], point, value) for point, value, end in search.summits],
        )
        meaning = "Only a peak can be an estimate: a point with a unique stable solution that no small step improves."
    else:
        title, ends = "fixed points", [("Rival", theta, value) for theta, value in search.fixed_points]
        meaning = "The log likelihood is that of the solved model at each fixed point."
    columns: list[tuple[Cell, ...]] = []
    for label, point, value in ends[:_MOST_OPTIMA]:
        theta = point[: len(parameters)]
        bounded = np.array(parameters.names)[(theta <= parameters.lower) | (theta >= parameters.upper)]
        kind = "Estimate" if fit and np.array_equal(theta, fit.theta) else label
        columns.append((kind, *_figures([*theta, value]), ", ".join(bounded) or "none"))
    stub: tuple[Cell, ...] = ("", *map(Symbol, parameters.names), "Log likelihood", "Active bounds")
    header, *rows = zip(stub, *columns, strict=True)
    note = f"From {search.starts} starting point{'s' * (search.starts != 1)}. {meaning}"
    if len(ends) > _MOST_OPTIMA:
        note += f" The first {_MOST_OPTIMA} of {len(ends)} are shown."
    return [Table(_title(found, title), header, tuple(rows), (note,), (len(parameters),))] if columns else []


def path_tables(found: SolvedColumn) -> list[Table]:
    if not isinstance(found.search, OiSearch):
        return []
    path = found.search.path
    rows = tuple((count(step), *_figures([*theta, path.distance[step]])) for step, theta in enumerate(path.theta))
    note = (
        f"The iteration {STOPS[path.stop]}. Iterates are not estimates. The distance is the size of the moment "
        "conditions in standard errors, and is zero at a fixed point."
    )
    header: tuple[Cell, ...] = ("Step", *map(Symbol, found.design.parameters.names), "Distance")
    return [Table(_title(found, "iteration path"), header, rows, (note,))]


def lag_tables(found: SolvedColumn) -> list[Table]:
    var = found.search.var
    if not var.lag_scores:
        return []
    best = {key: min(var.lag_scores, key=lambda score: float(getattr(score, key))) for key in _CRITERIA}
    rows = tuple(
        (count(score.lags), *_figures(list(score[1:])), listing(_CRITERIA[key] for key in best if best[key] is score))
        for score in var.lag_scores
    )
    note = (
        f"The unrestricted VAR in {listing(var.variables)}, with a constant, on the same {len(var.rows)} observations "
        f"for every length. The criteria of Akaike, Schwarz and Hannan and Quinn are per observation, and lower is "
        f"better. The model uses the {_CRITERIA[str(found.design.spec.completing.lags)]} choice, {var.lags}."
    )
    return [Table(_title(found, "lag choice"), ("Lags", "Log L", *_CRITERIA.values(), "Best by"), rows, (note,))]


def solution_tables(found: SolvedColumn) -> list[Table]:
    """The reduced form, and the roots in its footnote."""
    if found.solved is None:
        return []
    var, solution = found.solved.var, found.solved.solution
    order = sorted(range(len(var.state_terms)), key=lambda index: (var.layout.state[index] or (len(var.variables),))[0])
    rows: tuple[tuple[Cell, ...], ...] = tuple(
        (
            "Constant" if var.state_terms[i] == CONSTANT else str(var.state_terms[i]),
            *_figures(found.solved.reduced_form[:, i]),
        )
        for i in order
    )
    moduli = ", ".join(f"{size:.3f}" for size in solution.root_moduli)
    notes = (
        f"Each column is one variable's equation. That of {var.variables[0]} is the solution at the estimate; the "
        "others are the completing VAR.",
        f"{solution.statement} Moduli of the roots: {moduli or 'none'}.",
    )
    return [Table(_title(found, "solved reduced form"), ("", *var.variables), rows, notes)]


def response_tables(found: SolvedColumn) -> list[Table]:
    if found.responses is None:
        return []
    variables = found.search.var.variables
    rows = tuple((count(period), *_figures(found.responses[period, 0])) for period in _PRINTED_HORIZONS)
    header = ("Periods after", *(f"Shock to {name}" for name in variables))
    return [Table(_title(found, f"responses of {variables[0]}"), header, rows, (response_note(found),))]


def response_note(found: SolvedColumn) -> str:
    return (
        "Each shock is one standard deviation of that equation's own error, with the other errors at zero. The VAR's "
        f"errors are correlated forecast errors, so only the shock to {found.search.var.variables[0]} is structural."
    )


def _title(found: SolvedColumn, subject: str) -> str:
    return f"{found.column.spec.name}, {found.title}: {subject}"


def _figures(values: Array | list[float]) -> list[Cell]:
    return [Number(float(value)) for value in values]
