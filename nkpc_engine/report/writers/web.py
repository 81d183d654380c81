"""HTML. Styles are inline and plain, so that Word, Excel and Qt's text engine all keep them."""

from collections.abc import Iterable, Sequence
from html import escape

from nkpc_engine.report.table import Entry, Layout
from nkpc_engine.report.writers.excel import number_format
from nkpc_engine.report.writers.typography import Run, column_widths, entry_runs, is_error_line, one_line, text_runs

_PAGE_STYLE = """
body { font-family: Georgia, 'Times New Roman', serif; color: #000; background: #fff; }
@media screen { body { max-width: 52em; margin: 2em auto; padding: 0 1em; line-height: 1.35; } }
img { max-width: 100%; height: auto; }
"""
_PAGE_CHARACTERS = 105
_PADDING = 3
_HEAVY, _LIGHT = "1.5px solid #000", "1px solid #000"


def write(layouts: Sequence[Layout]) -> bytes:
    return page_html("Tables", "\n".join(map(table_html, layouts))).encode()


def page_html(title: str, body: str) -> str:
    return (
        f'<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n<title>{escape(one_line(title))}</title>\n'
        f"<style>{_PAGE_STYLE}</style>\n</head>\n<body>\n{body}\n</body>\n</html>\n"
    )


def text_html(text: str) -> str:
    return _runs(text_runs(text))


def table_html(layout: Layout, for_pasting: bool = False) -> str:
    """The title, the table and its notes. `for_pasting` tells a spreadsheet which cells are numbers and which text."""

    widths = column_widths(layout, _PAGE_CHARACTERS)
    characters = sum(width + _PADDING for width in widths)
    # Qt shares out the width of a wrapping table badly, unless it is told how.
    wraps = characters > _PAGE_CHARACTERS and not for_pasting
    shares = [f' width="{100 * (width + _PADDING) / characters:.1f}%"' * wraps for width in widths]

    def row(tag: str, line: Sequence[Entry], style: str) -> str:
        columns = zip(line, layout.numeric, shares, strict=True)
        cells = (
            _cell(tag, entry, numeric, style, share * (tag == "th"), for_pasting) for entry, numeric, share in columns
        )
        return f"<tr>{''.join(cells)}</tr>"

    header = row("th", layout.header, f"padding:3px 8px;border-top:{_HEAVY};border-bottom:{_LIGHT}")
    rows = []
    for index, line in enumerate(layout.lines):
        style = f"padding:{0 if is_error_line(layout, index) else 3}px 8px 1px 8px"
        style += f";border-top:{_LIGHT}" * (index in layout.rules)
        style += f";border-bottom:{_HEAVY}" * (index == len(layout.lines) - 1)
        rows.append(row("td", line, style))
    # In a spreadsheet the title has a cell of its own, where it must not start a formula.
    guard = "&#8203;" * (for_pasting and layout.title.lstrip().startswith(("=", "+", "-", "@")))
    size = "" if for_pasting else f";font-size:{max(6, 10 * min(1, _PAGE_CHARACTERS / characters)):.1f}pt"
    whole_width = ' width="100%"' * wraps
    notes = " ".join(map(text_html, layout.notes))
    return "\n".join(
        [
            f'<p style="margin:18px 0 4px 0;page-break-after:avoid"><b>{guard}{text_html(layout.title)}</b></p>',
            f'<table cellspacing="0" cellpadding="3"{whole_width} style="border-collapse:collapse{size}">',
            f"<thead>{header}</thead>",
            "<tbody>",
            *rows,
            "</tbody>",
            "</table>",
            *([f'<p style="margin:4px 0 12px 0;font-size:small"><i>Notes:</i> {notes}</p>'] if notes else []),
        ]
    )


def _cell(tag: str, entry: Entry, numeric: bool, style: str, marks: str, for_pasting: bool) -> str:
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
    return f'<{tag} align="{"center" if numeric else "left"}" valign="top" style="{style}"{marks}>{content}</{tag}>'


def _runs(runs: Iterable[Run]) -> str:
    return "".join(
        ("<sub>{}</sub>" if run.subscript else "<i>{}</i>" if run.italic else "{}").format(escape(run.text))
        for run in runs
    )
