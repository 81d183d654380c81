"""Responses to shocks, and the trade-offs that the equation implies."""

import numpy as np

from nkpc_engine.analysis.implications import Implied, ResponsesAndCosts
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.implications.bands import Ratio
from nkpc_engine.implications.estimated import EstimatedModel
from nkpc_engine.implications.responses import SACRIFICE_YEARS, Responses, TradeOffs
from nkpc_engine.prose import number_text
from nkpc_engine.report.charts.chart import Chart, Line, Rule, Scale
from nkpc_engine.report.implications import words
from nkpc_engine.report.implications.drawing import band_header, band_marks, banded_cells, interval_cells, limits
from nkpc_engine.report.implications.words import Account
from nkpc_engine.report.table import Cell, Table, count

_TURNED = "with its sign turned because the weights sum to more than one"
_NOTABLE_TURN = 0.25
"""A response that changes sign is said to, if it then reaches this share of its peak."""


def responses_account(implied: Implied[ResponsesAndCosts], variable: str | None = None) -> Account:
    """The charts show one variable of the VAR: by default, the dependent one."""
    model, found, costs = implied.model, implied.result.responses, implied.result.trade_offs
    if isinstance(found, InputError):
        finding = f"In the long run, {_long_run(model, costs)}." if costs else ""
        return Account(finding, (), (_summary(implied),), (f"There are no responses to show. {found}",))
    shown, level = found.variables.index(variable) if variable in found.variables else 0, words.level_text(implied)
    held, dropped = words.held_fixed(model, levels=False), words.unstable_points(model)
    bands = words.bands_note(implied, found.paths[:, shown], held, dropped)
    shocks = range(len(found.shocks))
    rows = tuple(
        (count(period), *(cell for shock in shocks for cell in banded_cells(found.paths[shock, shown, period], level)))
        for period in range(found.paths.value.shape[-1])
    )
    header = [cell for shock in shocks for cell in (_shock(model, found, shock), *band_header(level))]
    notes = (_ordering(model, found), words.expectations_note(model), *filter(None, [bands]))
    title = f"{implied.name}: responses of {symbol_text(found.variables[shown])}"
    return Account(
        _finding(model, found, costs),
        tuple(_chart(implied, found, shock, shown) for shock in shocks),
        (_summary(implied), Table(title, (f"{words.period_word(model).title()}s after", *header), rows, notes)),
        tuple(words.basis_cautions(model, levels=False, ahead=True)),
        bands,
    )


def trade_offs_line(implied: Implied[ResponsesAndCosts]) -> str:
    """The figures that the finding has no room for, each with its robust set."""
    costs = implied.result.trade_offs

    def figure(ratio: Ratio) -> str:
        is_long_run = costs is not None and ratio is costs.long_run
        if is_long_run and np.isinf(ratio.value):
            return "infinite, since the weights sum to one"
        turned = f", {_TURNED}" if is_long_run and costs and costs.weights_exceed_one else ""
        return f"{number_text(ratio.value, 2)}{words.robust_range(ratio.robust)}{turned}"

    return " ".join(f"{name}: {figure(each)}." for name, each in _ratios(implied.model, costs).items())


def _ratios(model: EstimatedModel, costs: TradeOffs | None) -> dict[str, Ratio]:
    if costs is None:
        return {}
    driver = symbol_text(model.roles.driver or "")
    name = f"Long-run response to {driver}" if model.roles.kind == "rule" else "Long-run slope"
    return {name: costs.long_run, **{f"Sacrifice ratio, {kind}": ratio for kind, ratio in costs.sacrifice.items()}}


def _finding(model: EstimatedModel, found: Responses, costs: TradeOffs | None) -> str:
    said, clauses = words.vocabulary(model), []
    if len(found.shocks) > 1:
        path = found.paths.value[0, 0]
        peak = int(np.abs(path).argmax())
        indirect = found.indirect is not None and found.indirect[peak] / path[peak] > 0.5
        turn = int((-np.sign(path[peak]) * path).argmax())
        moves = [peak] if -path[turn] / path[peak] < _NOTABLE_TURN else sorted((peak, turn))
        effects = (
            f"{'raises' if path[at] > 0 else 'lowers'} {whom} by up to {number_text(abs(path[at]), 2)}"
            for at, whom in zip(moves, (said.subject, "it"), strict=False)
        )
        through = ", mostly through the VAR's expectations" * bool(indirect)
        clauses.append(f"a rise of 1 in {symbol_text(found.shocks[0])} {' and then '.join(effects)}{through}")
    half_life, horizon = float(found.half_life.value), found.paths.value.shape[-1] - 1
    fades = f"is gone after {words.periods(number_text(half_life, 2), model)}"
    clauses.append(
        f"half of a {said.shock} {fades if half_life < np.inf else f'outlasts {words.periods(horizon, model)}'}"
    )
    if costs and costs.sacrifice:
        clauses.append(_sacrifice(costs.sacrifice["surprise"]))
    text = "; ".join(clauses)
    return f"{text[0].upper()}{text[1:]}."


