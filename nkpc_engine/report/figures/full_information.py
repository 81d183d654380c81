"""The profile likelihood, and OI-GMM's iteration path."""

import numpy as np

from nkpc_engine.analysis.likelihoods import SolvedColumn
from nkpc_engine.estimation.full_information.fixed_point import STOPS
from nkpc_engine.estimation.full_information.optima import LR_95
from nkpc_engine.estimation.full_information.optimal_instruments import OiSearch
from nkpc_engine.estimation.full_information.profile import DEPTH, Profile
from nkpc_engine.formulas.syntax import Name
from nkpc_engine.formulas.typeset import symbol_text, true_minus
from nkpc_engine.prose import number_text
from nkpc_engine.report.charts.chart import Chart, Dots, Drawn, Line, Rule, Scale, Spans
from nkpc_engine.report.table import format_interval


def profile_figure(solved: SolvedColumn, profile: Profile) -> Chart:
    """Around its top. The likelihood falls by hundreds further out, which would flatten its peaks."""
    fit, heights, symbol = solved.column.fit, profile.log_likelihood, symbol_text(profile.parameter)
    title = f"Profile likelihood of {symbol}"
    if not np.isfinite(heights).any():
        return Chart(title, [], Scale(symbol), Scale("Log likelihood"), "No value was found that the model allows.")
    top = float(np.nanmax(heights))
    marks: list[Drawn] = [
        Spans(profile.intervals, label="95% interval", colour=0, opacity=0.12),
        Line(profile.values, heights, label="Profile"),
        Rule(top - LR_95 / 2),
    ]
    if fit is not None and fit.log_likelihood is not None:
        points = np.array([fit.theta, *(rival.theta for rival in fit.rivals)])
        estimate, *others = solved.design.parameters.values([Name(profile.parameter)], points)[:, 0]
        marks.append(
            Dots(estimate, fit.log_likelihood, size=9, colour=1, label="On the edge" if fit.on_edge else "Estimate")
        )
        marks += [
            Dots(place, rival.objective, size=9, colour=2, marker="square", label="Rival peak")
            for place, rival in zip(others, fit.rivals, strict=True)
            if rival.objective > top - DEPTH / 2
        ]
    ends = true_minus(format_interval(profile.intervals))
    note = (
        f"95% likelihood-ratio interval: {ends}, where the curve is above the dashed "
        "line. The other parameters are re-estimated at each value. It is not robust to weak identification"
    )
    if solved.restricted_var:
        note += "."
    else:
        note += ", and on an edge it is only a guide. The curve stops where no unique solution was found."
        if not solved.design.spec.completing.joint:
            note += " With the VAR held, the interval can be much too narrow."
    if fit is not None and fit.log_likelihood is not None and (gain := top - fit.log_likelihood) > 0.05:
        note += f" The curve rises {number_text(gain, 2)} above the estimate, which is thus not the highest point."
    up = Scale("Log likelihood", (top - 0.53 * DEPTH, top + 0.03 * DEPTH))
    return Chart(title, marks, Scale(symbol, profile.shown), up, note)


def path_figure(solved: SolvedColumn, parameter: str) -> Chart:
    assert isinstance(solved.search, OiSearch)
    path, fit, index = solved.search.path, solved.column.fit, solved.design.parameters.names.index(parameter)
    steps, values, symbol = np.arange(len(path.theta)), path.theta[:, index], symbol_text(parameter)
    marks: list[Drawn] = [Line(steps, values, label="Iterates"), Dots(steps, values, size=6, label="Iterates")]
    if fit is not None:
        marks.append(Line([0, max(steps[-1], 1)], fit.theta[index], colour=1, dash="dashed", label="Estimate"))
    note = f"The iteration {STOPS[path.stop]}." + ("" if fit else " None of these values is an estimate.")
    return Chart(f"Iteration path of {symbol}", marks, Scale("Step", whole=True), Scale(symbol), note)
