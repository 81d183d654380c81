"""What the rest of the program may know about an estimator. Nothing else looks at its name."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.instrumental.gmm import BatchEstimator
from nkpc_engine.model.design import Design
from nkpc_engine.model.settings import Covariance
from nkpc_engine.progress import Progress

ScriptForm = Literal["one-step", "two-step", "iterated"]


def _always_applies(design: Design) -> str | None:
    return None


class Estimator(NamedTuple):
    title: str
    fit: Callable[[Design, Progress], Fit]
    batch: BatchEstimator | None = None
    """The same estimator for many samples at once, if it has such a form."""
    summary: str = ""
    footnote: str = ""
    """What a table that shows it must add."""
    cites: tuple[str, ...] = ()
    """Keys among the report's references that apply while the completing VAR is held fixed."""
    why_not: Callable[[Design], str | None] = _always_applies
    """Why it has no meaning for a valid design, if it has none. Cheap."""
    objective: str = "Objective"
    """What `Rival.objective` holds."""
    extra: tuple[str, ...] = ()
    """What it estimates besides the equation's parameters."""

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
