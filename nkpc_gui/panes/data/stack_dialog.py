"""Stacking separate files as the units of a panel, with their series matched."""

from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QDialog, QGridLayout, QLineEdit, QWidget

from nkpc_engine.analysis.unit_edits import Matches, Member, likely_matches, stacked
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.errors import InputError
from nkpc_engine.prose import counted
from nkpc_gui.document import Document
from nkpc_gui.widgets.arranging import letters
from nkpc_gui.widgets.forms import STRETCH, Choice, button, check_box, column, label, link_button, panel, row, scrolling
from nkpc_gui.widgets.notice import Notice

_HINT = (
    "Each ticked file becomes a unit, and each column one series of the panel. An unticked file, such as one of "
    "national series, joins every unit. Series that you do not match stay, with values for their own unit only."
)
_FIRST_VARIABLE = 2


class StackDialog(QDialog):
    made = Signal(str)
    """The name of the first matched series, once the panel is in the analysis."""

    def __init__(self, parent: QWidget, document: Document, members: list[Member]) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle("Stack files as units")
        self._document, self._members = document, members
        self._grid = QGridLayout()
        self._ticks: dict[int, QCheckBox] = {}
        self._units: dict[int, QLineEdit] = {}
        self._variables: list[tuple[QLineEdit, dict[int, Choice]]] = []
        self._stacked: Analysis | None = None
        self.notice = Notice()
        self._accept = button("Stack", self.accept, primary=True)
        self._accept.setDefault(True)
        matches = likely_matches(members, document.analysis)
        self._add_files(matches)
        for name, chosen in (matches or {"": {}}).items():
            self._add_variable(name, chosen)
        table = scrolling(panel(column(row(self._grid, STRETCH), STRETCH)))
        more = link_button("Match another series", lambda: self._add_variable("", {}))
        buttons = row(more, STRETCH, button("Cancel", self.reject), self._accept)
        self.setLayout(
            column(label(_HINT, "muted", wrap=True), (table, 1), self.notice, buttons, margin=12, spacing=10)
        )
        self.resize(980, min(600, 230 + 36 * len(members)))

    def _add_files(self, matches: Matches) -> None:
        sources = self._document.analysis.data
        ticked = {member.source for member in self._members if sources[member.source].unit_name}
        ticked |= {source for chosen in matches.values() for source in chosen}
        for place, title in enumerate(("File", "Unit")):
            self._grid.addWidget(label(title, "heading"), 0, place)
        for line, member in enumerate(self._members, start=1):
            tick = self._ticks[member.source] = check_box(member.title, lambda _: self._update())
            tick.setChecked(member.source in ticked or not ticked)
            self._units[member.source] = self._name_box(member.unit, f"Unit of {member.title}", 18)
            self._grid.addWidget(tick, line, 0)
            self._grid.addWidget(self._units[member.source], line, 1)

    def _name_box(self, text: str, name: str, width: int) -> QLineEdit:
        box = QLineEdit(text, placeholderText="Name")
        box.setAccessibleName(name)
        box.setFixedWidth(letters(self, width))
        box.textEdited.connect(lambda _: self._update())
        return box

    def _add_variable(self, name: str, chosen: dict[int, str]) -> None:
        number = len(self._variables)
        heading = self._name_box(name, f"Name of series {number + 1}", 22)
        self._grid.addWidget(heading, 0, _FIRST_VARIABLE + number)
        choices = {}
        for line, member in enumerate(self._members, start=1):
            options = [(series, f"{series} · {text}" if text else series) for series, text in member.labels.items()]
            box = Choice(
                f"Series {number + 1} in {member.title}", partial(self._pick, heading), [(None, "None"), *options]
            )
            box.setFixedWidth(heading.width())
            box.view().setMinimumWidth(letters(self, 50))
            box.set_value(chosen.get(member.source))
            choices[member.source] = box
            self._grid.addWidget(box, line, _FIRST_VARIABLE + number)
        self._variables.append((heading, choices))
        self._update()

    def _pick(self, heading: QLineEdit, series: str | None) -> None:
        if series and not heading.text():
            heading.setText(series)
        self._update()

    def _update(self) -> None:
        units = {source: box.text().strip() for source, box in self._units.items() if self._ticks[source].isChecked()}
        for source, box in self._units.items():
            box.setEnabled(source in units)
            for _, choices in self._variables:
                choices[source].setEnabled(source in units)
        try:
            matches = self._matches(units)
            self._stacked = stacked(self._document.study, self._members, units, matches)
        except InputError as fault:
            self._stacked = None
            self.notice.say(str(fault), "error")
        else:
            size = f"{counted(len(set(units.values())), 'unit')}, with {len(matches)} series matched."
            self.notice.say(size if units else "No file is a unit, so their series stay separate.")
        self._accept.setEnabled(self._stacked is not None)

    def _matches(self, units: dict[int, str]) -> Matches:
        matches: Matches = {}
        for heading, choices in self._variables:
            if chosen := {source: box.value for source, box in choices.items() if box.value and source in units}:
                name = heading.text().strip()
                if not name or name in matches:
                    raise InputError("Give each column a name of its own.")
                matches[name] = chosen
        return matches

    def accept(self) -> None:
        if self._stacked is not None:
            self._document.edit("Stack files as units", self._stacked)
            self.made.emit(self._variables[0][0].text().strip())
            super().accept()
