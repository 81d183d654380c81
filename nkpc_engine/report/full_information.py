"""What FIML, VAR-ML and OI-GMM have to show beyond their estimates: the search, the VAR and the solved model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nkpc_engine.analysis.likelihoods import RemedyKind, SolvedColumn, interval_parameters, solved_column
from nkpc_engine.analysis.study import Column
from nkpc_engine.arrays import Array
from nkpc_engine.errors import listing
from nkpc_engine.estimation.full_information.fixed_point import STOPS
from nkpc_engine.estimation.full_information.optima import Ending, LikelihoodSearch
from nkpc_engine.estimation.full_information.optimal_instruments import OiSearch
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.terms import CONSTANT
from nkpc_engine.prose import counted
from nkpc_engine.report.table import Cell, Number, Symbol, Table, count

INTERVAL_NOTE = (
    "Likelihood-ratio intervals hold the values that a test at 5% against χ²(1) does not reject. They are not robust "
    "to weak identification, and on an edge the χ² is only a guide. FIML's can be much too narrow unless its VAR is "
    "estimated jointly."
)
REMEDIES: Mapping[RemedyKind, tuple[str, str]] = {
    "highest": (
        "Show the maximum that exists",
        "The likelihood's highest point, even if it is on an edge or has no unique solution. The column says which.",
    ),
    "var-ml": (
        "Take OI-GMM's instruments from VAR-ML",
        "Those forecasts are valid instruments too, and need no unique solution. This gives an estimate here.",
    ),
    "solved": ("Take OI-GMM's instruments from the solved model", "This gives an estimate here."),
}
"""Each one's button and tooltip."""

_MOST_OPTIMA = 5
_ENDINGS: dict[Ending, str] = {
    "peak": "Rival peak",
    "indeterminate": "Edge of uniqueness",
    "explosive": "Edge of stability",
    "runaway": "Runs off",
    "ridge": "Flat ridge",
    "unfinished": "Unfinished",
}
_ON_EDGE = "A root lies on the unit circle, so the solution is only just unique."
_CRITERIA = {"aic": "AIC", "bic": "BIC", "hq": "HQ"}


def column_title(column: Column) -> str:
    """The estimator's title, or what its column shows in place of an ordinary estimate."""
    title, fit = ESTIMATORS[column.estimator].title, column.fit
    if fit and fit.on_edge:
        return f"{title} (on the edge)"
    return f"VAR-ML (for {title})" if fit and fit.in_place_of else title


def plotted_parameters(solved: SolvedColumn) -> list[str]:
    """In the order that plots offer them: those with intervals, those of the leads, and the constant last."""
    equation = solved.design.equation

    def interest(name: str) -> int:
        terms = [
            term
            for term, formula in zip(equation.terms, equation.formulas, strict=True)
            if name in equation.parameters.used_by([formula])
        ]
        return 2 if terms == [CONSTANT] else 0 if any(term.shift > 0 for term in terms) else 1

    return list(dict.fromkeys([*interval_parameters(solved.column), *sorted(equation.parameters.names, key=interest)]))


def full_information_tables(column: Column) -> list[Table]:
    """Every table of a column of FIML, VAR-ML or OI-GMM, and none for any other."""
    solved = solved_column(column)
    if solved is None:
        return []
    path = path_tables(solved) if column.fit is None else []
    return [*optima_tables(solved), *path, *lag_tables(solved), *solution_tables(solved)]


def full_information_json(column: Column) -> dict[str, Any]:
    """To be merged into the column's JSON."""
    solved = solved_column(column)
    if solved is None:
        return {}
    names, search, var = solved.design.parameters.names, solved.search, solved.search.var

    def at(point: Array) -> dict[str, float]:
        return dict(zip(names, point.tolist(), strict=False))

    output: dict[str, Any] = {
        "variables": list(var.variables),
        "lags": var.lags,
        "lag_choice": [score._asdict() for score in var.lag_scores],
        "starts": search.starts,
    }
    marks: dict[str, Any] = {}
    if isinstance(search, LikelihoodSearch):
        fit = column.fit
        marks = {"on_edge": bool(fit and fit.on_edge)}
        marks["stand_in"] = "var-ml" if fit and fit.in_place_of and not fit.on_edge else None
        output["unrestricted_log_likelihood"] = search.unrestricted_log_likelihood
        output["optima"] = [
            {"at": at(point), "log_likelihood": value, "ending": end} for point, value, end in search.optima
        ]
    else:
        output["fixed_points"] = [{"at": at(theta), "log_likelihood": value} for theta, value in search.fixed_points]
        steps = zip(search.path.theta, search.path.distance.tolist(), strict=True)
        output["path"] = [{"at": at(theta), "distance": distance} for theta, distance in steps]
        output["path_ending"] = search.path.stop
    if solved.solved and (form := solved.reduced_form) is not None:
        terms, solution = [str(term) for term in var.state_terms], solved.solved.solution
        output |= {"root_moduli": solution.root_moduli.tolist(), "stationary": solution.stationary}
        output["determinacy"] = solution.determinacy
        output["reduced_form"] = {
            name: dict(zip(terms, row, strict=True)) for name, row in zip(var.variables, form.tolist(), strict=True)
        }
        if source := solved.restricted_var:
            output |= {"var_root_moduli": np.abs(source.roots).tolist(), "degenerate": source.branch > 0}
    if (responses := solved.responses) is not None:
        output["impulse_responses"] = {
            shock: dict(zip(var.variables, paths, strict=True))
            for shock, paths in zip(var.variables, responses.T.tolist(), strict=True)
        }
    return {**marks, "full_information": output}


