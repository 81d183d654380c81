"""A panel's own answers and pages: whether its units share a slope, and whether a common shock remains."""

from dataclasses import asdict

import numpy as np

from nkpc_engine.analysis.diagnosing import Diagnosis
from nkpc_engine.bends.shape import CurveShape
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.units import ByUnit, UnitsLeftOut, UnitSlopes
from nkpc_engine.diagnostics.verdict import Ruling
from nkpc_engine.errors import listing
from nkpc_engine.estimation.statistic import NotApplicable
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.prose import counted, number_text
from nkpc_engine.report.charts.chart import Chart, Dots, Drawn, Rule, Scale, Whiskers
from nkpc_engine.report.curve import curve_figure, curve_table
from nkpc_engine.report.diagnostics.dynamics import Wording
from nkpc_engine.report.diagnostics.rows import HEADER, Presentation, outcome_row, p_text
from nkpc_engine.report.table import Number, Symbol, Table

_MOST_NAMED, _WIDEST_AXIS = 40, 150
"""The units, and the letters of their names, that an axis has room for."""
_SHARED_SLOPE = {
    "unequal-dynamic": "The slopes differ between units. With lags of {dependent} among the instruments, that biases "
    "the pooled estimate, and its robust interval cannot be trusted either.",
    "unequal": "The slopes differ between units, so the pooled one is an average, with most weight on the units that "
    "vary most.",
    "unequal-allowed": "The slopes differ between units. The mean group estimate allows for that, but the robust "
    "interval is the pooled one.",
    "untested": "The units' slopes cannot be compared.",
    "low-power": "No difference between the units' slopes shows, but that says little, because the instruments are "
    "weak.",
    "shared": "There is no clear sign that the units' slopes differ, though even large differences often go unseen.",
}
_COMMON_SHOCK = {
    "no-time-effects": "The units' errors move together, and the model has no time effects to take that out.",
    "ignored": "The units' errors still move together. The standard errors ignore that, so go by the robust interval.",
    "allowed-for": "The units' errors move together, though the standard errors allow for it.",
    "untested": "It cannot be tested for a common shock.",
    "low-power": "No common shock shows, but that says little, because the errors rest on a weak estimate.",
    "none": "The units' errors show no common shock{beyond}.",
}


def shared_slope(ruling: Ruling, diagnosis: Diagnosis) -> Wording:
    pooling, design = diagnosis.evidence.pooling, diagnosis.evidence.estimated.design
    assert pooling is not None
    sentence = _SHARED_SLOPE[ruling.rule].format(dependent=design.equation.dependent.name)
    if ruling.rule in ("shared", "low-power") and pooling.has_lagged_dependent:
        sentence += " The robust interval assumes that there are none."
    if isinstance(test := pooling.shared_slope, NotApplicable):
        return sentence, test.reason
    return sentence, f"Test that every unit has the same {symbol_text(pooling.slope)} ({p_text(test)})."


def common_shock(ruling: Ruling, diagnosis: Diagnosis) -> Wording:
    pooling, panel = diagnosis.evidence.pooling, diagnosis.evidence.estimated.design.panel
    assert pooling is not None and panel is not None
    beyond = " beyond the time effects" if "time" in panel.spec.effects else ""
    sentence = _COMMON_SHOCK[ruling.rule].format(beyond=beyond)
    if isinstance(test := pooling.common_shock, NotApplicable):
        return sentence, test.reason
    return sentence, f"The typical correlation between two units' errors is {test.statistic:.2f} ({p_text(test)})."


