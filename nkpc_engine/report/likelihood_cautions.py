"""The cautions of a full-information estimate, in words."""

from functools import singledispatch

from nkpc_engine.errors import listing
from nkpc_engine.estimation.full_information import cautions
from nkpc_engine.estimation.full_information.fixed_point import STOPS
from nkpc_engine.estimation.full_information.problem import place_text
from nkpc_engine.estimation.full_information.summits import PLACES
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.prose import number_text


@singledispatch
def likelihood_caution_text(caution: cautions.LikelihoodCaution) -> str:
    raise TypeError(f"{type(caution).__name__} has no sentence.")


@likelihood_caution_text.register
def _(found: cautions.FutureInVar) -> str:
    if found.two_sided:
        return (
            f"{found.series} is built by a two-sided filter, so its lags in the completing VAR hold future data. A "
            "real-time gap avoids this."
        )
    return (
        f"The formula of {found.series} holds a lead, but the solved model takes {found.series} as known in its own "
        "period. To have that lead solved as an expectation, write the formula out in the equation."
    )


@likelihood_caution_text.register
def _(found: cautions.NoLead) -> str:
    return (
        "The equation has no lead, so there is no rational expectation to solve for. The VAR forecasts its other "
        "series, a survey included, like any driving variable."
    )


@likelihood_caution_text.register
def _(found: cautions.MostLags) -> str:
    return f"The criterion chose {found.lags} lags, the most that it was allowed. Try allowing more."


@likelihood_caution_text.register
def _(found: cautions.OnEdge) -> str:
    beyond = "no stable solution" if found.explosive else "many solutions"
    return (
        f"FIML's estimate is on the edge: the likelihood is still rising where the model would have {beyond}, so "
        "this is the best point with exactly one, and likelihood-ratio intervals take the place of standard errors."
    )


@likelihood_caution_text.register
def _(found: cautions.StandsInForFiml) -> str:
    return (
        "FIML found no maximum among the models with a unique solution, so its column shows VAR-ML, "
        "which maximises the same likelihood without that requirement."
    )


@likelihood_caution_text.register
def _(found: cautions.DegenerateBranch) -> str:
    zeros = (
        f" A one-period dummy then acts in the VAR alone, which sets {listing(map(symbol_text, found.zeros))} to zero."
    )
    return (
        "VAR-ML's estimate is on the degenerate branch: it is the VAR's own forecasting equation rearranged, and "
        "leaves no room for a shock to the equation. It fits best, but is weak evidence of forward-looking behaviour."
    ) + zeros * bool(found.zeros)


@likelihood_caution_text.register
def _(found: cautions.ExplosiveVar) -> str:
    return (
        f"The estimated VAR is explosive, with a root of {number_text(found.modulus)}, so its forecasts and the usual "
        "tests are unreliable."
    )


@likelihood_caution_text.register
def _(found: cautions.HigherWithoutPeak) -> str:
    near = "" if found.ending == "runaway" else f" (near {place_text(found.place)})"
    return (
        f"The log likelihood is {found.gain:.2f} higher than at the estimate {PLACES[found.ending]}{near}. Trust the "
        "likelihood-ratio intervals more than the estimate or its standard errors."
    )


@likelihood_caution_text.register
def _(found: cautions.RivalPeak) -> str:
    height = f"only {number_text(found.gap, 2)} log points lower" if found.gap > 1e-4 else "of the same height"
    return f"The likelihood has a rival peak {height}, at {place_text(found.place)}."


@likelihood_caution_text.register
def _(found: cautions.OnFold) -> str:
    return (
        "The estimate lies at the limit of the coefficients that these parameters can produce, so the standard "
        "errors do not have their usual meaning. Estimate the coefficients themselves as well."
    )


@likelihood_caution_text.register
def _(found: cautions.StartReplaced) -> str:
    return f"The starting values give no unique stable solution, so the iteration began at {place_text(found.place)}."


@likelihood_caution_text.register
def _(found: cautions.FoundByRootFinder) -> str:
    return (
        f"The iteration {STOPS[found.stop]}. The estimate is a fixed point that a root finder reached, so look at "
        "the strength of its instruments before you trust it."
    )


@likelihood_caution_text.register
def _(found: cautions.OtherFixedPoints) -> str:
    others = "another fixed point, at" if found.count == 1 else f"{found.count} other fixed points, such as"
    return f"OI-GMM has {others} {place_text(found.place)}."


@likelihood_caution_text.register
def _(found: cautions.SingularInformation) -> str:
    return "There are no standard errors, because the likelihood does not fall in every direction from the estimate."


@likelihood_caution_text.register
def _(found: cautions.LeadTakenAsGiven) -> str:
    return f"{found.term} has no equation, so it is treated as exogenous although it is not known at t."
