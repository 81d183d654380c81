"""Whether the estimate rests on the whole sample: a break, and influential observations."""

from dataclasses import asdict

from nkpc_engine.analysis.meanings import headline
from nkpc_engine.breaks.stability import Stability
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.influence import NOTABLE, Influence
from nkpc_engine.errors import listing
from nkpc_engine.estimation.statistic import Statistic
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.prose import number_text
from nkpc_engine.report.breaks.words import stability_sentence
from nkpc_engine.report.diagnostics.remedies import Remedy, look_at_break
from nkpc_engine.report.diagnostics.rows import HEADER, Presentation, Row, outcome_row
from nkpc_engine.report.diagnostics.variants import estimates_of, variant_json
from nkpc_engine.report.figures.breaks import break_path_figure
from nkpc_engine.report.figures.diagnostics import influence_figure
from nkpc_engine.report.table import Number, Symbol, Table


def any_break(title: str, found: Stability, evidence: Evidence, spec: ModelSpec) -> Presentation:
    test = Statistic(found.statistic, found.df, found.p_value)
    row = outcome_row(
        "Largest score statistic", "No break", test, f"A break, most likely around {found.date}.", "Not rejected."
    )
    chart = break_path_figure("The test at each date", found, evidence.estimated.design)
    table = Table(title, HEADER, (row,), ("The p-value comes from a seeded block bootstrap.",))
    plain = asdict(test) | {"date": found.date}
    return Presentation([table], plain, stability_sentence(found), [chart], look_at_break(spec))


def influence(title: str, found: Influence, evidence: Evidence, spec: ModelSpec) -> Presentation:
    fit, together = found.fit, found.together
    own = fit.estimates | fit.derived
    names = [name for name in headline(spec) if name in own]
    without = [*found.alone.values(), *[together] * (len(found.notable) > 1)]
    rows: list[Row] = [("Nothing", *(Number(own[name].value) for name in names))]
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
        f"{symbol_text(name)} goes from {number_text(own[name].value)} to {number_text(after[name].value)}"
        for name in names
        if name in after
    )
    others = fit.design.nobs - together.fit.design.nobs - max(len(found.notable), 1) if together.fit else 0
    also = f" and the {others} others whose leads or lags reach there," * (others > 1)
    conclusion = f"No single observation moves a 2SLS estimate by {NOTABLE:g} standard errors. "
    conclusion += f"Without {together.title}, the most influential,{also} "
    if found.notable:
        conclusion = f"Without {together.title}, which move{'s' * (len(found.notable) == 1)} the estimates most,{also} "
    conclusion += f"{moves}." if moves else "there is no estimate."
    # The result is shared by models that differ in their sets and sweeps, so only its exclusion is taken.
    model = spec.replace(exclude=together.spec.exclude, published=None)
    remedy = Remedy("Leave them out" if found.notable[1:] else f"Leave {together.title} out", model=model)
    return Presentation(
        [Table(title, ("Left out", *map(Symbol, names)), tuple(rows), (note,), (1,))],
        {"without": [*map(variant_json, without)]},
        conclusion,
        [influence_figure(found, evidence.estimated.design)],
        remedy if together.fit else None,
    )
