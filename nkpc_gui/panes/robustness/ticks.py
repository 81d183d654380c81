"""The tree in which the alternatives of a sweep are ticked."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTreeWidget, QTreeWidgetItem

from nkpc_engine.experiments.alternatives import Alternatives, applicable_estimators
from nkpc_engine.experiments.sweep import instruments_label, sample_label, value_label
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.requests.robustness import SweepSpec
from nkpc_engine.model.spec import ModelSpec
from nkpc_gui.widgets.forms import tooltip
from nkpc_gui.widgets.ticking import TickOnText


class Group(NamedTuple):
    title: str
    field: str
    key: str
    """The series or parameter, where the field has a list for each."""
    options: tuple[tuple[Any, str], ...]
    default: Any
    """The model's own choice, which stands when the sweep names none."""

    def ticked(self, request: SweepSpec) -> tuple[Any, ...]:
        stated = getattr(request, self.field).get(self.key) if self.key else getattr(request, self.field)
        return stated or (() if self.default is None else (self.default,))


def groups_for(model: ModelSpec, request: SweepSpec, offered: Alternatives) -> list[Group]:
    """What is offered, and whatever else the sweep already names."""

    def options(
        values: Sequence[Any], stated: Sequence[Any], text: Callable[[Any], str]
    ) -> tuple[tuple[Any, str], ...]:
        return tuple((value, text(value)) for value in dict.fromkeys([*values, *stated]))

    measures = {name: (name,) for name in request.replacements} | offered.measures
    estimators = applicable_estimators(model)
    own_lags = model.covariance.lags
    return [
        *(
            Group(
                f"Measures of {name}",
                "replacements",
                name,
                options(others, request.replacements.get(name, ()), str),
                name,
            )
            for name, others in measures.items()
        ),
        Group(
            "Instruments, with their lags",
            "instrument_sets",
            "",
            options(offered.instrument_sets, request.instrument_sets, instruments_label),
            model.instruments,
        ),
        Group("Samples", "samples", "", options(offered.samples, request.samples, sample_label), offered.samples[0]),
        Group(
            "Estimators",
            "estimators",
            "",
            options(estimators, request.estimators, lambda name: ESTIMATORS[name].title),
            model.estimator,
        ),
        Group(
            "Driscoll-Kraay lags" if model.panel else "HAC lags",
            "lags",
            "",
            options(offered.lags, request.lags, str),
            own_lags,
        ),
        *(
            Group(
                f"Values of {symbol_text(name)}",
                "fixed",
                name,
                tuple(sorted(options(values, request.fixed.get(name, ()), value_label))),
                model.fixed[name],
            )
            for name, values in offered.fixed.items()
        ),
    ]


class TickTree(QTreeWidget):
    """`on_tick` hears the user only, and receives the sweep's changed fields."""

    def __init__(self, on_tick: Callable[[dict[str, Any]], object]) -> None:
        super().__init__()
        self.setAccessibleName("Alternatives")
        self.setHeaderHidden(True)
        self.setUniformRowHeights(True)
        self.setIndentation(14)
        self.setItemDelegate(TickOnText(self))
        self.setStyleSheet("QTreeView::item { padding: 2px 0; }")
        self._on_tick = on_tick
        self._groups: list[Group] = []
        self._request = SweepSpec("")
        self.itemChanged.connect(self._tick)

    def show_groups(self, groups: list[Group], request: SweepSpec) -> None:
        self.blockSignals(True)
        if groups != self._groups:
            self._rebuild(groups, request)
        self._groups, self._request = groups, request
        for group, branch in zip(groups, self._branches(), strict=True):
            ticked = group.ticked(request)
            branch.setText(0, f"{group.title} ({len(ticked)})" if ticked else f"{group.title} (as in the model)")
            for (value, _), leaf in zip(group.options, _children(branch), strict=True):
                leaf.setCheckState(0, Qt.CheckState.Checked if value in ticked else Qt.CheckState.Unchecked)
        self.blockSignals(False)

    def _branches(self) -> list[QTreeWidgetItem]:
        return _children(self.invisibleRootItem())

    def _rebuild(self, groups: list[Group], request: SweepSpec) -> None:
        was_open = {group.title: item.isExpanded() for group, item in zip(self._groups, self._branches(), strict=True)}
        self.clear()
        for group in groups:
            branch = QTreeWidgetItem(self)
            font = branch.font(0)
            font.setBold(True)
            branch.setFont(0, font)
            for _, text in group.options:
                QTreeWidgetItem(branch, [text]).setToolTip(0, tooltip(text))
            branch.setExpanded(
                was_open.get(group.title, group.field != "replacements" and len(group.ticked(request)) > 1)
            )

    def _tick(self, item: QTreeWidgetItem) -> None:
        branch = item.parent()
        if branch is None:
            return
        group = self._groups[self.indexOfTopLevelItem(branch)]
        leaves = zip(group.options, _children(branch), strict=True)
        ticked = tuple(value for (value, _), leaf in leaves if leaf.checkState(0) == Qt.CheckState.Checked)
        stated = () if ticked == (group.default,) else ticked
        changes: dict[str, Any] = {group.field: stated}
        if group.key:
            lists = getattr(self._request, group.field) | {group.key: stated}
            changes[group.field] = {key: options for key, options in lists.items() if options}
        # With nothing ticked the model's own choice stands, and shows so even if the sweep has not changed.
        self.show_groups(self._groups, self._request.replace(**changes))
        self._on_tick(changes)


def _children(item: QTreeWidgetItem) -> list[QTreeWidgetItem]:
    return [child for index in range(item.childCount()) if (child := item.child(index)) is not None]
