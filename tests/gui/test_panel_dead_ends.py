"""A pane that has nothing to show for a panel leads to the choice of one unit."""

import pytest
from gui_support import click, open_pane, settle
from plain_panels import SLOPE, ragged_columns
from support import panel

from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.model.settings import PanelSpec


@pytest.mark.parametrize("pane", ["implications", "simulation"])
def test_choose_a_unit_opens_the_panel_tab(window, pane):
    study = Study(Analysis(model=(SLOPE.replace(panel=PanelSpec()),)), given=panel(**ragged_columns()))
    click(open_pane(window, pane, study), "Choose a unit")
    settle(window)
    assert window.pane("specification").pooling.isVisible()
