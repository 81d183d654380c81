"""Series in columns, side by side or stacked. Every other layout is first brought into this one."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from nkpc_engine.data.cells import Cell, cell_text, words
from nkpc_engine.data.cells.dates import Period, Unit
from nkpc_engine.data.cells.numbers import Numbers
from nkpc_engine.data.layouts import stacked
from nkpc_engine.data.layouts.body import NO_NUMBERS, check_widths, dated_rows, undated_rows
from nkpc_engine.data.layouts.changes import rates_in_force
from nkpc_engine.data.layouts.header import Header, read_header
from nkpc_engine.data.layouts.keys import heading, settle_keys
from nkpc_engine.data.layouts.labels import in_words
from nkpc_engine.data.layouts.other_dates import may_be_excel_days, offer_packed_dates, repeated_dates
from nkpc_engine.data.layouts.releases import vintages_of
from nkpc_engine.data.layouts.repeats import one_for_each_period
from nkpc_engine.data.layouts.table import COLUMN, LABEL, Body, CellTable, Column, Detected
from nkpc_engine.data.layouts.timeline import Timeline
from nkpc_engine.data.layouts.values import cells_of, check_numbers, numeric_columns, settle_missing_codes
from nkpc_engine.data.observations import UNIT_NAMES, Observations, first_repeat
from nkpc_engine.data.rules import applies
from nkpc_engine.data.source import DataSource, Question
from nkpc_engine.errors import InputError, listing, some
from nkpc_engine.progress import Progress

_PREFERRED: tuple[Unit, ...] = ("Q", "M", "D", "A")


def read_columns(
    table: CellTable, timeline: Timeline | None, source: DataSource, findings: Detected, progress: Progress
) -> list[Observations]:
    """The series of a table, each under the title that the file gives it."""
    if timeline and timeline.dates.doubt:
        raise timeline.dates.doubt
    if timeline and (timeline.dates.are_moved or table.sheet.counts_from_1904):
        findings.detect(literal_dates=bool(source.literal_dates))
    date_columns = timeline.columns if timeline else ()
    span = dated_rows(table, timeline, source, findings.notes) if timeline else undated_rows(table, source, findings)
    if not span:
        raise InputError(NO_NUMBERS)
    if not table.origin:
        findings.detect(first_row=span[0] + 1, last_row=span[-1] + 1, date_columns=tuple(c + 1 for c in date_columns))
    rows, periods = _one_frequency(span, timeline, source, findings) if timeline else (span, [])
    cells = cells_of(table, rows, [column for column in range(len(table.columns)) if column not in date_columns])
    numeric = numeric_columns(table, cells, source, findings, progress)
    if not numeric:
        raise InputError(NO_NUMBERS)
    header = read_header(table, span, date_columns[0] if timeline else None, list(numeric), source)
    if not table.origin:
        findings.detect(header_row=0 if header.row is None else header.row + 1)
    check_widths(table, span, header.row, findings.notes)

    progress(1.0)
    days = [timeline.dates.days[row] for row in rows] if timeline else []
    body = Body(table, rows, periods, days, cells, header.titles)
    for column in repeated_dates(body, numeric) if len(numeric) > 1 else ():
        if applies("repeated-dates"):
            findings.notes.append(f"{header.titles[column]} only repeats the dates, and was left out.")
            del numeric[column], cells[column]
    if timeline is None and source.date_columns is None:
        offer_packed_dates(body, findings)
        _check_undated(body, numeric, findings)
    keys = settle_keys(body, numeric, source, findings)
    progress(1.0)
    stacks = stacked.groups(cells, keys, len(rows))
    if keys and not table.origin:
        findings.detect(layout="stacked" if not table.turned else "rows", stacked_by=tuple(key + 1 for key in keys))
    texts = {column: column_cells for column, column_cells in cells.items() if column not in numeric}
    is_long = bool(keys) or sum(any(column_cells) for column_cells in texts.values()) > 1
    attributes = stacked.attribute_columns(numeric, header.titles, list(stacks.values())) if is_long else []
    if timeline and _numbers_rows(numeric, header):
        attributes.append(0)
    numeric = {column: numbers for column, numbers in numeric.items() if column not in (*keys, *attributes)}
    check_numbers(table, rows, numeric, source, findings)
    settle_missing_codes(numeric, header.titles, list(stacks.values()), source, findings)
    if not (is_long or table.turned or table.origin):
        _note_unused(texts, header, findings)

    observed = []
    said = {
        column: stacked.constant_texts(cells[column], list(stacks.values()))
        for column in (sorted({*keys, *texts}) if is_long else ())
    }
    about = in_words([(header.titles[column], said[column]) for column in said if column in texts], len(stacks))
    for number, ((key, places), described) in enumerate(zip(stacks.items(), about, strict=True)):
        progress(1.0)
        of_rows = [(heading(body, column), each[number]) for column, each in said.items()]
        series = {}
        for position, (column, read) in enumerate(numeric.items(), start=1):
            title, label = header.titles[column] or f"x{position}", header.labels[column]
            of_column = [(name, each[column]) for name, each in header.facets.items()] or [
                (COLUMN, title),
                (LABEL, label),
            ]
            if keys:
                is_value = words.header_key(title) in words.VALUE_HEADERS or not header.titles[column]
                label = ", ".join(filter(None, [described or key, "" if is_value else label or title]))
                title = key if len(numeric) == 1 else f"{title}, {key}"
            series[column] = Column(title, label or described, read.values, (*of_rows, *of_column), bool(keys))
        ordered = _in_time_order(body, places, key, series, source, findings, progress)
        observed += [each for each in ordered if not keys or np.isfinite(each.values).any()]
    return observed


def _numbers_rows(numeric: Mapping[int, Numbers], header: Header) -> bool:
    """Whether the first column is the nameless count of rows that R and pandas write."""
    if 0 not in numeric or header.row is None or header.titles[0] or len(numeric) == 1:
        return False
    return numeric[0].values[0] in (0, 1) and bool((np.diff(numeric[0].values) == 1).all())


def _one_frequency(
    rows: list[int], timeline: Timeline, source: DataSource, findings: Detected
) -> tuple[list[int], list[Period]]:
    """The rows of the frequency that the user chose, or else of the preferred one."""
    dated = [(row, period) for row in rows if (period := timeline.dates.periods[row])]
    findings.notes += timeline.dates.notes
    findings.detect(date_order=timeline.dates.order)
    unit = preferred_unit(Counter(period.unit for period in {period for _, period in dated}), source, findings)
    return [row for row, period in dated if period.unit == unit], [p for _, p in dated if p.unit == unit]


def preferred_unit(counts: Mapping[Unit, int], source: DataSource, findings: Detected) -> Unit:
    """`counts` says how many periods the file has of each frequency."""
    findings.units = [unit for unit in _PREFERRED if unit in counts]
    # A stray row of another frequency does not count as a choice.
    unit = next(unit for unit in findings.units if counts[unit] >= min(4, max(counts.values())))
    unit = source.frequency if source.frequency and source.frequency in counts else unit
    if len(counts) > 1:
        findings.notes.append(
            f"The file has {listing(UNIT_NAMES[each] for each in findings.units)} values. "
            f"The {UNIT_NAMES[unit]} ones were read; set the frequency to read others."
        )
    return unit


def _in_time_order(
    body: Body,
    places: list[int],
    key: str,
    series: dict[int, Column],
    source: DataSource,
    findings: Detected,
    progress: Progress,
) -> list[Observations]:
    """The series in the rows at `places`, which are all the rows unless the table is stacked."""
    periods = body.periods
    if not periods:
        return [each.at(None, np.arange(1, len(places) + 1), each.values[places]) for each in series.values()]
    if changes := rates_in_force(body, places, series, source, findings):
        return changes
    if first_repeat([periods[place] for place in places]):
        return vintages_of(body, places, series, source, findings, progress) or one_for_each_period(
            body, places, key, series, source, findings
        )
    ordered = np.array(sorted(places, key=periods.__getitem__))
    numbers = np.array([periods[place].number for place in ordered.tolist()])
    return [each.at(periods[0].unit, numbers, each.values[ordered]) for each in series.values()]


def _check_undated(body: Body, numeric: Mapping[int, Numbers], findings: Detected) -> None:
    """Dates that were not understood must not pass for undated data, whose order and gaps nobody checks."""
    for position, (column, cells) in enumerate(body.cells.items()):
        head = words.header_key(body.titles[column])
        if column in numeric:
            is_dates = head in ("date", "dates") and not (np.diff(numeric[column].values) == 1).all()
            if not is_dates and may_be_excel_days(body.titles[column], numeric[column]) and applies("day-numbers"):
                raise Question(
                    f"{body.titles[column]} may hold Excel's day numbers. Choose it for the dates (date_columns = "
                    f"[{column + 1}]), or read the rows as undated (date_columns = []).",
                    {"They are dates": {"date_columns": (column + 1,)}, "Read without dates": {"date_columns": ()}},
                )
        else:
            has_years = position == 0 and all(words.YEAR_INSIDE.search(str(cell)) for cell in cells[:10])
            is_dates = has_years or (head in words.DATE_HEADERS and any(cells))
        if is_dates:
            raise Question(
                f"The dates were not understood, beginning with '{cell_text(cells[0])}' in "
                f"{body.table.cell_name(body.rows[0], column)}. "
                "Write years, quarters, months or days like 1990, 1990Q1, 1990-01 or 1990-01-31, or read the rows "
                "as undated (date_columns = []) and give their start.",
                findings.offers | {"Read without dates": {"date_columns": ()}},
            )


def _note_unused(texts: Mapping[int, Sequence[Cell]], header: Header, findings: Detected) -> None:
    named = [title for c in texts if (title := header.titles[c]) and not words.FLAG_HEADER.search(title.lower())]
    if named:
        findings.notes.append(f"Columns without numbers were left out: {some(named)}.")