def optima_tables(solved: SolvedColumn) -> list[Table]:
    """Where the searches ended."""
    search, fit, parameters = solved.search, solved.column.fit, solved.design.parameters
    if isinstance(search, LikelihoodSearch):
        title, ends = "optima", [(_ENDINGS[end], point, value) for point, value, end in search.optima]
        meaning = "A peak is a point that no small step improves."
        if not solved.restricted_var:
            meaning += " At an edge, a step would improve it, but the model would then have many solutions or none."
    else:
        title, ends = "fixed points", [("Rival", theta, value) for theta, value in search.fixed_points]
        meaning = "" if search.source else "The log likelihood is that of the solved model at each fixed point."
    columns: list[tuple[Cell, ...]] = []
    for label, point, value in ends[:_MOST_OPTIMA]:
        theta = point[: len(parameters)]
        bounded = np.array(parameters.names)[(theta <= parameters.lower) | (theta >= parameters.upper)]
        kind = "Estimate" if fit and np.array_equal(theta, fit.theta) else label
        columns.append((kind, *_figures([*theta, value]), ", ".join(bounded) or "none"))
    stub: tuple[Cell, ...] = ("", *map(Symbol, parameters.names), "Log likelihood", "Active bounds")
    header, *rows = zip(stub, *columns, strict=True)
    if isinstance(search, OiSearch) and search.source:
        del rows[-2]
    note = f"From {counted(search.starts, 'starting point')}. {meaning}".rstrip()
    if len(ends) > _MOST_OPTIMA:
        note += f" The first {_MOST_OPTIMA} of {len(ends)} are shown."
    return [Table(_title(solved, title), header, tuple(rows), (note,), (len(parameters),))] if columns else []


def path_tables(solved: SolvedColumn) -> list[Table]:
    if not isinstance(solved.search, OiSearch):
        return []
    path = solved.search.path
    rows = tuple((count(step), *_figures([*theta, path.distance[step]])) for step, theta in enumerate(path.theta))
    note = (
        f"The iteration {STOPS[path.stop]}. Iterates are not estimates. The distance is the size of the moment "
        "conditions in standard errors, and is zero at a fixed point."
    )
    header: tuple[Cell, ...] = ("Step", *map(Symbol, solved.design.parameters.names), "Distance")
    return [Table(_title(solved, "iteration path"), header, rows, (note,))]


def lag_tables(solved: SolvedColumn) -> list[Table]:
    var = solved.search.var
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
        f"better. The model uses the {_CRITERIA[str(solved.design.spec.completing.lags)]} choice, {var.lags}."
    )
    return [Table(_title(solved, "lag choice"), ("Lags", "Log L", *_CRITERIA.values(), "Best by"), rows, (note,))]


def solution_tables(solved: SolvedColumn) -> list[Table]:
    """The reduced form, and the roots in its footnote."""
    if solved.solved is None or (form := solved.reduced_form) is None:
        return []
    var, solution = solved.solved.var, solved.solved.solution
    order = sorted(range(len(var.state_terms)), key=lambda index: (var.layout.state[index] or (len(var.variables),))[0])
    rows: tuple[tuple[Cell, ...], ...] = tuple(
        (
            "Constant" if var.state_terms[i] == CONSTANT else str(var.state_terms[i]),
            *_figures(form[:, i]),
        )
        for i in order
    )
    if source := solved.restricted_var:
        title = "restricted VAR"
        notes = (
            "Each column is one variable's equation, at VAR-ML's estimate. Under this VAR the residual of the model's "
            f"equation cannot be forecast. Moduli of its roots: {_moduli(source.roots)}.",
            f"The model's equation and the other columns form a system. {solution.statement} Moduli of the roots: "
            f"{_moduli(solution.roots)}.",
        )
    else:
        title = "solved reduced form"
        notes = (
            f"Each column is one variable's equation. That of {var.variables[0]} is the solution at the estimate; "
            "the others are the completing VAR.",
            f"{_ON_EDGE if solved.column.fit and solved.column.fit.on_edge else solution.statement} Moduli of the "
            f"roots: {_moduli(solution.roots)}.",
        )
    return [Table(_title(solved, title), ("", *var.variables), rows, notes)]


def _moduli(roots: NDArray[np.complex128]) -> str:
    return ", ".join(f"{size:.3f}" for size in np.abs(roots) if size > 5e-4) or "none"


def _title(solved: SolvedColumn, subject: str) -> str:
    return f"{solved.column.spec.name}, {column_title(solved.column)}: {subject}"


def _figures(values: Array | list[float]) -> list[Cell]:
    return [Number(float(value)) for value in values]
