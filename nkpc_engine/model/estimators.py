"""Every estimator, declared once: its name, what it reads, and all that the rest of the program may know about it.

Nothing else looks at an estimator's name. A file's reader and a design need these facts before anything is estimated,
so an entry only names its code, which `estimation/registry.py` imports on first use.
"""

from typing import TYPE_CHECKING, Literal, NamedTuple

from nkpc_engine.model.settings import Covariance

ScriptForm = Literal["one-step", "two-step", "iterated"]


class Inputs(NamedTuple):
    """What an estimator reads besides its equation. The sample must have room for it."""

    instruments: bool = False
    """Those that the model lists."""
    completing_var: bool = False
    other_equations: bool = False
    realised_leads: bool = True
    two_samples: bool = False
    """Whether each stage takes every row that has its own terms."""


class Estimator(NamedTuple):
    title: str
    method: str
    """Its `Method`, as "module:NAME" within `nkpc_engine.estimation`."""
    inputs: Inputs
    summary: str
    footnote: str = ""
    """What a table that shows it must add."""
    cites: tuple[str, ...] = ()
    """Keys among the report's references that apply while the completing VAR is held fixed."""
    objective: str = "Objective"
    """What `Rival.objective` holds."""
    extra: tuple[str, ...] = ()
    """What it estimates besides the equation's parameters."""
    is_usual: bool = False
    """Whether the window shows it before the user asks for more."""
    on_series: bool = True
    on_panels: bool = False
    """Whether it applies to one country's series, and to a panel."""

    exogenous_regressors: bool = False
    """Whether it takes each regressor for its own instrument."""
    builds_instruments: bool = False
    instruments_note: str = ""
    """What the tests of strength look at, if not the listed instruments."""
    overidentification: str | None = None
    """The key of its own test of the over-identifying restrictions, in `Fit.tests`."""
    sargan_at: Literal["2sls", "estimate", "estimate-if-iid"] = "2sls"
    """Where Sargan's statistic is taken: at the estimate only if that minimises it."""
    is_first_step: bool = False
    """Whether the estimate is the unweighted one that other methods start from."""
    uses_covariance: bool = True
    """Whether its standard errors follow the model's covariance."""
    reweights: bool = False
    """Whether the covariance's `std_errors` applies to it."""
    removes_ma: int = 0
    """The order of the moving average that it filters out of the errors."""
    script: ScriptForm | None = None
    """Its form in exported gretl, Stata and R code, if it has one."""

    quick: bool = False
    """Whether a linear equation needs no search or iteration."""
    adds_starts: bool = False
    """Whether it always searches, and from more starts where its objective is rugged."""
    sums_only: bool = False
    """Whether rows of zeros leave its estimate as it is."""

    def owns_sargan(self, choice: Covariance) -> bool:
        """Whether Sargan's statistic is taken at this estimator's estimate."""
        if self.sargan_at == "estimate-if-iid":
            return choice.kind == "iid"
        return self.is_first_step or self.sargan_at == "estimate"


_LISTED = Inputs(instruments=True)
_SOLVED = Inputs(completing_var=True, realised_leads=False)

