import pyqtgraph as pg
from gui_support import open_pane

from nkpc_engine.analysis.examples import examples
from nkpc_engine.analysis.opening import open_study
from nkpc_gui import app, launch
from nkpc_gui.smoke_test import undrawn


def test_the_smoke_test_notices_a_set_that_lost_its_lines_or_markers(window):
    study = open_study(examples()[0].path)
    pane = open_pane(window, "sets", study)
    assert undrawn(pane) == []
    scenes = [view.scene() for view in pane.findChildren(pg.PlotWidget)]
    for item_class, lost in ((pg.ScatterPlotItem, ["markers"]), (pg.PlotCurveItem, ["lines", "markers"])):
        for item in (item for scene in scenes for item in scene.items() if isinstance(item, item_class)):
            item.setFlag(item.GraphicsItemFlag.ItemHasNoContents)
        assert undrawn(pane) == lost


def test_a_smoke_test_that_cannot_start_prints_why_and_fails(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(launch, "make_application", (tmp_path / "style.qss").read_text)
    assert app.main(["--smoke-test", str(tmp_path)]) == 1
    assert "style.qss" in capsys.readouterr().err
