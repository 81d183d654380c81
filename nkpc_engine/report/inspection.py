"""How a data file is read, for `nkpc inspect`."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.loading import load_sources, read_bytes
from nkpc_engine.data.periods import FREQUENCY_NAMES
from nkpc_engine.data.source import DataSource
from nkpc_engine.data.summary import holes, summarise
from nkpc_engine.prose import counted
from nkpc_engine.values import from_plain, to_plain


def inspect_file(path: Path, unit: str | None = None, **settings: Any) -> Dataset:
    source = from_plain(to_plain({"unit": unit, **settings}), DataSource).replace(file=str(path))
    return load_sources([source], {str(path): read_bytes(path)})


def inspection_json(dataset: Dataset) -> dict[str, Any]:
    periods = dataset.calendar.labels()

    def by_period(values: Array) -> dict[str, Any]:
        if values.ndim == 2:
            return dict(zip(dataset.units, map(by_period, values), strict=True))
        return {
            period: value if math.isfinite(value) else None
            for period, value in zip(periods, values.tolist(), strict=True)
        }

    return {
        "frequency": dataset.calendar.frequency,
        "notes": list(dataset.notes),
        "units": list(dataset.units),
        "series": [
            {"name": name, "label": series.label, "values": by_period(series.values)}
            for name, series in dataset.series.items()
        ],
    }


def calendar_text(dataset: Dataset, count: object = None) -> str:
    """Such as "4 quarterly series for 51 units, 1976Q1 to 2018Q3"."""
    calendar = dataset.calendar
    text = f"{len(dataset.series) if count is None else count} {FREQUENCY_NAMES[calendar.frequency]} series"
    if dataset.units:
        text += f" for {counted(len(dataset.units), 'unit')}"
    return f"{text}, {calendar.label(0)} to {calendar.label(calendar.length - 1)}" if calendar.length else text


def inspection_text(dataset: Dataset) -> str:
    """A line on the calendar, the notes, and a line for each series."""
    calendar = dataset.calendar
    rows = [("Name", "First", "Last", "Values", "Gaps", "Units" if dataset.units else "Last value", "Label")]
    for name, series in dataset.series.items():
        if (summary := summarise(series.values)) is None:
            rows.append((name, "", "", "0", "", "", series.label))
            continue
        if dataset.units:
            last = str(np.isfinite(series.values).any(axis=1).sum()) if series.differs_by_unit else "common"
        else:
            last = f"{series.values[summary.last]:.8g}"
        counts = str(summary.values), str(holes(series.values).sum())
        rows.append((name, calendar.label(summary.first), calendar.label(summary.last), *counts, last, series.label))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        calendar_text(dataset),
        *(f"Note: {note}" for note in dataset.notes),
        "",
        *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows),
    ]
    # A file's own text must not steer the terminal.
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)
