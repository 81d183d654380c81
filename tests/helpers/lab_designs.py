"""Simulations that the tests share."""

from nkpc_engine.experiments.spec import SimulationSpec
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spec import ModelSpec

CURVE = ModelSpec(
    "curve",
    "pi = lambda*s + gamma_f*pi(+1) + gamma_b*pi(-1)",
    ("lambda", "gamma_f", "gamma_b"),
    instruments=("pi(-1 to -2)", "s(-1 to -3)"),
    covariance=Covariance(lags=4),
)
STRONG = SimulationSpec(
    "strong",
    ("pi = lambda*s + gamma_f*pi(+1) + gamma_b*pi(-1)", "s = 1.485*s(-1) - 0.65*s(-2)"),
    coefficients={"lambda": 0.015, "gamma_f": 0.591, "gamma_b": 0.378},
    shock_sd={"pi": 0.2, "s": 1.6},
    replications=40,
    model=(CURVE,),
)
