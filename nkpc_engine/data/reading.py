"""One source, from its bytes to named series."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from nkpc_engine.data.cells import Cell, words
from nkpc_engine.data.cells.numbers import is_number
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.editions import add_latest_names, has_values
from nkpc_engine.data.examples import FRED_LABELS
from nkpc_engine.data.formats import read_sheets
from nkpc_engine.data.formats.sheet import Sheet
from nkpc_engine.data.layouts import read_series
from nkpc_engine.data.layouts.body import NO_NUMBERS
from nkpc_engine.data.layouts.table import CellTable, Detected, some
from nkpc_engine.data.layouts.timeline import find_timeline
from nkpc_engine.data.names import fuller_names, short_names
from nkpc_engine.data.observations import UNIT_NAMES, Observations, lowest_frequency, on_one_calendar, skipped_periods
from nkpc_engine.data.periods import FREQUENCY_NAMES, Frequency, parse_period
from nkpc_engine.data.rules import applies, only
from nkpc_engine.data.source import LATEST_RULES, LAYOUT_SETTINGS, DataSource, VintageSeries
from nkpc_engine.data.vintages import drawn, find_vintages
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
    findings, fault = _by_its_rules(source, content, progress)
    if fault:
        return Preview(findings, None, fault)
    try:
        return Preview(findings, on_one_calendar(findings.series, findings.settings.frequency, findings.notes), None)
    except InputError as too_large:
        return Preview(findings, None, too_large)


def read_source(source: DataSource, content: bytes, progress: Progress = silent) -> Detected:
    findings, fault = _by_its_rules(source, content, progress)
    if fault:
        raise fault
    return findings


def _by_its_rules(source: DataSource, content: bytes, progress: Progress) -> tuple[Detected, InputError | None]:
    """By the latest rules, unless the source keeps to the first, and those read the file, and read it otherwise."""
    latest, fault = _attempt(source.replace(rules=LATEST_RULES), content, progress)
    if source.rules == LATEST_RULES:
        return latest, fault
    with only(()):
        first, first_fault = _attempt(source, content, progress)
    if first_fault or (latest.settings.in_force and not has_values(first)):
        return latest, fault
    if not fault:
        add_latest_names(first, latest)
    return first, None


def _attempt(source: DataSource, content: bytes, progress: Progress) -> tuple[Detected, InputError | None]:
    findings = Detected(source)
    try:
        _read(source, content, findings, progress)
    except InputError as fault:
        return findings, fault
    return findings, None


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
    if found[0].unit is None and not source.start:
        _offer_dated_sheets(findings)
    found = _with_vintages(_with_start(found, source, findings.notes), source, findings, progress)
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
    found: list[Observations], source: DataSource, findings: Detected, progress: Progress
) -> list[Observations]:
    """Where the file is a set of vintages, the series that were asked for take their place."""
    findings.vintages = sets = find_vintages(found)
    if source.vintages and not sets:
        raise InputError("The file holds no real-time vintages, so no series can be drawn from them (vintages).")
    wanted = source.vintages
    if wanted is None and findings.has_releases:
        wanted = {own.name: VintageSeries(own.name) for own in sets}
    labels: dict[int, str] = {}
    for own in sets:
        labels |= {id(vintage.series): f"{own.name} as published in {vintage.label}" for vintage in own.vintages}
        findings.notes.append(
            f"The file holds {len(own.vintages)} vintages of {own.name}, from {own.vintages[0].label} to "
            f"{own.vintages[-1].label}. The latest, a chosen one, first releases, and growth or a gap within each "
            "vintage can be taken from them (vintages)."
        )
        if own.has_changes_only and wanted:
            findings.notes.append("Most vintages list only what was new or revised. Other values were carried over.")
    if not wanted:
        return [replace(s, label=labels[id(s)]) if id(s) in labels and not s.label else s for s in found]
    check_names(list(wanted))
    findings.detect(vintages=wanted)
    return [*drawn(sets, wanted, findings.notes, progress), *(series for series in found if id(series) not in labels)]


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
    names = short_names(titles)
    if (fuller := fuller_names(titles, names)) != names and applies("fuller-names"):
        names = fuller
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
        for series, name in zip(found, names, strict=True)
    ]


def own_names(found: Sequence[Observations]) -> dict[str, str]:
    """Each series' name, under every name that a source may call it."""
    return {name: series.name for series in found for name in (series.alias, series.name) if name}


def picked(found: Sequence[Observations], source: DataSource) -> list[Observations]:
    """The series that the source keeps, under the names that it gives them."""
    known = own_names(found)
    for name in (*(source.keep or ()), *(source.rename or ())):
        if name not in known:
            raise InputError(f"There is no series '{name}' to keep or rename.{suggestion(name, known)}")
    keep = {known[name] for name in (known if source.keep is None else source.keep)}
    rename = {known[name]: new for name, new in (source.rename or {}).items()}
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
