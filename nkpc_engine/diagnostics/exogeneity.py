"""Whether the dependent variable feeds back on the forcing one (Bårdsen, Jansen and Nymoen 2002, section 5.5)."""

from dataclasses import dataclass, replace

import numpy as np

from nkpc_engine.diagnostics.auxiliary import exclusion_test
from nkpc_engine.diagnostics.estimated_equation import EstimatedEquation
from nkpc_engine.diagnostics.structure import complete, describe_var, widest_var
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.statistic import NotApplicable, Statistic, chi_squared
from nkpc_engine.expectations.completing import completing_var
from nkpc_engine.model.settings import Completing


@dataclass(frozen=True)
class Exogeneity:
    forcing: str
    dependent: str
    completing: str
    nobs: int
    f: Statistic
    likelihood_ratio: Statistic


def strong_exogeneity(estimated: EstimatedEquation, forcing: str, lags: int | None = None) -> Exogeneity:
    """Granger's test, in the forcing variable's equation of a VAR in the model's series."""
    completed = complete(estimated)
    if isinstance(completed, NotApplicable):
        raise InputError(completed.reason)
    design, widest = completed.design, widest_var(completed)[0]
    reach = [-term.shift for term in design.instruments if term.name == widest.variables[0]]
    choice = Completing(tuple(dict.fromkeys((*widest.variables, forcing))), lags or max([widest.lags, *reach]))
    var = completing_var(replace(design, spec=design.spec.replace(completing=choice)))
    dependent, nobs = var.variables[0], len(var.rows)
    feedback = [index for index in var.regressors if var.state_terms[index].name == dependent]
    kept = [index for index in var.regressors if index not in feedback]
    f = exclusion_test(var.current[:, var.variables.index(forcing)], var.state[:, kept], var.state[:, feedback])
    if isinstance(f, NotApplicable):
        raise InputError(f.reason)
    ratio = nobs * np.log1p(f.statistic * len(feedback) / (nobs - len(var.regressors)))
    return Exogeneity(forcing, dependent, describe_var(var), nobs, f, chi_squared(ratio, len(feedback)))
