"""The numbers of a true system, each under a name by which a table, a case or a map can change it.

A named coefficient goes by its name. The others are `pi: s(-1)` for the number before s(-1) in the equation for pi,
`sd(pi)` and `corr(pi, s)`.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import combinations

from nkpc_engine.errors import InputError, suggestion
from nkpc_engine.experiments.spec import SimulationSpec
from nkpc_engine.formulas.calculus import constant
from nkpc_engine.formulas.parser import parse_equation
from nkpc_engine.formulas.syntax import Binary, Name, Negate, Node, Number, Shift, names, unparse
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.model.editing import infer_parameters, names_in_text
from nkpc_engine.model.expansion import Expansion, expand
from nkpc_engine.model.terms import CONSTANT, Term, parse_terms

DEFAULT_SD = 1.0
SUNSPOT = "sunspot_"
"""Before a variable's name, it names the shock to its forecast error in an indeterminate system."""
_NEW_COEFFICIENT = 0.5
_MOST_SHOCKS_PAIRED = 4


def term_parameter(variable: str, term: Term) -> str:
    return f"{variable}: {term}"


def variables_of(spec: SimulationSpec) -> list[str]:
    return list(_equations(spec))


def true_parameters(spec: SimulationSpec) -> dict[str, float]:
    """Every number that is not a formula in the named coefficients. Raises InputError for unreadable equations."""
    parameters, equations = dict(spec.coefficients), _equations(spec)
    for variable, (_, right) in equations.items():
        parameters |= {
            term_parameter(variable, term): constant(node) for term, node in right.items() if not names(node)
        }
    sizes = dict.fromkeys(equations, DEFAULT_SD) | spec.shock_sd
    parameters |= {f"sd({shock})": size for shock, size in sizes.items() if not isinstance(size, str)}
    stated = {(first, second): value for first, second, value in spec.shock_correlation}
    pairs = combinations(sizes, 2) if len(sizes) <= _MOST_SHOCKS_PAIRED else ()
    correlations = {pair: 0.0 for pair in pairs if pair[::-1] not in stated} | stated
    return parameters | {f"corr({first}, {second})": value for (first, second), value in correlations.items()}


def with_true_parameters(spec: SimulationSpec, values: Mapping[str, float]) -> SimulationSpec:
    """The simulation with some numbers changed. A term that an equation lacks is added to it."""
    for parameter, value in values.items():
        if parameter in spec.coefficients:
            spec = spec.replace(coefficients=spec.coefficients | {parameter: value})
        elif match := re.fullmatch(r"sd\(\s*(\w+)\s*\)", parameter):
            spec = spec.replace(shock_sd=spec.shock_sd | {match[1]: value})
        elif match := re.fullmatch(r"corr\(\s*(\w+)\s*,\s*(\w+)\s*\)", parameter):
            others = tuple(entry for entry in spec.shock_correlation if set(entry[:2]) != {match[1], match[2]})
            spec = spec.replace(shock_correlation=(*others, (match[1], match[2], value)) if value else others)
        else:
            spec = _with_term(spec, parameter, value)
    return spec


def with_equations(spec: SimulationSpec, texts: Sequence[str]) -> SimulationSpec:
    """The simulation with other equations. A new name with no equation of its own becomes a coefficient.

    Settings of shocks and numbers that no longer exist go with them. Raises InputError.
    """
    if not texts:
        raise InputError("The system needs at least one equation.")
    sides = [parse_equation(text) for text in texts]
    variables = [next((name for name in names(left) if name not in spec.coefficients), "") for left, _ in sides]
    shocks = {*variables, *(SUNSPOT + name for name in variables)}
    sizes = {shock: size for shock, size in spec.shock_sd.items() if shock in shocks}
    formulas = [size for size in sizes.values() if isinstance(size, str)]
    used = [*infer_parameters(texts, None), *(name for text in formulas for name in names_in_text(text))]
    changed = spec.replace(
        equations=tuple(texts),
        coefficients={name: spec.coefficients.get(name, _NEW_COEFFICIENT) for name in used if name not in variables},
        shock_sd=sizes,
        shock_correlation=tuple(entry for entry in spec.shock_correlation if set(entry[:2]) <= shocks),
    )
    known = true_parameters(changed)
    return changed.replace(
        cases=tuple(
            {parameter: value for parameter, value in case.items() if parameter in known} for case in spec.cases
        ),
        vary={parameter: values for parameter, values in spec.vary.items() if parameter in known},
    )


