"""What rolling windows, sweeps and Monte Carlo share in handling a batch of estimates."""

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.syntax import Name
from nkpc_engine.model.editing import find_weights
from nkpc_engine.model.parameters import Parameters
from nkpc_engine.model.spec import ModelSpec

_NUMBERS_PER_BATCH = 500_000  # some tens of milliseconds of work, so that Cancel is prompt and memory stays flat


def batch_size(length: int, columns: int) -> int:
    return max(_NUMBERS_PER_BATCH // (length * columns), 1)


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
        leading = [weights.forward, weights.slope, weights.backward]
    except InputError:
        leading = []
    others = sorted([*spec.parameters, *spec.derived], key=lambda name: name == "c")
    return [name for name in dict.fromkeys([*leading, *others]) if name and name not in spec.fixed]
