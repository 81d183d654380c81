"""A report as a PDF, set by Typst from resources/report.typ. The template is given the content as data."""

import json
from itertools import groupby
from typing import TYPE_CHECKING, Any

from nkpc_engine.formulas.typeset import one_line, text_html
from nkpc_engine.progress import Progress, silent, steps
from nkpc_engine.report.paper.blocks import (
    LINK_COLOUR,
    TEXT_WIDTH,
    Block,
    Contents,
    Headline,
    OnePage,
    Paper,
    Passage,
    Plate,
)
from nkpc_engine.report.table import PrintedTable, Style, lay_out
from nkpc_engine.report.writers.typography import fit_to_page
from nkpc_engine.report.writers.web import cell_html, tied
from nkpc_engine.resources import resource

if TYPE_CHECKING:
    import typst


def paper_pdf(paper: Paper, progress: Progress = silent) -> bytes:
    pdf = _compiler(paper, progress).compile()
    assert isinstance(pdf, bytes)
    return pdf


def page_points(paper: Paper) -> float:
    """The size of the type in which the paper's `OnePage` fits."""
    return float(_compiler(paper, silent).query("<page-points>", field="value", one=True))


def _compiler(paper: Paper, progress: Progress) -> "typst.Compiler":
    import typst

    from nkpc_engine.report.charts.printing import FONT_FOLDER

    report = {
        "title": one_line(paper.title),
        "title_html": text_html(paper.title),
        "author": one_line(paper.author),
        "byline": paper.byline,
        "width": TEXT_WIDTH,
        "link_colour": LINK_COLOUR,
        "parts": [_part(block, paper.style) for block in steps(paper.blocks, progress)],
    }
    template, inputs = str(resource("report.typ")), {"report": json.dumps(report)}
    return typst.Compiler(template, font_paths=[str(FONT_FOLDER)], sys_inputs=inputs)


def _part(block: Block, style: Style) -> dict[str, Any]:
    match block:
        case Headline(text, level, number):
            return {"kind": "headline", "text": text_html(text), "level": level, "number": number}
        case Passage(html, kind):
            return {"kind": "passage", "style": kind, "html": tied(one_line(html))}
        case Plate():
            return {"kind": "plate", "title": text_html(block.title), "svg": block.svg(), "notes": _notes(block.note)}
        case OnePage(blocks):
            return {"kind": "page", "parts": [_part(each, style) for each in blocks]}
        case Contents():
            return {"kind": "contents"}
    return _table(lay_out(block, style))


def _table(table: PrintedTable) -> dict[str, Any]:
    """An estimate shares its cell with its standard error, so no page ends between them."""
    rows = []
    for _, pairs in groupby(zip(table.origins, table.lines, strict=True), key=lambda pair: pair[0]):
        stacks = zip(*(line for _, line in pairs), strict=True)
        rows.append(
            [
                tied("<br/>".join(cell_html(cell, numeric) for cell in stack if cell.text))
                for stack, numeric in zip(stacks, table.numeric, strict=True)
            ]
        )
    fit = fit_to_page(table)
    return {
        "kind": "table",
        "title": text_html(table.title),
        "header": [cell_html(cell, numeric=False) for cell in table.header],
        "rows": rows,
        "rules": sorted(table.origins[line] for line in table.rules),
        "numeric": table.numeric,
        "widths": fit.shares,
        "points": fit.points,
        "is_prose": not any(table.numeric),
        "notes": _notes(*table.notes),
    }


def _notes(*notes: str) -> str:
    return tied(" ".join(map(text_html, notes)))
