"""Table layouts: from a sheet of cells to series. Kinds of layout are recognised, never particular files."""

from collections import Counter
from dataclasses import replace

from nkpc_engine.data.formats.sheet import Sheet
from nkpc_engine.data.layouts.columns import preferred_unit, read_columns
from nkpc_engine.data.layouts.eras import with_western_years
from nkpc_engine.data.layouts.grid import unfolded
from nkpc_engine.data.layouts.repairs import REPAIRS, dates_set_apart, with_whole_days
from nkpc_engine.data.layouts.sections import Section, block_title, one_under_another, side_by_side
from nkpc_engine.data.layouts.table import TABLE, CellTable, Detected
from nkpc_engine.data.layouts.timeline import Timeline, find_timeline, periods_of_rounds, timeline_of
from nkpc_engine.data.observations import Observations, with_facet
from nkpc_engine.data.rules import applies
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError
from nkpc_engine.progress import Progress


def read_series(sheet: Sheet, source: DataSource, findings: Detected, progress: Progress) -> list[Observations]:
    table = CellTable(sheet, sheet.rows)
    if sheet.has_per_cent:
        findings.detect(per_cent=source.per_cent or "shown")
    if (western := with_western_years(table)) and applies("era-years"):
        findings.notes.append("Years of an era were turned into western years.")
        table = western
    if (joined := with_whole_days(table)) and applies("whole-days"):
        table = joined
    table, timeline = _oriented(table, source)
    if timeline and (periods := periods_of_rounds(table, timeline, source)) and applies("survey-rounds"):
        timeline = periods
    for repair, note in REPAIRS:
        if timeline and (mended := repair(table, timeline)) and applies("repairs"):
            findings.notes.append(note)
            table, timeline = mended, timeline_of(mended, source, timeline.columns, named=timeline.named)
    progress(0.0)
    findings.detect(layout="rows" if table.turned else "columns")
    rows_are_set = source.header_row or source.first_row or source.last_row
    if timeline and not rows_are_set and (sections := one_under_another(table, timeline, findings.notes)):
        return _read_sections(sections, timeline, source, findings, progress)
    return _read_table(table, timeline, source, findings, progress)


def _read_table(
    table: CellTable, timeline: Timeline | None, source: DataSource, findings: Detected, progress: Progress
) -> list[Observations]:
    may_be_grid = source.layout not in ("columns", "stacked")
    if timeline and may_be_grid and (grid := unfolded(table, timeline, source, findings)):
        findings.detect(layout="rows" if table.turned else "grid")
        whole = DataSource(
            decimal=source.decimal,
            missing=source.missing,
            missing_codes=source.missing_codes,
            frequency=source.frequency,
            unit=source.unit,
        )
        return read_columns(grid, timeline_of(grid, whole, (0,), named=True), whole, findings, progress)
    if source.layout == "grid":
        raise InputError("No grid was found. It needs a column of years, under a row of quarters or months.")
    if timeline and source.date_columns is None and (blocks := side_by_side(table, timeline, source)):
        findings.notes.append("The table has several columns of dates. Each dates the series to its right.")
        return [
            with_facet(series, TABLE, block_title(block, dates))
            for block, dates in blocks
            for series in read_columns(block, dates, source, findings, progress)
        ]
    return read_columns(table, timeline, source, findings, progress)


def _read_sections(
    sections: list[Section], timeline: Timeline, source: DataSource, findings: Detected, progress: Progress
) -> list[Observations]:
    """The series of one frequency from all the tables. Those that share a name get their table's caption."""
    findings.notes.append(f"The file has {len(sections)} tables, one under another. Each was read by itself.")
    captioned = [
        (caption, series)
        for caption, table in sections
        for series in _read_table(
            table, timeline_of(table, source, timeline.columns, named=True), source, findings, progress
        )
    ]
    unit = preferred_unit(
        {series.unit: len(series.periods) for _, series in captioned if series.unit}, source, findings
    )
    captioned = [(caption, with_facet(series, TABLE, caption)) for caption, series in captioned if series.unit == unit]
    uses = Counter(series.name for _, series in captioned)
    return [
        replace(series, name=f"{series.name}, {caption}") if caption and uses[series.name] > 1 else series
        for caption, series in captioned
    ]


def _oriented(table: CellTable, source: DataSource) -> tuple[CellTable, Timeline | None]:
    """The table with time running down."""
    if source.layout == "rows":
        table = table.transposed()
    down = find_timeline(table, source)
    if source.date_columns is not None or table.sheet.tidy:
        return table, down
    if down and len(down.dates.distinct) > 2 and down.dates.coverage > 0.5 and (down.named or down.columns[0] == 0):
        return table, down
    readings = [(table, down)]
    if not source.layout:
        turned = table.transposed()
        across = find_timeline(turned, source)
        # A lone date across is more likely part of a title.
        readings.append((turned, across if across and len(across.dates.distinct) > 1 else None))
    if not any(timeline for _, timeline in readings):
        readings += [(split, find_timeline(split, source)) for each, _ in readings if (split := dates_set_apart(each))]
    return max(readings, key=lambda reading: reading[1].score if reading[1] else -1)
