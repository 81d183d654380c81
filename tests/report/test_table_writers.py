"""Each format is read back by something other than its writer."""

import csv
import io
import shutil
import subprocess
from html.parser import HTMLParser

import docx
import pytest
from output_support import AWKWARD, ESTIMATES, NAMES, members
from python_calamine import CalamineWorkbook

from nkpc_engine.errors import InputError
from nkpc_engine.report.export import clipping, export_tables
from nkpc_engine.report.table import Number, Style, Table
from nkpc_engine.report.writers import WRITERS

STARRED = Style(decimals=2, stars=True)
needs_latex = pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs pdflatex")


class Cells(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.cells, self.attributes, self.tags, self._open = [], [], set(), False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag in ("td", "th"):
            self._open = True
            self.cells.append("")
            self.attributes.append(dict(attributes))

    def handle_endtag(self, tag):
        self._open &= tag not in ("td", "th")

    def handle_data(self, data):
        if self._open:
            self.cells[-1] += data


@pytest.fixture
def export(tmp_path):
    def write(suffix, tables=(ESTIMATES, NAMES), style=STARRED):
        export_tables(tables, path := tmp_path / f"tables{suffix}", style)
        return path

    return write


def compiled(path):
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", path.name]
    done = subprocess.run(command, cwd=path.parent, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    assert "Float too large" not in done.stdout
    return subprocess.check_output(["pdftotext", "-layout", path.with_suffix(".pdf"), "-"], encoding="utf-8")


def test_word_has_errors_under_estimates_and_keeps_names(export):
    estimates, names = docx.Document(export(".docx")).tables
    assert [cell.text for cell in estimates.rows[1].cells] == ["γf", "0.66***", "−0.25**", "[−0.50,\xa01.00]"]
    assert [cell.text for cell in estimates.rows[2].cells] == ["", "(0.13)", "(0.10)", ""]
    assert estimates.cell(1, 0).paragraphs[0].runs[1].font.subscript
    assert tuple(row.cells[0].text for row in names.rows[1:]) == AWKWARD


def test_excel_keeps_full_precision_and_holds_no_formula(export):
    path = export(".xlsx")
    book = CalamineWorkbook.from_path(path)
    estimates, names = (book.get_sheet_by_index(index, load_merged_cells=False).to_python() for index in range(2))
    assert (estimates[2][1:3], estimates[3][1:3]) == ([0.65512345, -0.25], [0.13456, 0.1])
    assert tuple(row[0] for row in names[2 : 2 + len(AWKWARD)]) == AWKWARD
    parts = members(path.read_bytes())
    assert not any(b"<f>" in content for content in parts.values())
    assert b"&quot;(&quot;0.00&quot;)&quot;" in parts["xl/styles.xml"]


def test_excel_sheets_get_valid_distinct_names(export):
    titles = ["a/b: [c]?", "A B C", "x" * 40, "x" * 41, "", "History", "'quoted'"]
    names = CalamineWorkbook.from_path(export(".xlsx", [Table(title, ("h",), ()) for title in titles])).sheet_names
    assert len({name.casefold() for name in names}) == len(titles)


def test_csv_cannot_turn_an_error_negative_or_a_name_into_a_formula(export):
    rows = list(csv.reader(io.StringIO(export(".csv", style=Style(4)).read_text(encoding="utf-8-sig"))))
    assert rows[2][:3] == ["gamma_f", "0.6551", "-0.2500"]
    assert rows[3][:3] == ["(s.e.)", "0.1346", "0.1000"]
    cells = [cell for row in rows for cell in row]
    assert {"'=1+1", "'=GMM", "'=Names", "'@SUM(A1)", "<b>", "Bårdsen, Galí", "−∞"} <= set(cells)
    assert not any(cell.startswith(("=", "+", "@")) for cell in cells)


def test_html_keeps_names_as_text(export):
    html = export(".html").read_text(encoding="utf-8")
    found = Cells(html)
    assert set(AWKWARD) <= set(found.cells)
    assert "r" not in found.tags
    assert "&lt;i&gt;friends" in html


def test_markdown_renders_back_to_the_same_cells(export):
    parser = pytest.importorskip("markdown_it").MarkdownIt("commonmark").enable("table")
    rendered = Cells(parser.render(export(".md").read_text(encoding="utf-8")))
    assert rendered.cells == Cells(export(".html").read_text(encoding="utf-8")).cells


def test_the_clipboard_tells_spreadsheets_which_cells_are_numbers():
    html, text = clipping([ESTIMATES, NAMES])
    found = Cells(html)
    is_text = {
        cell: "x:num" not in marks and "@" in marks["style"]
        for cell, marks in zip(found.cells, found.attributes, strict=True)
    }
    assert (is_text["-0.250"], is_text["(0.135)"], is_text["=1+1"]) == (False, True, True)
    assert "gamma_f\t0.655\t-0.250\t" in text


@needs_latex
def test_latex_compiles_whatever_the_text_and_loses_no_row(export):
    ranges = [(0, 0x250), (0x300, 0x3FF), (0x2010, 0x20A0), (0x2190, 0x2270), (0x410, 0x414), (0x4E2D, 0x4E2F)]
    letters = "".join(chr(code) for ends in ranges for code in range(*ends))
    everything = Table("All", ("",), tuple((letters[start : start + 9],) for start in range(0, len(letters), 9)))
    long = Table("Long", ("", "b"), tuple((f"row{index}x", Number(index, 0.5)) for index in range(300)))
    text = compiled(export(".tex", [ESTIMATES, NAMES, everything, long]))
    assert all(piece in text for piece in ("=1+1", "<b>", "& 5%", "(0.13)", "∞", "[U+4E2D]"))
    assert all(f"row{index}x" in text for index in range(300))


@needs_latex
def test_latex_can_be_read_into_a_paper(export):
    paper = export(".tex").with_name("paper.tex")
    paper.write_text(
        r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{booktabs,graphicx}"
        r"\begin{document}Before \input{tables} After\end{document}"
    )
    text = compiled(paper)
    assert all(piece in text for piece in ("Before", "(0.13)", "After"))


@pytest.mark.parametrize("suffix", WRITERS)
def test_control_characters_and_empty_tables_are_harmless(export, suffix):
    path = export(suffix, [Table("a\x00b\nc", ("\x0b",), (("d\te\x1f",),), ("",)), Table("", ("",), ())])
    parts = members(path.read_bytes()).values() if suffix in (".docx", ".xlsx") else [path.read_bytes()]
    assert any(b"a b c" in content for content in parts)


def test_an_unknown_ending_or_no_table_is_explained(export):
    with pytest.raises(InputError, match=r"\.docx, \.tex"):
        export(".odt")
    with pytest.raises(InputError, match="no tables"):
        export(".csv", [])


def test_a_sheet_s_name_has_at_most_31_characters_as_excel_counts_them(tmp_path):
    titles = ["Hybrid 📈 curve for the euro area, by GMM", *["a" * 30 + "📈"] * 2, *["📈" * 40] * 2]
    export_tables([Table(title, ("a",), (("b",),)) for title in titles], tmp_path / "t.xlsx")
    names = CalamineWorkbook.from_path(tmp_path / "t.xlsx").sheet_names
    assert names[0] == "Hybrid 📈 curve for the euro ar" and len(set(names)) == 5
    assert max(len(name.encode("utf-16-le")) for name in names) == 62
