"""An estimate's cautions, in words."""

from functools import singledispatch

from nkpc_engine.errors import listing
from nkpc_engine.estimation import cautions
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.full_information.cautions import LikelihoodCaution
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.prose import number_text
from nkpc_engine.report.likelihood_cautions import likelihood_caution_text


def fit_warnings(fit: Fit) -> tuple[str, ...]:
    """Those of the specification, then those of the estimate."""
    return (*fit.design.warnings, *map(caution_text, fit.all_cautions))


def point_text(point: cautions.Point) -> str:
    return ", ".join(f"{symbol_text(name)} = {number_text(value)}" for name, value in point.items())


@singledispatch
def caution_text(caution: cautions.Caution) -> str:
    raise TypeError(f"{type(caution).__name__} has no sentence.")


caution_text.register(LikelihoodCaution, likelihood_caution_text)


@caution_text.register
def _(caution: cautions.OnBound) -> str:
    return (
        f"{symbol_text(caution.parameter)} lies on its bound of {caution.value:g}, so the standard errors and tests do "
        "not have their usual meaning."
    )


@caution_text.register
def _(caution: cautions.LongBandwidth) -> str:
    subject = "The automatic bandwidth" if caution.automatic else "The bandwidth"
    if caution.bandwidth > caution.nobs:
        return (
            f"{subject}, {number_text(caution.bandwidth)}, takes more lags than the {caution.nobs} observations. The "
            "standard errors would be far too small, so there are none. Set the lags by the sample size, or fix them: "
            f"{caution.usual_lags} are usual here."
        )
    return (
        f"{subject}, {number_text(caution.bandwidth)}, is long for {caution.nobs} "
        "observations, so the standard errors are probably too small and J says little. "
        f"{caution.usual_lags} lags are usual here."
    )


@caution_text.register
def _(caution: cautions.NoStandardErrors) -> str:
    if not caution.nonlinear:
        return "There are no standard errors, because the moments' covariance is singular at the estimate."
    return (
        "There are no standard errors: at this estimate the parameters cannot move the equation's coefficients in "
        "every direction. The data ask for coefficients that these parameters cannot produce, or one parameter "
        "has cancelled another. Estimate the coefficients themselves, or use a robust confidence set."
    )


@caution_text.register
def _(caution: cautions.TooManyInstruments) -> str:
    return (
        f"There are no standard errors: {caution.instruments} instruments nearly fit {caution.nobs} observations, so "
        "the estimate is biased and would look far too precise. Use fewer instruments, or a longer sample."
    )


@caution_text.register
def _(caution: cautions.LowerElsewhere) -> str:
    return (
        f"This is the lowest minimum found, but {caution.objective} falls to {number_text(caution.lowest, 4)}, from "
        f"{number_text(caution.at_estimate, 4)}, near {point_text(caution.place)}, where a search ran off or did not "
        "converge."
    )


@caution_text.register
def _(caution: cautions.CloseRival) -> str:
    if caution.tied:
        return (
            f"Other values fit exactly as well: {point_text(caution.place)}. Those nearest the starting values are "
            "shown; bounds can rule out the others."
        )
    return (
        f"There is a rival minimum at {point_text(caution.place)}, where {caution.objective} is "
        f"{number_text(caution.rival, 4)} against {number_text(caution.at_estimate, 4)} here. The data hardly tell the "
        "two apart."
    )


@caution_text.register
def _(caution: cautions.HigherFromTwoStep) -> str:
    return (
        f"A search from the two-step estimate alone stops at a higher minimum, J = {number_text(caution.j, 4)} at "
        f"{point_text(caution.place)}. To choose that one, set bounds or use one start."
    )


@caution_text.register
def _(caution: cautions.MaOnLimit) -> str:
    return (
        f"The MA coefficient lies on its limit of ±{caution.limit}, so the equation may be over-differenced and the "
        "standard errors do not have their usual meaning."
    )


@caution_text.register
def _(caution: cautions.LongerMa) -> str:
    return (
        f"A lead of {caution.lead} periods implies MA({caution.lead}) errors, of which the filter removes only the "
        "first order."
    )


@caution_text.register
def _(caution: cautions.DummiedOut) -> str:
    return (
        f"A dummy for a single period fits {listing(caution.periods)} exactly, so the other estimates are those "
        f"without {'that observation' if len(caution.periods) == 1 else 'those observations'}."
    )


@caution_text.register
def _(caution: cautions.ExactlyIdentified) -> str:
    return (
        "The equation is exactly identified, so the weights do not matter: 2SLS, LIML and every form of GMM give the "
        "same estimate. Their agreement is no evidence, and there is no J test."
    )


@caution_text.register
def _(caution: cautions.UnitsLeftOut) -> str:
    verb = "has" if len(caution.units) == 1 else "have"
    return f"The mean leaves out {listing(caution.units)}, which {verb} too few rows, or no variation, for an estimate."
