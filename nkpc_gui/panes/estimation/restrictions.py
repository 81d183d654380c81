"""Restrictions to test, typed or picked."""

from functools import partial
from itertools import count

from PySide6.QtWidgets import QLineEdit, QWidget

from nkpc_engine.errors import InputError
from nkpc_engine.estimation.restrictions import parse_restriction, usual_restrictions
from nkpc_engine.model.spec import ModelSpec
from nkpc_gui.document import Document
from nkpc_gui.panes.estimation.section import Section
from nkpc_gui.widgets.arranging import tab_through
from nkpc_gui.widgets.forms import Choice, clear_layout, column, link_button, row, tooltip
from nkpc_gui.widgets.notice import Notice


class RestrictionSection(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document, "Restrictions to test")
        self._shown: tuple[str, dict[str, str]] | None = None
        self._rows = column(spacing=2)
        self._pick = Choice("Pick a restriction", self._add_picked)
        self._typed = QLineEdit(placeholderText="or type one, then press Enter")
        self._typed.setAccessibleName("Type a restriction")
        self._typed.setToolTip(tooltip("Any equation in the parameters. Commas join equations into one test."))
        self._typed.returnPressed.connect(self._add_typed)
        self.notice = Notice()
        self.fill(column(self._rows, self._pick, self._typed, self.notice, spacing=4))

    def show_model(self, spec: ModelSpec) -> None:
        fresh = [pair for pair in usual_restrictions(spec).items() if pair[1] not in spec.restrictions.values()]
        self._pick.set_options([(None, "Add a usual one…"), *((pair, pair[1]) for pair in fresh)])
        self._pick.set_value(None)
        self.set_matters(bool(spec.restrictions))
        if self._shown == (spec.name, spec.restrictions):
            return
        self._shown = spec.name, spec.restrictions
        self.notice.clear()
        clear_layout(self._rows)
        controls: list[QWidget] = []
        for name, text in spec.restrictions.items():
            field = QLineEdit(text, cursorPosition=0)
            field.setAccessibleName(f"Restriction {name}")
            field.setToolTip(tooltip(f"{name}: {text}"))
            field.editingFinished.connect(partial(self._rewrite, spec.name, name, field))
            remove = link_button("✕", partial(self._remove, name), "Remove this restriction")
            remove.setAccessibleName(f"Remove the restriction {name}")
            self._rows.addLayout(row(field, remove, spacing=2))
            controls += [field, remove]
        tab_through(self.heading, *controls)

    def _add_picked(self, picked: tuple[str, str] | None) -> None:
        if picked and (spec := self.document.model):
            name, text = picked
            self._store(self._free_name() if name in spec.restrictions else name, text)

    def _add_typed(self) -> None:
        if self._typed.text().strip() and self._store(self._free_name(), self._typed.text()):
            self._typed.clear()

    def _rewrite(self, model: str, name: str, field: QLineEdit) -> None:
        # Losing the focus also finishes an edit, by when the model may be another.
        if field.isModified() and (spec := self.document.model) and spec.name == model and name in spec.restrictions:
            field.setModified(not self._store(name, field.text()))

    def _free_name(self) -> str:
        taken = self.document.model.restrictions if self.document.model else {}
        return next(name for number in count(1) if (name := f"restriction_{number}") not in taken)

    def _store(self, name: str, text: str) -> bool:
        if (spec := self.document.model) is None:
            return False
        try:
            parse_restriction(name, text, spec)
        except InputError as error:
            self.notice.say(str(error.__cause__ or error), "error")
            return False
        self.notice.clear()
        self.document.edit_model("Test a restriction", restrictions={**spec.restrictions, name: text.strip()})
        return True

    def _remove(self, name: str) -> None:
        if spec := self.document.model:
            kept = {other: text for other, text in spec.restrictions.items() if other != name}
            self.document.edit_model("Remove a restriction", restrictions=kept)
