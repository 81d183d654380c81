"""The other minima that a search from many starts found."""

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.estimation.cautions import Caution, CloseRival, LowerElsewhere, Point
from nkpc_engine.estimation.fit import Rival
from nkpc_engine.estimation.optimisers.least_squares import CLEARLY_LOWER, best
from nkpc_engine.estimation.optimisers.minimise import Minimum
from nkpc_engine.model.equation import Equation

_SAME_HEIGHT = 1e-4
_SAME_PLACE = 1e-2


def find_rivals(
    equation: Equation, minima: Minimum, objective: str, fixed_weights: bool = False
) -> tuple[tuple[Rival, ...], list[Caution]]:
    """For a batch of one that has an estimate: the distinct other minima, lowest first, and the cautions.

    With `fixed_weights` the objective has one minimum in the equation's coefficients. A higher point on a bound is
    then only where the bound stopped a search, as θ = 1 does on the way to the Calvo estimate's mirror image.
    """
    if minima.value.shape[1] == 1:
        return (), []
    theta, value, converged = (part[0] for part in minima)
    winner = best(minima)
    distinct = [Rival(winner.theta[0], float(winner.value[0]))]
    for index in sorted(np.flatnonzero(converged), key=value.__getitem__):
        candidate = Rival(theta[index], float(value[index]))
        on_same_ridge = len(distinct) > 1 and candidate.objective - distinct[-1].objective < _SAME_HEIGHT
        if not on_same_ridge and not any(_is_same(candidate, other) for other in distinct):
            distinct.append(candidate)
    estimate, *rivals = distinct
    cautions: list[Caution] = []
    if (lowest := float(value.min())) < estimate.objective - _SAME_HEIGHT:
        cautions.append(
            LowerElsewhere(objective, estimate.objective, lowest, named_point(equation, theta[value.argmin()]))
        )
    close = next((rival for rival in rivals if not (fixed_weights and _is_stopped(rival, estimate, equation))), None)
    if close and (gap := close.objective - estimate.objective) < CLEARLY_LOWER:
        place = named_point(equation, close.theta)
        cautions.append(CloseRival(objective, estimate.objective, close.objective, place, gap < _SAME_HEIGHT))
    return tuple(rivals), cautions


def _is_stopped(rival: Rival, estimate: Rival, equation: Equation) -> bool:
    on_bound = np.isclose(rival.theta, [equation.parameters.lower, equation.parameters.upper]).any()
    return bool(on_bound) and rival.objective - estimate.objective >= _SAME_HEIGHT


def named_point(equation: Equation, theta: Array) -> Point:
    return dict(zip(equation.parameters.names, theta.tolist(), strict=True))


def show_point(equation: Equation, theta: Array) -> str:
    """For an error message."""
    return ", ".join(f"{name} = {value:.3g}" for name, value in named_point(equation, theta).items())


def _is_same(first: Rival, second: Rival) -> bool:
    if abs(first.objective - second.objective) > _SAME_PLACE:
        return False
    # Rounding decides the relative difference of a parameter that is zero at both.
    apart = np.abs(first.theta - second.theta) > _SAME_PLACE * (np.abs(first.theta) + np.abs(second.theta))
    tiny = np.maximum(np.abs(first.theta), np.abs(second.theta)) < 1e-6
    return not (apart & ~tiny).any()
