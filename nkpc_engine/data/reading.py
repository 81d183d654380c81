"""One source, from its bytes to named series."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from nkpc_engine.data.cells import Cell, words
from nkpc_engine.data.cells.numbers import is_number
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.examples import FRED_LABELS
from nkpc_engine.data.formats import read_sheets
from nkpc_engine.data.formats.sheet import Sheet
from nkpc_engine.data.layouts import read_series
from nkpc_engine.data.layouts.body import NO_NUMBERS
from nkpc_engine.data.layouts.labels import lone_label
from nkpc_engine.data.layouts.table import CellTable, Detected, some
from nkpc_engine.data.layouts.timeline import find_timeline
from nkpc_engine.data.names import fuller_names, short_names
from nkpc_engine.data.observations import UNIT_NAMES, Observations, lowest_frequency, on_one_calendar, skipped_periods
from nkpc_engine.data.parsed import Reading, decode_reading, digest_of, fingerprint_of, is_parsed
from nkpc_engine.data.periods import FREQUENCY_NAMES, Frequency, parse_period
from nkpc_engine.data.rules import applies
from nkpc_engine.data.source import LAYOUT_SETTINGS, DataSource, VintageSeries
from nkpc_engine.data.vintages import drawn, find_vintages
from nkpc_engine.errors import InputError, listing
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
        series = [replace(each, aggregate=source.aggregate) for each in findings.series]
        return Preview(findings, on_one_calendar(series, findings.settings.frequency, findings.notes), None)
    except InputError as fault:
        return Preview(findings, None, fault)


def read_source(source: DataSource, content: bytes, progress: Progress = silent) -> Reading:
    findings = Detected(source)
    _read(source, content, findings, progress)
    return Reading(
        source.reading_settings,
        findings.settings.frequency,
        findings.series,
        findings.notes,
        digest_of(content),
        fingerprint_of(content),
        _choices(source, findings),
        [sheet.name for sheet in findings.sheets if sheet is not findings.sheet and any(map(any, sheet.rows))],
        _unread(source, findings),
    )


def _choices(source: DataSource, findings: Detected) -> dict[str, Any]:
    """Where the table lies is not among them, since a later file may be longer."""
    keys = ["decimal", "date_order", "repeats", "in_force", "vintages"]
    keys += ["missing_codes", "per_cent", "literal_dates", "annual_columns"]
    if len(findings.sheets) > 1:
        keys.append("sheet")
    if len(findings.units) > 1:
        keys.append("frequency")
    settings = findings.settings
    return {key: getattr(settings, key) for key in keys if getattr(settings, key) != getattr(source, key)}


def _unread(source: DataSource, findings: Detected) -> list[str]:
    unread = []
    if findings.settings.vintages:
        unread.append("the other vintages")
    if len(findings.units) > 1:
        unread.append("values of another frequency")
    if source.first_row or source.last_row:
        unread.append("the rows that were left out")
    if findings.settings.repeats:
        unread.append("the other rows of each period")
    return unread


def _take_parsed(source: DataSource, reading: Reading, findings: Detected) -> None:
    if source.reading_settings not in (reading.settings, DataSource()):
        raise InputError("These series are stored as they were read. To read them otherwise, choose the original file.")
    findings.series, findings.notes = list(reading.series), list(reading.notes)
    findings.detect(frequency=reading.frequency)


def _read(source: DataSource, content: bytes, findings: Detected, progress: Progress) -> None:
    progress(0.0)
    if is_parsed(content):
        _take_parsed(source, decode_reading(content), findings)
        return
    findings.sheets = read_sheets(content, source, progress)
    progress(0.0)
    findings.sheet = sheet = _choose_sheet(findings.sheets, source.sheet, findings.notes)
    findings.notes += sheet.notes
    findings.detect(sheet=sheet.name or None)
    if sheet.text:
        findings.detect(encoding=sheet.text.encoding, separator=sheet.text.separator)
    observed = read_series(sheet, source, findings, progress)
    if not observed:
        raise InputError(NO_NUMBERS)
    if observed[0].unit is None and not source.start:
        _offer_dated_sheets(findings)
    observed = _with_vintages(_with_start(observed, source, findings.notes), source, findings, progress)
    unit = lowest_frequency([series.unit for series in observed])
    if source.frequency and lowest_frequency([unit, source.frequency]) != source.frequency:
        raise InputError(f"The data are {UNIT_NAMES[unit]}, and cannot be made {FREQUENCY_NAMES[source.frequency]}.")
    findings.detect(frequency=source.frequency or unit)
    findings.series = _named(observed, findings)
    findings.notes[:] = dict.fromkeys(findings.notes + skipped_periods(observed))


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


def _offer_dated_sheets(findings: Detected) -> None:
    """The sheet that was read has no dates, and another may."""
    for sheet in [sheet for sheet in findings.sheets if sheet is not findings.sheet][:10]:
        timeline = find_timeline(CellTable(sheet, sheet.rows[:300]), DataSource())
        if timeline and len(timeline.dates.distinct) > 3 and timeline.dates.coverage > 0.5:
            unit = Counter(period.unit for period in timeline.dates.distinct).most_common(1)[0][0]
            findings.notes.append(f"The sheet '{sheet.name}' has dates: its data are {UNIT_NAMES[unit]}.")
            findings.offers[f"Read the sheet '{sheet.name[:24]}'"] = {
                "sheet": sheet.name,
                "layout": None,
                **LAYOUT_SETTINGS,
            }


def _with_vintages(
    observed: list[Observations], source: DataSource, findings: Detected, progress: Progress
) -> list[Observations]:
    """Where the file is a set of vintages, the series that were asked for take their place."""
    findings.vintages = sets = find_vintages(observed)
    if source.vintages and not sets:
        raise InputError("The file holds no real-time vintages, so no series can be drawn from them (vintages).")
    wanted = source.vintages
    if wanted is None and findings.has_releases:
        wanted = {each.name: VintageSeries(each.name) for each in sets}
    labels: dict[int, str] = {}
    for each in sets:
        labels |= {id(vintage.series): f"{each.name} as published in {vintage.label}" for vintage in each.vintages}
        findings.notes.append(
            f"The file holds {len(each.vintages)} vintages of {each.name}, from {each.vintages[0].label} to "
            f"{each.vintages[-1].label}. The latest, a chosen one, first releases, and growth or a gap within each "
            "vintage can be taken from them (vintages)."
        )
        if each.has_changes_only and wanted:
            findings.notes.append("Most vintages list only what was new or revised. Other values were carried over.")
    if not wanted:
        return [replace(s, label=labels[id(s)]) if id(s) in labels and not s.label else s for s in observed]
    check_names(list(wanted))
    findings.detect(vintages=wanted)
    return [
        *drawn(sets, wanted, findings.notes, progress),
        *(series for series in observed if id(series) not in labels),
    ]


def _with_start(observed: list[Observations], source: DataSource, notes: list[str]) -> list[Observations]:
    """Date undated series from the start that the user gave."""
    if observed[0].unit is not None:
        if source.start:
            raise InputError("The file has its own dates. Remove the start, or read it as undated (date_columns = []).")
        return observed
    if not source.start:
        if source.frequency:
            raise InputError("The data have no dates, so a frequency needs a start as well, such as 1990Q1.")
        notes.append("No dates were found, so the rows are numbered from 1. Give a start to date them.")
        return observed
    text = source.start.strip().upper()
    frequency: Frequency = source.frequency or (
        "A" if text.isdecimal() else "Q" if "Q" in text or text[-2:-1] == ":" else "M"
    )
    first = parse_period(frequency, text)
    return [replace(series, unit=frequency, periods=series.periods + first - 1) for series in observed]


def _named(observed: list[Observations], findings: Detected) -> list[Observations]:
    """Turn titles into names, and keep each title as the label."""
    titles = [series.name for series in observed]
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
    names = short_names(titles)
    if (fuller := fuller_names(titles, names)) != names and applies("fuller-names"):
        names = fuller
    lone = lone_label(findings.sheet, titles[0]) if findings.sheet and len(observed) == 1 else ""
    return [
        replace(
            series,
            name=name,
            label=series.label
            or described.get(series.name)
            or FRED_LABELS.get(name)
            or lone
            or ("" if name == series.name else series.name),
        )
        for series, name in zip(observed, names, strict=True)
    ]


def check_names(names: Sequence[str]) -> None:
    if not names:
        raise InputError("No series are picked. Keep at least one.")
    for name, count in Counter(names).items():
        if not is_name(name):
            raise InputError(f"'{name}' cannot name a series. Use letters, digits and _, and begin with a letter.")
        if count > 1:
            raise InputError(f"Two series would be called '{name}'. Rename one of them.")
