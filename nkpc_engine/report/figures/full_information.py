"""The profile likelihood, OI-GMM's iteration path and the solved model's impulse responses."""

import numpy as np

from nkpc_engine.estimation.full_information.optimal_instruments import STOPS, OiSearch
from nkpc_engine.estimation.full_information.profile import LR_95, Profile
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.report.charts.chart import Chart, Dots, Drawn, Line, Rule, Scale
from nkpc_engine.report.full_information import SolvedColumn, response_note

_DEPTH = 15.0
"""Log points below the top. The likelihood falls by hundreds further out, which would flatten its peaks."""


def profile_figure(found: SolvedColumn, profile: Profile) -> Chart:
    fit, index = found.column.fit, found.design.parameters.names.index(profile.parameter)
    heights = profile.log_likelihood[np.isfinite(profile.log_likelihood)]
    marks: list[Drawn] = []
    limits = None
    if len(heights):
        top = float(heights.max())
        depth = min(max(top - float(heights.min()), LR_95), _DEPTH)
        limits = (top - 1.06 * depth, top + 0.06 * depth)
        marks.append(Line(profile.values, profile.log_likelihood, label="Profile"))
        if fit is not None and fit.log_likelihood is not None:
            marks.append(Rule(top - LR_95 / 2, label="95% cut-off"))
            marks.append(Dots(fit.theta[index], fit.log_likelihood, size=9, colour=1, label="Estimate"))
            marks += [
                Dots(rival.theta[index], rival.objective, size=9, colour=2, marker="square", label="Rival peak")
                for rival in fit.rivals
            ]
    note = "The other parameters are re-estimated at each value."
    if fit is not None:
        note += " An LR test at 5% does not reject values where the curve is above the cut-off."
    if len(heights) < len(profile.values):
        note += " The curve is missing where no unique stable solution was found."
    symbol = symbol_text(profile.parameter)
    across = Scale(symbol, (profile.values[0], profile.values[-1]))
    return Chart(f"Profile likelihood of {symbol}", marks, across, Scale("Log likelihood", limits), note)


def path_figure(found: SolvedColumn, parameter: str) -> Chart:
    assert isinstance(found.search, OiSearch)
    path, fit, index = found.search.path, found.column.fit, found.design.parameters.names.index(parameter)
    steps, values, symbol = np.arange(len(path.theta)), path.theta[:, index], symbol_text(parameter)
    marks: list[Drawn] = [Line(steps, values, label="Iterates"), Dots(steps, values, size=6, label="Iterates")]
    if fit is not None:
        marks.append(Line([0, max(steps[-1], 1)], fit.theta[index], colour=1, dash="dashed", label="Estimate"))
    note = f"The iteration {STOPS[path.stop]}." + ("" if fit else " None of these values is an estimate.")
    return Chart(f"Iteration path of {symbol}", marks, Scale("Step", whole=True), Scale(symbol), note)


def response_figure(found: SolvedColumn, variable: str) -> Chart:
    """One variable's response to each shock, so that all the lines share its units."""
    assert found.responses is not None
    variables, symbol = found.search.var.variables, symbol_text(variable)
    paths = found.responses[:, variables.index(variable)].T
    lines = [
        Line(np.arange(len(path)), path, colour=index, label=f"Shock to {symbol_text(name)}")
        for index, (name, path) in enumerate(zip(variables, paths, strict=True))
    ]
    axes = Scale("Periods after the shock", whole=True), Scale(f"In the units of {symbol}")
    return Chart(f"Impulse responses of {symbol}", [Rule(0), *lines], *axes, response_note(found))
