"""Grids with a row for each year and a column for each quarter or month."""

from nkpc_engine.data.cells import Cell, cell_text, words
from nkpc_engine.data.cells.numbers import is_missing, is_number
from nkpc_engine.data.cells.stamps import parse_stamp
from nkpc_engine.data.layouts.body import check_widths, dated_rows
from nkpc_engine.data.layouts.table import CellTable, Detected, column_letters
from nkpc_engine.data.layouts.timeline import FISCAL_YEARS, Timeline, is_fiscal
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError, some


def _parts(cells: list[Cell], year_column: int) -> dict[int, str]:
    """The columns that a row heads with quarters or months, each with its ending of a date: Q1 or M01."""
    stamps = {
        column: stamp for column, cell in enumerate(cells) if column != year_column and (stamp := parse_stamp(cell))
    }
    counted = [stamp.number for stamp in stamps.values()]
    if counted in (list(range(1, 5)), list(range(1, 13))):
        return {column: f"{'Q' if len(counted) == 4 else 'M'}{stamp.number:.0f}" for column, stamp in stamps.items()}
    parts = {
        column: f"{'Q' if stamp.kind == 'quarter' else 'M'}{stamp.within}"
        for column, stamp in stamps.items()
        if stamp.year is None and stamp.kind in ("quarter", "month")
    }
    endings = set(parts.values())
    # M1, M2 and M3 are more likely money than months.
    return parts if endings >= {"Q1", "Q2", "Q3", "Q4"} or len(endings) > 4 or endings == _QUARTER_ENDS else {}


_QUARTER_ENDS = {"M3", "M6", "M9", "M12"}


def _is_annual(table: CellTable, column: int, top: int, years: list[int], timeline: Timeline) -> bool:
    """Whether a column holds a figure for each year. Where years repeat, it may hold the codes of series instead."""
    filled = [cell for row in years if not is_missing(cell := table.rows[row][column])]
    if sum(map(is_number, filled)) <= len(filled) / 2:
        return False
    years_repeat = len({timeline.dates.periods[row] for row in years}) < len(years)
    is_summary = words.SUMMARY_ROW.match(head := words.header_key(table.rows[top][column]))
    return not years_repeat or len(set(filled)) > len(years) / 2 or bool(is_summary) or head in words.WHOLE_YEAR_WORDS


def unfolded(table: CellTable, timeline: Timeline, source: DataSource, findings: Detected) -> CellTable | None:
    """The same data with one row for each period. None if the table is not a grid."""
    if not timeline.is_annual or len(timeline.columns) > 1:
        return None
    (year_column,) = timeline.columns
    last = max(row for row, period in enumerate(timeline.dates.periods) if period)
    tops = [source.header_row - 1] if source.header_row else [r for r in range(last) if not timeline.dates.periods[r]]
    top = next((row for row in tops if row < last and _parts(list(table.rows[row]), year_column)), None)
    if top is None:
        return None
    parts = _parts(list(table.rows[top]), year_column)
    years = dated_rows(table, timeline, source.replace(header_row=top + 1), findings.notes)
    check_widths(table, years[:-1] or years, top, findings.notes)  # the last year may be under way
    counts = [int(ending[1:]) for ending in parts.values()]
    starts_mid_year = len(set(counts)) == len(counts) and counts not in (sorted(counts), sorted(counts)[::-1])
    if starts_mid_year or is_fiscal(table.columns[year_column]):
        raise InputError(FISCAL_YEARS)
    if not table.origin:
        findings.detect(header_row=top + 1, first_row=years[0] + 1, last_row=years[-1] + 1)
        findings.detect(date_columns=(year_column + 1,))
    keys = [column for column in range(min(parts)) if column != year_column]
    if annual := [column for column in keys if _is_annual(table, column, top, years, timeline)]:
        findings.detect(annual_columns=bool(source.annual_columns))
    if not source.annual_columns:
        keys = [column for column in keys if column not in annual]
    unused = [
        cell_text(cell) or f"column {column_letters(column)}"
        for column, cell in enumerate(table.rows[top])
        if column not in (year_column, *keys, *parts) and (cell != "" or column in annual)
    ]
    if unused:
        findings.notes.append(f"Only the quarters or months of the grid were read, and not {some(unused)}.")
    # Grids side by side are told apart by the titles that span them.
    spanning, title = {}, ""
    for column in parts:
        title = (cell_text(table.rows[top - 1][column]) if top else "") or title
        spanning[column] = title if len(set(parts.values())) < len(parts) else ""

    # Notes above keep the two cells over the years and beside them, which may name the series.
    blank: list[Cell] = [""] * (len(keys) + 1)
    rows: list[list[Cell]] = [[*table.rows[row][year_column:][:2], "", *blank][: len(blank) + 2] for row in range(top)]
    rows.append(["date", "value", "", *(table.rows[top][column] for column in keys)])
    origins = [(row, 0) for row in range(top + 1)]
    for row in years:
        for column, ending in parts.items():
            cells = table.rows[row]
            rows.append(
                [f"{timeline.dates.periods[row]}{ending}", cells[column], spanning[column], *(cells[k] for k in keys)]
            )
            origins.append((row, column))
    return CellTable(table.sheet, rows, table.turned, lambda row, _: table.place(*origins[row]))
