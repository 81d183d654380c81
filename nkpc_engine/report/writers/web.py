"""Tables in HTML, for pages, the clipboard and the window. Styles are inline, so that Word, Excel and Qt keep them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import NamedTuple

from nkpc_engine.formulas.typeset import NO_BREAK, one_line, runs_html, text_html
from nkpc_engine.report.table import PrintedCell, PrintedTable
from nkpc_engine.report.writers.excel import number_format
from nkpc_engine.report.writers.typography import entry_runs, fit_to_page, is_error_line, row_span

_PAGE_STYLE = """
body { font-family: Georgia, 'Times New Roman', serif; color: #000; background: #fff; }
@media screen { body { max-width: 52em; margin: 2em auto; padding: 0 1em; line-height: 1.35; } }
"""
_RELATION = re.compile(r"(?:(?<=\b[pT])|(?<=</i>)|(?<=</sub>)|(?<=-\d)) (=|&lt;|to(?= -)) ")
_SHORT_TEXT = 28


class Medium(NamedTuple):
    """Where a table is shown."""

    ink: str = "#000"
    rule_ink: str = "#777"
    error_ink: str = "#000"
    spans_rows: bool = False
    """Whether a label that wraps may take the blank cell under it, which a spreadsheet would merge."""
    is_window: bool = False
    """Numbers then line up on the right, short texts do not wrap, and Qt shares out the width."""
    is_clipboard: bool = False
    """Cells then tell a spreadsheet whether they are numbers."""


PAGE, REPORT, CLIPBOARD = Medium(), Medium(spans_rows=True), Medium(is_clipboard=True)


def write(tables: Sequence[PrintedTable]) -> bytes:
    return page_html("Tables", "\n".join(map(table_html, tables))).encode()


def page_html(title: str, body: str, sheet: str = "") -> str:
    return (
        f'<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n<title>{escape(one_line(title))}</title>\n'
        f"<style>{_PAGE_STYLE}{sheet}</style>\n</head>\n<body>\n{body}\n</body>\n</html>\n"
    )


def table_html(table: PrintedTable, medium: Medium = PAGE) -> str:
    """With its title and its notes."""
    title = table.title
    if medium.is_clipboard and title.lstrip().startswith(("=", "+", "-", "@")):
        title = f"\u200b{title}"  # in a spreadsheet it has a cell of its own, where it must not start a formula
    return "\n".join([title_html(title), grid_html(table, medium, {}), notes_html(table.notes)])


def title_html(title: str) -> str:
    return f'<p style="margin:14px 0 4px 0;page-break-after:avoid"><b>{text_html(title)}</b></p>' if title else ""


def notes_html(notes: Iterable[str]) -> str:
    text = tied(" ".join(map(text_html, notes)))
    return f'<p style="margin:4px 0 12px 0;font-size:8.5pt"><i>Notes:</i> {text}</p>' if text else ""


def tied(html: str) -> str:
    """No line ends inside "p = 0.05" or "-1 to -4"."""
    return _RELATION.sub(rf"{NO_BREAK}\1{NO_BREAK}", html)


def cell_html(cell: PrintedCell, numeric: bool) -> str:
    """A cell's content. A heading keeps its line breaks."""
    if "\n" in cell.text and not cell.symbol:
        return "<br/>".join(map(text_html, cell.text.splitlines()))
    return runs_html(entry_runs(cell, numeric))


def grid_html(table: PrintedTable, medium: Medium, tooltips: Mapping[str, str]) -> str:
    """The table element alone. `tooltips` are by a cell's text."""
    heavy, light = f"1px solid {medium.ink}", f"1px solid {medium.rule_ink}"
    side = 8 if medium.is_window else 6
    look, widths = "border-collapse:collapse;margin:4px 0", [""] * len(table.header)
    if not (medium.is_window or medium.is_clipboard):
        fit = fit_to_page(table)
        look += f";font-size:{max(6, fit.points):.1f}pt"
        if fit.wraps:
            widths = [f";width:{share:.1%}" for share in fit.shares]

    def element(tag: str, cell: PrintedCell, column: int, style: str, span: int = 1) -> str:
        attributes = f' rowspan="{span}"' if span > 1 else ""
        return _element(tag, cell, table.numeric[column], style, attributes, medium, tooltips.get(cell.text, ""))

    style = f"padding:3px {side}px;border-top:{heavy};border-bottom:{heavy if medium.is_window else light}"
    header = "".join(element("th", cell, column, style + widths[column]) for column, cell in enumerate(table.header))
    rows = []
    for index, line in enumerate(table.lines):
        if is_error_line(table, index):
            style = f"padding:0 {side}px 2px {side}px;color:{medium.error_ink}"
        else:
            style = f"padding:2px {side}px 1px {side}px"
        if index in table.rules:
            style += f";border-top:{light}"
        elements = []
        for column, cell in enumerate(line):
            if span := row_span(table, index, column) if medium.spans_rows else 1:
                foot = f";border-bottom:{heavy}" if index + span == len(table.lines) else ""
                elements.append(element("td", cell, column, style + foot, span))
        rows.append(f"<tr>{''.join(elements)}</tr>")
    opening = f'<table cellspacing="0" style="{look}">'
    return "\n".join([opening, f"<thead><tr>{header}</tr></thead>", "<tbody>", *rows, "</tbody>", "</table>"])


def _element(
    tag: str, cell: PrintedCell, numeric: bool, style: str, attributes: str, medium: Medium, tooltip: str
) -> str:
    has_minus_signs = numeric and tag == "td"
    if medium.is_clipboard:
        content, spreadsheet_style, attributes = _for_spreadsheet(cell, has_minus_signs)
        style += spreadsheet_style
    elif medium.is_window:
        content = _for_window(cell, has_minus_signs, tooltip)
        if "<sub>" in content and tag == "td":
            style += ";padding-top:0"  # Qt lowers a line that has a subscript
    else:
        content = tied(cell_html(cell, has_minus_signs))
    is_short = len(cell.text) <= _SHORT_TEXT and not cell.meaning and "∪" not in cell.text
    if cell.number is not None or (medium.is_window and is_short):
        style += ";white-space:nowrap"
    across = "left"
    if numeric:
        across = "right" if medium.is_window else "center"
    down = "top" if tag == "td" else "bottom"
    return f'<{tag} align="{across}" valign="{down}" style="{style}"{attributes}>{content}</{tag}>'


def _for_window(cell: PrintedCell, numeric: bool, tooltip: str) -> str:
    content = cell_html(cell._replace(stars=""), numeric)
    if tooltip:
        content = f'<span title="{escape(tooltip)}">{content}</span>'
    if cell.number is not None and not cell.text.endswith(")"):
        content += f"<sup>{cell.stars}</sup>" if cell.stars else "&nbsp;"  # lines the digits up with a bracket's
    return content


def _for_spreadsheet(cell: PrintedCell, numeric: bool) -> tuple[str, str, str]:
    """The content, and the style and attributes by which Excel and LibreOffice know its type."""
    if cell.number is None or cell.stars or cell.text[0] in "(<":
        # Otherwise they read (0.05) as −0.05, 1990-01 as a date and =1+1 as a formula.
        return runs_html(entry_runs(cell, numeric)), r";mso-number-format:'\@'", ' sdnum="1033;0;@"'
    # Where the decimal mark is a comma, they would read the text 1.234 as a thousand and more.
    digits = number_format(cell)
    attributes = f' x:num="{cell.number!r}" sdval="{cell.number!r}" sdnum="1033;1033;{digits}"'
    return escape(cell.text), f";mso-number-format:'{digits}'", attributes