def parameter_title(parameter: str) -> str:
    """In words, for a table or an axis."""
    if match := re.fullmatch(r"sd\((\w+)\)", parameter):
        return f"s.d. of {match[1]} shock"
    if match := re.fullmatch(r"corr\((\w+), (\w+)\)", parameter):
        return f"corr. of {match[1]}, {match[2]} shocks"
    variable, colon, term = parameter.partition(": ")
    return f"{'constant' if term == '1' else term} in {variable} eq." if colon else symbol_text(parameter)


def case_labels(spec: SimulationSpec) -> list[str]:
    """The given names, or else the numbers that tell the true systems apart."""
    changed, base = list(dict.fromkeys(parameter for case in spec.cases for parameter in case)), true_parameters(spec)
    labels = [
        ", ".join(f"{symbol_text(parameter)} = {(base | case).get(parameter, 0):g}" for parameter in changed)
        if 1 <= len(changed) <= 2
        else f"Case {number}"
        for number, case in enumerate(({}, *spec.cases), 1)
    ]
    labels = [*spec.case_names[: len(labels)], *labels[len(spec.case_names) :]]
    return [label if labels.count(label) == 1 else f"{label} ({number})" for number, label in enumerate(labels, 1)]


def _equations(spec: SimulationSpec) -> dict[str, tuple[Node, Expansion]]:
    """Each variable's left side, and the terms of its right side."""
    equations = {}
    for text in spec.equations:
        try:
            left, right = parse_equation(text)
            variable = next((term.name for term in expand(left, spec.coefficients, None) if term != CONSTANT), None)
            if variable is None:
                raise InputError("The left side needs a variable.")
            if variable in equations:
                raise InputError(f"Two equations have {variable} on the left. Give each variable one equation.")
            equations[variable] = left, expand(right, spec.coefficients, None)
        except InputError as error:
            raise InputError(f"In '{text[:80]}': {error}") from error
    return equations


def _with_term(spec: SimulationSpec, parameter: str, value: float) -> SimulationSpec:
    equations = _equations(spec)
    variable, _, entry = (piece.strip() for piece in parameter.partition(":"))
    if variable not in equations or not entry:
        raise InputError(
            f"'{parameter}' is not one of the system's numbers.{suggestion(parameter, true_parameters(spec))}"
        )
    left, right = equations[variable]
    terms = parse_terms([entry])
    if any(names(right[term]) for term in terms if term in right):
        raise InputError(f"The {variable} equation already has {entry}, with a named coefficient. Change that instead.")
    right = right | dict.fromkeys(terms, Number(value))
    texts = list(spec.equations)
    texts[list(equations).index(variable)] = f"{unparse(left)} = {unparse(summed(right))}"
    return spec.replace(equations=tuple(texts))


def summed(expansion: Mapping[Term, Node]) -> Node:
    """Terms and their coefficients as one formula, written as a person would."""
    total: Node | None = None
    for term, coefficient in expansion.items():
        if not names(coefficient):
            value = constant(coefficient)
            coefficient = Negate(Number(-value)) if value < 0 else Number(abs(value))
        size, sign = (coefficient.operand, "-") if isinstance(coefficient, Negate) else (coefficient, "+")
        series = Shift(Name(term.name), term.shift) if term.shift else Name(term.name)
        factor = coefficient if total is None else size
        summand = factor if term == CONSTANT else Binary("*", factor, series)
        total = summand if total is None else Binary(sign, total, summand)
    return total or Number(0)
