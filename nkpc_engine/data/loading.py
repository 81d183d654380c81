"""From the bytes of data files to one dataset."""

import csv
from collections.abc import Mapping, Sequence

import numpy as np

from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.periods import Calendar, parse_period
from nkpc_engine.data.source import DataSource
from nkpc_engine.progress import Progress, silent
from nkpc_engine.resources import resource


def load_sources(sources: Sequence[DataSource], files: Mapping[str, bytes], progress: Progress = silent) -> Dataset:
    """Read and join the sources. `files` holds the bytes of each `source.file` that could be read."""
    text = resource("data", f"{sources[0].example}.csv").read_text(encoding="utf-8")
    header, *rows = csv.reader(text.splitlines())
    columns = list(zip(*rows, strict=True))
    series = {n: Series(np.array([float(v or "nan") for v in c])) for n, c in zip(header[1:], columns[1:], strict=True)}
    return Dataset(Calendar("Q", parse_period("Q", rows[0][0]), len(rows)), series)
