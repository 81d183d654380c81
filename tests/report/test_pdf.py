"""The report's PDF, as poppler and pypdf read it."""

import io
import shutil
import subprocess
import unicodedata

import pytest
from pypdf import PdfReader

from nkpc_engine.formulas.typeset import equation_html
from nkpc_engine.report.charts.chart import Chart, Line, Scale
from nkpc_engine.report.paper.blocks import Paper, Passage, numbered, passage, plates, section
from nkpc_engine.report.paper.pdf import paper_pdf
from nkpc_engine.report.table import Number, Style, Symbol, Table

pytestmark = pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs poppler")


def pages(pdf, *options):
    text = subprocess.check_output(["pdftotext", *options, "-", "-"], input=pdf).decode()
    return unicodedata.normalize("NFKC", text).split("\f")[:-1]


def test_pages_lose_nothing_of_long_and_wide_tables_and_long_notes():
    long = Table("Long", ("Head", "b"), tuple((f"row{n}x", Number(n, 0.5)) for n in range(90)), ("Its note.",))
    wide = Table("Wide", tuple(f"column{n}x" for n in range(25)), ((Number(1),) * 25,))
    words = [f"word{n}x" for n in range(900)]
    texts = pages(paper_pdf(Paper("Title", "", "", [long, wide, *passage(*words, "q" * 400)], Style())))
    whole = "".join(texts)
    assert {*(row[0] for row in long.rows), *wide.header, *words} <= set(whole.split())
    assert (whole.count("q"), "Its note." in whole) == (400, True)
    assert all("Head" in page and page.count("row") == page.count("(0.500)") for page in texts if "row" in page)


@pytest.mark.parametrize(
    "text",
    ['#panic("x") *a* _b_ `c` $d$ @e <f> ]', r'= -- ~ ... "q" \u{41} // /* <b>&amp;', "Inflação Инфляция πληθωρισμός"],
)
def test_users_text_is_printed_as_typed_wherever_it_stands(text):
    chart = Chart(text, [Line([0, 1], 0, label=text)], Scale(text), note=text)
    blocks = [*passage(text, lead_in=text), Table(text, (text,), ((text,),), (text,)), *plates([chart])]
    body = [*section(text, blocks), *section("More", passage("\x00\ud800."))]
    pdf = paper_pdf(Paper(text, text, "", numbered([], body, []), Style()))
    assert "".join("".join(pages(pdf, "-raw")).split()).count("".join(text.split())) == 14
    assert [page.split()[-1] for page in pages(pdf, "-layout")] == ["1", "2"]
    reader = PdfReader(io.BytesIO(pdf))
    assert (reader.metadata.title, reader.outline[1].title.endswith(text)) == (text, True)


def test_symbols_and_equations_have_their_letters():
    equation = Passage(equation_html("pi = gamma_f*pi(+1) + x^2", ["gamma_f"]), "equation")
    table = Table("T", ("a",), ((Symbol("lambda_1"),), ("χ² ≤ ∞ ∪ † ⊗",)))
    (page,) = pages(paper_pdf(Paper("Title", "", "", [equation, table], Style())), "-raw")
    assert all(piece in "".join(page.split()) for piece in ("πt=γfEtπt+1+xt2", "λ1", "χ2≤∞∪†⊗"))
