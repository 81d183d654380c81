"""Edits to the models that a simulation estimates."""

from collections.abc import Sequence

from nkpc_engine.errors import InputError
from nkpc_engine.experiments.spec import SimulationSpec
from nkpc_engine.experiments.true_parameters import summed, variables_of
from nkpc_engine.formulas.parser import parse_equation
from nkpc_engine.formulas.syntax import Name, Node, unparse
from nkpc_engine.model.compiling import compile_equations
from nkpc_engine.model.editing import infer_parameters, unused_symbol
from nkpc_engine.model.estimators import ESTIMATORS, EstimatorName
from nkpc_engine.model.expansion import expand
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import CONSTANT, Term, format_terms

_INSTRUMENT_LAGS = 4


def own_model(spec: SimulationSpec) -> ModelSpec:
    """The system's first equation with every coefficient free, and lags of all the variables as instruments."""
    variables = variables_of(spec)
    if not variables:
        raise InputError("The system needs at least one equation.")
    right = parse_equation(spec.equations[0])[1]
    names: dict[Term, str] = {}
    for term, formula in expand(right, spec.coefficients, None).items():
        taken = [*variables, *names.values()]
        is_named = isinstance(formula, Name) and formula.name not in taken
        names[term] = unparse(formula) if is_named else unused_symbol("b", [*taken, *spec.coefficients])
    free: dict[Term, Node] = {term: Name(name) for term, name in names.items()}
    lags = [Term(name, -lag) for name in variables for lag in range(1, _INSTRUMENT_LAGS + 1)]
    return ModelSpec(
        "Model",
        f"{variables[0]} = {unparse(summed(free))}",
        tuple(names.values()),
        instruments=format_terms([CONSTANT, *lags] if CONSTANT in names else lags),
    )


def with_equation(model: ModelSpec, text: str, variables: Sequence[str]) -> ModelSpec:
    """Every name that is not one of the system's variables is a parameter. Raises InputError."""
    inferred = infer_parameters([text, *model.other_equations], None, model)
    parameters = tuple(name for name in inferred if name not in variables)
    changed = model.replace(
        equation=text,
        parameters=parameters,
        **{
            field: {name: value for name, value in getattr(model, field).items() if name in parameters}
            for field in ("start", "bounds", "fixed")
        },
    )
    compile_equations(changed, None)
    return changed


def with_estimators(model: ModelSpec, estimators: Sequence[EstimatorName], variables: Sequence[str]) -> ModelSpec:
    """FIML and OI-GMM complete the model with all of the system's variables, unless it names some."""
    completing = model.completing
    if any(ESTIMATORS[name].inputs.completing_var for name in estimators) and not completing.variables:
        completing = completing.replace(variables=tuple(variables))
    return model.replace(estimator=estimators[0], also=tuple(estimators[1:]), completing=completing)
