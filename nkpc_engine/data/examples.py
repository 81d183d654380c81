"""The bundled data sets, and the labels of their series."""

import csv
from itertools import groupby

import numpy as np

from nkpc_engine.data.observations import Observations
from nkpc_engine.data.periods import parse_period
from nkpc_engine.data.source import Example
from nkpc_engine.resources import resource

FRED_LABELS = {
    "GDPC1": "Real GDP",
    "GDPPOT": "Real potential GDP",
    "ULCNFB": "Unit labour cost, nonfarm business",
    "IPDNBS": "Price deflator, nonfarm business",
    "COMPNFB": "Hourly compensation, nonfarm business",
    "PRS85006173": "Labour share, nonfarm business",
    "PCECTPI": "PCE price index",
    "JCXFE": "Core PCE price index",
    "FEDFUNDS": "Federal funds rate",
    "TB3MS": "3-month Treasury bill rate",
    "GS10": "10-year Treasury rate",
    "PPIACO": "Producer prices of commodities",
    "UNRATE": "Unemployment rate",
    "CPIAUCSL": "Consumer price index",
    "M2SL": "M2 money stock",
    "GDPDEF": "GDP deflator",
    "GDPCTPI": "GDP chain-type price index",
    "PCEPI": "PCE price index",
    "PCEPILFE": "Core PCE price index",
    "CPILFESL": "Core consumer price index",
    "ULCBS": "Unit labour cost, business sector",
    "IPDBS": "Price deflator, business sector",
    "INDPRO": "Industrial production",
    "NROU": "Noncyclical rate of unemployment",
    "JTSJOL": "Job openings",
    "UNEMPLOY": "Unemployment level",
    "CPIENGSL": "Consumer prices of energy",
    "YBHA": "Nominal GDP",
    "ABMI": "Real GDP",
    "DTWM": "Compensation of employees",
    "MGSX": "Unemployment rate",
    "D7BT": "Consumer price index",
}
"""FRED's downloads carry codes and no titles, as extracts of the UK's ONS data often do. These suit Phillips curves."""

_LABELS = {
    **FRED_LABELS,
    "GDP": "Nominal GDP",
    "YEN": "Nominal GDP",
    "YER": "Real GDP",
    "WIN": "Compensation of employees",
    "LNN": "Employment",
    "YGA": "Actual over potential output",
    "YED": "GDP deflator",
    "STN": "Short-term interest rate",
    "LTN": "Long-term interest rate",
    "URX": "Unemployment rate",
    "COMPR": "Commodity prices",
    "MTD": "Import deflator",
    "HICP": "Consumer price index",
    "inflation": "Inflation over the year, %",
    "unemployment": "Unemployment rate",
    "relative_price": "Relative price level, %",
    "demand": "Outside demand, an index",
}


def read_example(example: Example) -> list[Observations]:
    """These files are regular, so nothing needs detecting. A panel's has its units before its periods."""
    header, *rows = csv.reader(resource("data", f"{example}.csv").read_text(encoding="utf-8").splitlines())
    first = 2 if example == "regions" else 1
    series = []
    for unit, of_unit in groupby(rows, key=lambda row: row[0] if first == 2 else ""):
        block = list(of_unit)
        periods = parse_period("Q", block[0][first - 1]) + np.arange(len(block))
        columns = np.array([[float(cell or "nan") for cell in row[first:]] for row in block]).T
        for name, values in zip(header[first:], columns, strict=True):
            series.append(Observations(name, _LABELS[name], "Q", periods, values, panel_unit=unit))
    return series
