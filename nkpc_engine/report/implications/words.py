"""Each kind of equation in its own words, and the sentences that all of its implications share."""

from typing import Any, NamedTuple

import numpy as np

from nkpc_engine.analysis.implications import Implied
from nkpc_engine.errors import listing
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.implications.bands import Banded, Pieces
from nkpc_engine.implications.estimated import Basis, EstimatedModel
from nkpc_engine.implications.roles import Kind
from nkpc_engine.prose import number_text
from nkpc_engine.report.charts.chart import Chart
from nkpc_engine.report.table import Table


class Account(NamedTuple):
    """One implication, as the window and the report give it."""

    finding: str
    charts: tuple[Chart, ...]
    tables: tuple[Table, ...]
    """A short one first."""
    cautions: tuple[str, ...] = ()
    """What the reader must know beside the finding."""
    bands: str = ""
    """What the bands are, and what they hold fixed."""


class Vocabulary(NamedTuple):
    subject: str
    equation: str
    shock: str
    fundamental: str
    moved: str


VOCABULARIES: dict[Kind, Vocabulary] = {
    "phillips": Vocabulary("inflation", "the curve", "cost shock", "Fundamental inflation", "What moved inflation"),
    "output": Vocabulary("the output gap", "the equation", "demand shock", "Fundamental output", "What moved output"),
    "rule": Vocabulary("the interest rate", "the rule", "policy shock", "Prescribed rate", "What moved the rate"),
    "other": Vocabulary("", "the equation", "shock to the equation", "Fundamental value", "What moved it"),
}
_PERIODS = {"Q": "quarter", "M": "month", "A": "year", None: "period"}
_WHY_VAR: dict[Basis, str] = {
    "indeterminate": "At the estimate the model has many stable solutions, so it does not pin down expectations.",
    "no-stable-solution": "At the estimate the model has no stable solution, so it gives no expectations.",
    "nonlinear": "The equation is not linear in its series, so it cannot be solved.",
}


def vocabulary(model: EstimatedModel) -> Vocabulary:
    found = VOCABULARIES[model.roles.kind]
    return found._replace(subject=found.subject or symbol_text(model.roles.dependent))


def capital(text: str, model: EstimatedModel) -> str:
    """A series' name keeps its case."""
    is_name = model.roles.kind == "other" and text.startswith(f"{symbol_text(model.roles.dependent)} ")
    return text if is_name else text[0].upper() + text[1:]


def period_word(model: EstimatedModel) -> str:
    return _PERIODS[model.calendar.frequency]


def periods(count: object, model: EstimatedModel) -> str:
    return f"{count} {period_word(model)}{'s' * (str(count) != '1')}"


def percent(share: float) -> str:
    """Never rounded to all or none."""
    return "under 1%" if 0 < share < 0.005 else "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"


def robust_range(pieces: Pieces | None) -> str:
    """To follow a number in a sentence."""
    if not pieces:
        return ""
    ends = " or ".join(f"{number_text(low, 2)} to {number_text(high, 2)}" for low, high in pieces)
    return f" (robust range: {'unbounded' if pieces == ((-np.inf, np.inf),) else ends})"


def level_text(implied: Implied[Any]) -> str:
    return f"{100 * implied.source.level:g}%" if implied.source else ""


def var_text(model: EstimatedModel) -> str:
    var = model.completed.var
    return f"a VAR with {var.lags} lag{'s' * (var.lags != 1)} in {listing(map(symbol_text, var.variables))}"


def expectations_note(model: EstimatedModel) -> str:
    if not model.looks_ahead:
        return f"The other series follow {var_text(model)}."
    if model.is_solved:
        return f"Expectations are those of the equation solved together with {var_text(model)}."
    return f"Expectations are the forecasts of {var_text(model)}."


def basis_cautions(model: EstimatedModel, levels: bool, ahead: bool) -> list[str]:
    """`levels` if the constant matters, and `ahead` if the model is run forward."""
    basis = model.basis
    found = [f"{_WHY_VAR[basis]} The forecasts of an unrestricted VAR stand in for them."] if basis in _WHY_VAR else []
    if levels and model.is_refitted:
        found.append(
            "Solving the model magnifies a small error in its constant into a large one in the level, so here the "
            "constant is set to fit the sample's mean."
        )
    if ahead and not model.is_stable:
        found.append("At the estimate shocks grow and never die out, so do not rely on the later periods.")
    return found


def bands_note(implied: Implied[Any], banded: Banded, held: str, dropped: str = "") -> str:
    """`held` is what the bands hold fixed, and `dropped` ends "The band leaves out the 5% at which"."""
    source = implied.source
    if source is None:
        return ""
    usual = "The usual band rests on the standard errors."
    usual = "There is no usual band, for want of standard errors." if banded.usual is None else usual
    if source.points is None:
        return f"{usual} There is no robust band. {source.fault}"
    test = f"{level_text(implied)} {source.points.test.title} set of all the parameters together"
    if not len(source.points.theta):
        return f"{usual} There is no robust band: no point was found in the {test}, which rejects the model."
    sentences = [f"The robust band is the range over {len(source.points.theta):,} points of the {test}."]
    if held and source.var_error:
        sentences.append(f"Each point holds fixed {held}; both bands are then widened for the VAR's sampling error.")
    elif held:
        sentences.append(f"It holds fixed {held}, so it understates the uncertainty, as does the usual band.")
    if source.not_unique is not None:
        whole = "That set is unbounded; of the part searched" if source.points.unbounded else "Of that set"
        sentences.append(f"{whole}, {percent(source.not_unique)} has no unique stable solution.")
    if share := banded.left_out:
        if dropped:
            sentences.append(f"The band leaves out the {percent(share)} at which {dropped}.")
        else:
            sentences[-1] = sentences[-1].removesuffix(".") + ", and is left out."
    if banded.robust is None:
        sentences.append("So there is no robust band.")
    elif not source.points.holds_estimate:
        sentences.append("The test rejects the estimate itself, which may therefore lie outside the band.")
    if banded.robust is not None and np.isinf(banded.robust).any():
        sentences.append("The data leave the band unbounded.")
    return " ".join([*sentences, usual] if banded.usual is None else sentences)


def held_fixed(model: EstimatedModel, levels: bool) -> str:
    fixed = ["the VAR", *(["the average level"] if levels and model.has_constant else [])]
    return listing([*fixed, *(["the dummies' coefficients"] if levels and model.roles.known.any() else [])])


def unstable_points(model: EstimatedModel) -> str:
    """For `bands_note`. Where the solved model is used, the points left out are those without a solution."""
    return "" if model.is_solved or not model.looks_ahead else "shocks would grow for ever"
