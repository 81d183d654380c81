"""The artefact check in words, as a table and as JSON."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from nkpc_engine.errors import listing
from nkpc_engine.experiments.artefact import USUAL_RANGE, Artefact, Trial
from nkpc_engine.experiments.summary import LEVEL, Distribution
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.prose import number_text
from nkpc_engine.report.simulation.monte_carlo import outcome_json, simulated
from nkpc_engine.report.table import Cell, Interval, Number, Table, count, p_value

_FAR = 0.2  # as a share of the range of true values
_FEWEST_REPLICATIONS = 20
_MANY_FAILURES = 0.1
_FIT = (
    "Fit is the p-value of the system's likelihood-ratio test against an unrestricted VAR. A small one means that it "
    "lacks some of the data's dynamics."
)


class ArtefactConclusion(NamedTuple):
    kind: str
    """"warning" if the estimate could be an artefact, "good" if not, and "info" if the check cannot tell."""
    text: str


def artefact_answer(result: Artefact) -> ArtefactConclusion:
    distributions = result.distributions()
    if len(distributions) < 2:
        return ArtefactConclusion("info", "The check cannot tell: it needs estimates under at least two true values.")
    if result.replications < _FEWEST_REPLICATIONS:
        return ArtefactConclusion("info", f"The check cannot tell from fewer than {_FEWEST_REPLICATIONS} replications.")
    kind, text = _finding(result, distributions)
    if missing := [trial for trial in result.trials if all(trial is not other for other, _ in distributions)]:
        kind = "info" if kind == "good" else kind
        text += f" There are no estimates for a true value of {_values(missing)}."
    outcomes = [trial.outcome for trial, _ in distributions if trial.outcome]
    if any(outcome.failures > _MANY_FAILURES * outcome.replications for outcome in outcomes):
        text += " Many replications gave no estimate: see the table."
    return ArtefactConclusion(kind, text)


def _finding(result: Artefact, distributions: list[tuple[Trial, Distribution]]) -> ArtefactConclusion:
    symbol, estimator = symbol_text(result.parameter), ESTIMATORS[result.estimator].title
    values = [result.estimate, *(trial.value for trial, _ in distributions)]
    far, yours = _FAR * (max(values) - min(values)), f"The estimate of {number_text(result.estimate)}"
    usual = [(trial, distribution) for trial, distribution in distributions if result.is_usual(distribution)]
    rare = [trial for trial, distribution in distributions if not result.is_usual(distribution)]

    def reports(trial: Trial, distribution: Distribution) -> str:
        low, high, median = (number_text(distribution.quantile(share), 2) for share in (*USUAL_RANGE, 0.5))
        return (
            f"When the true {symbol} is {number_text(trial.value)}, {estimator} typically reports {median}, and nine "
            f"times in ten between {low} and {high}."
        )

    if rivals := [(trial, distribution) for trial, distribution in usual if abs(trial.value - result.estimate) > far]:
        worst = max(rivals, key=lambda pair: (pair[0].value == 0, abs(pair[0].value - result.estimate)))
        unremarkable = f"{yours} would be unremarkable with a true value of {_values(trial for trial, _ in usual)}."
        return ArtefactConclusion("warning", f"It could be. {reports(*worst)} {unremarkable}")
    medians = [distribution.median.value for _, distribution in distributions]
    if not usual and not min(medians) < result.estimate < max(medians):
        return ArtefactConclusion(
            "info",
            f"The check cannot tell. {yours} would be rare under every true {symbol} that was tried, so these systems "
            "miss something in the data, or the truth lies outside this range.",
        )
    if not rare:
        return ArtefactConclusion(
            "info", "The check cannot tell: every true value that was tried is close to the estimate."
        )
    rarity = f"{yours} would be rare with a true {symbol} of {_values(rare)}."
    trial, distribution = max(distributions, key=lambda pair: abs(pair[1].median.value - pair[0].value))
    if abs(distribution.median.value - trial.value) > far:
        return ArtefactConclusion(
            "info", f"Not wholly, but the estimator is badly biased here. {reports(trial, distribution)} {rarity}"
        )
    return ArtefactConclusion("good", f"Not in these simulations: {estimator} follows the truth. {rarity}")


def _values(trials: Iterable[Trial]) -> str:
    return listing((number_text(trial.value) for trial in trials), "or")


def artefact_table(name: str, result: Artefact) -> Table:
    symbol, rows = symbol_text(result.parameter), []
    has_fit = any(trial.fit_p_value is not None for trial in result.trials)
    for trial, distribution in result.distributions():
        assert trial.outcome is not None
        low, high = map(distribution.quantile, USUAL_RANGE)
        row: tuple[Cell, ...] = (
            number_text(trial.value),
            simulated(distribution.median),
            Interval(((low, high),)),
            Number(1 - distribution.share_below(result.estimate), kind="percent"),
            Number(distribution.rejects_zero.value, kind="percent"),
            Number(distribution.coverage.value, kind="percent"),
            count(trial.outcome.failures),
        )
        rows.append((*row, p_value(trial.fit_p_value)) if has_fit else row)
    header: tuple[str, ...] = (
        f"True {symbol}",
        "Median",
        "Middle 90%",
        "Above the estimate",
        "Significant",
        "Interval holds truth",
        "Failed",
    )
    completion = (
        f"a VAR({result.var_lags}) for {listing(result.variables[1:])}" if result.variables[1:] else "nothing else"
    )
    notes = [
        f"{result.replications:,} samples of {result.periods} observations for each true value, seed {result.seed}, "
        f"estimated by {ESTIMATORS[result.estimator].title} exactly as the model is. Simulation errors in brackets. "
        f"Significant: the t test rejects zero at {LEVEL:.0%}. The interval is the usual 95% one.",
        f"Each true system is the equation with {completion}, and normal shocks with the covariance found in the "
        f"data. Its other coefficients are fitted to the data, by FIML where possible, given {symbol}.",
    ]
    if has_fit:
        header += ("Fit",)
        notes.append(_FIT)
    notes += _trial_notes(symbol, result.trials)
    return Table(f"{name}: what would be reported for {symbol}", header, tuple(rows), tuple(notes))


def artefact_tables(name: str, result: Artefact) -> list[Table]:
    answer = Table(f"{name}: could the estimate be an artefact?", ("Answer",), ((artefact_answer(result).text,),))
    return [answer, artefact_table(name, result)]


def artefact_json(result: Artefact) -> dict[str, Any]:
    return {
        "parameter": result.parameter,
        "estimate": result.estimate,
        "answer": artefact_answer(result).text,
        "trials": [
            {
                "value": trial.value,
                "error": trial.fault or None,
                "fit_p_value": trial.fit_p_value,
                **(outcome_json(trial.outcome) if trial.outcome else {}),
            }
            for trial in result.trials
        ],
    }


def _trial_notes(symbol: str, trials: tuple[Trial, ...]) -> list[str]:
    """Each remark once, with the true values that it concerns."""
    remarks: dict[str, list[str]] = {}
    for trial in trials:
        for remark in _remarks(trial):
            remarks.setdefault(remark, []).append(number_text(trial.value))
    return [f"At {symbol} = {listing(values)}: {remark}" for remark, values in remarks.items()]


def _remarks(trial: Trial) -> list[str]:
    remarks = [trial.fault] if trial.fault else []
    if trial.method == "2SLS":
        remarks.append("The likelihood has no peak, so the other coefficients are 2SLS estimates.")
    if trial.damping < 1:
        remarks.append(f"Lags are damped by {number_text(trial.damping)} a period, to make the system stable.")
    if trial.indeterminate:
        remarks.append("The system has many solutions, and one with self-fulfilling shocks is simulated.")
    if trial.outcome:
        remarks += [f"Some samples failed. {reason}" for reason in list(trial.outcome.faults)[:2]]
    return remarks
