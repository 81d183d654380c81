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
def _(found: cautions.OnBound) -> str:
    return (
        f"{symbol_text(found.parameter)} lies on its bound of {found.value:g}, so the standard errors and tests do not "
        "have their usual meaning."
    )


@caution_text.register
def _(found: cautions.LongBandwidth) -> str:
    return (
        f"The {'automatic ' * found.automatic}bandwidth, {number_text(found.bandwidth)}, is long for {found.nobs} "
        "observations, so the standard errors are probably too small and J says little. "
        f"{found.usual_lags} lags are usual here."
    )


@caution_text.register
def _(found: cautions.NoStandardErrors) -> str:
    if not found.nonlinear:
        return "There are no standard errors, because the moments' covariance is singular at the estimate."
    return (
        "There are no standard errors: at this estimate the parameters cannot move the equation's coefficients in "
        "every direction. The data ask for coefficients that these parameters cannot produce, or one parameter "
        "has cancelled another. Estimate the coefficients themselves, or use a robust confidence set."
    )


@caution_text.register
def _(found: cautions.LowerElsewhere) -> str:
    return (
        f"This is the lowest minimum found, but {found.objective} falls to {number_text(found.lowest, 4)}, from "
        f"{number_text(found.own, 4)}, near {point_text(found.place)}, where a search ran off or did not converge."
    )


@caution_text.register
def _(found: cautions.CloseRival) -> str:
    if found.tied:
        return (
            f"Other values fit exactly as well: {point_text(found.place)}. Those nearest the starting values are "
            "shown; bounds can rule out the others."
        )
    return (
        f"There is a rival minimum at {point_text(found.place)}, where {found.objective} is "
        f"{number_text(found.rival, 4)} against {number_text(found.own, 4)} here. The data hardly tell the two apart."
    )


@caution_text.register
def _(found: cautions.HigherFromTwoStep) -> str:
    return (
        f"A search from the two-step estimate alone stops at a higher minimum, J = {number_text(found.j, 4)} at "
        f"{point_text(found.place)}. To choose that one, set bounds or use one start."
    )


@caution_text.register
def _(found: cautions.MaOnLimit) -> str:
    return (
        f"The MA coefficient lies on its limit of ±{found.limit}, so the equation may be over-differenced and the "
        "standard errors do not have their usual meaning."
    )


@caution_text.register
def _(found: cautions.LongerMa) -> str:
    return (
        f"A lead of {found.lead} periods implies MA({found.lead}) errors, of which the filter removes only the first "
        "order."
    )


@caution_text.register
def _(found: cautions.DummiedOut) -> str:
    return (
        f"A dummy for a single period fits {listing(found.periods)} exactly, so the other estimates are those without "
        f"{'that observation' if len(found.periods) == 1 else 'those observations'}."
    )


@caution_text.register
def _(found: cautions.ExactlyIdentified) -> str:
    return (
        "The equation is exactly identified, so the weights do not matter: 2SLS, LIML and every form of GMM give the "
        "same estimate. Their agreement is no evidence, and there is no J test."
    )
