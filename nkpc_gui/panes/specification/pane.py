"""The Specification pane: the gallery, or the current model's equation, instruments and sample."""

from contextlib import suppress
from functools import partial

from PySide6.QtWidgets import QStackedLayout, QTabWidget, QWidget

from nkpc_engine.analysis.curve import with_best_threshold
from nkpc_engine.analysis.system_edits import with_new_system
from nkpc_engine.analysis.value import unused_name
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.origins import sources_of
from nkpc_engine.errors import InputError, WorkbenchError, listing
from nkpc_engine.model.bend import find_bend
from nkpc_engine.model.compiling import compile_equations
from nkpc_engine.model.design import Design
from nkpc_engine.model.editing import series_used
from nkpc_engine.model.leaving_out import without_idle_exclusions
from nkpc_engine.model.panel.checks import dominant_unit
from nkpc_engine.model.panel.rows import Panel
from nkpc_engine.model.simultaneity import with_lagged_form
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.system_spec import SystemSpec
from nkpc_engine.model.templates.base import Options, Role
from nkpc_engine.model.templates.building import build_model, choose
from nkpc_engine.model.templates.parts import ANNUALISE, INFLATION
from nkpc_engine.model.templates.registry import TEMPLATES
from nkpc_engine.model.templates.units import needed_conversion, survey_mismatch
from nkpc_engine.model.terms import Term
from nkpc_gui.document import Document, Errand
from nkpc_gui.jobs import JobRunner, Task
from nkpc_gui.panes.base import Pane
from nkpc_gui.panes.data.series_dialogs import RecipeDialog
from nkpc_gui.panes.specification.checking import ModelCheck, check_model
from nkpc_gui.panes.specification.editor import Editor, Shown
from nkpc_gui.panes.specification.gallery import Gallery
from nkpc_gui.panes.specification.instruments import InstrumentPanel
from nkpc_gui.panes.specification.parameters import ParameterPanel
from nkpc_gui.panes.specification.pooling import PoolingPanel
from nkpc_gui.panes.specification.sample import SamplePicker
from nkpc_gui.panes.specification.system_form import SystemForm
from nkpc_gui.panes.specification.template_form import RECIPE_KINDS, TemplateForm
from nkpc_gui.panes.specification.typed_equation import TypedEquation
from nkpc_gui.widgets.filling import cure_by_filling
from nkpc_gui.widgets.forms import button, check_box, column, link_button, panel, row, scrolling, tooltip
from nkpc_gui.widgets.notice import Action, Notice, Placeholder

_MOST_WARNINGS = 2


