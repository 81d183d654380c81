"""One source, from its bytes to named series."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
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
from nkpc_engine.data.layouts.table import SHEET, CellTable, Detected, PanelOffer
from nkpc_engine.data.layouts.timeline import Timeline, find_timeline
from nkpc_engine.data.names import fuller_names, short_names
from nkpc_engine.data.observations import (
    UNIT_NAMES,
    Observations,
    lowest_frequency,
    on_one_calendar,
    skipped_periods,
    with_facet,
)
from nkpc_engine.data.panels import as_panel, panel_offers
from nkpc_engine.data.parsed import Reading, decode_reading, digest_of, fingerprint_of, is_parsed
from nkpc_engine.data.periods import FREQUENCY_NAMES, Frequency, parse_period
from nkpc_engine.data.places import known_places
from nkpc_engine.data.rules import applies
from nkpc_engine.data.source import ALL_SHEETS, LAYOUT_SETTINGS, DataSource, Question, VintageSeries
from nkpc_engine.data.vintages import drawn, find_vintages
from nkpc_engine.errors import InputError, listing, some
from nkpc_engine.formulas.parser import is_name
from nkpc_engine.progress import Progress, silent

PANEL_NOTE = "The file was read as separate series, and can be a panel instead"


@dataclass(frozen=True)
class Preview:
    """What the import dialog shows: every series before picking and renaming, or else why there are none."""

    source: DataSource
    findings: Detected
    dataset: Dataset | None
    fault: InputError | None
    reading: Reading | None = None
    """What `read_source` would give, so that importing need not read the file again."""


def preview(source: DataSource, content: bytes, progress: Progress = silent, takes_offer: bool = False) -> Preview:
    """With `takes_offer`, a file that is plainly a panel is read as one, and the preview's source says so."""
    findings = Detected(source)
    try:
        observed = _observed(source, content, findings, progress)
        heading, offer = next(iter(findings.panels.items()), ("", None))
        if takes_offer and offer and offer.is_likely and not source.unit:
            source = source.replace(**offer.settings(heading))
            if offer.all_sheets or findings.settings.repeats:
                findings = Detected(source)
                observed = _observed(source, content, findings, progress)
        _finish(observed, source, findings)
        series = [replace(each, aggregate=source.aggregate) for each in findings.series]
        reading = _reading(source, content, findings)
        dataset = on_one_calendar(series, findings.settings.frequency, findings.notes)
        return Preview(source, findings, dataset, None, reading)
    except InputError as fault:
        return Preview(source, findings, None, fault)


def read_source(source: DataSource, content: bytes, progress: Progress = silent) -> Reading:
    findings = Detected(source)
    _finish(_observed(source, content, findings, progress), source, findings)
    return _reading(source, content, findings)


def _reading(source: DataSource, content: bytes, findings: Detected) -> Reading:
    return Reading(
        source.reading_settings,
        findings.settings.frequency,
        findings.series,
        list(findings.notes),
        digest_of(content),
        fingerprint_of(content),
        _choices(source, findings),
        _other_sheets(findings),
        _unread(source, findings),
    )


def _other_sheets(findings: Detected) -> list[str]:
    unread = [sheet for sheet in findings.sheets if sheet is not findings.sheet and any(map(any, sheet.rows))]
    if findings.settings.sheet == ALL_SHEETS:
        unread = [sheet for sheet in unread if not _dates_in(sheet)]
    return [sheet.name for sheet in unread]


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


def _observed(source: DataSource, content: bytes, findings: Detected, progress: Progress) -> list[Observations]:
    """The file's series under their titles. Stored series need no more work, and go straight into the findings."""
    progress(0.0)
    if is_parsed(content):
        _take_parsed(source, decode_reading(content), findings)
        return []
    findings.sheets = read_sheets(content, source, progress)
    progress(0.0)
    every_sheet = source.sheet == ALL_SHEETS or (source.unit == SHEET and len(findings.sheets) > 1)
    findings.sheet = sheet = _choose_sheet(
        findings.sheets, None if source.sheet == ALL_SHEETS else source.sheet, [] if every_sheet else findings.notes
    )
    findings.notes += sheet.notes
    findings.detect(sheet=ALL_SHEETS if every_sheet else sheet.name or None)
    if sheet.text:
        findings.detect(encoding=sheet.text.encoding, separator=sheet.text.separator)
    observed = read_series(sheet, source, findings, progress)
    if every_sheet:
        observed = _with_other_sheets(observed, source, findings, progress)
    if not observed:
        raise InputError(NO_NUMBERS)
    if observed[0].unit is None and not source.start:
        _offer_dated_sheets(findings)
    observed = _with_vintages(_with_start(observed, source, findings.notes), source, findings, progress)
    unit = lowest_frequency([series.unit for series in observed])
    if source.frequency and lowest_frequency([unit, source.frequency]) != source.frequency:
        raise InputError(f"The data are {UNIT_NAMES[unit]}, and cannot be made {FREQUENCY_NAMES[source.frequency]}.")
    findings.detect(frequency=source.frequency or unit)
    if not findings.vintages:
        findings.panels = panel_offers(observed) if every_sheet else _offers_over_sheets(observed, findings)
    return observed


