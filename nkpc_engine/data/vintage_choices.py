"""The usual series to draw from real-time vintages. Each only writes a name, a vintage and a formula."""

from collections.abc import Sequence
from typing import NamedTuple

from nkpc_engine.data.source import VintageSeries
from nkpc_engine.data.vintages import VintageSet


class VintageChoice(NamedTuple):
    title: str
    ending: str
    """Of the series' name, after the variable's."""
    vintage: str
    formula: str
    """Of the variable {x}. Its settings follow the {year}'s number of periods."""

    def requests(self, sets: Sequence[VintageSet]) -> dict[str, VintageSeries]:
        requests = {}
        for own in sets:
            year = own.calendar.per_year
            formula = self.formula.format(x=own.name, year=year, two_years=2 * year, smoothing=1600 * (year / 4) ** 4)
            requests[own.name + self.ending] = VintageSeries(formula, self.vintage)
        return requests


LATEST = VintageChoice("Latest vintage", "", "latest", "{x}")
FIRST_RELEASES = VintageChoice("First releases", "_first", "first", "{x}")
GROWTH = (
    VintageChoice("Per period", "_growth", "first", "100 * dlog({x})"),
    VintageChoice("At an annual rate", "_growth", "first", "100 * {year} * dlog({x})"),
    VintageChoice("On a year earlier", "_growth", "first", "100 * dlog({x}, {year})"),
)
GAPS = (
    VintageChoice("Hodrick-Prescott", "_gap", "first", "hp_gap(100 * log({x}), {smoothing:g})"),
    VintageChoice("Quadratic trend", "_gap", "first", "detrend(100 * log({x}), 2)"),
    VintageChoice("Linear trend", "_gap", "first", "detrend(100 * log({x}), 1)"),
    VintageChoice("Hamilton", "_gap", "first", "hamilton_gap(100 * log({x}), {two_years}, {year})"),
    VintageChoice("Hodrick-Prescott, of a rate", "_gap", "first", "hp_gap({x}, {smoothing:g})"),
)


def single_vintages(sets: Sequence[VintageSet]) -> list[VintageChoice]:
    """Newest first, and only those that every variable has reached."""
    start = max((own.vintages[0].day for own in sets), default=0)
    labels = {vintage.day: vintage.label for own in sets for vintage in own.vintages if vintage.day >= start}
    return [
        VintageChoice(label, "_" + label.replace("-", ""), label, "{x}")
        for _, label in sorted(labels.items(), reverse=True)
    ]
