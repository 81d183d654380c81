"""The artefact check in words, as a table and as JSON."""

from typing import Any, NamedTuple

from nkpc_engine.errors import listing
from nkpc_engine.estimation.registry import ESTIMATORS
from nkpc_engine.experiments.artefact import USUAL_RANGE, Artefact, Trial
from nkpc_engine.experiments.summary import LEVEL
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.report.simulation import outcome_json, simulated
from nkpc_engine.report.table import Cell, Figure, Interval, Table, count, p_value

_FAR = 0.2  # as a share of the range of true values
_MANY_FAILURES = 0.1


class Answer(NamedTuple):
    kind: str
    """"warning" if the estimate could be an artefact, "good" if not, and "info" if the check cannot tell."""
    text: str


def artefact_answer(result: Artefact) -> Answer:
    symbol, estimator, found = symbol_text(result.parameter), ESTIMATORS[result.estimator].title, result.distributions()
    if len(found) < 2:
        return Answer("info", "The check cannot tell: it needs estimates under at least two true values.")
    values = [trial.value for trial, _ in found]
    reach = max(*values, result.estimate) - min(*values, result.estimate)
    usual = [(trial, spread) for trial, spread in found if result.is_usual(spread)]
    far = [(trial, spread) for trial, spread in usual if abs(trial.value - result.estimate) > _FAR * reach]
    yours = f"Your estimate of {result.estimate:.3g}"
    if far:
        trial, spread = max(far, key=lambda pair: (pair[0].value == 0, abs(pair[0].value - result.estimate)))
        low, high = map(spread.quantile, USUAL_RANGE)
        kind, text = (
            "warning",
            f"It could be. When the true {symbol} is {trial.value:g}, {estimator} typically reports "
            f"{spread.median.value:.2g}, and nine times in ten between {low:.2g} and {high:.2g}. {yours} would be "
            f"unremarkable with a true value of {listing((f'{each.value:g}' for each, _ in usual), 'or')}.",
        )
    elif usual:
        others = listing((f"{trial.value:g}" for trial, spread in found if not result.is_usual(spread)), "or")
        kind, text = (
            "good" if others else "info",
            f"Not in these simulations. {yours} is usual only when the true {symbol} is close to it, and would be "
            f"rare with a true value of {others}."
            if others
            else "The check cannot tell: every true value tried is close to your estimate.",
        )
    else:
        kind, text = (
            "info",
            f"The check cannot tell. {yours} would be rare under every true {symbol} that was tried, so these systems "
            "miss something in your data, or the truth lies outside this range.",
        )
    if missing := [f"{trial.value:g}" for trial in result.trials if trial.value not in values]:
        kind, text = (
            kind.replace("good", "info"),
            f"{text} There are no estimates for a true value of {listing(missing, 'or')}.",
        )
    if any(
        trial.outcome and trial.outcome.failures > _MANY_FAILURES * trial.outcome.replications for trial, _ in found
    ):
        text += " Many replications gave no estimate: see the table."
    return Answer(kind, text)


def artefact_table(name: str, result: Artefact) -> Table:
    symbol, rows = symbol_text(result.parameter), []
    for trial, spread in result.distributions():
        assert trial.outcome is not None
        low, high = map(spread.quantile, USUAL_RANGE)
        row: tuple[Cell, ...] = (
            Figure(trial.value),
            simulated(spread.median),
            Interval(((low, high),)),
            Figure(1 - spread.share_below(result.estimate), kind="percent"),
            Figure(spread.rejects_zero.value, kind="percent"),
            Figure(spread.coverage.value, kind="percent"),
            count(trial.outcome.failures),
            p_value(trial.fit_p_value),
        )
        rows.append(row)
    header = (f"True {symbol}", "Median", "Middle 90%", "Above yours", "t rejects 0", "Coverage", "Failed", "Fit (p)")
    completion = (
        f"a VAR({result.var_lags}) for {listing(result.variables[1:])}" if result.variables[1:] else "nothing else"
    )
    notes = [
        f"{result.replications:,} samples of {result.periods} observations for each true value, seed {result.seed}, "
        f"estimated by {ESTIMATORS[result.estimator].title} exactly as your model is. Simulation errors in brackets. "
        f"The t test is at {LEVEL:.0%}, and coverage is that of the usual 95% interval.",
        f"Each true system is your equation with {completion}, and normal shocks with the covariance found in your "
        f"data. Its other coefficients are FIML estimates given {symbol}. Fit is the p-value of its likelihood-ratio "
        "test against an unrestricted VAR: a small one means that the system lacks some of your data's dynamics.",
        *(note for trial in result.trials for note in _trial_notes(symbol, trial)),
    ]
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


def _trial_notes(symbol: str, trial: Trial) -> list[str]:
    remarks = [trial.fault] if trial.fault else []
    if trial.method == "2SLS":
        remarks.append("The likelihood has no peak, so the other coefficients are 2SLS estimates.")
    if trial.indeterminate:
        remarks.append("The system is indeterminate, and is simulated with a sunspot shock.")
    faults = trial.outcome.faults if trial.outcome else {}
    remarks += [f"In {times:,} samples: {reason}" for reason, times in list(faults.items())[:2]]
    return [f"At {symbol} = {trial.value:g}: {' '.join(remarks)}"] if remarks else []
