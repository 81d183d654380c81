"""HTML. Styles are inline and plain, so that Word, Excel and Qt's text engine all keep them."""

from collections.abc import Iterable, Sequence
from html import escape

from nkpc_engine.report.table import PrintedCell, PrintedTable
from nkpc_engine.report.writers.excel import number_format
from nkpc_engine.report.writers.typography import (
    Run,
    column_widths,
    entry_runs,
    is_error_line,
    one_line,
    row_span,
    text_runs,
)

_PAGE_STYLE = """
body { font-family: Georgia, 'Times New Roman', serif; color: #000; background: #fff; }
@media screen { body { max-width: 52em; margin: 2em auto; padding: 0 1em; line-height: 1.35; } }
"""
_PAGE_CHARACTERS = 105
_PADDING = 3
_HEAVY, _LIGHT = "1px solid #000", "0.5px solid #777"


def write(layouts: Sequence[PrintedTable]) -> bytes:
    return page_html("Tables", "\n".join(map(table_html, layouts))).encode()


def page_html(title: str, body: str, sheet: str = "") -> str:
    return (
        f'<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n<title>{escape(one_line(title))}</title>\n'
        f"<style>{_PAGE_STYLE}{sheet}</style>\n</head>\n<body>\n{body}\n</body>\n</html>\n"
    )


def text_html(text: str) -> str:
    return _runs(text_runs(text))


def table_html(layout: PrintedTable, for_pasting: bool = False, in_report: bool = False) -> str:
    """The title, the table and its notes. `for_pasting` tells a spreadsheet which cells are numbers and which text."""

    widths = column_widths(layout, _PAGE_CHARACTERS)
    characters = sum(width + _PADDING for width in widths)
    # Qt shares out the width of a wrapping table badly, unless it is told how.
    wraps = characters > _PAGE_CHARACTERS and not for_pasting
    shares = [f' width="{100 * (width + _PADDING) / characters:.1f}%"' * wraps for width in widths]

    def cell(tag: str, entry: PrintedCell, column: int, style: str, marks: str) -> str:
        return _cell(tag, entry, layout.numeric[column], style, marks, for_pasting)

    style = f"padding:3px 6px;border-top:{_HEAVY};border-bottom:{_LIGHT}"
    header = "".join(cell("th", entry, column, style, shares[column]) for column, entry in enumerate(layout.header))
    rows = []
    for index, line in enumerate(layout.lines):
        style = f"padding:{0 if is_error_line(layout, index) else 2}px 6px 1px 6px"
        style += f";border-top:{_LIGHT}" * (index in layout.rules)
        cells = []
        for column, entry in enumerate(line):
            if span := row_span(layout, index, column) if in_report else 1:
                foot = f";border-bottom:{_HEAVY}" * (index + span == len(layout.lines))
                cells.append(cell("td", entry, column, style + foot, ' rowspan="2"' * (span > 1)))
        rows.append(f"<tr>{''.join(cells)}</tr>")
    # In a spreadsheet the title has a cell of its own, where it must not start a formula.
    guard = "&#8203;" * (for_pasting and layout.title.lstrip().startswith(("=", "+", "-", "@")))
    size = "" if for_pasting else f";font-size:{max(6, 9.5 * min(1, _PAGE_CHARACTERS / characters)):.1f}pt"
    whole_width = ' width="100%"' * (wraps or in_report)
    look = f"border-collapse:collapse;margin:2px 0 3px 0{size}"
    notes = " ".join(map(text_html, layout.notes))
    return "\n".join(
        [
            f'<p style="margin:14px 0 4px 0;page-break-after:avoid"><b>{guard}{text_html(layout.title)}</b></p>',
            f'<table cellspacing="0" cellpadding="3"{whole_width} style="{look}">',
            f"<thead><tr>{header}</tr></thead>",
            "<tbody>",
            *rows,
            "</tbody>",
            "</table>",
            *([f'<p style="margin:4px 0 12px 0;font-size:8.5pt"><i>Notes:</i> {notes}</p>'] if notes else []),
        ]
    )


def _cell(tag: str, entry: PrintedCell, numeric: bool, style: str, marks: str, for_pasting: bool) -> str:
    stays_number = for_pasting and entry.number is not None and not entry.stars and entry.text[0] not in "(<"
    if stays_number:
        # Where the decimal mark is a comma, a spreadsheet would read the text 1.234 as a thousand and more.
        digits = number_format(entry)
        style += f";mso-number-format:'{digits}'"
        marks = f' x:num="{entry.number!r}" sdval="{entry.number!r}" sdnum="1033;1033;{digits}"'
    elif for_pasting:
        # Otherwise Excel and LibreOffice read (0.05) as −0.05, 1990-01 as a date and =1+1 as a formula.
        style, marks = style + r";mso-number-format:'\@'", ' sdnum="1033;0;@"'
    if entry.number is not None:
        style += ";white-space:nowrap"
    content = _runs(entry_runs(entry, numeric and tag == "td" and not stays_number))
    if tag == "th" and "\n" in entry.text and not for_pasting:  # where a spreadsheet would start a new row
        content = "<br>".join(map(text_html, entry.text.splitlines()))
    across, down = "center" if numeric else "left", "top" if tag == "td" else "bottom"
    return f'<{tag} align="{across}" valign="{down}" style="{style}"{marks}>{content}</{tag}>'


def _runs(runs: Iterable[Run]) -> str:
    return "".join(
        ("<sub>{}</sub>" if run.subscript else "<i>{}</i>" if run.italic else "{}").format(escape(run.text))
        for run in runs
    )