def _sacrifice(ratio: Ratio) -> str:
    if ratio.robust and np.isinf(ratio.robust).any():
        return "the data leave the sacrifice ratio unbounded, since the slope may be zero"
    return f"the sacrifice ratio is {number_text(ratio.value, 2)}{words.robust_range(ratio.robust)}"


def _long_run(model: EstimatedModel, costs: TradeOffs) -> str:
    driver, subject = symbol_text(model.roles.driver or ""), words.vocabulary(model).subject
    if np.isinf(costs.long_run.value):
        return f"{subject} has no level that depends on {driver}, since its weights sum to one"
    change = number_text(costs.long_run.value, 2) + f", {_TURNED}" * costs.weights_exceed_one
    return f"a lasting rise of 1 in {driver} changes {subject} by {change}"


def _shock(model: EstimatedModel, found: Responses, shock: int) -> str:
    own = words.vocabulary(model).shock
    return f"Shock to {symbol_text(found.shocks[0])}" if shock < len(found.shocks) - 1 else own.capitalize()


def _ordering(model: EstimatedModel, found: Responses) -> str:
    own, first = symbol_text(found.variables[0]), symbol_text(found.shocks[0])
    alone = f"The {words.vocabulary(model).shock} raises {own} by 1 and nothing else within the period."
    if len(found.shocks) == 1:
        return alone
    return f"{own} is ordered last. A shock raises {first} by 1, and only {own} answers within the period. {alone}"


def _chart(implied: Implied[ResponsesAndCosts], found: Responses, shock: int, variable: int) -> Chart:
    model, path = implied.model, found.paths[shock, variable]
    x, is_own = np.arange(len(path.value)), shock == len(found.shocks) - 1
    lines = [Line(x, path.value, label="Estimate")]
    if found.indirect is not None and not (is_own or variable):
        lines.append(Line(x, found.indirect, label="With no slope", colour=1, width=1.2, dash="dashed"))
    own, name = symbol_text(found.variables[0]), symbol_text(found.variables[variable])
    note = f"It raises {symbol_text(found.shocks[shock])} by 1. "
    note += f"{own} is ordered last: nothing else answers at once." if is_own else f"Only {own} answers at once."
    return Chart(
        _shock(model, found, shock),
        [*band_marks(x, path, words.level_text(implied)), Rule(0), *lines],
        Scale(f"{words.period_word(model).title()}s after the shock", whole=True),
        Scale(f"Response of {name}", limits([0, *(line.y for line in lines)], [path.usual, path.robust], reach=1.5)),
        note,
        key_order=("Estimate",),
    )


def _summary(implied: Implied[ResponsesAndCosts]) -> Table:
    model, found, costs = implied.model, implied.result.responses, implied.result.trade_offs
    said, level, driver = words.vocabulary(model), words.level_text(implied), symbol_text(model.roles.driver or "")
    rows: list[tuple[Cell, ...]] = []
    notes = []
    if not isinstance(found, InputError):
        rows.append(
            (f"Half-life of a {said.shock}, in {words.period_word(model)}s", *banded_cells(found.half_life, level))
        )
        horizon = words.periods(found.paths.value.shape[-1] - 1, model)
        if np.isinf(found.half_life.value) or (
            found.half_life.robust is not None and np.isinf(found.half_life.robust[1])
        ):
            notes.append(f"A half-life of ∞ is one of more than {horizon}.")
    if costs:
        rows += [(name, *interval_cells(*ratio, level)) for name, ratio in _ratios(model, costs).items()]
        notes.append(f"In the long run, {_long_run(model, costs)}.")
    if costs and costs.sacrifice:
        own = symbol_text(model.roles.dependent)
        notes.append(
            f"The sacrifice ratio is the fall in {driver}, in point-years over {SACRIFICE_YEARS} years, that lowers "
            f"{own} by 1 at once and for good, if that is believed. An announced fall is expected beforehand too."
            + f" A negative ratio means that {driver} must rise."
            * any(r.value < 0 for r in costs.sacrifice.values())
        )
    return Table(
        f"{implied.name}: persistence and trade-offs", ("", "Estimate", *band_header(level)), tuple(rows), tuple(notes)
    )
