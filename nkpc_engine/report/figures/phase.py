"""The phase diagram of a true system, and the jump when it becomes the second one."""

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.experiments.phase import PhasePlane
from nkpc_engine.experiments.population import PopulationFigures
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.report.charts.chart import Chart, Dots, Drawn, Labels, Line, Scale

_ARROWS = {(True, True): "↗", (True, False): "↖", (False, True): "↘", (False, False): "↙"}
"""By whether y rises, and whether x does."""


def phase_figure(result: PopulationFigures) -> Chart | None:
    if not result.phase_planes:
        return None
    before, after = result.phase_planes[0], result.phase_planes[-1]
    y_name, x_name = map(symbol_text, after.variables)
    centre, reach = _view(before, after)
    marks: list[Drawn] = [_arrows(after, centre, reach)]
    for variable, name in enumerate((y_name, x_name)):
        if before is not after:
            marks.append(
                Line(*_through(before, before.locus(variable), reach), colour=variable, width=1, dash="dotted")
            )
        ends = _through(after, after.locus(variable), reach)
        marks.append(Line(*ends, colour=variable, width=2, label=f"{name} does not change"))
    points, letters = [after.steady_state], "a"
    note = "Arrows show the motion without shocks, and a is the steady state."
    if (slope := after.saddle_slope) is None:
        note += " There is no saddle path."
    else:
        ends = _through(after, np.array([slope, 1]), reach)
        marks.append(Line(*ends, colour="text", dash="dashed", label="Saddle path"))
        if not np.allclose(before.steady_state, after.steady_state):
            landing = after.steady_state + (before.steady_state - after.steady_state)[1] * np.array([slope, 1])
            points, letters = [before.steady_state, landing, after.steady_state], "abc"
            note = (
                f"The first system, dotted, rests at a. When it becomes the second, {y_name} jumps to b, and then "
                "follows the saddle path to c. Arrows show the second system's motion without shocks."
            )
    y, x = np.transpose(points)
    marks += [Dots(x, y, colour="text"), Labels(x + 0.04 * reach[1], y + 0.07 * reach[0], list(letters))]
    (bottom, left), (top, right) = centre - reach, centre + reach
    axes = Scale(x_name, (left, right)), Scale(y_name, (bottom, top))
    return Chart(f"{result.spec.name}: phase diagram", marks, *axes, note)


def _view(before: PhasePlane, after: PhasePlane) -> tuple[Array, Array]:
    """The middle of the plot and its half-sizes, each as (y, x)."""
    shift = np.abs(after.steady_state - before.steady_state)
    across = 1.2 * shift[1] or 1.0
    rise, run = after.locus(0)
    slope = max(abs(after.saddle_slope or 0), abs(rise / run) if run else 0)
    return (before.steady_state + after.steady_state) / 2, np.array([max(1.2 * shift[0], slope * across) or 1, across])


def _through(plane: PhasePlane, direction: Array, reach: Array) -> tuple[Array, Array]:
    """The x and y of a line through the steady state, long enough to cross the plot."""
    y, x = (plane.steady_state + np.outer([-3, 3], direction / np.abs(direction / reach).max())).T
    return x, y


def _arrows(plane: PhasePlane, centre: Array, reach: Array) -> Labels:
    places = np.meshgrid(np.linspace(-0.82, 0.82, 6), np.linspace(-0.9, 0.9, 8))
    points = centre + reach * np.stack(places, axis=-1).reshape(-1, 2)
    texts = [_ARROWS[y_rises, x_rises] for y_rises, x_rises in (plane.change(points) > 0).tolist()]
    return Labels(points[:, 1], points[:, 0], texts, colour="muted")
