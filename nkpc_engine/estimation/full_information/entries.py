"""How the estimators that complete the equation to a system describe themselves."""

from nkpc_engine.estimation.estimator import Estimator
from nkpc_engine.estimation.full_information import fiml, system_fiml
from nkpc_engine.estimation.full_information.optimal_instruments import oi_gmm
from nkpc_engine.estimation.full_information.var_ml.estimator import var_ml
from nkpc_engine.expectations.completing import why_unsolvable

_LIKELIHOOD = "Log likelihood"

FIML = Estimator(
    "FIML",
    fiml.fiml_or_stand_in,
    summary="Maximum likelihood on the model solved together with a VAR for its driving variables.",
    cites=("held-var",),
    why_not=why_unsolvable,
    objective=_LIKELIHOOD,
    instruments_note="FIML has no instruments, so the lags of its completing VAR stand in for them.",
    overidentification="lr_var",
    uses_covariance=False,
)
VAR_ML = Estimator(
    "VAR-ML",
    var_ml,
    summary="Maximum likelihood on a VAR that is made to obey the equation. Unlike FIML, it needs no unique solution.",
    why_not=why_unsolvable,
    objective=_LIKELIHOOD,
    instruments_note="VAR-ML has no instruments, so the lags of its VAR stand in for them.",
    overidentification="lr_var",
    uses_covariance=False,
)
OI_GMM = Estimator(
    "OI-GMM",
    oi_gmm,
    summary="Optimal-instruments GMM: the instruments are the forecasts that the model itself implies.",
    why_not=why_unsolvable,
    objective=_LIKELIHOOD,
    builds_instruments=True,
    instruments_note="The instruments are OI-GMM's own. They are fitted to the same sample, which flatters these "
    "statistics.",
)
SYSTEM_FIML = Estimator(
    "System FIML",
    system_fiml.system_fiml,
    summary="Maximum likelihood on this equation and one for each other endogenous variable.",
    footnote="A system's σ is that of its first equation.",
    why_not=system_fiml.why_not,
    objective=_LIKELIHOOD,
    instruments_note="The instruments are the system's predetermined variables.",
    overidentification="lr_system",
    uses_covariance=False,
)
