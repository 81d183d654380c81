"""The numbers in the columns of a table."""

from collections.abc import Mapping, Sequence
from operator import itemgetter

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.cells import Cell, cell_text
from nkpc_engine.data.cells.numbers import Numbers, doubtful_number, proven_decimal, read_numbers
from nkpc_engine.data.layouts.table import CellTable, Detected
from nkpc_engine.data.source import DataSource, Decimal, Question
from nkpc_engine.errors import some
from nkpc_engine.progress import Progress

SURE_CODES = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999)
_DOUBTFUL_CODES = (-99, -99.9, -99.99)
"""A growth rate can take these."""


def cells_of(table: CellTable, rows: Sequence[int], columns: Sequence[int]) -> dict[int, Sequence[Cell]]:
    if len(rows) == 1:
        return {column: [table.columns[column][rows[0]]] for column in columns}
    pick = itemgetter(*rows)
    return {column: pick(table.columns[column]) for column in columns}


def numeric_columns(
    table: CellTable, cells: Mapping[int, Sequence[Cell]], source: DataSource, findings: Detected, progress: Progress
) -> dict[int, Numbers]:
    """The columns that hold numbers rather than words. Each keeps the decimal mark that its own spelling proves."""
    proven = {}
    for column, column_cells in cells.items():
        progress(0.0)
        proven[column] = source.decimal or proven_decimal(column_cells)
    marks = [mark for mark in proven.values() if mark]
    usual = max(sorted(set(marks)), key=marks.count) if marks else _unproven_decimal(table, cells, findings)
    findings.detect(decimal=usual)
    numeric = {}
    for done, (column, column_cells) in enumerate(cells.items()):
        progress(done / len(cells))
        numbers = read_numbers(column_cells, proven[column] or usual, source.missing)
        words = {column_cells[place] for place in numbers.unread}
        # Many numbers with one unknown word among them are still a series.
        if numbers.count >= max(len(numbers.unread), 1) or (len(words) <= 2 and len(np.unique(numbers.values)) > 3):
            numeric[column] = numbers
    return numeric


def _unproven_decimal(table: CellTable, cells: Mapping[int, Sequence[Cell]], findings: Detected) -> Decimal:
    """Every number is whole or looks like 1,234. Only the separator can tell, and if it does not the user must."""
    doubtful, example = next(
        ((column, number) for column in cells.values() if (number := doubtful_number(column))), ((), "")
    )
    if not example:
        return "."
    separator = table.sheet.text.separator if table.sheet.text else None
    whole = [int(cell) for cell in doubtful if isinstance(cell, str) and cell.isdecimal() and len(cell) == 3]
    # 987 next to 1.012 is a series that passes a thousand.
    passes_thousand = bool(whole) and min(whole) > 10 * abs(float(example.replace(",", ".")))
    if "." in example and separator != ";" and not passes_thousand:
        return "."
    if "," in example and separator in (",", ";") and not (separator == ";" and passes_thousand):
        reading = example.replace(",", "" if separator == "," else ".")
        findings.notes.append(f"Numbers like {example} were read as {reading}. If that is wrong, set the decimal mark.")
        return "." if separator == "," else ","
    as_point, as_comma = example.replace(",", ""), example.replace(".", "").replace(",", ".")
    raise Question(
        f"The number {example} is ambiguous: it is {as_point} with a decimal point and {as_comma} with a decimal "
        "comma. Choose the decimal mark (decimal).",
        {f"It is {as_point}": {"decimal": "."}, f"It is {as_comma}": {"decimal": ","}},
    )


def check_numbers(
    table: CellTable, rows: Sequence[int], numeric: Mapping[int, Numbers], source: DataSource, findings: Detected
) -> None:
    """Refuse a series with a cell that cannot be read, and note what was taken on trust."""
    for column, numbers in numeric.items():
        if numbers.unread:
            row = rows[numbers.unread[0]]
            text = cell_text(table.rows[row][column])
            raise Question(
                f"'{text[:60]}' in {table.cell_name(row, column)} is not a number. "
                "Correct it, or add it to the marks for missing values (missing).",
                {f"Treat '{text[:20]}' as missing": {"missing": (*source.missing, text)}},
            )
        findings.marks |= numbers.marks
    if trimmed := next((numbers.trimmed for numbers in numeric.values() if numbers.trimmed), None):
        findings.notes.append(f"Flags and signs beside numbers, as in '{trimmed}', do not change their size.")


def settle_missing_codes(
    numeric: Mapping[int, Numbers],
    titles: Sequence[str],
    stacks: Sequence[list[int]],
    source: DataSource,
    findings: Detected,
) -> None:
    """Make -999 and its like missing where they lie far outside the rest of a series. `stacks` hold its places."""
    dropped: dict[float, list[str]] = {}
    lowest = set()
    for column, numbers in numeric.items():
        if source.missing_codes is not False and np.isin(numbers.values, SURE_CODES).any():
            for places in map(np.array, stacks):
                for code in far_codes(numbers.values[places]):
                    numbers.values[places[numbers.values[places] == code]] = np.nan
                    dropped.setdefault(code, []).append(titles[column])
        lowest.add(float(np.nanmin(numbers.values, initial=0)))
    for code, names in dropped.items():
        findings.detect(missing_codes=True)
        findings.notes.append(far_code_note(code, names))
    findings.notes += [
        f"The value {code} was kept as a number. If it marks a missing value, add it to those marks."
        for code in (*_DOUBTFUL_CODES, *SURE_CODES)
        if code in lowest
    ]


def far_code_note(code: float, titles: Sequence[str]) -> str:
    where = some([title for title in dict.fromkeys(titles) if title]) or "its series"
    return (
        f"The value {code:.10g} lies far outside the rest of {where}, and was read as missing. If it is a true value, "
        "choose to keep it (missing_codes = false)."
    )


def far_codes(values: Array) -> list[float]:
    """Codes below a series that is never negative, or three standard deviations below its lowest value."""
    is_code = np.isin(values, SURE_CODES)
    rest = values[~is_code & ~np.isnan(values)]
    limit = rest.min() - 3 * rest.std() if (rest < 0).any() else 0
    return [code for code in np.unique(values[is_code]).tolist() if code < limit]
