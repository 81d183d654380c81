"""Summary statistics and correlations of series, as tables."""

from collections.abc import Sequence

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.summary import correlation, summarise
from nkpc_engine.report.table import Cell, Number, Table, count

_HEADER = ("Series", "Values", "Mean", "Std. dev.", "Min.", "Median", "Max.", "Autocorr.")


def summary_table(data: Dataset, names: Sequence[str]) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for name in names:
        summary = summarise(data.series[name].values)
        figures = map(Number, summary[3:]) if summary else [""] * (len(_HEADER) - 2)
        rows.append((name, count(summary.values if summary else 0), *figures))
    span = f"{data.calendar.label(0)} to {data.calendar.label(data.calendar.length - 1)}"
    note = (
        f"Each series over all the values that it has from {span}. The standard deviation divides by their number "
        "less one. The autocorrelation is the correlation with the period before."
    )
    if data.units:
        note += " The values of all units are taken together."
    return Table("Summary statistics", _HEADER, tuple(rows), (note,))


def correlation_table(data: Dataset, names: Sequence[str]) -> Table:
    values = [data.series[name].values for name in names]
    rows: list[tuple[Cell, ...]] = [
        (name, *(Number(correlation(x, y)) for y in values)) for name, x in zip(names, values, strict=True)
    ]
    return Table("Correlations", ("", *names), tuple(rows), ("Each pair over the periods that have both.",))
