"""The controls of a system: a template's roles and ticks, or the user's own models and identities."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QCheckBox, QGridLayout, QLineEdit, QWidget

from nkpc_engine.analysis.system_edits import with_choices, with_role
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.parser import is_name, parse
from nkpc_engine.model.spec import TemplateChoice, TemplateOption
from nkpc_engine.model.system_spec import SystemSpec
from nkpc_engine.model.templates.systems import WAGE_PRICE, SystemRole, SystemTemplate, suited_to
from nkpc_engine.model.templates.wage_price import EQUATIONS, MOST_LAGS, WITH_LAGS, has_pandemic, options_of
from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner
from nkpc_gui.panes.data.series_dialogs import RecipeDialog
from nkpc_gui.widgets.forms import (
    STRETCH,
    Count,
    button,
    check_box,
    clear_layout,
    column,
    label,
    link_button,
    row,
    tooltip,
)
from nkpc_gui.widgets.series_choice import SeriesChoice

_LEFT_OUT = ("", "Left out")
_ON_SUM = "The weights on past and expected rates sum to one, so that they pass on in full. It is tested either way."
_ON_LAGS = "It enters with all its lags, and not with the nearest alone. The table tests that they are all zero."
_ON_SMOOTH = "The lags of each other series lie on a quadratic, which leaves fewer coefficients. The table tests it."


class SystemChoices(QWidget):
    """`refuse(reason)` says why an edit was not made."""

    def __init__(self, document: Document, refuse: Callable[[str], object]) -> None:
        super().__init__()
        self._document, self._refuse, self._name = document, refuse, ""

    def show_system(self, system: SystemSpec, data: Dataset) -> None:
        raise NotImplementedError

    @property
    def _system(self) -> SystemSpec | None:
        """As it is now, which an edit or an undo may have changed since it was shown."""
        return next((system for system in self._document.analysis.system if system.name == self._name), None)


class TemplateRoles(SystemChoices):
    def __init__(
        self, document: Document, jobs: JobRunner, template: SystemTemplate, refuse: Callable[[str], object]
    ) -> None:
        super().__init__(document, refuse)
        self._jobs, self._is_wage_price = jobs, template is WAGE_PRICE
        self._data: Dataset | None = None
        self._built: tuple[SystemRole, str] | None = None
        self._boxes: dict[SystemRole, SeriesChoice] = {}
        self._ticks: dict[str, QCheckBox] = {}
        grid = QGridLayout()
        grid.setColumnStretch(1, 1)
        grid.setVerticalSpacing(4)
        for line, role in enumerate(template.roles):
            self._boxes[role] = box = SeriesChoice(
                role.label, partial(self._fill, role), hint="Choose or build a series"
            )
            box.setToolTip(tooltip(role.hint))
            grid.addWidget(label(role.label), line, 0)
            grid.addWidget(box, line, 1)
            if role.kind:
                build = button("Build…", partial(self._open_recipe, role), tip="Make the series from a recipe.")
                build.setAccessibleName(f"Build the {role.label.lower()}")
                grid.addWidget(build, line, 2)
            if self._is_wage_price and role.key in (*EQUATIONS, *WITH_LAGS):
                text, tip = ("Sum to 1", _ON_SUM) if role.key in EQUATIONS else ("Lags", _ON_LAGS)
                self._ticks[role.key] = tick = check_box(text, partial(self._tick, role.key), tip)
                tick.setAccessibleName(f"{role.label}: {text.lower()}")
                grid.addWidget(tick, line, 3)
        self._lags = Count("Lags", 1, MOST_LAGS, partial(self._set_option, "lags"))
        self._smooth = check_box("Smooth lags", partial(self._set_option, "smooth"), _ON_SMOOTH)
        self._dummies = check_box(
            "Dummies for 2020Q2 and Q3", partial(self._set_option, "pandemic_dummies"), "In the wage equation."
        )
        layout = column(grid)
        if self._is_wage_price:
            layout.addLayout(row(label("Lags"), self._lags, self._smooth, self._dummies, STRETCH, spacing=10))
        self.setLayout(layout)

    def show_system(self, system: SystemSpec, data: Dataset) -> None:
        self._name, self._data, choice = system.name, data, system.template or TemplateChoice("")
        if self._built is not None and self._built[1] in data.series:
            (role, series), self._built = self._built, None
            self._fill(role, series)
        for role, box in self._boxes.items():
            box.show_series(data, suited_to(role, data), () if role.is_needed else [_LEFT_OUT])
            box.set_value(choice.roles.get(role.key, ""))
        if not self._is_wage_price:
            return
        try:
            options = options_of(choice, data.calendar)
        except InputError as error:
            self._refuse(str(error))
            return
        for key, tick in self._ticks.items():
            tick.setEnabled(key in choice.roles)
            tick.setChecked(key in choice.roles and key not in (*options.free_sums, *options.without_lags))
        self._lags.set_value(options.lags)
        self._smooth.setChecked(options.smooth)
        self._dummies.setChecked(options.pandemic_dummies)
        self._dummies.setVisible(has_pandemic(data.calendar) and "wages" in choice.roles)

    def _change(self, description: str, changed: Callable[[TemplateChoice], TemplateChoice]) -> None:
        system, data, document = self._system, self._data, self._document
        if system is None or system.template is None or data is None:
            return
        try:
            analysis = with_choices(document.analysis, system, changed(system.template), data)
        except InputError as error:
            self.show_system(system, data)
            self._refuse(f"Nothing was changed. {error}")
            return
        models = next(each.models for each in analysis.system if each.name == system.name)
        current = document.model.name if document.model else None
        document.edit(description, analysis, select=current if current in models else models[0])

    def _fill(self, role: SystemRole, series: str | None) -> None:
        if series is not None:
            self._change(f"Change the {role.label.lower()}", lambda choice: with_role(choice, role, series or None))

    def _set_option(self, key: str, value: TemplateOption) -> None:
        self._change("Change the system", lambda choice: choice.replace(options=choice.options | {key: value}))

    def _tick(self, role: str, ticked: bool) -> None:
        system, key = self._system, "free_sums" if role in EQUATIONS else "without_lags"
        unticked = system.template.options.get(key, ()) if system and system.template else ()
        others = tuple(other for other in unticked if other != role) if isinstance(unticked, tuple) else ()
        self._set_option(key, others if ticked else (*others, role))

    def _open_recipe(self, role: SystemRole) -> None:
        def take(series: str) -> None:
            self._built = role, series  # it fills the role once the data hold it

        if self._data is not None:
            dialog = RecipeDialog(self, self._document, self._jobs, self._data, role.kind, True, role.recipes)
            dialog.made.connect(take)
            dialog.open()


class JoinedModels(SystemChoices):
    def __init__(self, document: Document, refuse: Callable[[str], object]) -> None:
        super().__init__(document, refuse)
        self._models, self._identities = column(spacing=2), column(spacing=2)
        self._typed = QLineEdit(placeholderText="such as real = r - moving_average(pi, 4)")
        self._typed.setAccessibleName("New identity")
        self._typed.returnPressed.connect(self._add_identity)
        adding = row((self._typed, 1), button("Add the identity", self._add_identity))
        self.setLayout(
            column(label("Models", "heading"), self._models, label("Identities", "heading"), self._identities, adding)
        )

    def show_system(self, system: SystemSpec, data: Dataset) -> None:
        self._name = system.name
        clear_layout(self._models)
        clear_layout(self._identities)
        for name in dict.fromkeys([*(spec.name for spec in self._document.analysis.model), *system.models]):
            tick = check_box(name, partial(self._tick, name))
            tick.setChecked(name in system.models)
            tick.setEnabled(system.models != (name,))
            self._models.addWidget(tick)
        for name, formula in system.identities.items():
            remove = link_button("Remove", partial(self._set_identity, name, None))
            remove.setAccessibleName(f"Remove the identity for {name}")
            self._identities.addLayout(row((label(f"{name} = {formula}", wrap=True), 1), remove))

    def _tick(self, model: str, ticked: bool) -> None:
        if (system := self._system) is not None:
            others = tuple(other for other in system.models if other != model)
            if models := (*others, model) if ticked else others:
                analysis = self._document.analysis.with_system(system.name, system.replace(models=models))
                self._document.edit("Change the system's models", analysis, select=models[0])

    def _add_identity(self) -> None:
        name, _, formula = (part.strip() for part in self._typed.text().partition("="))
        try:
            if not is_name(name) or not formula:
                raise InputError("Write a series, an equals sign and a formula, such as real = r - pi.")
            parse(formula)
        except InputError as error:
            self._refuse(f"Nothing was changed. {error}")
            return
        self._typed.clear()
        self._set_identity(name, formula)

    def _set_identity(self, name: str, formula: str | None) -> None:
        if (system := self._system) is not None:
            others = {other: text for other, text in system.identities.items() if other != name}
            changed = system.replace(identities=others if formula is None else others | {name: formula})
            self._document.edit("Change the identities", self._document.analysis.with_system(system.name, changed))
