"""A grid as CSV, one line a point, in pieces so that no grid is too large to write."""

import csv
import io
from collections.abc import Iterator

import numpy as np

from nkpc_engine.inference.grid import Grid
from nkpc_engine.progress import Progress, silent

_LINES = 2000


def grid_csv(grid: Grid, level: float, progress: Progress = silent) -> Iterator[bytes]:
    """The tested and derived parameters, the statistic, its p-value, and 1 for a point in the set."""
    hypothesis, reference = grid.test.hypothesis, grid.test.reference
    names = [*hypothesis.names, *hypothesis.derived]
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow([*names, "statistic", "p_value", "in_set"])
    yield header.getvalue().encode("utf-8-sig")  # without the mark, Excel misreads a name that is not ASCII
    line = ",".join(["%.12g"] * (len(names) + 3)) + "\n"
    for start in range(0, grid.score.size, _LINES):
        progress(start / grid.score.size)
        places = np.arange(start, min(start + _LINES, grid.score.size))
        score = grid.score.flat[places]
        figures = np.where(np.isinf(score), np.nan, [grid.statistic.flat[places], reference.p_value(score)])
        parameters = hypothesis.quantities(names, grid.values(places))
        block = np.column_stack([parameters, *figures, score < reference.critical(level)])
        yield (line * len(block) % tuple(block.ravel().tolist())).replace("nan", "").encode()
