"""Copy and Export on tables and figures, and the File menu's exports."""

import shutil
import subprocess
import unicodedata

import numpy as np
import pytest
from answering import User, trigger
from gui_support import choose, click, named, settle
from output_support import ESTIMATES
from pypdf import PdfReader
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication
from support import HYBRID, euro_study

from nkpc_engine.model.settings import Covariance
from nkpc_engine.report.charts.chart import Chart, Dots, Line, Scale
from nkpc_engine.report.charts.inks import Look
from nkpc_gui import exporting
from nkpc_gui.exporting.figure_dialog import FigureDialog, last_look
from nkpc_gui.exporting.report_dialog import ReportDialog
from nkpc_gui.theme import choose_theme

needs_poppler = pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs poppler")


MARKS = [
    Line([1990, 1991, 1992], [0, 1, 0], label="A line with a rather long name, too long for one column of a journal"),
    Dots(1990.5, 0.2, colour=1, label="Dots, whose name is long as well"),
]
FIGURE = Chart("A figure", MARKS, Scale("Year"), Scale("Inflation"))


@pytest.fixture
def user(monkeypatch):
    return User(monkeypatch)


def pixels(image):
    rgb = image.convertToFormat(QImage.Format.Format_RGBA8888)
    return np.array(rgb.constBits()).reshape(rgb.height(), rgb.width(), 4)[..., :3].astype(int)


def pdf_text(path):
    return unicodedata.normalize("NFKC", subprocess.check_output(["pdftotext", path, "-"], encoding="utf-8"))


def test_tables_copy_as_html_and_text_and_export_in_the_chosen_format(window, user, tmp_path):
    exporting.copy_tables(window, [ESTIMATES])
    content = QApplication.clipboard().mimeData()
    assert ("<table" in content.html(), "\t0.655\t" in content.text()) == (True, True)
    user.will(tmp_path / "t.md", tmp_path / "nowhere" / "t.md")
    for _ in range(2):
        exporting.export_tables(window, [ESTIMATES])
        settle(window)
    assert "| 0.655" in (tmp_path / "t.md").read_text(encoding="utf-8")
    assert "t.md was not exported" in window.notice.text


def test_a_png_has_the_chosen_size_and_no_colour_on_white_in_the_dark_theme(window, user, tmp_path):
    choose_theme("dark")
    try:
        exporting.export_figure(window, FIGURE)
        dialog = window.findChild(FigureDialog)
        choose(dialog, "Format", "PNG")
        choose(dialog, "Size", "One column")
        named(dialog, "Resolution").setValue(254)
        named(dialog, "Black and white").click()
        user.will(tmp_path / "f")
        click(dialog, "Export…")
        settle(window)
    finally:
        choose_theme("system")
    image = QImage(str(tmp_path / "f.png"))
    rgb = pixels(image)
    assert (image.width(), image.height(), image.dotsPerMeterX()) == (850, 700, 10_000)
    assert (np.median(rgb), rgb.min(), np.ptp(rgb, axis=2).max()) == (255, 0, 0)
    assert (rgb[:, [0, -1]] == 255).all(), "something runs off the side"
    assert last_look() == Look(".png", 85, 70, 254, True)


def test_a_copied_figure_reaches_the_clipboard_and_the_preview_follows_the_last_choice(window):
    exporting.copy_figure(window, FIGURE)
    exporting.export_figure(window, FIGURE)
    dialog = window.findChild(FigureDialog)
    named(dialog, "Black and white").click()
    settle(window)
    assert np.ptp(pixels(QApplication.clipboard().image()), axis=2).max() > 100
    preview = pixels(named(dialog, "Preview").pixmap().toImage())
    assert (preview.min(), np.ptp(preview, axis=2).max()) == (0, 0)


@needs_poppler
def test_the_file_menu_exports_everything(window, user, tmp_path):
    window.document.load(euro_study(HYBRID.replace(covariance=Covariance(kind="iid"))))
    window.show_pane("start")
    for entry, name in [("Export all tables", "t.csv"), ("Export replication", "package"), ("Export model", "m.R")]:
        user.will(tmp_path / name)
        trigger(window, entry)
        settle(window)
        assert (tmp_path / name).exists(), window.notice.text
    trigger(window, "Export report")
    dialog = window.findChild(ReportDialog)
    named(dialog, "Author").setText("Ann <Other>")
    named(dialog, "Notes").setPlainText("A word of my own.")
    click(dialog, "The briefing")
    click(dialog, "What the model implies")
    click(dialog, "Confidence sets in numbers")
    user.will(path := tmp_path / "r.pdf")
    click(dialog, "Export…")
    settle(window)
    assert window.document.analysis.report.appendices == ("sets",)
    assert b"/Subtype /Image" not in path.read_bytes()
    first, *others = pdf_text(path).split("\f")
    assert all(piece in first for piece in ("Ann <Other>", "forward-looking", "0.65", "Figure 1.", "my own"))
    assert all(piece in "".join(others) for piece in ("dlog(YEN / YER)", "95% confidence set", "Hayashi, F."))
    assert "model implies" not in others[0]
    reader = PdfReader(path)
    links = [each.get_object()["/Dest"][0] for each in reader.pages[1]["/Annots"]]
    bookmarks = [each for each in reader.outline if not isinstance(each, list)][3:]  # after the front's
    assert len(links) == 7 and [each.title for each in bookmarks][1] == "2 Model: hybrid"
    assert all(each.title[2:] in others[reader.get_destination_page_number(each) - 1] for each in bookmarks)
    assert "Confidence sets in numbers" in others[reader.get_page_number(links[-1].get_object()) - 1]
