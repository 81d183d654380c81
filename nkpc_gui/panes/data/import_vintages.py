"""The import dialog's choice of what to take from a file of real-time vintages."""

from collections.abc import Callable, Mapping, Sequence

from PySide6.QtWidgets import QWidget

from nkpc_engine.data.source import VintageSeries
from nkpc_engine.data.vintages import FIRST_RELEASES, GAPS, GROWTH, LATEST, VintageChoice, VintageSet, single_vintages
from nkpc_gui.widgets.arranging import shrinkable
from nkpc_gui.widgets.forms import Choice, check_box, column, label, row

Requests = Mapping[str, VintageSeries]


class _Line(QWidget):
    """A tick box and, if it can be had in several ways, a drop-down of them."""

    def __init__(self, title: str, tip: str, on_edit: Callable[[], object]) -> None:
        super().__init__()
        self._on_edit = on_edit
        self._tick = check_box(title, lambda _: on_edit(), tip)
        self._way = Choice(f"{title}, which", self._pick)
        self.setLayout(row((self._tick, 1), (shrinkable(self._way), 1)))

    def _pick(self, _: VintageChoice) -> None:
        self._tick.setChecked(True)
        self._on_edit()

    def show_choices(self, choices: Sequence[VintageChoice], sets: Sequence[VintageSet], wanted: Requests) -> None:
        self._way.set_options((choice, choice.title) for choice in choices)
        self._way.setVisible(len(choices) > 1)
        chosen = next((choice for choice in choices if choice.requests(sets).items() <= wanted.items()), None)
        self._tick.setChecked(chosen is not None)
        if chosen:
            self._way.set_value(chosen)

    def requests(self, sets: Sequence[VintageSet]) -> dict[str, VintageSeries]:
        return dict(self._way.value.requests(sets)) if self._tick.isChecked() else {}


class VintageForm(QWidget):
    """Hidden unless the file holds vintages. `on_change` gets the setting `vintages`."""

    def __init__(self, on_change: Callable[..., object]) -> None:
        super().__init__()
        self._change = on_change
        self._sets: Sequence[VintageSet] = ()
        self._typed: Requests = {}
        """What the analysis file asks for, and these controls cannot show."""
        self._lines = [
            _Line(title, tip, self._edit)
            for title, tip in (
                (LATEST.title, "The data as they stand today."),
                ("The vintage of", "The data as they stood at one date."),
                (FIRST_RELEASES.title, "The first figure that was published for each period."),
                ("Real-time growth", "Each period's growth in per cent, within the vintage that first had it."),
                ("Real-time gap", "Each period's gap as it could be computed then, from that vintage alone."),
            )
        ]
        hint = label("With none ticked, each vintage is a series.", "muted", wrap=True)
        self.setLayout(column(label("Take from the vintages", "heading"), *self._lines, hint, spacing=4))
        self.setContentsMargins(0, 0, 8, 8)
        self.hide()

    def show_vintages(self, sets: Sequence[VintageSet], wanted: Requests) -> None:
        self._sets = sets
        self.setVisible(bool(sets))
        if sets:
            offered = ([LATEST], single_vintages(sets), [FIRST_RELEASES], GROWTH, GAPS)
            for line, choices in zip(self._lines, offered, strict=True):
                line.show_choices(choices, sets, wanted)
            ticked = self._ticked()
            self._typed = {name: request for name, request in wanted.items() if name not in ticked}

    def _ticked(self) -> dict[str, VintageSeries]:
        return {name: request for line in self._lines for name, request in line.requests(self._sets).items()}

    def _edit(self) -> None:
        self._change(vintages={**self._typed, **self._ticked()})
