import numpy as np
import pytest
from lab_designs import STRONG

from nkpc_engine.experiments.population import population_figures
from nkpc_engine.experiments.spec import SimulationSpec
from nkpc_engine.report.charts.chart import Dots
from nkpc_engine.report.figures.phase import phase_figure

PURE = SimulationSpec(
    "pure",
    ("pi = gamma_f*pi(+1) - 0.1*(u - 7)", "u = 0.3*level + 0.7*u(-1) + feedback*pi(-1)"),
    coefficients={"gamma_f": 0.9, "feedback": 0.0, "level": 4.0},
    cases=({"level": 6.0},),
)


def test_inflation_jumps_to_the_papers_closed_form_and_then_converges():
    """Bårdsen, Jansen and Nymoen (2002), equation 6."""
    dots = next(mark for mark in phase_figure(population_figures(PURE)).marks if isinstance(mark, Dots))
    assert dots.x == pytest.approx([4, 4, 6])
    assert dots.y == pytest.approx([3, 1 + (4 - 6) * -0.1 / (1 - 0.9 * 0.7), 1])


def test_with_feedback_the_saddle_path_is_the_solvers():
    result = population_figures(PURE.replace(coefficients=PURE.coefficients | {"feedback": 0.05}, cases=()))
    (plane,), impact = result.phase_planes, result.solutions[0].motion.impact
    assert plane.saddle_slope == pytest.approx(impact[0, 1] / impact[1, 1])
    for variable in (0, 1):
        assert plane.change(plane.steady_state + plane.locus(variable))[variable] == pytest.approx(0)
    assert np.abs(plane.change(plane.steady_state)).max() == 0


def test_other_systems_have_no_saddle_path_or_no_diagram():
    causal = PURE.replace(coefficients=PURE.coefficients | {"gamma_f": 1.2})
    assert "no saddle path" in phase_figure(population_figures(causal)).note
    assert phase_figure(population_figures(PURE.replace(coefficients=PURE.coefficients | {"gamma_f": 1.0}))) is None
    assert phase_figure(population_figures(STRONG)) is None
