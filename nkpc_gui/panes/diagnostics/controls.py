"""The controls that store a tool's choices in the model."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QWidget

from nkpc_engine.analysis.diagnosing import ToolChoices
from nkpc_engine.model.requests.diagnostics import DiagnosticsSpec, ToolName
from nkpc_engine.model.terms import Term, format_terms
from nkpc_gui.widgets.forms import STRETCH, Choice, Count, column, label, row
from nkpc_gui.widgets.numbers import DecimalBox
from nkpc_gui.widgets.term_picker import TermPicker
from nkpc_gui.widgets.term_ticks import TermTicks

Edit = Callable[[str, dict[str, Any]], object]
"""Takes the edit's description and the changed fields of the model's diagnostics."""


class Controls(QWidget):
    """A tool with nothing to choose."""

    def show_choices(self, stored: DiagnosticsSpec, choices: ToolChoices) -> None:
        """Set the controls from the model, without editing it."""


class InstrumentControls(Controls):
    """Ticks among the instruments: those to move, or those under suspicion."""

    def __init__(self, edit: Edit, field: str, name: str) -> None:
        super().__init__()
        self.ticks = TermTicks(name, lambda terms: edit(f"Choose the {name.lower()}", {field: format_terms(terms)}))
        self.setLayout(column(self.ticks))

    def show_choices(self, stored: DiagnosticsSpec, choices: ToolChoices) -> None:
        self.ticks.show_terms(choices.offered, choices.terms)


class EncompassingControls(Controls):
    def __init__(self, edit: Edit) -> None:
        super().__init__()

        def choose(terms: list[Term]) -> None:
            edit("Choose the rival's variables", {"encompassing": format_terms(terms)})

        self.ticks = TermTicks("Rival's variables", choose)
        self._picker = TermPicker("rival variable", lambda terms: choose([*self.ticks.ticked, *terms]))
        self.setLayout(row((self._picker, 1), (self.ticks, 1)))

    def show_choices(self, stored: DiagnosticsSpec, choices: ToolChoices) -> None:
        self._picker.show_data(choices.data)
        self.ticks.show_terms((), choices.terms)


class FitControls(Controls):
    def __init__(self, edit: Edit) -> None:
        super().__init__()
        self._lags = Count("Lags of the dVAR", 1, 12, lambda lags: edit("Change the dVAR's lags", {"dvar_lags": lags}))
        self.setLayout(row(label("Lags of the dVAR"), self._lags, STRETCH))

    def show_choices(self, stored: DiagnosticsSpec, choices: ToolChoices) -> None:
        self._lags.set_value(stored.dvar_lags)


class ForcingControls(Controls):
    def __init__(self, edit: Edit) -> None:
        super().__init__()
        self._forcing = Choice("Forcing variable", lambda name: edit("Choose the forcing variable", {"forcing": name}))
        self._forcing.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
        self._line = row(label("Forcing variable"), self._forcing)
        self.setLayout(row(self._line, STRETCH))

    def show_choices(self, stored: DiagnosticsSpec, choices: ToolChoices) -> None:
        names = dict.fromkeys([*choices.series, *filter(None, [stored.forcing])])
        self._forcing.set_options([(None, "As in the equation"), *((name, name) for name in names)])
        self._forcing.set_value(stored.forcing)


class PresentValueControls(ForcingControls):
    def __init__(self, edit: Edit) -> None:
        super().__init__(edit)
        self._discount = DecimalBox(
            "Discount", 0.001, 2, lambda value: edit("Change the discount", {"discount": value}), decimals=3, step=0.01
        )
        self._leads = Count("Leads", 1, 60, lambda leads: edit("Change the present value's leads", {"leads": leads}))
        for widget in (label("Discount"), self._discount, label("Leads"), self._leads):
            self._line.addWidget(widget)

    def show_choices(self, stored: DiagnosticsSpec, choices: ToolChoices) -> None:
        super().show_choices(stored, choices)
        self._discount.set_value(stored.discount)
        self._leads.set_value(stored.leads)


class ExogeneityControls(ForcingControls):
    def __init__(self, edit: Edit) -> None:
        super().__init__(edit)
        counts = [(None, "Automatic"), *((lags, str(lags)) for lags in range(1, 25))]
        self._lags = Choice("Lags", lambda lags: edit("Change the test's lags", {"feedback_lags": lags}), counts)
        for widget in (label("Lags"), self._lags):
            self._line.addWidget(widget)

    def show_choices(self, stored: DiagnosticsSpec, choices: ToolChoices) -> None:
        super().show_choices(stored, choices)
        self._lags.set_value(stored.feedback_lags)


def controls_for(tool: ToolName, edit: Edit) -> Controls:
    match tool:
        case "move":
            return InstrumentControls(edit, "moved_instruments", "Instruments to move")
        case "suspects":
            return InstrumentControls(edit, "suspect_instruments", "Suspect instruments")
        case "encompassing":
            return EncompassingControls(edit)
        case "fit":
            return FitControls(edit)
        case "present-value":
            return PresentValueControls(edit)
        case "koyck":
            return ForcingControls(edit)
        case "exogeneity":
            return ExogeneityControls(edit)
        case "unit-roots":
            return Controls()
