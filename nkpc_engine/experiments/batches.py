"""What rolling windows, sweeps and Monte Carlo share in handling a batch of estimates."""

from collections.abc import Iterable

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.syntax import Name
from nkpc_engine.model.editing import find_weights
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.estimators import ESTIMATORS, EstimatorName
from nkpc_engine.model.parameters import Parameters
from nkpc_engine.model.spec import ModelSpec

_NUMBERS_PER_BATCH = 1_500_000  # enough to dwarf a batch's fixed cost, and few enough to keep memory flat
_MOST_SEARCHES = 128


def is_quick(equation: Equation, estimators: Iterable[EstimatorName]) -> bool:
    """Whether the estimates need no search or iteration."""
    return equation.affine is not None and all(ESTIMATORS[name].quick for name in estimators)


def batch_size(length: int, columns: int, quick: bool = True) -> int:
    size = max(_NUMBERS_PER_BATCH // (length * columns), 1)
    return size if quick else min(max(size // 2, 1), _MOST_SEARCHES)


def reported_names(spec: ModelSpec, parameters: Parameters) -> tuple[str, ...]:
    """The free and fixed parameters in the model's order, then the derived ones."""
    return (*(name for name in spec.parameters if name in parameters.names or name in spec.fixed), *spec.derived)


def reported_values(names: tuple[str, ...], parameters: Parameters, theta: Array, covariance: Array) -> Array:
    """(2, N, names): the values and their delta-method standard errors, which are NaN for a fixed parameter."""
    values, jacobian = parameters.values_and_jacobian([Name(name) for name in names], theta)
    with np.errstate(invalid="ignore"):
        errors = np.sqrt((jacobian @ covariance * jacobian).sum(axis=-1))
    errors[:, [name in parameters.fixed for name in names]] = np.nan
    values[~np.isfinite(theta).all(axis=1)] = np.nan
    return np.array([values, errors])


def parameters_of_interest(spec: ModelSpec) -> list[str]:
    """The parameters that are not fixed: the forward weight, the slope and the backward weight first."""
    try:
        weights = find_weights(spec)
        leading = [weights.forward, weights.slope, weights.backward] if weights.forward else []
    except InputError:
        leading = []
    others = sorted([*spec.parameters, *spec.derived], key=lambda name: name == "c")
    return [name for name in dict.fromkeys([*leading, *others]) if name and name not in spec.fixed]