ESTIMATORS = {
    "ols": Estimator(
        "OLS",
        "instrumental.methods:OLS",
        Inputs(),
        "Least squares. It ignores the instruments, so it is biased when a regressor is endogenous.",
        exogenous_regressors=True,
        is_first_step=True,
        quick=True,
        sums_only=True,
        on_panels=True,
    ),
    "2sls": Estimator(
        "2SLS",
        "instrumental.methods:TWO_STAGE",
        _LISTED,
        "Two-stage least squares. The covariance changes its standard errors, but not its estimates.",
        footnote="Under 2SLS, J is that of two-step GMM.",
        is_usual=True,
        overidentification="hansen_j",
        is_first_step=True,
        script="one-step",
        quick=True,
        sums_only=True,
        on_panels=True,
    ),
    "liml": Estimator(
        "LIML",
        "instrumental.methods:LIML",
        _LISTED,
        "Limited-information maximum likelihood. Less biased than 2SLS with many instruments, and more variable.",
        overidentification="kleibergen_paap_j",
        sargan_at="estimate",
        quick=True,
        on_panels=True,
    ),
    "2sls-ma1": Estimator(
        "2SLS-MA(1)",
        "instrumental.methods:TWO_STAGE_MA1",
        _LISTED,
        "2SLS after filtering out the MA(1) error that an expectation one period ahead implies.",
        extra=("ma1",),
        overidentification="hansen_j",
        removes_ma=1,
    ),
    "gmm": Estimator(
        "GMM",
        "instrumental.methods:TWO_STEP",
        _LISTED,
        "Two-step GMM, weighted by the covariance of the 2SLS moments.",
        objective="J",
        is_usual=True,
        overidentification="hansen_j",
        reweights=True,
        script="two-step",
        quick=True,
        sums_only=True,
        on_panels=True,
    ),
    "gmm-iterated": Estimator(
        "Iterated GMM",
        "instrumental.methods:ITERATED",
        _LISTED,
        "GMM with the weights updated until the estimate settles.",
        objective="J",
        overidentification="hansen_j",
        reweights=True,
        script="iterated",
        sums_only=True,
        on_panels=True,
    ),
    "gmm-cue": Estimator(
        "CUE",
        "instrumental.methods:CUE",
        _LISTED,
        "Continuously updated GMM. It does not depend on the normalisation, but often has several minima.",
        objective="J",
        overidentification="hansen_j",
        sargan_at="estimate-if-iid",
        adds_starts=True,
        on_panels=True,
    ),
    "2sls-two-sample": Estimator(
        "Two-sample 2SLS",
        "panel:TWO_SAMPLE",
        Inputs(instruments=True, two_samples=True),
        "2SLS with each stage on all the rows that it can use. It keeps the last years, which a long lead would lose.",
        on_series=False,
        on_panels=True,
        is_first_step=True,
    ),
    "mean-group": Estimator(
        "Mean group",
        "panel:MEAN_GROUP",
        Inputs(),
        "The mean of the units' own estimates, by 2SLS if there are instruments. It allows their slopes to differ.",
        on_series=False,
        on_panels=True,
        uses_covariance=False,
    ),
    "fiml": Estimator(
        "FIML",
        "full_information.methods:FIML",
        _SOLVED,
        "Maximum likelihood on the model solved together with a VAR for its driving variables.",
        cites=("held-var",),
        objective="Log likelihood",
        is_usual=True,
        instruments_note="FIML has no instruments, so the lags of its completing VAR stand in for them.",
        overidentification="lr_var",
        uses_covariance=False,
    ),
    "var-ml": Estimator(
        "VAR-ML",
        "full_information.methods:VAR_ML",
        _SOLVED,
        "Maximum likelihood on a VAR that is made to obey the equation. Unlike FIML, it needs no unique solution.",
        objective="Log likelihood",
        instruments_note="VAR-ML has no instruments, so the lags of its VAR stand in for them.",
        overidentification="lr_var",
        uses_covariance=False,
    ),
    "oi-gmm": Estimator(
        "OI-GMM",
        "full_information.methods:OI_GMM",
        Inputs(completing_var=True),
        "Optimal-instruments GMM: the instruments are the forecasts that the model itself implies.",
        objective="Log likelihood",
        is_usual=True,
        builds_instruments=True,
        instruments_note="The instruments are OI-GMM's own. They are fitted to the same sample, which flatters these "
        "statistics.",
    ),
    "system-fiml": Estimator(
        "System FIML",
        "full_information.methods:SYSTEM_FIML",
        Inputs(other_equations=True),
        "Maximum likelihood on this equation and one for each other endogenous variable.",
        footnote="A system's σ is that of its first equation.",
        objective="Log likelihood",
        instruments_note="The instruments are the system's predetermined variables.",
        overidentification="lr_system",
        uses_covariance=False,
    ),
}
USUAL_ESTIMATORS = tuple(name for name, estimator in ESTIMATORS.items() if estimator.is_usual)

if TYPE_CHECKING:
    EstimatorName = str
else:
    EstimatorName = Literal[tuple(ESTIMATORS)]  # so that a file's reader refuses any other name
