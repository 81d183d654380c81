"""Copy and Export on tables and figures, and the File menu's exports."""

import shutil
import subprocess
import unicodedata
from xml.etree import ElementTree

import numpy as np
import pytest
from answering import User, trigger
from gui_support import choose, click, named, settle
from hypothesis import given
from hypothesis import strategies as st
from output_support import ESTIMATES
from pypdf import PdfReader
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication
from support import HYBRID, euro_study

from nkpc_engine.model.settings import Covariance
from nkpc_engine.progress import silent
from nkpc_engine.report.charts.chart import Chart, Dots, Line, Scale
from nkpc_engine.report.paper.blocks import Paper, passage
from nkpc_engine.report.table import Number, Style, Table
from nkpc_gui import exporting
from nkpc_gui.exporting.figure_dialog import FigureDialog, last_look
from nkpc_gui.exporting.figures import Look, as_image, as_pdf, as_svg, draw
from nkpc_gui.exporting.pages import paper_pdf
from nkpc_gui.exporting.paging import Cut, Piece, paginate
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
    found = pixels(image)
    assert (image.width(), image.height(), image.dotsPerMeterX()) == (850, 700, 10_000)
    assert (np.median(found), found.min(), np.ptp(found, axis=2).max()) == (255, 0, 0)
    assert (found[:, [0, -1]] == 255).all(), "something runs off the side"
    assert last_look() == Look(".png", 85, 70, 254, True)


def test_lines_keep_their_weight_at_any_resolution(themed):
    drawing = draw(FIGURE, Look())
    coloured = [(np.ptp(pixels(as_image(drawing, dpi)), axis=2)).mean() for dpi in (80, 240)]
    assert coloured[1] == pytest.approx(coloured[0], rel=0.1)
    assert coloured[0] > 0


def test_an_svg_is_shapes_and_text(themed):
    root = ElementTree.fromstring(as_svg(draw(FIGURE, Look(width_mm=85))))
    tags = {element.tag.rpartition("}")[2] for element in root.iter()}
    assert ("path" in tags, "image" in tags) == (True, False)
    assert "Inflation" in "".join(root.itertext())
    assert float(root.get("width").removesuffix("mm")) == pytest.approx(85, abs=0.2)


@needs_poppler
def test_a_pdf_is_shapes_and_text(themed, tmp_path):
    (path := tmp_path / "f.pdf").write_bytes(content := as_pdf(draw(FIGURE, Look())))
    assert b"/Subtype /Image" not in content
    assert "Inflation" in pdf_text(path)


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
    click(dialog, "What the model implies")
    click(dialog, "Confidence sets in numbers")
    user.will(path := tmp_path / "r.pdf")
    click(dialog, "Export…")
    settle(window)
    assert window.document.analysis.report.appendices == ("sets",)
    assert b"/Subtype /Image" not in path.read_bytes()
    first, *others = pdf_text(path).split("\f")
    assert all(piece in first for piece in ("Ann <Other>", "forward-looking", "0.65", "Figure 1.", "my own"))
    assert all(piece in "".join(others) for piece in ("dlog(YEN / YER)", "95% confidence set", "White, H."))
    assert "model implies" not in others[0]
    reader = PdfReader(path)
    links = [each.get_object()["/Dest"][0] for each in reader.pages[1]["/Annots"]]
    bookmarks = [each for each in reader.outline if not isinstance(each, list)]
    assert len(links) == 7 and [each.title for each in bookmarks][1] == "2 Model: hybrid"
    assert all(each.title[2:] in others[reader.get_destination_page_number(each) - 1] for each in bookmarks)
    assert "Confidence sets in numbers" in others[reader.get_page_number(links[-1].get_object()) - 1]


def pages_of(blocks, tmp_path):
    (path := tmp_path / "p.pdf").write_bytes(paper_pdf(Paper("Title", "", "", blocks, Style()), silent))
    return pdf_text(path).split("\f")[:-1]


@needs_poppler
def test_pages_lose_nothing_of_long_and_wide_tables_and_long_notes(themed, tmp_path):
    long = Table("Long", ("Head", "b"), tuple((f"row{n}x", Number(n, 0.5)) for n in range(90)), ("Its note.",))
    wide = Table("Wide", tuple(f"column{n}x" for n in range(25)), ((Number(1),) * 25,))
    words = [f"word{n}x" for n in range(900)]
    text = "".join(pages_of([long, wide, *passage(*words)], tmp_path))
    wanted = [*(row[0] for row in long.rows), *wide.header, "Its note.", *words]
    assert [piece for piece in wanted if piece not in text] == []
    assert text.count("Head") > 1


@given(st.lists(st.tuples(st.sampled_from(["heading", "text", "figure", "table"]), st.integers(10, 2500)), min_size=1))
def test_every_piece_is_placed_whole_and_no_heading_ends_a_page(kinds):
    def piece(kind, size):
        height = {"heading": 20, "text": size % 200, "figure": size % 700, "table": size}[kind] + 21
        cuts = [Cut(place, (0, 20)) for place in range(40, height, 20)] * (kind == "table")
        return Piece(height=height, above=8, cuts=cuts, leads_on=kind == "heading", floats=kind == "figure")

    pieces = [piece(*each) for each in (*kinds[:12], ("text", 10))]
    pages = paginate(pieces, 1000)
    assert not any(page[-1].piece.leads_on for page in pages)
    assert all(page[-1].y + page[-1].bottom - page[-1].top <= 1000 for page in pages)
    for each in pieces:
        parts = [one for page in pages for one in page if one.piece is each and (one.top, one.bottom) != (0, 20)]
        assert sum(one.bottom - one.top for one in parts) == pytest.approx(each.height)
        assert len(parts) == 1 or each.cuts