class SpecificationPane(Pane):
    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__(document, jobs)
        self._task, self._search = Task(jobs, "Checking the model"), Task(jobs, "Searching for a threshold")
        self._data: Dataset | None = None
        self._shown: Shown | None = None
        self._leaving: str | None = None
        """The model that was current when the gallery was asked for."""
        self._subject: object = None
        self._wants_text = self._has_built = False
        self._built: tuple[Role | None, str] | None = None
        self._editor = editor = Editor(document, self._refuse)
        self.placeholder = Placeholder()
        self.gallery = Gallery(self._start, self._start_system, self._close_gallery)
        self.system = SystemForm(document, jobs, self._edit_alone)
        self._alone = False
        """Whether a model of a system is shown by itself."""
        self._to_system = link_button("Back to the system", lambda: self._edit_alone(None))
        self.typed = TypedEquation(editor)
        self.form = TemplateForm(editor, self._open_recipe, self._search_threshold)
        self.parameters = ParameterPanel(editor)
        self.pooling = PoolingPanel(editor)
        self._type = check_box("Type the equation", self._toggle_text)
        self.instruments = InstrumentPanel(editor)
        self.sample = SamplePicker(editor)
        self.vacancy, self.notice = Placeholder(), Notice()
        self._next = button("Estimate", lambda: document.go_to("estimation"), primary=True)
        self._workspace = self._arrange()
        self._pages = QStackedLayout()
        for page in (self.placeholder, self.gallery, self._workspace, self.system):
            self._pages.addWidget(page)
        self.setLayout(column(self._pages, margin=10))
        document.loaded.connect(self._close_gallery)

    def _arrange(self) -> QWidget:
        self.tabs = QTabWidget()
        self.tabs.setAccessibleName("Parts of the equation")
        self.tabs.addTab(scrolling(self.form), "Equation")
        self.tabs.addTab(scrolling(self.parameters), "Parameters")
        self.tabs.addTab(self.pooling, "Panel")
        self.tabs.setCornerWidget(self._type)
        right = column((self.instruments, 1), (self.sample, 1), (self.vacancy, 1), spacing=10)
        body = row((self.tabs, 10), (right, 11), spacing=16)
        footer = row((panel(column(self.notice)), 1), self._to_system, self._next, spacing=12)
        return panel(column(self.typed, (body, 1), footer, spacing=8))

    def new_model(self) -> None:
        """Show the gallery."""
        self._leaving = self.document.model.name if self.document.model else None
        self.refresh()

    def show_units(self) -> None:
        self.tabs.setCurrentWidget(self.pooling)

    def refresh(self) -> None:
        study, spec = self.document.study, self.document.model
        if spec is None or spec.name != self._leaving:
            self._leaving = None
        if not study.analysis.data and study.given is None:
            self._task.drop()
            action = Action("Import data…", lambda: self.document.ask_for(Errand.IMPORT_DATA))
            self._say_instead("A model needs data. Import a file first, then choose an equation here.", action)
            return
        if self._pages.currentWidget() is self.placeholder:
            self.placeholder.say("Reading the data…")
        if (subject := (study.data_key, spec and spec.name)) != self._subject:
            # Until they are redrawn, the controls show another model or other data.
            self._subject = subject
            self._workspace.setEnabled(False)
        self._task.start(
            partial(check_model, study, spec), partial(self._draw, spec), self._show_failure, self._show_cancelled
        )

    def _draw(self, spec: ModelSpec | None, checked: tuple[Dataset, ModelCheck | None]) -> None:
        self._data, check = checked
        from_gallery = self._pages.currentWidget() is self.gallery
        if spec is None or check is None or self._leaving:
            self.gallery.show_cards(bool(self._data.units), spec is not None)
            self._pages.setCurrentWidget(self.gallery)
            return
        systems = self.document.analysis.systems_of(spec.name)
        self._to_system.setVisible(bool(systems))
        if systems and not self._alone:
            self._pages.setCurrentWidget(self.system)
            self.system.show_system(systems[-1].name, self._data)
            return
        self._shown = shown = Shown(spec, self._data, check.choice, tuple(self.document.analysis.series))
        self._workspace.setEnabled(True)
        self._pages.setCurrentWidget(self._workspace)
        self._show_parts(shown)
        self.tabs.setTabVisible(self.tabs.indexOf(self.pooling), bool(self._data.units))
        if self._data.units:
            self.pooling.show_model(shown, check.design)
        of_unit = shown._replace(data=check.design.data) if check.design and spec.unit else shown
        self.sample.show_model(of_unit, check.possible, check.design)
        self._show_verdict(shown, check)
        if self._built:
            (role, series), self._built = self._built, None
            self._use_built(role, series)
            if self.document.model != spec:
                return
        if from_gallery or self._has_built:  # the card or the dialog that had the focus is gone
            self._has_built = False
            self._next_control(from_gallery).setFocus()

    def _next_control(self, is_new: bool) -> QWidget:
        if is_new and self._wants_text:
            return self.typed.text
        if self.vacancy.isVisible():
            return self.vacancy.button
        return self.tabs if is_new or not self._next.isEnabled() else self._next

    def _show_parts(self, shown: Shown) -> None:
        for part in (self.typed, self.form, self.parameters, self.instruments):
            part.show_model(shown)
        self._type.setEnabled(shown.choice is not None)
        self._type.setChecked(self._wants_text or shown.choice is None)
        self.typed.setVisible(self._type.isChecked())

    def _show_verdict(self, shown: Shown, check: ModelCheck) -> None:
        self._next.setEnabled(check.fault is None)
        self.notice.setToolTip(tooltip("\n".join(check.warnings[_MOST_WARNINGS:])))
        vacant = _vacant_roles(shown) if check.fault else []
        self.vacancy.setVisible(bool(vacant))
        for part in (self.instruments, self.sample):
            part.setVisible(not vacant)
        if vacant:
            kind, roles = RECIPE_KINDS[vacant[0].kinds[0]], listing(f"“{role.label}”" for role in vacant)
            what = vacant[0].label if kind == "Transformation" else kind
            self.notice.clear()
            self.vacancy.say(
                f"The equation still needs a series for {roles}. Choose one on the left, or build one from "
                f"your data with a recipe.\n\n{vacant[0].label}: {vacant[0].hint[0].lower()}{vacant[0].hint[1:]}",
                Action(f"Build {what.lower()}…", partial(self._open_recipe, vacant[0], kind)),
            )
        elif check.fault:
            cure = cure_by_filling(self.document, check.fault) or self._cure(shown, check.possible)
            self.notice.say(str(check.fault), "error", cure or self._lagging(shown))
        elif check.warnings:
            more = len(check.warnings) - _MOST_WARNINGS
            tail = [f"Point here to see {more} more."] if more > 0 else []
            cure = self._lagging(shown) or self._converting(shown) or self._unticking(check.design)
            self.notice.say(" ".join([*check.warnings[:_MOST_WARNINGS], *tail]), "warning", cure)
        elif check.design and check.design.panel:
            self.notice.say(f"Ready to estimate, on {_panel_size(check.design.panel)}.", "good")
        elif check.design:
            size, span = check.design.sample_size, len(self.sample.rows)
            left_out = f", with {span - size} left out" if size < span else ""
            sources = sources_of(filter(None, map(shown.data.find, series_used(shown.spec))), shown.data)
            mixed = f" It mixes {listing(sources)}." if len(sources) > 1 else ""
            tested = " The Curve tab then tests equal slopes." if find_bend(check.design.equation.terms) else ""
            self.notice.say(f"Ready to estimate, on {size} observations{left_out}.{tested}{mixed}", "good")

    def _cure(self, shown: Shown, possible: range | None) -> Action | None:
        """For too few instruments, an exclusion outside the sample, and a sample that the data cannot fill."""
        if self.instruments.are_too_few:
            return Action("Use the usual instruments", self.instruments.reset)
        pruned = partial(without_idle_exclusions, data=shown.data)
        if pruned(shown.spec).exclude.periods != shown.spec.exclude.periods:
            return Action("Remove that period", partial(self._editor.apply, "Remove an excluded period", pruned))
        rows = self.sample.rows
        inside = range(max(rows.start, possible.start), min(rows.stop, possible.stop)) if possible else None
        if not inside or inside == rows:
            return None
        return Action("Trim the sample", partial(self.sample.trim, inside))

    def _lagging(self, shown: Shown) -> Action | None:
        """The cure for a regressor or an instrument that holds the current dependent variable."""

        def lagged(spec: ModelSpec) -> ModelSpec:
            return with_lagged_form(spec, compile_equations(spec, shown.data)[0], shown.data)

        with suppress(InputError):
            if lagged(shown.spec) != shown.spec:
                return Action("Use the lagged form", partial(self._editor.apply, "Use the lagged form", lagged))
        return None

    def _converting(self, shown: Shown) -> Action | None:
        """The cure for inflation in the wrong units."""
        option = TEMPLATES[shown.choice.name].conversion if shown.choice else None
        if shown.choice and option and (needed := needed_conversion(shown.choice, shown.data)):
            return Action("Match the units", partial(self.form.set_option, option, needed))
        if shown.choice and INFLATION.key in shown.choice.roles and survey_mismatch(shown.choice, shown.data):
            return Action("Build inflation…", partial(self._open_recipe, INFLATION, "Inflation"))
        return None

    def _unticking(self, design: Design | None) -> Action | None:
        """The cure for a unit that sways a panel's estimate."""
        if design and design.panel and (dominant := dominant_unit(design.panel, design.w[:, 0])):
            return Action(f"Leave {dominant[0]} out", partial(self.pooling.leave_out, dominant[0]))
        return None

    def _search_threshold(self) -> None:
        study, spec = self.document.study, self.document.model

        def apply(bent: ModelSpec) -> None:
            if self.document.study is study and self.document.model is spec:
                self.document.replace_model("Search for the threshold", bent)
                self.document.tell(
                    "This threshold fits best. Under Estimation, Curve tests it, allowing for the search."
                )

        if spec is not None:
            self._search.start(partial(with_best_threshold, study, spec), apply, lambda error: self._refuse(str(error)))

    def _refuse(self, reason: str) -> None:
        if self._shown is not None:
            self._show_parts(self._shown)
        self.notice.say(f"Nothing was changed. {reason}", "error", Action("OK", self.refresh))

    def _show_failure(self, error: WorkbenchError) -> None:
        self._say_instead(str(error), Action("Go to Data", lambda: self.document.go_to("data")))

    def _show_cancelled(self) -> None:
        self._say_instead("Checking the model was cancelled.", Action("Try again", self.refresh))

    def _say_instead(self, text: str, action: Action) -> None:
        self.placeholder.say(text, action)
        self._pages.setCurrentWidget(self.placeholder)

    def _start(self, title: str, template: str, options: Options, typed: bool = False) -> None:
        if self._data is None:
            return
        self._wants_text = typed
        try:
            spec = build_model(title, choose(template, self._data, {}, options), self._data)
        except InputError as error:
            self.document.tell(str(error), "error")
            return
        self.document.add_model(spec)
        self.tabs.setCurrentIndex(0)

    def _start_system(self, template: str | None) -> None:
        """Without a template, it starts from the current model."""
        analysis, model = self.document.analysis, self.document.model
        if template is not None and self._data is not None:
            try:
                analysis = with_new_system(analysis, template, self._data)
            except InputError as error:
                self.document.tell(str(error), "error")
                return
        elif model is not None:
            name = unused_name("System", (system.name for system in analysis.system))
            analysis = analysis.with_system(name, SystemSpec(name, (model.name,)))
        else:
            return
        self._leaving, self._alone = None, False
        self.document.edit("Add a system", analysis, select=analysis.system[-1].models[0])

    def _edit_alone(self, model: str | None) -> None:
        """None goes back to the system."""
        self._alone = model is not None
        if model is not None:
            self.document.select(model)
        self.refresh()

    def _close_gallery(self) -> None:
        self._leaving, self._alone = None, False
        if self.isVisible():
            self.refresh()

    def _toggle_text(self, ticked: bool) -> None:
        self._wants_text = ticked
        self.typed.setVisible(ticked)
        if ticked:
            self.typed.text.setFocus()

    def _open_recipe(self, role: Role | None, kind: str) -> None:
        if self._shown is not None and (choice := self._shown.choice) is not None:
            conversion = TEMPLATES[choice.name].conversion
            annualised = conversion is ANNUALISE if conversion and kind == "Inflation" else None
            if kind == "Inflation" and (ratio := survey_mismatch(choice, self._shown.data)):
                annualised = ratio > 1
            dialog = RecipeDialog(
                self, self.document, self.jobs, self._shown.data, kind, annualised, beside=choice.roles.values()
            )
            dialog.made.connect(partial(self._take_built, role))
            dialog.open()

    def _take_built(self, role: Role | None, series: str) -> None:
        """Once the data hold the series: its units, its range and whether it is a dummy all matter."""
        self._has_built = True
        self._built = role, series
        self.refresh()

    def _use_built(self, role: Role | None, series: str) -> None:
        if role:
            self.form.fill(role, series)
        else:
            self.form.add_extras([Term(series)])


def _panel_size(rows: Panel) -> str:
    effects = f", with {listing(rows.spec.effects)} effects" if rows.spec.effects else ""
    return f"{rows.nobs:,} observations of {len(rows.places)} units{effects}"


def _vacant_roles(shown: Shown) -> list[Role]:
    if shown.choice is None:
        return []
    known = {name.casefold() for name in (*shown.data.series, *shown.data.faults)}
    roles = TEMPLATES[shown.choice.name].active_roles(shown.choice.options)
    return [role for role in roles if shown.choice.roles[role.key].casefold() not in known]
