"""Mavroeidis's (2004a) designs, and shortcuts to a model's evidence."""

from functools import cache

import numpy as np
from support import HYBRID, euro_design, quarterly

from nkpc_engine.diagnostics.evidence import gather_evidence
from nkpc_engine.estimation.registry import estimate
from nkpc_engine.expectations.moments import simulate
from nkpc_engine.expectations.solver import solve
from nkpc_engine.expectations.system import system_from_equations
from nkpc_engine.model.building import build_design
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spec import ModelSpec

CURVE = "pi = 0.015*s + 0.591*pi(+1) + 0.378*pi(-1)"
WEAK = (CURVE, "s = 0.945*s(-1) - 0.05*s(-2)"), (0.2, 0.1)
STRONG = (CURVE, "s = 1.485*s(-1) - 0.65*s(-2)"), (0.2, 1.6)
OMITTED = ("pi = 0.68*pi(-1) + 0.24*pi(-3) + 0.55*s - 0.48*s(-2)", "s = 0.9*s(-1)"), (0.28, 0.1)
FITTED = ModelSpec(
    name="fitted",
    equation="pi = lambda*s + gamma_f*pi(+1) + gamma_b*pi(-1)",
    parameters=("lambda", "gamma_f", "gamma_b"),
    instruments=("pi(-1 to -4)", "s(-1 to -4)"),
    covariance=Covariance(lags=12),
)
PUBLISHED = HYBRID.replace(estimator="2sls", covariance=Covariance(kind="iid", small_sample=True))


@cache
def motion_of(equations):
    return solve(system_from_equations(equations)).require_motion()


def simulated_designs(dgp, periods, count, spec=FITTED):
    motion = motion_of(dgp[0])
    shocks = np.random.default_rng(1).standard_normal((count, periods + 205, len(dgp[1]))) * dgp[1]
    paths = simulate(motion, shocks)[:, 200:]
    return [build_design(spec, quarterly(**dict(zip(motion.variables, path.T, strict=True)))) for path in paths]


def evidence_of(design):
    return gather_evidence(design, estimate(design))


def euro_evidence(spec=HYBRID, **changes):
    return evidence_of(euro_design(spec, **changes))
