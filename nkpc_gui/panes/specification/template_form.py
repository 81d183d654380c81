"""A template's roles, options and extra regressors."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QFormLayout, QMenu, QWidget

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError
from nkpc_engine.model.editing import with_setting
from nkpc_engine.model.spec import ModelSpec, TemplateChoice, TemplateOption
from nkpc_engine.model.templates import base
from nkpc_engine.model.templates.building import reapply, rechoose, with_extras, with_role
from nkpc_engine.model.templates.guessing import suitable_series
from nkpc_engine.model.templates.recognition import choice_of
from nkpc_engine.model.templates.registry import SERIES_TEMPLATES, TEMPLATES
from nkpc_engine.model.terms import Term
from nkpc_gui.panes.specification.editor import Editor, Shown
from nkpc_gui.panes.specification.term_list import TermList
from nkpc_gui.widgets.arranging import shrinkable, tab_through
from nkpc_gui.widgets.forms import STRETCH, Choice, Count, button, column, label, panel, row, tooltip
from nkpc_gui.widgets.numbers import DecimalBox
from nkpc_gui.widgets.period_box import PeriodBox
from nkpc_gui.widgets.series_choice import SeriesChoice
from nkpc_gui.widgets.symbols import SymbolTick
from nkpc_gui.widgets.term_picker import TermPicker

RECIPE_KINDS: dict[base.SeriesKind, str] = {
    "inflation": "Inflation",
    "inflation-gap": "Inflation gap",
    "cost": "Labour share",
    "gap": "Output gap",
    "labour": "Labour market",
    "rate": "Interest rate",
    "survey": "Survey expectations",
    "unemployment": "Transformation",
    "relative-price": "Transformation",
    "demand": "Transformation",
}
_EXTRA_KINDS = ("Supply shock", "Dummy or trend", "Growth rate")
_SEARCH = "Find the threshold that fits best. The test of equal slopes then allows for the search."
NewChoice = Callable[[TemplateChoice, ModelSpec], TemplateChoice]
OpenRecipe = Callable[[base.Role | None, str], object]
_Control = QCheckBox | Choice | Count | DecimalBox | PeriodBox


class TemplateForm(QWidget):
    """`open_recipe(role, kind)` asks for a new series for a role or, given None, for an extra regressor."""

    def __init__(self, editor: Editor, open_recipe: OpenRecipe, search_threshold: Callable[[], object]) -> None:
        super().__init__()
        self.editor, self.open_recipe, self.search_threshold = editor, open_recipe, search_threshold
        self.data: Dataset | None = None
        self._shown: str | None = None
        self._template = Choice("Template", self._switch)
        self._template.setPlaceholderText("Typed equation")
        self._about = label(role="muted", wrap=True)
        self._pages: dict[str, _Page] = {}
        self._stack = column()
        layout = column(self._template, self._about, self._stack, STRETCH)
        layout.setContentsMargins(0, 8, 4, 0)
        self.setLayout(layout)

    def show_model(self, shown: Shown) -> None:
        self.data, choice = shown.data, shown.choice
        self._shown = choice.name if choice else None
        offered = TEMPLATES if shown.data.units or self._shown not in (None, *SERIES_TEMPLATES) else SERIES_TEMPLATES
        self._template.set_options((name, template.title) for name, template in offered.items())
        self._template.set_value(self._shown)
        self._about.setText(
            TEMPLATES[choice.name].description
            if choice
            else "This equation matches no template, so you edit it as text above. Choosing a template here replaces "
            "it, and keeps the sample, the instruments and the estimator."
        )
        if choice and choice.name not in self._pages:
            self._pages[choice.name] = page = _Page(self, TEMPLATES[choice.name])
            self._stack.addWidget(page)
            page.follow_in_tab_order(self._template)
        for name, page in self._pages.items():
            page.setVisible(choice is not None and name == choice.name)
        if choice:
            self._pages[choice.name].show_model(shown.spec, shown.data, choice)

    def change(self, description: str, new_choice: NewChoice) -> None:
        """A change within the template on show, which an undo may just have replaced."""

        def if_still_shown(choice: TemplateChoice | None, spec: ModelSpec) -> TemplateChoice:
            if choice is None or choice.name != self._shown:
                raise InputError("The model's template has just changed, so this was not applied. Choose again.")
            return new_choice(choice, spec)

        self._rewrite(description, if_still_shown)

    def _rewrite(
        self, description: str, new_choice: Callable[[TemplateChoice | None, ModelSpec], TemplateChoice]
    ) -> None:
        """Rewrite the model for new choices. Any role that they bring in is guessed."""
        known = self.data
        if known is None:
            return

        def rewritten(spec: ModelSpec) -> ModelSpec:
            return reapply(spec, rechoose(spec, new_choice(choice_of(spec, known), spec), known), known)

        self.editor.apply(description, rewritten)

    def fill(self, role: base.Role, series: str) -> None:
        self.change(f"Change the {role.label.lower()}", lambda choice, _: with_role(choice, role.key, series))

    def set_option(self, option: base.Option, value: TemplateOption) -> None:
        self.change(
            f"Change “{option.label}”", lambda choice, _: choice.replace(options=choice.options | {option.key: value})
        )

    def add_extras(self, terms: list[Term]) -> None:
        def added(choice: TemplateChoice, spec: ModelSpec) -> TemplateChoice:
            present = base.Form.of(spec).compiled(self.data).terms
            new = [term for term in terms if term not in present]
            if not new:
                raise InputError(f"{terms[0]} is in the equation already.")
            return with_extras(choice, [*(extra.term for extra in base.extras_of(choice)), *new], spec)

        self.change("Add a regressor", added)

    def _switch(self, name: str) -> None:
        self._rewrite("Change the template", lambda choice, _: (choice or TemplateChoice(name)).replace(name=name))


class _Page(QWidget):
    """The controls of one template."""

    def __init__(self, form: TemplateForm, template: base.Template) -> None:
        super().__init__()
        self._form, self._template = form, template
        self._rows = QFormLayout(self)
        self._rows.setContentsMargins(0, 2, 0, 0)
        self._rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self._roles = {role: self._add_role(role) for role in template.roles}
        self._options = [(option, *self._add_option(option)) for option in template.options]
        self._held = {held: self._add_held(held) for held in template.held}
        self._picker = TermPicker("regressor", form.add_extras)
        self._picker.setToolTip(
            tooltip("Import prices, an oil price, another lag or a dummy, with its own coefficient.")
        )
        self._extras = TermList("Extra regressors", self._remove_extras)
        self._rows.addRow(label("Extra regressors"), row((self._picker, 1), self._builder(None, _EXTRA_KINDS)))
        self._rows.addRow(label(), self._extras)

    def follow_in_tab_order(self, previous: QWidget) -> None:
        """A page is made when it is first needed, which would put it last."""
        controls = [
            control
            for control in self.findChildren(QWidget)
            if control.focusPolicy().value & Qt.FocusPolicy.TabFocus.value
            and control.focusProxy() is None
            and control.window() is self.window()
        ]
        tab_through(previous, *controls)

    def show_model(self, spec: ModelSpec, data: Dataset, choice: TemplateChoice) -> None:
        settings = self._template.settings(choice.options)
        for role, (line, box) in self._roles.items():
            self._rows.setRowVisible(line, role.key in choice.roles)
            if role.key in choice.roles:
                name = choice.roles[role.key]
                box.show_series(data, suitable_series(role, data))
                box.set_value(name if name in data.series else _spelling(name, data))
        for option, line, control in self._options:
            self._rows.setRowVisible(line, option.applies(settings))
            if isinstance(control, QCheckBox):
                control.setChecked(bool(settings[option.key]))
            elif isinstance(control, Choice):
                control.set_value(settings[option.key])
            elif isinstance(option, base.Count):
                control.set_value(base.count_of(settings, option))
            elif isinstance(control, DecimalBox):
                control.set_value(float(str(settings[option.key])))
            elif isinstance(control, PeriodBox):
                with suppress(InputError):
                    control.show_row(data.calendar, data.calendar.row(str(settings[option.key])))
        for held, (line, tick, number) in self._held.items():
            self._rows.setRowVisible(line, held.parameter in spec.parameters)
            tick.setChecked(held.parameter in spec.fixed)
            number.setEnabled(held.parameter in spec.fixed)
            number.set_value(spec.fixed.get(held.parameter, held.usual))
        self._picker.show_data(data)
        extras = [str(extra.term) for extra in base.extras_of(choice)]
        self._extras.show_terms(extras)
        self._rows.setRowVisible(self._extras, bool(extras))

    def _add_role(self, role: base.Role) -> tuple[QWidget, SeriesChoice]:
        box = SeriesChoice(role.label, partial(self._pick, role), hint="Choose, search or build a series")
        box.setToolTip(tooltip(role.hint))
        line = panel(row((box, 1), self._builder(role, [RECIPE_KINDS[kind] for kind in role.kinds])))
        self._rows.addRow(label(role.label), line)
        return line, box

    def _builder(self, role: base.Role | None, kinds: Sequence[str]) -> QWidget:
        build = button("Build…", partial(self._form.open_recipe, role, kinds[0]), tip="Make the series from a recipe.")
        build.setAccessibleName(f"Build the {role.label.lower()}" if role else "Build an extra regressor")
        if len(kinds) > 1:
            menu = QMenu(build)
            for kind in kinds:
                menu.addAction(f"{kind}…", partial(self._form.open_recipe, role, kind))
            build.setMenu(menu)
        return build

    def _pick(self, role: base.Role, series: str | None) -> None:
        if series:
            self._form.fill(role, series)

    def _add_option(self, option: base.Option) -> tuple[QWidget, _Control]:
        set_option = partial(self._form.set_option, option)

        def set_date(place: int) -> None:
            if self._form.data is not None:
                set_option(self._form.data.calendar.in_formula(place))

        control: _Control
        beside: list[QWidget] = []
        if isinstance(option, base.Flag):
            control = SymbolTick(option.label, set_option)
        elif isinstance(option, base.Pick):
            control = shrinkable(Choice(option.label, set_option, option.choices.items()))
        elif isinstance(option, base.Level):
            control = DecimalBox(option.label, -1e9, 1e9, set_option, decimals=6, step=0.1)
            beside = [button("Search", self._form.search_threshold, tip=_SEARCH)]
        elif isinstance(option, base.Date):
            control = PeriodBox(option.label, set_date)
        else:
            control = Count(option.label, option.low, option.high, set_option)
        control.setToolTip(tooltip(option.hint))
        line = control if isinstance(control, QCheckBox | Choice) else panel(row(control, *beside, STRETCH))
        self._rows.addRow(label("" if isinstance(option, base.Flag) else option.label), line)
        return line, control

    def _add_held(self, held: base.Held) -> tuple[QWidget, QCheckBox, DecimalBox]:
        def fix(value: float | None) -> None:
            change = partial(with_setting, name=held.parameter, setting="fixed", value=value)
            self._form.editor.apply(f"{'Free' if value is None else 'Fix'} {held.parameter}", change)

        number = DecimalBox(f"Fixed value of {held.parameter}", -100, 100, fix, decimals=4, step=0.01)
        tick = SymbolTick(held.label, lambda ticked: fix(number.value() if ticked else None))
        line = panel(row(tick, number, STRETCH))
        self._rows.addRow(label(), line)
        return line, tick, number

    def _remove_extras(self, texts: list[str]) -> None:
        def removed(choice: TemplateChoice, spec: ModelSpec) -> TemplateChoice:
            terms = [extra.term for extra in base.extras_of(choice)]
            return with_extras(choice, [term for term in terms if str(term) not in texts], spec)

        self._form.change("Remove a regressor", removed)


def _spelling(name: str, data: Dataset) -> str | None:
    try:
        return data.find(name)
    except InputError:
        return None
