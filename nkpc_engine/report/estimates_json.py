"""A column of estimates as JSON."""

from typing import Any

from nkpc_engine.analysis.study import Column
from nkpc_engine.estimation.goodness import GoodnessOfFit, goodness_of_fit
from nkpc_engine.report.cautions import fit_warnings
from nkpc_engine.report.curve import model_warnings
from nkpc_engine.report.full_information import full_information_json
from nkpc_engine.report.optima import optima_json, system_json
from nkpc_engine.report.plain import tests_json


def column_json(column: Column) -> dict[str, Any]:
    design, fit = column.design, column.fit
    estimates, derived = (fit.estimates, fit.derived) if fit else ({}, {})
    return {
        "estimator": column.estimator,
        "nobs": design.sample_size if design else None,
        "first": design.first if design else None,
        "last": design.sample_end if design else None,
        "converged": fit is not None,
        "sigma": fit.sigma if fit else None,
        **(goodness_of_fit(fit)._asdict() if fit else dict.fromkeys(GoodnessOfFit._fields)),
        "warnings": column_warnings(column),
        "error": str(column.error) if column.error else None,
        "estimates": {name: found.value for name, found in estimates.items()},
        "std_errors": {name: found.std_error for name, found in estimates.items()},
        "derived": {name: {"estimate": found.value, "std_error": found.std_error} for name, found in derived.items()},
        "covariance": {"bandwidth": fit.bandwidth if fit else None, "conventions": fit.conventions if fit else None},
        "tests": tests_json(fit.tests if fit else {}),
        **(optima_json(fit) | system_json(fit) if fit else {}),
        **full_information_json(column),
    }


def column_warnings(column: Column) -> tuple[str, ...]:
    if column.fit:
        return (*model_warnings(column.fit.design), *fit_warnings(column.fit))
    return column.design.warnings if column.design else ()
