"""The form that every table of tests shares: each test with its null, and a sentence on what it means here."""

from nkpc_engine.diagnostics.answers import rejects
from nkpc_engine.estimation.statistic import NotApplicable, Outcome, Statistic
from nkpc_engine.report.table import Cell, Number, Table, p_value

Row = tuple[Cell, ...]

HEADER: Row = ("Test", "Null", "Statistic", "df", "p", "What it means here")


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
