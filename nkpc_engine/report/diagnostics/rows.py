"""The form that every table of tests shares: each test with its null, and a sentence on what it means here."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from nkpc_engine.diagnostics.remedies import Remedy
from nkpc_engine.estimation.statistic import NotApplicable, Outcome, Statistic, rejects
from nkpc_engine.report.charts.chart import Chart
from nkpc_engine.report.table import Cell, Number, Table, p_phrase, p_value

Row = tuple[Cell, ...]

HEADER: Row = ("Test", "Null", "Statistic", "df", "p", "What it means here")


class Presentation(NamedTuple):
    """A diagnostic's result as the pane, the report and the JSON show it."""

    tables: Sequence[Table]
    plain: dict[str, Any]
    conclusion: str = ""
    charts: Sequence[Chart] = ()
    remedy: Remedy | None = None
    units: Sequence[str] = ()
    """Those of a panel that can be opened as models, as they stand along the first chart."""


def p_text(outcome: Outcome) -> str:
    return p_phrase(outcome.p_value) if isinstance(outcome, Statistic) and outcome.p_value is not None else "no p-value"


def written(test: Outcome) -> str:
    if isinstance(test, NotApplicable):
        return test.reason
    form = "z" if test.df is None else f"F{test.df}" if isinstance(test.df, tuple) else f"χ²({test.df})"
    return f"{form} = {test.statistic:.2f}, {p_text(test)}."


def outcome_row(title: str, null: str, outcome: Outcome, meaning: str, otherwise: str | None = None) -> Row:
    """`meaning` is that of a rejection, unless there is no `otherwise`."""
    if isinstance(outcome, NotApplicable):
        return (title, null, "", "", "", f"Does not apply. {outcome.reason}")
    return (title, null, *outcome_cells(outcome), meaning if otherwise is None or rejects(outcome) else otherwise)


def outcome_cells(outcome: Outcome) -> Row:
    """The statistic, its degrees of freedom and its p-value."""
    if not isinstance(outcome, Statistic):
        return ("n/a", "", "")
    df = (
        "" if outcome.df is None else ", ".join(map(str, outcome.df if isinstance(outcome.df, tuple) else [outcome.df]))
    )
    return (Number(outcome.statistic), df, p_value(outcome.p_value))


def reason_table(title: str, why: NotApplicable) -> Table:
    return Table(title, ("Does not apply",), ((why.reason,),))
