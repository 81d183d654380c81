"""Simultaneous-equations FIML, in which a lead such as pi(+1) is an endogenous variable with its own equation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nkpc_engine.arrays import Array, solve
from nkpc_engine.errors import EstimationError, InputError, listing
from nkpc_engine.estimation.fit import Fit, Rival
from nkpc_engine.estimation.full_information.cautions import LeadTakenAsGiven, SingularInformation
from nkpc_engine.estimation.full_information.simultaneous import Simultaneous
from nkpc_engine.estimation.instrumental.gmm import lowest_point
from nkpc_engine.estimation.optimisers.least_squares import best, least_squares
from nkpc_engine.estimation.optimisers.rivals import find_rivals, show_point
from nkpc_engine.estimation.optimisers.search import even_starts, scattered_starts, search
from nkpc_engine.estimation.statistic import NotApplicable, chi_squared
from nkpc_engine.formulas.parser import is_name
from nkpc_engine.model.collinearity import first_dependence
from nkpc_engine.model.design import Design
from nkpc_engine.model.terms import Term
from nkpc_engine.progress import Progress, silent


@dataclass(frozen=True, eq=False)
class SystemFit:
    """The `detail` of a system FIML fit: `Y B' + X Γ' = U`, with the reduced form `Y = X Π' + V`."""

    endogenous: tuple[Term, ...]
    """The left side of each equation."""
    predetermined: tuple[Term, ...]
    y: Array
    """(T, n)"""
    x: Array
    """(T, k)"""
    residuals: Array
    """(T, n): U."""
    reduced_form: Array
    """(n, k): the Π that the equations imply."""
    parameter_counts: tuple[int, ...]
    """The free parameters in each equation."""
    roots: NDArray[np.complex128]
    """Of the reduced form's companion matrix, without zeros, largest first."""

    @property
    def reduced_residuals(self) -> Array:
        """(T, n): V."""
        return self.y - self.x @ self.reduced_form.T

    @property
    def sigmas(self) -> Array:
        sigmas: Array = np.sqrt((self.residuals**2).sum(axis=0) / (len(self.y) - np.array(self.parameter_counts)))
        return sigmas


def why_not(design: Design) -> str | None:
    """Why these equations are not a complete system, if they are not."""
    if not design.other_equations:
        return "System FIML needs an equation for each other endogenous variable. Add them as other equations."
    equations = (design.equation, *design.other_equations)
    endogenous = [equation.dependent for equation in equations]
    if twice := [term for term in endogenous if endogenous.count(term) > 1]:
        return f"Two equations have {twice[0]} on the left. Give each its own endogenous variable there."
    for term in (term for equation in equations for term in equation.terms if term not in endogenous):
        if any(term.name == left.name and term.shift > left.shift for left in endogenous):
            return f"{term} is endogenous, so system FIML needs an equation with {term} on the left."
    return None


def system_fiml(design: Design, progress: Progress = silent) -> Fit:
    """The highest peak of the Gaussian likelihood, searched from 2SLS, OLS and a spread of other starts."""
    if reason := why_not(design):
        raise InputError(reason)
    system, settings = Simultaneous(design), design.spec.optimiser
    _check(system)
    with np.errstate(all="ignore"):
        minima = search(system.likelihood_ratio, system.stacked, _starts(system, progress), settings, progress)
        theta, ratio, converged = (part[0] for part in best(minima))
        covariance = system.covariance(theta) if converged else None
        if covariance is None or system.has_lost_a_dependent(theta):
            raise EstimationError(
                "System FIML did not converge to a peak of the likelihood, so there is no estimate. It was highest "
                f"near {show_point(system.stacked, lowest_point(minima)[0])}. Check that each equation leaves out "
                "variables that matter in the others, or set bounds."
            )
    rivals, cautions = find_rivals(system.stacked, minima, "the LR statistic")
    if not np.isfinite(covariance).all():
        cautions.append(SingularInformation())
    cautions += [LeadTakenAsGiven(str(term)) for term in system.predetermined if term.shift > 0 and is_name(term.name)]
    conventions = f"Gaussian likelihood, expected information; endogenous: {listing(system.endogenous)}"
    if design.spec.covariance.small_sample:
        each = len(theta) // len(system.endogenous)
        covariance = covariance * design.nobs / (design.nobs - each)
        conventions += f"; scaled by T/(T−{each}), for the parameters per equation"
    spare = len(system.endogenous) * system.predetermined_rank - len(theta)
    test = chi_squared(max(ratio, 0), spare) if spare > 0 else NotApplicable("The system is exactly identified.")
    return Fit(
        design,
        theta,
        covariance,
        conventions,
        log_likelihood=system.unrestricted - float(ratio) / 2,
        tests={"lr_system": test},
        rivals=tuple(Rival(rival.theta, system.unrestricted - rival.objective / 2) for rival in rivals),
        cautions=tuple(cautions),
        detail=_detail(system, theta),
    )


