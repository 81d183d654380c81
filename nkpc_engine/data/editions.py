"""A file that the two editions of the rules of detection read differently."""

from dataclasses import replace

import numpy as np

from nkpc_engine.data.layouts.table import Detected
from nkpc_engine.data.observations import Observations, on_one_calendar
from nkpc_engine.data.source import LATEST_RULES


def has_values(findings: Detected) -> bool:
    """Scattered days may fill no three months in a row, and then no estimate can rest on that reading."""
    if any(series.unit != "D" for series in findings.series):
        return True
    known = np.isfinite([own.values for own in on_one_calendar(findings.series, "M").series.values()])
    return bool((known[:, :-2] & known[:, 1:-1] & known[:, 2:]).any())


def add_latest_names(first: Detected, latest: Detected) -> None:
    """Each series of the first reading keeps its name, gets the better label, and answers to the better name too."""
    if [(s.name, _fingerprint(s)) for s in first.series] != [(s.name, _fingerprint(s)) for s in latest.series]:
        first.notes.append(
            "The file was read by the first edition of the rules, so that saved work keeps its names and numbers. "
            f"To have it read by the latest, import it again (rules = {LATEST_RULES})."
        )
    twins: dict[bytes, list[Observations]] = {}
    for series in latest.series:
        twins.setdefault(_fingerprint(series), []).append(series)
    names = {series.name for series in first.series}
    for place, series in enumerate(first.series):
        if alike := twins.get(_fingerprint(series)):
            twin = alike.pop(0)
            first.series[place] = replace(series, label=twin.label, alias="" if twin.name in names else twin.name)


def _fingerprint(series: Observations) -> bytes:
    return series.periods.tobytes() + series.values.tobytes()
