"""Shared by the tests of the importer."""

import numpy as np

from nkpc_engine.data.loading import load_sources
from nkpc_engine.data.source import DataSource


def load(content, name="data.csv", **settings):
    content = content.encode() if isinstance(content, str) else content
    return load_sources([DataSource(file=name, **settings)], {name: content})


def summary(dataset):
    """The first period, and each series as a list with None for a missing value."""
    values = {name: [None if np.isnan(v) else v for v in s.values.tolist()] for name, s in dataset.series.items()}
    return dataset.calendar.label(0), values
