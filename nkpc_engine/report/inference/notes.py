"""A test's conventions and cautions, in words."""

from collections.abc import Iterable, Mapping

import numpy as np

from nkpc_engine.analysis.allowed import OneSet, RobustIntervals
from nkpc_engine.errors import listing
from nkpc_engine.estimation.covariances.long_run import describe, is_bilinear
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.inference.filtered.covariance import FilteredCovariance
from nkpc_engine.inference.statistics import RobustTest
from nkpc_engine.model.recommendation import allowed_order, instrument_delay
from nkpc_engine.model.spacing import PanelSpacing
from nkpc_engine.report.inference.ranges import theory_text

_FEW_OBSERVATIONS_EACH = 8


def intervals_note(intervals: RobustIntervals) -> str:
    """What the robust column of the estimates table holds."""
    is_projection = intervals.test.method == "projection"
    others = (
        "for some values of the other parameters" if is_projection else "with the others re-estimated at each value"
    )
    note = (
        f"Robust sets: the values that the {intervals.test.title} test does not reject at the "
        f"{100 * (1 - intervals.level):g}% level, {others}. They stay valid under weak identification, and an empty "
        "one rejects the model."
    )
    return " ".join(
        filter(
            None,
            [
                note,
                theory_note(intervals),
                loose_note(intervals.unrestricted),
                unbounded_note(intervals.test),
                *cautions(intervals.test),
            ],
        )
    )


def no_intervals_note(reason: str) -> str:
    return f"There are no robust intervals. {reason}".strip()


def theory_note(intervals: RobustIntervals) -> str:
    if not intervals.within:
        return ""
    theory = f"Theory's range is {theory_text(intervals.theory)}"
    if intervals.rejects_theory:
        return f"{theory}, and the data reject every value in it."
    if intervals.test.is_one_set:
        return f"{theory}. A set within it keeps all of these parameters there, whichever is tested."
    return f"{theory}. A set within it is the unrestricted one, cut to its own parameter's range."


def loose_note(sets: Mapping[str, OneSet]) -> str:
    """Why a set is shown as open, though the test's own has an end."""
    loose = [name for name, one in sets.items() if one.loose_ends]
    if not loose:
        return ""
    bounded = dict.fromkeys(other for name in loose for others in sets[name].loose_ends.values() for other in others)
    return (
        f"For {_named(loose)}, an end that comes from the model's bound on {_named(bounded)}, and not from the data, "
        "is left open."
    )


def unbounded_note(test: RobustTest) -> str:
    replaced = test.hypothesis.replaced
    return f"The coefficients' ranges ignore any limits on {_named(replaced)}." if replaced else ""


def conventions(test: RobustTest) -> tuple[str, ...]:
    """How the test was computed, then its cautions."""
    hypothesis = test.hypothesis
    model, parameters = hypothesis.model, hypothesis.parameters
    nuisance = _named(parameters.names[index] for index in hypothesis.nuisance)
    is_panel = isinstance(model.whole.spacing, PanelSpacing)
    size = f"{model.whole.nobs:,} rows" if is_panel else f"T = {model.whole.nobs}"
    notes = [f"{test.title}, {test.description}. Distribution: {test.distribution}. {size}."]
    if test.is_filtered:
        notes.append(_filter(test))
    elif not test.assumes_iid:
        notes.append(_covariance(test))
    if hypothesis.replaced:
        notes.append(
            f"The test is of the equation's coefficients, taken as free: {_named(hypothesis.replaced)} and their "
            "bounds play no part."
        )
    if model.names:
        notes.append(f"Partialled out of the equation and the instruments: the regressors of {_named(model.names)}.")
    if nuisance and test.method == "subset":
        notes.append(f"Subset version: {nuisance} concentrated out by {'LIML' if test.assumes_iid else 'CUE'}.")
    elif nuisance:
        notes.append(f"Projection: a point is kept if the joint test keeps it for some value of {nuisance}.")
    bounded = np.isfinite(parameters.lower) | np.isfinite(parameters.upper)
    if limited := [parameters.names[index] for index in hypothesis.nuisance if bounded[index]]:
        notes.append(f"The search kept {_named(limited)} within the model's bounds.")
    return (*notes, *cautions(test))


