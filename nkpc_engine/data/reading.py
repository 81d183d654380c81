"""One source, from its bytes to named series."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from nkpc_engine.data.cells import Cell, words
from nkpc_engine.data.cells.numbers import is_number
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.examples import FRED_LABELS
from nkpc_engine.data.formats import read_sheets
from nkpc_engine.data.formats.sheet import Sheet
from nkpc_engine.data.layouts import read_series
from nkpc_engine.data.layouts.body import NO_NUMBERS
from nkpc_engine.data.layouts.table import Detected, some
from nkpc_engine.data.names import short_names
from nkpc_engine.data.observations import UNIT_NAMES, Observations, lowest_frequency, on_one_calendar, skipped_periods
from nkpc_engine.data.periods import FREQUENCY_NAMES, Frequency, parse_period
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError, listing, suggestion
from nkpc_engine.formulas.parser import is_name
from nkpc_engine.progress import Progress, silent


@dataclass(frozen=True)
class Preview:
    """What the import dialog shows: every series before picking and renaming, or else why there are none."""

    findings: Detected
    dataset: Dataset | None
    fault: InputError | None


def preview(source: DataSource, content: bytes, progress: Progress = silent) -> Preview:
    findings = Detected(source)
    try:
        _read(source, content, findings, progress)
        return Preview(findings, on_one_calendar(findings.series, findings.settings.frequency, findings.notes), None)
    except InputError as fault:
        return Preview(findings, None, fault)


def read_source(source: DataSource, content: bytes, progress: Progress = silent) -> Detected:
    findings = Detected(source)
    _read(source, content, findings, progress)
    return findings


def _read(source: DataSource, content: bytes, findings: Detected, progress: Progress) -> None:
    progress(0.0)
    findings.sheets = read_sheets(content, source, progress)
    progress(0.0)
    findings.sheet = sheet = _choose_sheet(findings.sheets, source.sheet, findings.notes)
    findings.notes += sheet.notes
    findings.detect(sheet=sheet.name or None)
    if sheet.text:
        findings.detect(encoding=sheet.text.encoding, separator=sheet.text.separator)
    found = read_series(sheet, source, findings, progress)
    if not found:
        raise InputError(NO_NUMBERS)
    found = _with_start(found, source, findings.notes)
    own = lowest_frequency([series.unit for series in found])
    if source.frequency and lowest_frequency([own, source.frequency]) != source.frequency:
        raise InputError(f"The data are {UNIT_NAMES[own]}, and cannot be made {FREQUENCY_NAMES[source.frequency]}.")
    findings.detect(frequency=source.frequency or own)
    findings.series = _named(found, source, findings)
    findings.notes[:] = dict.fromkeys(findings.notes + skipped_periods(found))


def _choose_sheet(sheets: Sequence[Sheet], wanted: str | None, notes: list[str]) -> Sheet:
    """The sheet that was asked for, or else the first with a fair share of the file's numbers."""
    if not sheets:
        raise InputError("The workbook has no sheets with cells.")
    if wanted is not None:
        for fold in (str, str.casefold):
            if match := [sheet for sheet in sheets if fold(sheet.name) == fold(wanted)]:
                return match[0]
        names = [f"'{sheet.name}'" for sheet in sheets if sheet.name]
        raise InputError(f"There is no sheet '{wanted}'. The file has {listing(names) or 'no sheets'}.")
    if len(sheets) == 1:
        return sheets[0]
    counts = [sum(is_number(cell) for row in sheet.rows[:200] for cell in row[:40]) for sheet in sheets]
    fair = [sheet for sheet, count in zip(sheets, counts, strict=True) if count >= max(counts) / 5]
    chosen = next((sheet for sheet in fair if not words.NOTES_SHEET.match(words.header_key(sheet.name))), fair[0])
    others = [f"'{s.name}'" for s, count in zip(sheets, counts, strict=True) if count > 3 and s is not chosen]
    if others:
        notes.append(f"The sheet '{chosen.name}' was read. There are also numbers in {some(others)}.")
    return chosen


def _with_start(found: list[Observations], source: DataSource, notes: list[str]) -> list[Observations]:
    """Date undated series from the start that the user gave."""
    if found[0].unit is not None:
        if source.start:
            raise InputError("The file has its own dates. Remove the start, or read it as undated (date_columns = []).")
        return found
    if not source.start:
        if source.frequency:
            raise InputError("The data have no dates, so a frequency needs a start as well, such as 1990Q1.")
        notes.append("No dates were found, so the rows are numbered from 1. Give a start to date them.")
        return found
    text = source.start.strip().upper()
    frequency: Frequency = source.frequency or (
        "A" if text.isdecimal() else "Q" if "Q" in text or text[-2:-1] == ":" else "M"
    )
    first = parse_period(frequency, text)
    return [replace(series, unit=frequency, periods=series.periods + first - 1) for series in found]


def _named(found: list[Observations], source: DataSource, findings: Detected) -> list[Observations]:
    """Turn titles into names, and keep each title as the label."""
    titles = [series.name for series in found]
    if repeated := [title for title, count in Counter(titles).items() if count > 1]:
        findings.notes.append(f"Series that share a title were numbered: {some(repeated)}.")
    # A README sheet often lists each name with its description.
    described: dict[Cell, str] = {
        row[0]: row[1]
        for sheet in findings.sheets
        if sheet is not findings.sheet
        for row in sheet.rows[:2000]
        if len(row) > 1 and isinstance(row[1], str) and " " in row[1]
    }
    return [
        replace(
            series,
            name=name,
            label=series.label
            or described.get(series.name)
            or FRED_LABELS.get(name)
            or ("" if name == series.name else series.name),
            aggregate=source.aggregate,
        )
        for series, name in zip(found, short_names(titles), strict=True)
    ]


def picked(found: Sequence[Observations], source: DataSource) -> list[Observations]:
    """The series that the source keeps, under the names that it gives them."""
    known, rename = [series.name for series in found], source.rename or {}
    for name in (*(source.keep or ()), *rename):
        if name not in known:
            raise InputError(f"There is no series '{name}' to keep or rename.{suggestion(name, known)}")
    keep = set(known if source.keep is None else source.keep)
    kept = [replace(series, name=rename.get(series.name, series.name)) for series in found if series.name in keep]
    check_names([series.name for series in kept])
    return kept


def check_names(names: Sequence[str]) -> None:
    if not names:
        raise InputError("No series are picked. Keep at least one.")
    for name, count in Counter(names).items():
        if not is_name(name):
            raise InputError(f"'{name}' cannot name a series. Use letters, digits and _, and begin with a letter.")
        if count > 1:
            raise InputError(f"Two series would be called '{name}'. Rename one of them.")
