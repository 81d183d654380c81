"""The briefing as a Word document, which the user can go on editing."""

import io
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

from nkpc_engine.formulas.typeset import Run, one_line, text_runs
from nkpc_engine.progress import Progress, silent, steps
from nkpc_engine.report.paper.blocks import TEXT_WIDTH, Block, Headline, OnePage, Paper, Passage, Plate
from nkpc_engine.report.table import Style, Table, lay_out
from nkpc_engine.report.writers.word import add_table, document_bytes, new_document, write_runs


def paper_docx(paper: Paper, progress: Progress = silent) -> bytes:
    """Its one block is a page."""
    from docx.shared import Mm, Pt

    (page,) = paper.blocks
    assert isinstance(page, OnePage)
    points = _points_to_fit(paper)
    document = new_document()
    section = document.sections[0]
    section.top_margin = section.bottom_margin = Mm(16)
    section.left_margin = section.right_margin = Pt((section.page_width.pt - TEXT_WIDTH) / 2)
    document.core_properties.title, document.core_properties.author = one_line(paper.title), one_line(paper.author)
    write_runs(document.add_paragraph(), text_runs(paper.title), 16, bold=True).space_after = Pt(2)
    write_runs(document.add_paragraph(), text_runs(" · ".join(filter(None, [paper.author, paper.byline]))), 9)
    for block in steps(page.blocks, progress):
        _add(document, block, points, paper.style)
    return document_bytes(document)


def _points_to_fit(paper: Paper) -> float:
    """Word cannot be asked, so Typst is. Times is as narrow as the PDF's type, and Word's lines are closer."""
    from nkpc_engine.report.paper.pdf import page_points

    return int(2 * min(page_points(paper), 10)) / 2


def _add(document: Any, block: Block, points: float, style: Style) -> None:
    from defusedxml.ElementTree import fromstring
    from docx.shared import Pt

    match block:
        case Headline(text):
            look = write_runs(document.add_paragraph(), text_runs(text), points + 1, bold=True)
            look.space_before, look.keep_with_next = Pt(0.9 * points), True
        case Passage(html, kind):
            paragraph = document.add_paragraph()
            for run, bold in _runs(fromstring(f"<p>{one_line(html)}</p>"), frozenset()):
                write_runs(paragraph, [run], points - 1.5 if kind == "small" else points, bold)
            paragraph.paragraph_format.space_before = Pt(3)
        case Plate():
            paragraph = document.add_paragraph()
            paragraph.add_run().add_picture(io.BytesIO(block.png()), width=Pt(TEXT_WIDTH))
            paragraph.paragraph_format.space_before = Pt(6)
            _add_note(document, block.note, points)
        case Table():
            add_table(document, lay_out(block, style), points - 1.5)
            _add_note(document, " ".join(block.notes), points)


def _add_note(document: Any, note: str, points: float) -> None:
    if note:
        write_runs(document.add_paragraph(), text_runs(note), points - 2)


def _runs(element: Element, tags: frozenset[str]) -> Iterator[tuple[Run, bool]]:
    """Each stretch of text, and whether it is bold."""
    tags |= {element.tag}
    look = "i" in tags, "sub" in tags
    yield Run(element.text or "", *look), "b" in tags
    for child in element:
        yield from _runs(child, tags)
        yield Run(child.tail or "", *look), "b" in tags
