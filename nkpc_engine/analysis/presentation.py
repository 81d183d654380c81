"""How results are presented. None of it changes a number."""

from nkpc_engine.values import Value


class ReportSpec(Value, frozen=True):
    """The choices for the report and the tables."""
