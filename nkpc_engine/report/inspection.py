"""How a data file is read, for `nkpc inspect`."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.loading import load_sources, read_bytes
from nkpc_engine.data.periods import FREQUENCY_NAMES
from nkpc_engine.data.source import DataSource


def inspect_file(path: Path) -> Dataset:
    return load_sources([DataSource(file=str(path))], {str(path): read_bytes(path)})


def inspection_json(dataset: Dataset) -> dict[str, Any]:
    periods = dataset.calendar.labels()
    return {
        "frequency": dataset.calendar.frequency,
        "notes": list(dataset.notes),
        "series": [
            {
                "name": name,
                "label": series.label,
                "values": {
                    period: value if math.isfinite(value) else None
                    for period, value in zip(periods, series.values.tolist(), strict=True)
                },
            }
            for name, series in dataset.series.items()
        ],
    }


def inspection_text(dataset: Dataset) -> str:
    """A line on the calendar, the notes, and a line for each series."""
    calendar = dataset.calendar
    rows = [("Name", "First", "Last", "Values", "Gaps", "Last value", "Label")]
    for name, series in dataset.series.items():
        known = np.flatnonzero(np.isfinite(series.values)).tolist()
        if not known:
            rows.append((name, "", "", "0", "", "", series.label))
            continue
        first, last = known[0], known[-1]
        counts = str(len(known)), str(last - first + 1 - len(known))
        rows.append(
            (name, calendar.label(first), calendar.label(last), *counts, f"{series.values[last]:.8g}", series.label)
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        f"{len(dataset.series)} {FREQUENCY_NAMES[calendar.frequency]} series, "
        f"{calendar.label(0)} to {calendar.label(calendar.length - 1)}",
        *(f"Note: {note}" for note in dataset.notes),
        "",
        *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows),
    ]
    # A file's own text must not steer the terminal.
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)
