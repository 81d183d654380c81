"""Which figures the report shows, and where."""

from collections.abc import Iterator

from nkpc_engine.analysis.run import Results
from nkpc_engine.report.full_report import DATA, Place, used_series
from nkpc_gui.plots.data import series_figure
from nkpc_gui.plots.figure import Figure

_MOST_SERIES = 3


def report_figures(results: Results) -> Iterator[tuple[Place, Figure]]:
    for name in used_series(results)[:_MOST_SERIES]:
        yield (DATA, ""), series_figure(results.data, [name])
