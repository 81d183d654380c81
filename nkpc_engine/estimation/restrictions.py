"""Wald tests of a model's restrictions, by the delta method."""

import re
from itertools import pairwise

import numpy as np

from nkpc_engine.arrays import cholesky
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.statistic import NotApplicable, Outcome, chi_squared
from nkpc_engine.formulas.parser import parse
from nkpc_engine.formulas.syntax import Binary, Name, Node, names
from nkpc_engine.model.design import Design
from nkpc_engine.model.parameters import check_formula
from nkpc_engine.model.spec import ModelSpec

BUILT_IN_TESTS = re.compile(
    r"sargan|hansen_j|cragg_donald|anderson_(lm|rubin_lr)|kleibergen_paap_(lm|f)|effective_f|lr_(var|system)"
    r"|(vector_)?(autocorrelation(_\d+)*|arch|normality|hetero_(squares|cross))|cumby_huizinga"
)
"""Results list restrictions among these, so the names are taken."""
SETTLED = NotApplicable("The model already settles it, so the data have no say.")


def parse_restriction(name: str, text: str, spec: ModelSpec) -> tuple[Node, ...]:
    """The formulas that are zero if it holds. Commas join equations that are tested together."""
    if not name.strip():
        raise InputError(f"The restriction '{text}' needs a name.")
    if BUILT_IN_TESTS.fullmatch(name):
        raise InputError(f"'{name}' is the name of a built-in test. Give the restriction another name.")
    formulas: list[Node] = []
    try:
        for equation in re.split("[,;]", text):
            sides = equation.split("=")
            if len(sides) < 2 or not all(side.strip() for side in sides) or re.search("[<>≤≥!]", equation):
                raise InputError("Write it as an equation in the parameters, such as gamma_f + gamma_b = 1.")
            formulas += [Binary("-", left, right) for left, right in pairwise(map(parse, sides))]
        for formula in formulas:
            check_formula(formula, [*spec.parameters, *spec.derived])
            if not names(formula):
                raise InputError("It holds no parameter, so there is nothing to test.")
    except InputError as error:
        raise InputError(f"In the restriction '{name}': {error}") from error
    return tuple(formulas)


def usual_restrictions(spec: ModelSpec) -> dict[str, str]:
    """Those worth offering for this model, by name."""
    known = [name for name in (*spec.parameters, *spec.derived) if name not in spec.fixed]
    offered = {}
    if "gamma_f" in known and "gamma_b" in known:
        lags = [name for name in known if re.fullmatch(r"gamma_b?_?\d+", name)]
        offered["homogeneity"] = " + ".join(["gamma_f", "gamma_b", *lags]) + " = 1"
        offered["equal_weights"] = "gamma_f = gamma_b"
    return offered | {f"{name}_is_{value}": f"{name} = {value}" for value in (0, 1) for name in known}


def without_imposing(design: Design, formulas: tuple[Node, ...]) -> ModelSpec | None:
    """The model in which to test a restriction that derived coefficients impose: there they are free."""
    spec, in_equation = design.spec, {name for formula in design.equation.formulas for name in names(formula)}
    freed = [name for name in spec.derived if name in in_equation and any(name in names(node) for node in formulas)]
    if not freed:
        return None
    derived = {name: text for name, text in spec.derived.items() if name not in freed}
    return spec.replace(parameters=(*spec.parameters, *freed), derived=derived, restrictions={})


def wald_test(fit: Fit, formulas: tuple[Node, ...]) -> Outcome:
    """r' (R V R')⁻¹ r against χ², with one degree of freedom for each formula."""
    parameters = fit.design.parameters
    values, jacobian = parameters.values_and_jacobian(formulas, fit.theta)
    if not (np.isfinite(values).all() and np.isfinite(jacobian).all()):
        return NotApplicable("It is undefined at the estimate, or holds a parameter that this estimator leaves out.")
    if not np.isfinite(fit.covariance).all():
        return NotApplicable("The estimate has no standard errors.")
    covariance = jacobian @ fit.covariance @ jacobian.T
    sizes = [np.abs(parameters.values([Name(name) for name in names(node)], fit.theta)).min() for node in formulas]
    if (np.diag(covariance) <= (1e-12 * np.array(sizes)) ** 2).any():
        return SETTLED
    root = cholesky(covariance)
    if not np.isfinite(root).all():
        return NotApplicable("One of its equations follows from the others, or contradicts them.")
    standardised = np.linalg.solve(root, values)
    return chi_squared(float(standardised @ standardised), len(formulas))
