"""Kleibergen and Paap's (2006) robust score test of the over-identifying restrictions, at LIML."""

import numpy as np

from nkpc_engine.arrays import Array, solve, squared_norm
from nkpc_engine.estimation.covariances.long_run import long_run, weight_root
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.statistic import NotApplicable, Outcome, chi_squared
from nkpc_engine.model.design import Design


def kleibergen_paap_j(design: Design, theta: Array) -> Outcome:
    """The moments that LIML's own first stage leaves unused. They are the same under every normalisation."""
    moments = Moments.of(design)
    means, (coefficients, jacobian) = moments.qw[0], design.equation.linearised(theta)
    unexplained = design.w - moments.q[0] @ means
    error = unexplained @ coefficients
    slopes = means @ (jacobian - np.outer(coefficients, error @ unexplained @ jacobian / (error @ error)))
    unused = np.linalg.qr(slopes, "complete")[0][:, len(theta) :]
    moment_cov = long_run(moments, moments.residuals(coefficients), design.spec.covariance).matrix
    whitened = solve(weight_root(unused.T @ moment_cov @ unused), (unused.T @ means @ coefficients)[None, :, None])
    if not np.isfinite(statistic := design.nobs * squared_norm(whitened[0, :, 0])):
        return NotApplicable("The moments' covariance is singular.")
    return chi_squared(float(statistic), unused.shape[1])
