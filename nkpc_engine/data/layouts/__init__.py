"""Table layouts: from a sheet of cells to series. Kinds of layout are recognised, never particular files."""

from nkpc_engine.data.formats.sheet import Sheet
from nkpc_engine.data.layouts.blocks import side_by_side
from nkpc_engine.data.layouts.columns import read_columns
from nkpc_engine.data.layouts.grid import unfolded
from nkpc_engine.data.layouts.table import Findings, Table
from nkpc_engine.data.layouts.timeline import Timeline, find_timeline, timeline_of
from nkpc_engine.data.observations import Observations
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError
from nkpc_engine.progress import Progress


def read_series(sheet: Sheet, source: DataSource, findings: Findings, progress: Progress) -> list[Observations]:
    table, timeline = _oriented(Table(sheet, sheet.rows), source)
    progress(0.0)
    findings.detect(layout="rows" if table.turned else "columns")
    may_be_grid = source.layout not in ("columns", "stacked")
    if timeline and may_be_grid and (grid := unfolded(table, timeline, source, findings)):
        findings.detect(layout="rows" if table.turned else "grid")
        whole = DataSource(decimal=source.decimal, missing=source.missing, frequency=source.frequency)
        return read_columns(grid, timeline_of(grid, whole, (0,), named=True), whole, findings, progress)
    if source.layout == "grid":
        raise InputError("No grid was found. It needs a column of years, under a row of quarters or months.")
    if timeline and source.date_columns is None and (blocks := side_by_side(table, timeline, source)):
        findings.notes.append("The table has several columns of dates. Each dates the series to its right.")
        return [series for block, dates in blocks for series in read_columns(block, dates, source, findings, progress)]
    return read_columns(table, timeline, source, findings, progress)


def _oriented(table: Table, source: DataSource) -> tuple[Table, Timeline | None]:
    """The table with time running down."""
    if source.layout == "rows":
        turned = table.transposed()
        return turned, find_timeline(turned, source)
    down = find_timeline(table, source)
    if source.layout or source.date_columns is not None or table.sheet.tidy:
        return table, down
    if down and len(down.dates.distinct) > 2 and down.dates.coverage > 0.5 and (down.named or down.columns[0] == 0):
        return table, down
    turned = table.transposed()
    across = find_timeline(turned, source)
    if across and (down is None or across.score > down.score):
        return turned, across
    return table, down
