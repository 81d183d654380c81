"""The cautions of a full-information estimate, in words."""

from functools import singledispatch

from nkpc_engine.errors import listing
from nkpc_engine.estimation.full_information import cautions
from nkpc_engine.estimation.full_information.fixed_point import STOPS
from nkpc_engine.estimation.full_information.optima import PLACES
from nkpc_engine.estimation.full_information.problem import place_text
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.prose import number_text


@singledispatch
def likelihood_caution_text(caution: cautions.LikelihoodCaution) -> str:
    raise TypeError(f"{type(caution).__name__} has no sentence.")


@likelihood_caution_text.register
def _(caution: cautions.FutureInVar) -> str:
    if caution.two_sided:
        return (
            f"{caution.series} is built by a two-sided filter, so its lags in the completing VAR hold future data. A "
            "real-time gap avoids this."
        )
    return (
        f"The formula of {caution.series} holds a lead, but the solved model takes {caution.series} as known in its "
        "own period. To have that lead solved as an expectation, write the formula out in the equation."
    )


@likelihood_caution_text.register
def _(caution: cautions.NoLead) -> str:
    return (
        "The equation has no lead, so there is no rational expectation to solve for. The VAR forecasts its other "
        "series, a survey included, like any driving variable."
    )


@likelihood_caution_text.register
def _(caution: cautions.MostLags) -> str:
    return f"The criterion chose {caution.lags} lags, the most that it was allowed. Try allowing more."


@likelihood_caution_text.register
def _(caution: cautions.OnEdge) -> str:
    beyond = "no stable solution" if caution.explosive else "many solutions"
    return (
        f"FIML's estimate is on the edge: the likelihood is still rising where the model would have {beyond}, so "
        "this is the best point with exactly one, and likelihood-ratio intervals take the place of standard errors."
    )


@likelihood_caution_text.register
def _(caution: cautions.StandsInForFiml) -> str:
    return (
        "FIML found no maximum among the models with a unique solution, so its column shows VAR-ML, "
        "which maximises the same likelihood without that requirement."
    )


@likelihood_caution_text.register
def _(caution: cautions.DegenerateBranch) -> str:
    names = listing(map(symbol_text, caution.zeros))
    zeros = f" A one-period dummy then acts in the VAR alone, which sets {names} to zero."
    return (
        "VAR-ML's estimate is on the degenerate branch: it is the VAR's own forecasting equation rearranged, and "
        "leaves no room for a shock to the equation. It fits best, but is weak evidence of forward-looking behaviour."
    ) + (zeros if caution.zeros else "")


@likelihood_caution_text.register
def _(caution: cautions.ExplosiveVar) -> str:
    return (
        f"The estimated VAR is explosive, with a root of {number_text(caution.modulus)}, so its forecasts and the "
        "usual tests are unreliable."
    )


@likelihood_caution_text.register
def _(caution: cautions.HigherWithoutPeak) -> str:
    near = "" if caution.ending == "runaway" else f" (near {place_text(caution.place)})"
    return (
        f"The log likelihood is {caution.gain:.2f} higher than at the estimate {PLACES[caution.ending]}{near}. Trust "
        "the likelihood-ratio intervals more than the estimate or its standard errors."
    )


@likelihood_caution_text.register
def _(caution: cautions.RivalPeak) -> str:
    height = f"only {number_text(caution.gap, 2)} log points lower" if caution.gap > 1e-4 else "of the same height"
    return f"The likelihood has a rival peak {height}, at {place_text(caution.place)}."


@likelihood_caution_text.register
def _(caution: cautions.OnFold) -> str:
    return (
        "The estimate lies at the limit of the coefficients that these parameters can produce, so the standard "
        "errors do not have their usual meaning. Estimate the coefficients themselves as well."
    )


@likelihood_caution_text.register
def _(caution: cautions.StartReplaced) -> str:
    return f"The starting values give no unique stable solution, so the iteration began at {place_text(caution.place)}."


@likelihood_caution_text.register
def _(caution: cautions.FoundByRootFinder) -> str:
    return (
        f"The iteration {STOPS[caution.stop]}. The estimate is a fixed point that a root finder reached, so look at "
        "the strength of its instruments before you trust it."
    )


@likelihood_caution_text.register
def _(caution: cautions.OtherFixedPoints) -> str:
    others = "another fixed point, at" if caution.count == 1 else f"{caution.count} other fixed points, such as"
    return f"OI-GMM has {others} {place_text(caution.place)}."


@likelihood_caution_text.register
def _(caution: cautions.SingularInformation) -> str:
    return "There are no standard errors, because the likelihood does not fall in every direction from the estimate."


@likelihood_caution_text.register
def _(caution: cautions.LeadTakenAsGiven) -> str:
    return f"{caution.term} has no equation, so it is treated as exogenous although it is not known at t."
