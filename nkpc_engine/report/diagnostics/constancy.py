"""Whether the estimate rests on the whole sample: a break, and influential observations."""

from dataclasses import asdict

from nkpc_engine.analysis.meanings import headline
from nkpc_engine.breaks.stability import Stability
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.influence import NOTABLE, Influence
from nkpc_engine.diagnostics.remedies import leave_out, look_at_break
from nkpc_engine.errors import listing
from nkpc_engine.estimation.statistic import Statistic
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.prose import number_text
from nkpc_engine.report.breaks.plain import stability_json
from nkpc_engine.report.breaks.words import END_NOTE, end_sentence, stability_sentence
from nkpc_engine.report.diagnostics.rows import HEADER, Presentation, Row, outcome_row
from nkpc_engine.report.diagnostics.variants import estimates_of, variant_json
from nkpc_engine.report.figures.breaks import break_path_figure
from nkpc_engine.report.figures.diagnostics import influence_figure
from nkpc_engine.report.table import Number, Symbol, Table


def any_break(title: str, stability: Stability, evidence: Evidence, spec: ModelSpec) -> Presentation:
    test = Statistic(stability.statistic, stability.df, stability.p_value)
    (first, last), end = stability.searched, stability.end
    at_peak = f"A break, most likely around {stability.date}."
    at_end = "The equation has changed, or its shocks have grown." if end.is_worse else "Only slightly worse."
    rows = (
        outcome_row("Largest score statistic", f"No break from {first} to {last}", test, at_peak, "Not rejected."),
        outcome_row("End of the sample", f"No worse fit from {end.first} on", end.test, at_end, "Not rejected."),
    )
    chart = break_path_figure("The test at each date", stability, evidence.estimated.design)
    table = Table(title, HEADER, rows, ("The p-values come from seeded draws of blocks of the sample.", END_NOTE))
    plain = asdict(test) | {"date": stability.date} | stability_json(stability)
    conclusion = stability_sentence(stability)
    if end.is_worse:
        conclusion += f" {end_sentence(end)}"
    return Presentation([table], plain, conclusion, [chart], look_at_break(spec))


def influence(title: str, result: Influence, evidence: Evidence, spec: ModelSpec) -> Presentation:
    fit, together = result.fit, result.together
    before = fit.estimates | fit.derived
    names = [name for name in headline(spec) if name in before]
    without = list(result.alone.values())
    if len(result.notable) > 1:
        without.append(together)
    rows: list[Row] = [("Nothing", *(Number(before[name].value) for name in names))]
    for variant in without:
        estimates = estimates_of(variant)
        rows.append(
            (variant.title, *(Number(estimates[name].value) if name in estimates else "none" for name in names))
        )
    note = "Each row is the model estimated again, by its own estimator. Lags keep the calendar."
    if together.spec.exclude.drop == "uses":
        note += " As with the model's other excluded periods, observations whose leads or lags fall there go too."
    after = estimates_of(together)
    moves = listing(
        f"{symbol_text(name)} goes from {number_text(before[name].value)} to {number_text(after[name].value)}"
        for name in names
        if name in after
    )
    others = fit.design.nobs - together.fit.design.nobs - max(len(result.notable), 1) if together.fit else 0
    also = f" and the {others} others whose leads or lags reach there," if others > 1 else ""
    conclusion = f"No single observation moves a 2SLS estimate by {NOTABLE:g} standard errors. "
    conclusion += f"Without {together.title}, the most influential,{also} "
    if result.notable:
        verb = "moves" if len(result.notable) == 1 else "move"
        conclusion = f"Without {together.title}, which {verb} the estimates most,{also} "
    conclusion += f"{moves}." if moves else "there is no estimate."
    # The result is shared by models that differ in their sets and sweeps, so only its exclusion is taken.
    remedy = leave_out(spec, together.spec.exclude, tuple(together.title.split(", ")))
    return Presentation(
        [Table(title, ("Left out", *map(Symbol, names)), tuple(rows), (note,), (1,))],
        {"without": [*map(variant_json, without)]},
        conclusion,
        [influence_figure(result, evidence.estimated.design)],
        remedy if together.fit else None,
    )
