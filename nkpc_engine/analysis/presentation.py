"""How results are presented. None of it changes a number."""

from typing import Literal, get_args

from msgspec import field

from nkpc_engine.values import Value

SectionName = Literal[
    "briefing",
    "finding",
    "data",
    "comparison",
    "estimates",
    "verdict",
    "sets",
    "implications",
    "breaks",
    "robustness",
    "simulations",
    "references",
]
AppendixName = Literal["diagnostics", "sets", "searches", "implications", "robustness", "simulations"]
TopicName = Literal["estimates", "change", "causes", "outlook"]
TOPIC_NAMES: tuple[TopicName, ...] = get_args(TopicName)
SECTION_NAMES: tuple[SectionName, ...] = get_args(SectionName)
APPENDIX_NAMES: tuple[AppendixName, ...] = get_args(AppendixName)


class TableSpec(Value, frozen=True):
    """The user's labels for the tables of estimates, and what they leave out. See docs/keys.md for the keys."""

    row_labels: dict[str, str] = field(default_factory=dict)
    column_labels: dict[str, str] = field(default_factory=dict)
    hidden_rows: tuple[str, ...] = ()
    hidden_columns: tuple[str, ...] = ()
    single_lags: bool = False
    """Whether an equation with several lag polynomials shows each lag, beside their sums."""


class BriefingSpec(Value, frozen=True):
    """The choices for the one-page briefing. A name that nothing has is passed over."""

    models: tuple[str, ...] | None = None
    """By default the last few that are in no system."""
    topics: tuple[TopicName, ...] = TOPIC_NAMES
    source: str | None = None
    """The system or model that gives the causes and the outlook."""
    text: str = ""


class ReportSpec(Value, frozen=True):
    """The choices for the report and the tables."""

    title: str = ""
    author: str = ""
    notes: str = ""
    sections: tuple[SectionName, ...] = SECTION_NAMES
    appendices: tuple[AppendixName, ...] = ()
    compare: tuple[str, ...] | Literal["all"] = ()
    """The models to show side by side. A name that no model has is passed over."""
    main_estimators_only: bool = False
    table: TableSpec = TableSpec()
    briefing: BriefingSpec = BriefingSpec()

    def compares(self, name: str) -> bool:
        return self.compare == "all" or name in self.compare

    def renaming(self, old: str, new: str) -> "ReportSpec":
        """The same choices for a model's new name."""

        def renamed(key: str) -> str:
            model, _, column = key.rpartition("/")
            return column_key(new, column) if model == old else key

        table = self.table.replace(
            column_labels={renamed(key): label for key, label in self.table.column_labels.items()},
            hidden_columns=tuple(map(renamed, self.table.hidden_columns)),
        )
        compare = (
            self.compare if self.compare == "all" else tuple(new if name == old else name for name in self.compare)
        )
        models, source = self.briefing.models, self.briefing.source
        briefing = self.briefing.replace(
            models=models and tuple(new if name == old else name for name in models),
            source=new if source == old else source,
        )
        return self.replace(compare=compare, table=table, briefing=briefing)


def column_key(model: str, column: str) -> str:
    return f"{model}/{column}"
