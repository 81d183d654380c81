"""The other minima that a search from many starts found, and what the user should hear of them."""

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.estimation.fit import Rival
from nkpc_engine.estimation.optimisers.least_squares import CLEARLY_LOWER, best
from nkpc_engine.estimation.optimisers.minimise import Minimum
from nkpc_engine.model.equation import Equation

_SAME_HEIGHT = 1e-4
_SAME_PLACE = 1e-2


def rivals_and_notes(equation: Equation, minima: Minimum, objective: str) -> tuple[tuple[Rival, ...], list[str]]:
    """For a batch of one that has an estimate: the distinct other minima, lowest first, and the warnings."""
    if minima.value.shape[1] == 1:
        return (), []
    theta, value, converged = (part[0] for part in minima)
    winner = best(minima)
    found = [Rival(winner.theta[0], float(winner.value[0]))]
    for index in sorted(np.flatnonzero(converged), key=value.__getitem__):
        candidate = Rival(theta[index], float(value[index]))
        level = len(found) > 1 and candidate.objective - found[-1].objective < _SAME_HEIGHT  # one rival for a ridge
        if not level and not any(_is_same(candidate, other) for other in found):
            found.append(candidate)
    own, *rivals = found
    notes = []
    if (lowest := float(value.min())) < own.objective - _SAME_HEIGHT:
        notes.append(
            f"This is the lowest minimum found, but {objective} falls to {lowest:.4g}, from {own.objective:.4g}, near "
            f"{show_point(equation, theta[value.argmin()])}, where a search ran off or did not converge."
        )
    if rivals and (gap := rivals[0].objective - own.objective) < CLEARLY_LOWER:
        place = show_point(equation, rivals[0].theta)
        notes.append(
            f"Other values fit exactly as well: {place}. Those nearest the starting values are shown; bounds can "
            "rule out the others."
            if gap < _SAME_HEIGHT
            else f"There is a rival minimum at {place}, where {objective} is {rivals[0].objective:.4g} against "
            f"{own.objective:.4g} here. The data hardly tell the two apart."
        )
    return tuple(rivals), notes


def show_point(equation: Equation, theta: Array) -> str:
    return ", ".join(f"{name} = {value:.3g}" for name, value in zip(equation.parameters.names, theta, strict=True))


def _is_same(first: Rival, second: Rival) -> bool:
    if abs(first.objective - second.objective) > _SAME_PLACE:
        return False
    # Rounding decides the relative difference of a parameter that is zero at both.
    apart = np.abs(first.theta - second.theta) > _SAME_PLACE * (np.abs(first.theta) + np.abs(second.theta))
    tiny = np.maximum(np.abs(first.theta), np.abs(second.theta)) < 1e-6
    return not (apart & ~tiny).any()
