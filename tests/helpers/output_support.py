"""Tables and studies for the tests of saving and exporting."""

import io
import math
import zipfile

from support import HYBRID, euro_study

from nkpc_engine.analysis.study import Study
from nkpc_engine.data.source import DataSource
from nkpc_engine.report.table import Interval, Number, Symbol, Table, count, p_value
from nkpc_engine.resources import resource

AWKWARD = ("=1+1", "<b>", "a_b & 5%", "Bårdsen, Galí", "@SUM(A1)", r"\input{x} $ # ~ ^", "[1] | *x*", "<r>&</r>")
ESTIMATES = Table(
    "Estimates of γ_f & <i>friends</i>",
    ("", "2SLS", "=GMM", "95% set"),
    (
        (Symbol("gamma_f"), Number(0.65512345, 0.13456, 0.0001), Number(-0.25, 0.1, 0.02), Interval(((-0.5, 1.0),))),
        (Symbol("lambda"), Number(1.2e-7, 3e-8, 0.5), "", Interval(((-math.inf, -1.0), (2.0, math.inf)))),
        ("χ² ≤ 4 − β̂", p_value(1e-9), Number(0.125, kind="percent"), Interval(())),
        ("Observations", count(104), Number(-math.inf), Number(math.nan)),
    ),
    ("Sample 1972Q2–1998Q1. Instruments: 1, pi(-1 to -5). Scaled by T/(T−p); a_b & 5%.",),
    rules=(2,),
)
NAMES = Table("=Names", ("Name", "Value"), tuple((name, Number(1.0)) for name in AWKWARD), AWKWARD)
EURO_CSV = resource("data", "euro-area.csv").read_bytes()


def file_study(name, *models):
    """The euro-area study, with its data in a file of that name."""
    analysis = euro_study(*models or (HYBRID,)).analysis
    return Study(analysis.replace(data=(DataSource(file=str(name)),)), {str(name): EURO_CSV})


def members(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()
