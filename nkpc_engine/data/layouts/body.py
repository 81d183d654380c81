"""Which rows of a table are observations, and which are titles, codes and notes."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from nkpc_engine.data.cells import Cell, cell_text, words
from nkpc_engine.data.cells.dates import Period
from nkpc_engine.data.cells.numbers import is_missing, is_number
from nkpc_engine.data.cells.stamps import parse_stamp
from nkpc_engine.data.formats.sheet import TextForm
from nkpc_engine.data.layouts.table import CellTable, Detected
from nkpc_engine.data.layouts.timeline import Timeline, chosen_rows
from nkpc_engine.data.rules import applies
from nkpc_engine.data.source import DataSource, Question
from nkpc_engine.errors import InputError, some

NO_NUMBERS = "No numbers were found. Check the sheet, the separator and the rows that hold the data."


def is_empty(table: CellTable, row: int) -> bool:
    return all(cell == "" for cell in table.rows[row])


def dated_rows(table: CellTable, timeline: Timeline, source: DataSource, notes: list[str]) -> list[int]:
    """The rows with a date. A row of numbers whose date cannot be read is an error, never a gap."""
    periods = timeline.dates.periods
    others = [column for column in range(len(table.columns)) if column not in timeline.columns]

    def has_numbers(row: int) -> bool:
        return any(is_number(table.rows[row][column]) for column in others)

    chosen = _below_prose(table, timeline, chosen_rows(table, source))
    dated = [row for row in chosen if periods[row]]
    first = next(filter(has_numbers, dated), None)
    if first is None:
        raise InputError(NO_NUMBERS)
    last = next(filter(has_numbers, reversed(dated)))
    # Dates without values belong to the data only where they adjoin it. Elsewhere they are titles or notes.
    first, last = (
        _run_end(table, periods, range(first, chosen.start - 1, -1)),
        _run_end(table, periods, range(last, chosen.stop)),
    )
    if source.last_row and any(periods[row] or has_numbers(row) for row in range(chosen.stop, len(table.rows))):
        notes.append(f"The file goes on after {table.row_name(chosen.stop - 1)}, which is set as the last to read.")
    skipped = []
    for row in chosen:
        if periods[row] or not has_numbers(row):
            continue
        text = " ".join(dict.fromkeys(cell_text(table.rows[row][column]) for column in timeline.columns)).strip()
        inside = first < row < last
        should_be_dated = inside or (row in (first - 1, last + 1) and _resembles_date(text))
        if not should_be_dated or _is_summary(table, row, timeline) or words.OTHER_PERIOD.fullmatch(text.lower()):
            skipped.append(f"{table.row_name(row)} ({text})" if text else table.row_name(row))
            continue
        fault = (
            f"'{text}' in {table.row_name(row)} is not a date" if text else f"There is no date in {table.row_name(row)}"
        )
        bound = {"first_row": first + 1} if row < first else {"last_row": last + 1}
        raise Question(
            f"{fault}, yet it has numbers beside it. Correct the date, or leave it out (first_row, last_row).",
            {} if inside or table.origin else {"Leave it out": dict(bound)},
        )
    if skipped:
        notes.append(f"Numbers without a date were left out: {some(skipped)}.")
    return [row for row in dated if first <= row <= last]


def _below_prose(table: CellTable, timeline: Timeline, rows: range) -> range:
    """Where blanks separate the columns, a line of the notes above the header may happen to begin with a year."""
    form = table.sheet.text
    if form is None or form.separator != " " or table.turned or table.origin:
        return rows
    dates, periods = table.columns[timeline.columns[0]], timeline.dates.periods
    for row, below in pairwise(rows):
        if periods[below] and words.header_key(dates[row]) in words.DATE_HEADERS:
            has_data_above = any(periods[r] and form.widths[r] == form.widths[below] for r in range(rows.start, row))
            return rows if has_data_above else range(below, rows.stop)
    return rows


def _run_end(table: CellTable, periods: Sequence[Period | None], rows: range) -> int:
    """How far dates of one frequency go on, past empty rows."""
    end, known = rows[0], periods[rows[0]]
    for row in rows:
        period = periods[row]
        if period and known and period.unit == known.unit:
            end = row
        elif not is_empty(table, row):
            break
    return end


def _is_summary(table: CellTable, row: int, timeline: Timeline) -> bool:
    labels = [table.rows[row][column] for column in (0, *timeline.columns)]
    return any(words.SUMMARY_ROW.match(words.header_key(label)) for label in labels)


def _resembles_date(text: str) -> bool:
    digits = len(re.findall(r"\d", text))
    return digits >= max(2, len(text) / 3) or parse_stamp(text) is not None


def undated_rows(table: CellTable, source: DataSource, findings: Detected) -> list[int]:
    """The rows from the first to the last that is mostly numbers or marks for missing ones."""
    chosen, notes = chosen_rows(table, source), findings.notes
    if table.sheet.tidy:
        return list(chosen)
    sample = [row for row in chosen[:: len(chosen) // 50 + 1] if not is_empty(table, row)]
    numeric = [c for c in table.columns if sum(is_number(c[row]) for row in sample) > len(sample) / 4]
    if len(numeric) < len(table.columns):
        # In a mostly empty matrix, few columns or none have numbers in many rows.
        sparse = [cells for cells in table.columns if _is_sparse(cells[chosen.start : chosen.stop])]
        if (
            len(sparse) > len(numeric) / 2
            and _leaves_out_numbers(numeric, sparse, chosen)
            and applies("sparse-columns")
        ):
            numeric += sparse

    def is_observation(row: int) -> bool:
        filled = [cells[row] for cells in numeric if cells[row] != ""]
        is_data = sum(is_number(cell) or (is_missing(cell) and not _is_name(cell)) for cell in filled) > len(filled) / 2
        return is_data and not words.SUMMARY_ROW.match(words.header_key(table.rows[row][0]))

    first = next(filter(is_observation, chosen), None)
    if first is None:
        raise InputError(NO_NUMBERS)
    first = chosen[0] if source.first_row else first
    last = chosen[-1] if source.last_row else next(filter(is_observation, reversed(chosen)))
    if after := [table.row_name(row) for row in chosen if row > last and any(map(is_number, table.rows[row]))]:
        notes.append(f"Numbers below the data were left out: {some(after)}.")
    # In a single column an empty row can only be a missing value.
    rows = [row for row in range(first, last + 1) if len(table.columns) == 1 or not is_empty(table, row)]
    if len(rows) <= last - first:
        notes.append("Empty rows were passed over. If one stands for a missing observation, write NA in it.")
    return rows


def _is_sparse(cells: Sequence[Cell]) -> bool:
    """Whether the column has a few numbers and, a name aside, nothing else."""
    counts = Counter(cells)
    filled = len(cells) - sum(count for cell, count in counts.most_common(2) if is_missing(cell))
    return 0 < filled < len(cells) / 2 and sum(counts[cell] for cell in counts if is_number(cell)) >= max(filled - 1, 1)


def _leaves_out_numbers(numeric: list[Sequence[Cell]], sparse: list[Sequence[Cell]], rows: range) -> bool:
    """Whether several rows have numbers only in the sparse columns."""
    blank = (row for row in rows if all(is_missing(cells[row]) for cells in numeric))
    return sum(any(is_number(cells[row]) for cells in sparse) for row in blank) > 1


def _is_name(cell: object) -> bool:
    """A lone x or dash marks a missing value among numbers, but is a name or a unit in a header."""
    return isinstance(cell, str) and len(cell) == 1 and cell not in ".:"


def check_widths(table: CellTable, rows: Sequence[int], header: int | None, notes: list[str]) -> None:
    """In a text file, a row with too many or too few fields may have its values under the wrong names."""
    form = table.sheet.text
    if form is None or table.origin:
        return
    if table.turned:
        _check_turned_widths(table, form, rows)
        return
    widths = [form.widths[row] for row in rows]
    usual = Counter(widths).most_common(1)[0][0]
    expected = usual if header is None else form.widths[header]
    short: list[str] = []
    for row, width in zip(rows, widths, strict=True):
        if any(map(is_number, table.rows[row][expected:])) or (form.separator == " " and width != expected):
            raise InputError(
                f"Row {row + 1} has {width} fields where {expected} were expected, so its values cannot be matched "
                "to their names. Check the separator, and put quotation marks round values that contain it."
            )
        if width < min(usual, expected):
            if form.ends_in_mid_line and row == len(table.rows) - 1 and not short:
                raise Question(
                    f"The file is cut short in row {row + 1}. Download it again, or leave that row out (last_row).",
                    {"Leave it out": {"last_row": row}},
                )
            short.append(f"row {row + 1}")
    if short:
        notes.append(f"Some rows end early, and their last series are missing: {some(short)}.")


def _check_turned_widths(table: CellTable, form: TextForm, columns: Sequence[int]) -> None:
    """The same where series run along the file's rows, and `columns` are its dated columns."""
    for row, (cells, width) in enumerate(zip(table.sheet.rows, form.widths, strict=True)):
        if columns[0] < width <= columns[-1] and all(map(is_number, cells[columns[0] : width])):
            if form.ends_in_mid_line and row == len(form.widths) - 1:
                raise InputError(f"The file is cut short in row {row + 1}. Download it again.")
            if form.separator == " ":
                raise InputError(f"Row {row + 1} has fewer values than there are dates. Write NA for each missing one.")