def cautions(test: RobustTest) -> tuple[str, ...]:
    """Reasons why the test may not have its stated size here."""
    hypothesis = test.hypothesis
    moments, reasons = hypothesis.model.moments, _timing_cautions(test)
    uses_model_covariance = not (test.assumes_iid or test.is_filtered)
    if test.assumes_iid and moments.lead:
        reasons.append(
            f"{test.title} assumes iid errors, but an equation with a lead has moving-average errors. The filtered "
            "tests allow for them."
        )
    if uses_model_covariance and moments.lead and hypothesis.choice.kind in ("iid", "robust"):
        reasons.append(
            "The model's covariance does not allow for the moving-average errors that a lead implies. Choose a HAC or "
            "West covariance under Estimation."
        )
    if test.is_score and test.plugged:
        nuisance = _named(hypothesis.parameters.names[index] for index in hypothesis.nuisance)
        reasons.append(f"This plug-in version keeps its size only if the data identify {nuisance} strongly.")
    count = test.split.instruments
    if uses_model_covariance and hypothesis.choice.kind != "iid" and moments.nobs < _FEW_OBSERVATIONS_EACH * count:
        effect = "rejects far too often" if hypothesis.choice.centre else "may have little power"
        reasons.append(
            f"{count} instruments are many for {moments.nobs} observations: the covariance is poorly estimated, and "
            f"{test.title} {effect}. Try Forecast S, or fewer instruments."
        )
    return tuple(reasons)


def _timing_cautions(test: RobustTest) -> list[str]:
    hypothesis, reasons = test.hypothesis, []
    equation, instruments = hypothesis.model.equation, hypothesis.instruments
    if (overlap := hypothesis.overlap) > instrument_delay(equation, instruments):
        reasons.append(
            f"Each value of {equation.dependent.name} spans {overlap} periods, so neighbouring values share their "
            f"shocks. If the equation holds for single periods, instruments nearer than lag {overlap} are invalid and "
            f"no test keeps its size. Use the one-period rate, or start the instruments at lag {overlap}."
        )
    allowed = allowed_order(equation, instruments, hypothesis.model.whole.lead, hypothesis.model.whole.nobs)
    if hypothesis.order is not None and hypothesis.order < allowed:
        reasons.append(
            f"The filter has order {hypothesis.order}, but this equation's error may be autocorrelated up to lag "
            f"{allowed}. The test would then reject too often; Long-filter S allows for it."
        )
    return reasons


def _filter(test: RobustTest) -> str:
    hypothesis = test.hypothesis
    assert isinstance(hypothesis.covariance, FilteredCovariance)
    how = " by Durbin's method" if (hypothesis.order or 0) > 1 else ""
    fitted = f"An MA({hypothesis.order}) is fitted{how} to each tested point's own residuals and filtered out forwards"
    words = f"{fitted if hypothesis.order else 'No filter is applied'}; the covariance is White's, not the model's."
    if hypothesis.covariance.moments.allows_outliers:
        words += " It gains a Bartlett kernel with 4 lags, weighted by the residuals' kurtosis."
    if hypothesis.covariance.moments.guarded:
        words += " Means are taken from later observations only, which guards against a persistent series."
    return f"{words} The filtered tests are this program's own combination, and their evidence is simulation."


def _named(names: Iterable[str]) -> str:
    return listing(map(symbol_text, names))


def _covariance(test: RobustTest) -> str:
    choice = test.hypothesis.choice.replace(small_sample=False)
    words = f"Covariance: {describe(choice, lead=test.hypothesis.model.moments.lead)}, computed under the null."
    if is_bilinear(choice):
        return words
    fitted = []
    if choice.is_data_driven:
        fitted.append("bandwidth")
    if choice.prewhiten:
        fitted.append("prewhitening filter")
    if choice.kind == "west":
        fitted.append("moving average")
    words += f" Each tested point's own residuals set the {listing(fitted)}, so no estimate enters."
    if not test.is_criterion and (choice.prewhiten or choice.kind == "west"):
        words += " The Jacobian's covariance with the moments comes from a plain kernel."
    return words
