"""Table writers, by the ending of the file. A new format is one module and one line here."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from nkpc_engine.report.table import PrintedTable
from nkpc_engine.report.writers import delimited, excel, latex, markdown, web, word


class Writer(NamedTuple):
    title: str
    write: Callable[[Sequence[PrintedTable]], bytes]


WRITERS = {
    ".docx": Writer("Word", word.write),
    ".tex": Writer("LaTeX", latex.write),
    ".xlsx": Writer("Excel", excel.write),
    ".csv": Writer("CSV", delimited.write),
    ".md": Writer("Markdown", markdown.write),
    ".html": Writer("HTML", web.write),
}