def _finish(observed: list[Observations], source: DataSource, findings: Detected) -> None:
    if not observed:
        return
    if source.unit:
        observed = as_panel(observed, source.unit, findings.notes)
    else:
        if findings.settings.sheet == ALL_SHEETS:
            observed = [replace(series, name=f"{series.name}, {dict(series.facets)[SHEET]}") for series in observed]
        if heading := next((heading for heading, offer in findings.panels.items() if offer.is_likely), None):
            findings.notes.append(f'{PANEL_NOTE} (unit = "{heading}").')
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


def _sheet_title(sheet: Sheet) -> str:
    """A file in an archive goes without its folder and its ending."""
    return PurePosixPath(sheet.name).stem if sheet.text else sheet.name.strip()


def _with_other_sheets(
    observed: list[Observations], source: DataSource, findings: Detected, progress: Progress
) -> list[Observations]:
    """The series of every sheet that has a dated table. A fault in one that looks like the first is not passed over."""
    joined, passed = [], []
    for sheet in findings.sheets:
        of_sheet = observed
        if sheet is not findings.sheet:
            of_sheet, read = [], Detected(source, notes=list(sheet.notes))
            if _dates_in(sheet) or _has_same_header(sheet, findings):
                try:
                    of_sheet = read_series(sheet, source, read, progress)
                except InputError as fault:
                    answers = fault.answers if isinstance(fault, Question) else {}
                    message = f"In the sheet '{sheet.name}': {fault}"
                    raise Question(message, answers) if answers else InputError(message) from fault
                findings.notes += [f"{sheet.name}: {note}" for note in read.notes if note not in findings.notes]
        if not of_sheet or of_sheet[0].unit is None:
            passed.append(f"'{sheet.name}'")
        joined += [with_facet(series, SHEET, _sheet_title(sheet)) for series in of_sheet if series.unit]
    if passed:
        findings.notes.append(f"Sheets without a dated table were left out: {some(passed)}.")
    return joined


def _has_same_header(sheet: Sheet, findings: Detected) -> bool:
    """Whether the sheet has most of the names of the one that was read, in the same place."""
    number = findings.settings.header_row or 0

    def names(each: Sheet) -> set[Cell]:
        if findings.settings.layout == "rows":
            return {row[number - 1] for row in each.rows if number <= len(row)} - {""}
        return set(each.rows[number - 1]) - {""} if number <= len(each.rows) else set()

    return bool(
        number and findings.sheet and len(names(sheet) & names(findings.sheet)) > len(names(findings.sheet)) / 2
    )


def _offers_over_sheets(observed: list[Observations], findings: Detected) -> dict[str, PanelOffer]:
    """Sheets that are alike hold a unit each or, if each of them is a panel, a variable each."""
    offers = panel_offers(observed)
    alike = [sheet for sheet in findings.sheets if _has_same_header(sheet, findings)]
    if len(alike) < 2 or observed[0].unit is None:
        return offers
    if any(offer.is_likely for offer in offers.values()):
        return {heading: offer._replace(all_sheets=True) for heading, offer in offers.items()}
    are_places = len(known_places([_sheet_title(sheet) for sheet in alike])) > len(alike) / 2
    return {SHEET: PanelOffer("Each sheet's name", 2 if are_places else 1, all_sheets=True), **offers}


def _dates_in(sheet: Sheet) -> Timeline | None:
    """The sheet's dates, if a quick look finds a calendar running down or across."""
    table = CellTable(sheet, sheet.rows[:300])
    timelines = (find_timeline(each, DataSource()) for each in (table, table.transposed()))
    return next((t for t in timelines if t and len(t.dates.distinct) > 3 and t.dates.coverage > 0.5), None)


def _offer_dated_sheets(findings: Detected) -> None:
    """The sheet that was read has no dates, and another may."""
    for sheet in [sheet for sheet in findings.sheets if sheet is not findings.sheet][:10]:
        if timeline := _dates_in(sheet):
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
    # The units of a panel share their variable's name.
    keys = [series.name if series.panel_unit else place for place, series in enumerate(observed)]
    title_of = {key: series.name for key, series in zip(keys, observed, strict=True)}
    titles = list(title_of.values())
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
    lone = lone_label(findings.sheet, titles[0]) if findings.sheet and len(titles) == 1 else ""
    name_of = dict(zip(title_of, names, strict=True))
    return [
        replace(
            series,
            name=name,
            facets=(),
            is_stacked=False,
            label=series.label
            or described.get(series.name)
            or FRED_LABELS.get(name)
            or lone
            or ("" if name == series.name else series.name),
        )
        for series, name in zip(observed, map(name_of.__getitem__, keys), strict=True)
    ]


def check_names(names: Sequence[str]) -> None:
    if not names:
        raise InputError("No series are picked. Keep at least one.")
    for name, count in Counter(names).items():
        if not is_name(name):
            raise InputError(f"'{name}' cannot name a series. Use letters, digits and _, and begin with a letter.")
        if count > 1:
            raise InputError(f"Two series would be called '{name}'. Rename one of them.")
