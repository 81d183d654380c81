"""The controls that store a diagnostic's choices in the model, one for each field that it reads."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from PySide6.QtWidgets import QWidget

from nkpc_engine.analysis.diagnosing import DiagnosticChoices
from nkpc_engine.model.requests.diagnostics import DiagnosticsSpec
from nkpc_engine.model.terms import format_terms
from nkpc_gui.widgets.forms import STRETCH, Choice, Count, Item, label, row
from nkpc_gui.widgets.numbers import DecimalBox
from nkpc_gui.widgets.term_picker import TermPicker
from nkpc_gui.widgets.ticking import TermTicks

Store = Callable[[str, Any], object]
"""Takes the edit's description and the field's new value."""


class Control(NamedTuple):
    items: Sequence[Item]
    show: Callable[[Any, DiagnosticChoices], object]
    """Sets the widgets from the stored value, without editing the model."""


class ChoiceControls(QWidget):
    def __init__(self, fields: Sequence[str], edit: Callable[[str, dict[str, Any]], object]) -> None:
        super().__init__()

        def storing(field: str) -> Store:
            return lambda description, value: edit(description, {field: value})

        self._controls = {field: _CONTROLS[field](storing(field)) for field in fields}
        items = [item for control in self._controls.values() for item in control.items]
        if not any(isinstance(item, tuple) for item in items):
            items.append(STRETCH)
        self.setLayout(row(*items))

    def show_choices(self, stored: DiagnosticsSpec, choices: DiagnosticChoices) -> None:
        for field, control in self._controls.items():
            control.show(getattr(stored, field), choices)


def _ticks(name: str, store: Store) -> TermTicks:
    return TermTicks(name, lambda terms: store(f"Choose the {name.lower()}", format_terms(terms)))


def _moved(store: Store) -> Control:
    ticks = _ticks("Instruments to move", store)
    return Control([(ticks, 1)], lambda _, choices: ticks.show_terms(choices.movable, choices.terms))


def _suspects(store: Store) -> Control:
    ticks = _ticks("Suspect instruments", store)
    return Control([(ticks, 1)], lambda _, choices: ticks.show_terms(choices.instruments, choices.terms))


def _rivals(store: Store) -> Control:
    ticks = _ticks("Rival's variables", store)
    picker = TermPicker(
        "rival variable", lambda terms: store("Add a rival's variable", format_terms([*ticks.ticked, *terms]))
    )

    def show(_: object, choices: DiagnosticChoices) -> None:
        picker.show_data(choices.data)
        ticks.show_terms((), choices.terms)

    return Control([(picker, 1), (ticks, 1)], show)


def _driving(store: Store) -> Control:
    box = Choice("Driving variable", lambda name: store("Choose the driving variable", name))
    box.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)

    def show(stored: str | None, choices: DiagnosticChoices) -> None:
        names = dict.fromkeys([*choices.series, *filter(None, [stored])])
        box.set_options([(None, "As in the equation"), *((name, name) for name in names)])
        box.set_value(stored)

    return Control([label("Driving variable"), box], show)


def _labelled(box: Choice | Count | DecimalBox) -> Control:
    return Control([label(box.accessibleName()), box], lambda stored, _: box.set_value(stored))


_LAG_COUNTS = [(None, "Automatic"), *((lags, str(lags)) for lags in range(1, 25))]
_TRENDS = [(False, "A constant"), (True, "A constant and a trend")]
_CONTROLS: dict[str, Callable[[Store], Control]] = {
    "moved_instruments": _moved,
    "suspect_instruments": _suspects,
    "encompassing": _rivals,
    "forcing": _driving,
    "discount": lambda store: _labelled(
        DecimalBox("Discount", 0.001, 2, lambda value: store("Change the discount", value), decimals=3, step=0.01)
    ),
    "leads": lambda store: _labelled(Count("Leads", 1, 60, lambda leads: store("Change the leads", leads))),
    "dvar_lags": lambda store: _labelled(
        Count("Lags of the autoregression", 1, 12, lambda lags: store("Change the lags", lags))
    ),
    "feedback_lags": lambda store: _labelled(Choice("Lags", lambda lags: store("Change the lags", lags), _LAG_COUNTS)),
    "unit_root_lags": lambda store: _labelled(
        Choice(
            "Dickey-Fuller lags",
            lambda lags: store("Change the lags", lags),
            [(None, "By AIC"), (0, "0"), *_LAG_COUNTS[1:]],
        )
    ),
    "unit_root_trend": lambda store: _labelled(
        Choice("Allow for", lambda trend: store("Change the trend", trend), _TRENDS)
    ),
}
