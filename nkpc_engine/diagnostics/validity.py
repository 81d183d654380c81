"""Tests of the over-identifying restrictions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nkpc_engine.arrays import Array, solve, squared_norm
from nkpc_engine.diagnostics.estimated_equation import EstimatedEquation
from nkpc_engine.errors import InputError, listing
from nkpc_engine.estimation.covariances.kernels import KERNELS
from nkpc_engine.estimation.covariances.long_run import long_run, weight_root
from nkpc_engine.estimation.instrumental.gmm import unit_free
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.optimisers.least_squares import best, least_squares
from nkpc_engine.estimation.statistic import LEVEL, NotApplicable, Outcome, Statistic, chi_squared
from nkpc_engine.inference.registry import least_filtered_s
from nkpc_engine.model.collinearity import in_span
from nkpc_engine.model.design import Design
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.terms import CONSTANT, Term

EXACTLY_IDENTIFIED = NotApplicable("The equation is exactly identified, so no restriction is left to test.")
NO_PILOT = NotApplicable("2SLS, which this test starts from, has no estimate.")
_NO_J = NotApplicable("GMM has no estimate with these instruments and this covariance.")
_LONGEST_CEILING = 2000


@dataclass(frozen=True)
class JRow:
    """Hansen's J on one list of instruments."""

    title: str
    instruments: tuple[Term, ...]
    stated: Outcome
    """With the model's covariance."""
    for_ma: Outcome


@dataclass(frozen=True, eq=False)
class Validity:
    rows: tuple[JRow, ...]
    """All the instruments first, then fewer."""
    ceiling: float | None
    """A value that two-step J cannot exceed with the model's covariance, whatever the data."""
    ma_root: Array
    """(K, K): the Cholesky factor of the MA covariance at 2SLS."""

    @property
    def critical_value(self) -> float | None:
        """Of J on all the instruments, with the model's covariance."""
        from scipy.special import chdtri

        test = self.rows[0].stated
        return float(chdtri(test.df, LEVEL)) if isinstance(test, Statistic) and isinstance(test.df, int) else None


@dataclass(frozen=True)
class DifferenceInJ:
    suspects: tuple[Term, ...]
    full: Outcome
    rest: Outcome
    difference: Outcome


def sargan(estimated: EstimatedEquation) -> Outcome:
    """T u'Pu / u'u, at the estimate if that minimises it or is 2SLS, and otherwise at 2SLS."""
    design, spec = estimated.design, estimated.design.spec
    if not estimated.lists_instruments:
        return NotApplicable("This estimator does not use the listed instruments.")
    spare = len(design.instruments) - len(design.parameters)
    if not spare:
        return EXACTLY_IDENTIFIED
    minimises = estimated.estimator.owns_sargan(spec.covariance)
    theta = estimated.theta if minimises and estimated.fit else estimated.two_stage
    if theta is None:
        return NO_PILOT
    coefficients = design.equation.coefficients(theta)
    fitted, whole = estimated.moments.qw[0] @ coefficients, estimated.moments.w_triangle[0] @ coefficients
    return chi_squared(float(design.nobs * squared_norm(fitted) / squared_norm(whole)), spare)


def validity(estimated: EstimatedEquation) -> Validity | NotApplicable:
    """J as the model has it, and in the forms that keep more power (Mavroeidis 2004a, section 4.2)."""
    design = estimated.design
    if estimated.obstacle:
        return estimated.obstacle
    if len(design.instruments) == len(design.parameters):
        return EXACTLY_IDENTIFIED
    if estimated.two_stage is None:
        return NO_PILOT
    lists, choice = _instrument_lists(estimated), design.spec.covariance
    samples = [_using(estimated, terms) for _, terms in lists]
    pilots = [_minimum(estimated, unit_free(moments, moments.qw), estimated.two_stage)[0] for moments in samples]
    residuals = np.array([estimated.residuals(pilot) for pilot in pilots])
    # The MA covariance is linear in the instruments, so one batch on the full list serves every shorter one.
    covariances = long_run(estimated.moments, residuals, estimated.ma_covariance).matrix
    reported = estimated.fit.tests.get("hansen_j") if estimated.fit else None
    rows: list[JRow] = []
    for (title, terms), moments, pilot, u, covariance in zip(
        lists, samples, pilots, residuals, covariances, strict=True
    ):
        as_specified = None if rows else reported
        as_specified = as_specified or _j(estimated, moments, pilot, long_run(moments, u[None], choice).matrix)
        pick = estimated.moments.q.mT @ moments.q / design.nobs
        for_ma = (
            as_specified
            if estimated.ma_covariance == choice
            else _j(estimated, moments, pilot, pick.mT @ covariance @ pick)
        )
        rows.append(JRow(title, terms, as_specified, for_ma))
    return Validity(tuple(rows), _ceiling(estimated.covariance, design), weight_root(covariances[0]))


def filtered_j(estimated: EstimatedEquation) -> Outcome:
    """The least value of the filtered S statistic. Unlike the other forms, it holds when the instruments are weak."""
    design = estimated.design
    if estimated.obstacle:
        return estimated.obstacle
    if len(design.instruments) == len(design.parameters):
        return EXACTLY_IDENTIFIED
    try:
        return least_filtered_s(design)
    except InputError as error:
        return NotApplicable(str(error))