def _check(system: Simultaneous) -> None:
    count, (nobs, width) = len(system.endogenous), system.x.shape
    if nobs <= count + width:
        raise InputError(
            f"The sample is too short: a system with {count} equations and {width} predetermined variables needs more "
            f"than {count + width} observations, and there are {nobs}."
        )
    if tied := first_dependence(np.column_stack([system.basis, system.y])):
        raise InputError(
            f"{system.endogenous[tied[-1] - system.predetermined_rank]} is an exact combination of the system's other "
            "variables. System FIML takes no identities, so substitute it out."
        )
    parameters = system.stacked.parameters
    for point in parameters.trial_points(4)[::-1]:
        slopes = system.two_stage @ system.stacked.linearised(point)[1]
        if np.isfinite(slopes).all():
            if tied := first_dependence(slopes):
                raise InputError(
                    f"The system does not identify {listing(parameters.names[index] for index in tied)}. An equation "
                    "must leave out one predetermined variable of the system for each endogenous one on its right."
                )
            return


def _starts(system: Simultaneous, progress: Progress) -> Array:
    settings, equation = system.design.spec.optimiser, system.stacked
    matrices = (system.two_stage[None], system.ordinary[None])
    pilots = [lowest_point(least_squares(matrix, equation, settings, None, progress)) for matrix in matrices]
    others = max(settings.starts - 2, 1)
    if equation.affine is None:
        further = even_starts(matrices[0], equation, others)
    else:
        further = scattered_starts(pilots[0], system.covariance(pilots[0][0])[None], others)
    return np.concatenate([np.stack(pilots, axis=1), further], axis=1)[:, : settings.starts]


def _detail(system: Simultaneous, theta: Array) -> SystemFit:
    current, given = system.structure(theta)
    reduced_form, parameters = -solve(current, given), system.stacked.parameters
    return SystemFit(
        system.endogenous,
        system.predetermined,
        system.y,
        system.x,
        system.y @ current.T + system.x @ given.T,
        reduced_form,
        tuple(len(parameters.used_by(each.formulas) & set(parameters.names)) for each in system.equations),
        _roots(system, reduced_form),
    )


def _roots(system: Simultaneous, reduced_form: Array) -> NDArray[np.complex128]:
    """A lag belongs to the earliest-dated endogenous variable of its series, and other series are held given."""
    earliest = {term.name: term for term in sorted(system.endogenous, key=lambda term: -term.shift)}
    lags = [term for term in system.predetermined if term.name in earliest]
    state = []
    for name, current in earliest.items():
        furthest = min((lag.shift for lag in lags if lag.name == name), default=current.shift)
        state += [Term(name, shift) for shift in range(current.shift - 1, furthest - 1, -1)]
    companion = np.zeros((len(state), len(state)))
    for row, term in enumerate(state):
        if (later := term.moved(1)) in state:
            companion[row, state.index(later)] = 1
        else:
            slopes = reduced_form[system.endogenous.index(later)]
            companion[row, [state.index(lag) for lag in lags]] = [slopes[system.predetermined.index(x)] for x in lags]
    if not state:
        return np.empty(0, complex)
    from scipy.linalg import matrix_balance

    # Rounding scatters a repeated zero root widely, so deflate the zeros first.
    companion = matrix_balance(companion)[0]
    while len(companion) and (rank := np.linalg.matrix_rank(companion, rtol=1e-12)) < len(companion):
        span = np.linalg.svd(companion)[0][:, :rank]
        companion = span.T @ companion @ span
    roots = np.linalg.eigvals(companion).astype(complex)
    return roots[np.argsort(-np.abs(roots), kind="stable")]
