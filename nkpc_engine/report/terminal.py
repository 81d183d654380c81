"""Tables as plain text."""

import textwrap
from collections.abc import Iterable
from itertools import zip_longest

from nkpc_engine.formulas.typeset import NO_BREAK, one_line
from nkpc_engine.report.table import PLAIN, PrintedCell, Style, Table, lay_out
from nkpc_engine.report.writers.typography import column_widths, unbroken

_PAGE = 110


def tables_text(tables: Iterable[Table], style: Style = PLAIN) -> str:
    return "\n\n".join(table_text(table, style) for table in tables)


def table_text(table: Table, style: Style = PLAIN) -> str:
    layout = lay_out(table, style)
    rows = [[_text(entry) for entry in line] for line in (layout.header, *layout.lines)]
    widths = column_widths(layout, _PAGE, length=lambda cell: len(_text(cell)))
    rule = "-" * (sum(widths) + 2 * len(widths) - 2)
    lines = [layout.title, rule]
    for index, row in enumerate(rows):
        if index == 1 or index - 1 in layout.rules:
            lines.append(rule)
        wrapped = [_wrapped(text, width) for text, width in zip(row, widths, strict=True)]
        for parts in zip_longest(*wrapped, fillvalue=""):
            cells = zip(parts, widths, layout.numeric, strict=True)
            lines.append("  ".join(text.rjust(width) if right else text.ljust(width) for text, width, right in cells))
    lines += [rule, *(textwrap.fill(note, _PAGE) for note in layout.notes)]
    return "\n".join(line.rstrip() for line in lines).replace(NO_BREAK, " ")


def _text(entry: PrintedCell) -> str:
    # The space lines an estimate's digits up with those inside its standard error's brackets.
    if entry.number is not None and not entry.text.endswith(")"):
        return entry.text + (entry.stars or " ")
    return f"{entry.text}, {entry.meaning}" if entry.meaning else unbroken(entry) + entry.stars


def _wrapped(text: str, width: int) -> list[str]:
    return [text] if len(text) <= width and one_line(text) == text else textwrap.wrap(text, width) or [""]
