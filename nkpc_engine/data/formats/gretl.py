"""gretl's XML data files (.gdt)."""

import re
from datetime import date

import numpy as np

from nkpc_engine.data.cells import Cell
from nkpc_engine.data.formats.sheet import Sheet, period_cells, tidy_sheet
from nkpc_engine.data.limits import check_cells
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError
from nkpc_engine.progress import Progress


def is_gretl(content: bytes) -> bool:
    return content.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<") and b"gretldata" in content[:2000]


def read_gretl(content: bytes, source: DataSource, progress: Progress) -> list[Sheet]:
    from defusedxml import DefusedXmlException, ElementTree

    check_cells(content.count(b"<"))
    try:
        root = ElementTree.fromstring(content)
    except DefusedXmlException:
        raise InputError(
            "The file declares XML entities, which are never expanded. Save it again from gretl."
        ) from None
    progress(0.0)
    variables = root.findall("variables/variable")
    observations = root.findall("observations/obs")
    check_cells(len(variables) * len(observations))
    rows = [(observation.text or "").split() for observation in observations]
    declared = int(root.find("observations").get("count", len(rows)))
    if not rows or len(rows) != declared or any(len(row) != len(variables) for row in rows):
        raise InputError("The file is damaged: it does not hold the observations that it declares. Save it again.")
    columns: list[tuple[str, list[Cell]]] = [
        (variable.get("name", ""), [_value(row[place]) for row in rows]) for place, variable in enumerate(variables)
    ]
    labels = {variable.get("name", ""): variable.get("label", "") for variable in variables}
    kind, notes = root.get("type", "time-series"), []
    if kind.startswith("stacked"):
        raise InputError("The file holds a panel. In gretl, restrict the sample to one unit and save that.")
    start = re.fullmatch(r"(\d{4})(?:[:.](\d\d?))?", root.get("startobs", ""))
    frequency = root.get("frequency", "1")
    dates = None
    if start and frequency.isdecimal() and kind == "time-series":
        dates = period_cells(int(frequency), int(start[1]), int(start[2] or 1), len(rows))
    elif kind == "time-series" and not observations[0].get("label"):
        dates = _days(root.get("startobs", "").replace("/", "-"), frequency, len(rows))
    if dates:
        columns.insert(0, ("date", dates))
    elif observations[0].get("label"):
        columns.insert(0, ("marker", [observation.get("label", "") for observation in observations]))
    elif frequency != "1":
        notes.append("The data have no calendar dates, so gretl's periods were not used.")
    return [tidy_sheet("", columns, labels, notes)]


def _days(start: str, frequency: str, count: int) -> list[Cell] | None:
    """The dates of weekly data, or of daily data with five, six or seven days in a week."""
    if frequency not in ("5", "6", "7", "52") or not re.fullmatch(r"\d{4}-\d\d-\d\d", start):
        return None
    step, week = (7, 7) if frequency == "52" else (1, int(frequency))
    days = np.busday_offset([date.fromisoformat(start)], step * np.arange(count), weekmask=("1" * week).ljust(7, "0"))
    return [str(day) for day in days]


def _value(text: str) -> Cell:
    try:
        return float(text)
    except ValueError:
        return text