def difference_in_j(estimated: EstimatedEquation, suspects: Sequence[Term]) -> DifferenceInJ:
    """J less the J without the suspects. Both use the full list's S, so the difference is never negative."""
    design = estimated.design
    require_among_instruments(estimated, suspects)
    if not suspects:
        raise InputError("Choose the instruments that you suspect.")
    rest = tuple(term for term in design.instruments if term not in suspects)
    if (spare := len(rest) - len(design.parameters)) < 0:
        raise InputError(
            f"Without {listing(suspects)}, {len(rest)} instruments are left for {len(design.parameters)} parameters. "
            f"Choose at most {len(design.instruments) - len(design.parameters)} suspects."
        )
    if estimated.two_stage is None:
        return DifferenceInJ(tuple(suspects), NO_PILOT, NO_PILOT, NO_PILOT)
    moments, nobs = estimated.moments, design.nobs
    covariance = long_run(moments, estimated.residuals(estimated.two_stage)[None], estimated.covariance).matrix
    kept = moments.q.mT @ _using(estimated, rest).q / nobs
    full, reduced = (
        _minimum(
            estimated,
            solve(weight_root(pick.mT @ covariance @ pick), pick.mT @ moments.qw) * np.sqrt(nobs),
            estimated.two_stage,
        )[1]
        for pick in (np.eye(len(design.instruments))[None], kept)
    )
    if not np.isfinite(full + reduced):
        return DifferenceInJ(tuple(suspects), _NO_J, _NO_J, _NO_J)
    count = len(design.instruments) - len(rest)
    remaining = chi_squared(reduced, spare) if spare else EXACTLY_IDENTIFIED
    difference = chi_squared(max(full - reduced, 0.0), count)
    return DifferenceInJ(tuple(suspects), chi_squared(full, spare + count), remaining, difference)


def require_among_instruments(estimated: EstimatedEquation, terms: Sequence[Term]) -> None:
    if estimated.obstacle:
        raise InputError(estimated.obstacle.reason)
    if strangers := [term for term in terms if term not in estimated.design.instruments]:
        verb = "is" if len(strangers) == 1 else "are"
        raise InputError(f"{listing(strangers)} {verb} not among the instruments. Choose again from those that are.")


def _instrument_lists(estimated: EstimatedEquation) -> list[tuple[str, tuple[Term, ...]]]:
    """Shorter lists keep the exogenous regressors, and stay over-identifying."""
    design = estimated.design
    in_equation = {term.name for term in design.equation.terms}
    needed = in_span(design.z, design.w)
    depth = {
        term: sum(other.name == term.name and other.shift >= term.shift for other in design.instruments)
        for term in design.instruments
    }

    def up_to(lags: int, names: set[str] | None = None) -> tuple[Term, ...]:
        return tuple(
            term
            for term, is_regressor in zip(design.instruments, needed, strict=True)
            if is_regressor or term == CONSTANT or (depth[term] <= lags and (names is None or term.name in names))
        )

    lists = {design.instruments: "All instruments"}
    lists.setdefault(up_to(4, in_equation), "The equation's own series, up to 4 lags")
    lists.setdefault(up_to(2), "Each series, up to 2 lags")
    return [(title, terms) for terms, title in lists.items() if len(terms) > len(design.parameters)]


def _using(estimated: EstimatedEquation, terms: tuple[Term, ...]) -> Moments:
    design = estimated.design
    if terms == design.instruments:
        return estimated.moments
    columns = [design.instruments.index(term) for term in terms]
    return replace(estimated.moments, z=design.z[None][..., columns])


def _minimum(estimated: EstimatedEquation, matrix: Array, start: Array) -> tuple[Array, float]:
    if not (np.isfinite(matrix).all() and np.isfinite(start).all()):
        return np.full_like(start, np.nan), np.nan
    settings = estimated.design.spec.optimiser
    minimum = best(least_squares(matrix, estimated.design.equation, settings.replace(starts=1), start[None]))
    return minimum.theta[0], float(minimum.value[0])


def _j(estimated: EstimatedEquation, moments: Moments, pilot: Array, covariance: Array) -> Outcome:
    value = _minimum(estimated, solve(weight_root(covariance), moments.qw) * np.sqrt(moments.nobs), pilot)[1]
    return chi_squared(value, moments.z.shape[-1] - len(pilot)) if np.isfinite(value) else _NO_J


def _ceiling(choice: Covariance, design: Design) -> float | None:
    """With moments G and the kernel's matrix K, J ≤ 1'G(G'KG)⁻¹G'1 ≤ 1'K⁻¹1, which is about T / bandwidth."""
    from scipy.linalg import solve_toeplitz

    bandwidth, nobs = choice.fixed_bandwidth, len(design.rows)  # counting the gaps can only raise it
    if bandwidth is None or choice.kernel != "bartlett" or choice.centre or choice.prewhiten or nobs > _LONGEST_CEILING:
        return None
    return float(solve_toeplitz(KERNELS["bartlett"].weight(np.arange(nobs) / bandwidth), np.ones(nobs)).sum())
