"""Tables to a file, or to the clipboard's two forms."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from nkpc_engine.atomic import write_file
from nkpc_engine.errors import InputError, listing
from nkpc_engine.report.table import PLAIN, Style, Table, lay_out
from nkpc_engine.report.writers import WRITERS, Writer
from nkpc_engine.report.writers.delimited import delimited_text
from nkpc_engine.report.writers.web import CLIPBOARD, table_html

_CLIPPING = (
    '<html xmlns:x="urn:schemas-microsoft-com:office:excel"><head><meta charset="utf-8"></head><body>{}</body></html>'
)


class Clipping(NamedTuple):
    html: str
    text: str


def writer_for(path: Path) -> Writer:
    if path.suffix.lower() not in WRITERS:
        raise InputError(f"The ending of {path.name} names no table format. Use {listing(WRITERS, 'or')}.")
    return WRITERS[path.suffix.lower()]


def export_tables(tables: Iterable[Table], path: Path, style: Style = PLAIN) -> None:
    """Write the tables in the format that the path's ending names."""
    writer, layouts = writer_for(path), [lay_out(table, style) for table in tables]
    if not layouts:
        raise InputError("There are no tables to export. Add a model or a simulation first.")
    write_file(path, writer.write(layouts))


def clipping(tables: Iterable[Table], style: Style = PLAIN) -> Clipping:
    """What Word and Excel paste as tables."""
    layouts = [lay_out(table, style) for table in tables]
    body = "\n".join(table_html(layout, CLIPBOARD) for layout in layouts)
    return Clipping(_CLIPPING.format(body), delimited_text(layouts, "\t"))