def own_slopes(title: str, result: UnitSlopes, evidence: Evidence, spec: ModelSpec) -> Presentation:
    assert evidence.pooling is not None
    symbol, test = symbol_text(result.slope), evidence.pooling.shared_slope
    quartiles = np.quantile([estimate.value for estimate in result.estimates.values()], [0.25, 0.5, 0.75])
    low, middle, high = (number_text(value, 2) for value in quartiles)
    row = outcome_row("Agreement over time", f"One {symbol} for all", test, "The slopes differ.", "Not rejected.")
    how = "A unit with a slope of its own misses the pooled equation in the same direction throughout the sample."
    note = (
        "Each unit's 2SLS estimate, or OLS without instruments, net of any time effects. The HAC standard errors in "
        "brackets assume that its own instruments are strong, which few are."
    )
    conclusion = (
        f"Half of the units have their own {symbol} between {low} and {high}, with a median of {middle}, against "
        f"{number_text(result.pooled.value, 2)} pooled. One unit's estimate is noisy, so the test below decides."
    )
    return Presentation(
        [Table(f"{spec.name}: test of a shared slope", HEADER, (row,), (how,)), _table(title, "Unit", result, note)],
        _plain(result) | {"shared_slope": asdict(test)},
        conclusion,
        [_figure(f"Each unit's own {symbol}", result, has_whiskers=True)],
        units=tuple(result.estimates),
    )


def left_out(title: str, result: UnitsLeftOut, evidence: Evidence, spec: ModelSpec) -> Presentation:
    symbol, pooled = symbol_text(result.slope), result.pooled
    unit, furthest = max(result.estimates.items(), key=lambda item: abs(item[1].value - pooled.value))
    conclusion = (
        f"Leaving out {unit} moves {symbol} most, from {number_text(pooled.value)} to {number_text(furthest.value)}"
    )
    if pooled.interval() and pooled.std_error:
        conclusion += f", or {abs(furthest.value - pooled.value) / pooled.std_error:.1f} standard errors"
    note = "Each row is the model estimated again without that unit, by its own estimator."
    return Presentation(
        [_table(title, "Left out", result, note)],
        _plain(result),
        f"{conclusion}.",
        [_figure(f"The pooled {symbol} without each unit", result, has_whiskers=False)],
        units=tuple(result.estimates),
    )


def scatter(title: str, shape: CurveShape, evidence: Evidence, spec: ModelSpec) -> Presentation:
    return Presentation([curve_table(shape, spec.name)], {}, charts=[curve_figure(shape)])


def _plain(result: ByUnit) -> dict[str, object]:
    estimates = {unit: {"estimate": one.value, "std_error": one.std_error} for unit, one in result.estimates.items()}
    return {"parameter": result.slope, "pooled": result.pooled.value, "units": estimates}


def _table(title: str, heading: str, result: ByUnit, note: str) -> Table:
    named = {"All, pooled" if heading == "Unit" else "None": result.pooled}
    rows = tuple(
        (unit, Number(one.value, one.std_error if one.interval() else None))
        for unit, one in (*named.items(), *result.estimates.items())
    )
    notes = (note, f"No estimate: {listing(result.missing)}.") if result.missing else (note,)
    return Table(title, (heading, Symbol(result.slope)), rows, notes, (1,))


def _figure(title: str, result: ByUnit, has_whiskers: bool) -> Chart:
    """The units stand at 0, 1, 2 and so on, in the result's order."""
    units, places = list(result.estimates), np.arange(len(result.estimates))
    values = np.array([estimate.value for estimate in result.estimates.values()])
    marks: list[Drawn] = [Rule(0), Rule(result.pooled.value, colour=1, width=1.6, dash="solid", label="Pooled")]
    limits, note = None, ""
    if has_whiskers:
        ends = np.array([estimate.interval() or (np.nan, np.nan) for estimate in result.estimates.values()])
        marks.append(Whiskers(places, *ends.T, width=1, label="Usual 95% interval"))
        # One weakly identified unit must not flatten the rest.
        low, high = np.quantile(values, [0.25, 0.75])
        low, high = min(low, result.pooled.value, 0), max(high, result.pooled.value, 0)
        limits = (float(low - 2 * (high - low)), float(high + 2 * (high - low)))
        if beyond := int(((values < limits[0]) | (values > limits[1])).sum()):
            note = f"Beyond the plot: {counted(beyond, 'unit')}."
    marks.append(Dots(places, values, size=7, label="Estimate"))
    fits = len(units) <= _MOST_NAMED and sum(len(unit) + 2 for unit in units) <= _WIDEST_AXIS
    ticks = list(enumerate(units)) if fits else []
    across = Scale("" if fits else "Units, in the table's order", (-0.7, len(units) - 0.3), ticks)
    return Chart(title, marks, across, Scale(symbol_text(result.slope), limits), note, shape=0.4)
