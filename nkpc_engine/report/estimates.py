"""Estimates as a journal-style table and as JSON."""

from collections.abc import Sequence
from typing import Any

from nkpc_engine.analysis.study import Column
from nkpc_engine.report.plain import tests_json
from nkpc_engine.report.table import Figure, Symbol, Table


def column_json(column: Column) -> dict[str, Any]:
    design, fit = column.design, column.fit
    estimates, derived = (fit.estimates, fit.derived) if fit else ({}, {})
    return {
        "estimator": column.estimator,
        "nobs": design.nobs if design else None,
        "first": design.first if design else None,
        "last": design.last if design else None,
        "converged": fit is not None,
        "sigma": fit.sigma if fit else None,
        "log_likelihood": fit.log_likelihood if fit else None,
        "warnings": fit.warnings if fit else design.warnings if design else (),
        "error": str(column.error) if column.error else None,
        "estimates": {name: found.value for name, found in estimates.items()},
        "std_errors": {name: found.std_error for name, found in estimates.items()},
        "derived": {name: {"estimate": found.value, "std_error": found.std_error} for name, found in derived.items()},
        "covariance": {"bandwidth": fit.bandwidth if fit else None},
        "tests": tests_json(fit.tests if fit else {}),
    }


def estimates_tables(columns: Sequence[Column]) -> list[Table]:
    return [
        Table(
            column.spec.name, ("", column.estimator), tuple((Symbol(n), Figure(*e)) for n, e in fit.estimates.items())
        )
        for column in columns
        if (fit := column.fit)
    ]
