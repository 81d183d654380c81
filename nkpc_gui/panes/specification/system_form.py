"""A system's choices on the left, and on the right its equations, each with its sample or its fault."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from PySide6.QtWidgets import QWidget

from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.system_edits import members, stated_ends, with_system_sample
from nkpc_engine.analysis.systems import SystemRequest
from nkpc_engine.analysis.value import unused_name
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError, WorkbenchError, listing
from nkpc_engine.formulas.typeset import equation_html
from nkpc_engine.model.design import Design
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.system_spec import SystemSpec
from nkpc_engine.model.templates.systems import SYSTEM_TEMPLATES, unit_fault
from nkpc_engine.progress import Progress
from nkpc_engine.report.column_notes import sample_text
from nkpc_engine.report.compact_equation import compact_html
from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner, Task
from nkpc_gui.panes.specification.system_choices import JoinedModels, SystemChoices, TemplateRoles
from nkpc_gui.widgets.forms import STRETCH, button, clear_layout, column, label, link_button, panel, row, scrolling
from nkpc_gui.widgets.name_dialog import ask_name
from nkpc_gui.widgets.notice import Notice
from nkpc_gui.widgets.period_box import PeriodBox

_JOINED = "Each ticked model explains its dependent variable. Any other series is a cause."


class _Check(NamedTuple):
    designs: list[tuple[ModelSpec, Design | InputError]]
    fault: str
    """Of the system as a whole."""


class SystemForm(QWidget):
    """`edit_alone(model)` asks for one of its models by itself."""

    def __init__(self, document: Document, jobs: JobRunner, edit_alone: Callable[[str], object]) -> None:
        super().__init__()
        self._document, self._jobs, self._edit_alone = document, jobs, edit_alone
        self._task, self._name = Task(jobs, "Checking the system"), ""
        self._data: Dataset | None = None
        self._title, self._about = label(role="heading"), label(role="muted", wrap=True)
        self._pages: dict[str | None, SystemChoices] = {}
        self._stack, self._equations = column(), column(spacing=8)
        self._first = PeriodBox("First period", lambda place: self._set_sample(first=place))
        self._last = PeriodBox("Last period", lambda place: self._set_sample(last=place))
        self._widest = link_button("Each as long as it can be", lambda: self._set_sample(first=None, last=None))
        self.notice = Notice()
        self._next = button("Show what it implies", lambda: document.go_to("implications"), primary=True)
        rename = link_button("Rename…", lambda: ask_name(self, "Rename the system", self._name, self._rename))
        remove = link_button("Remove the system", self._remove, "Its models stay.")
        sample = row(label("Sample"), self._first, label("to"), self._last, self._widest, STRETCH)
        left = scrolling(panel(column(self._stack, STRETCH)))
        right = column(sample, (scrolling(panel(column(self._equations, STRETCH))), 1))
        footer = row((panel(column(self.notice)), 1), self._next, spacing=12)
        body = row((left, 1), (right, 1), spacing=16)
        self.setLayout(column(row(self._title, STRETCH, rename, remove), self._about, (body, 1), footer))

    @property
    def _system(self) -> SystemSpec | None:
        return next((system for system in self._document.analysis.system if system.name == self._name), None)

    def show_system(self, name: str, data: Dataset) -> None:
        self._name, self._data = name, data
        if (system := self._system) is None:
            return
        template = SYSTEM_TEMPLATES.get(system.template.name) if system.template else None
        key = template.name if template else None
        if key not in self._pages:
            refuse = partial(self.notice.say, kind="error")
            self._pages[key] = (
                TemplateRoles(self._document, self._jobs, template, refuse)
                if template
                else JoinedModels(self._document, refuse)
            )
            self._stack.addWidget(self._pages[key])
        for other, page in self._pages.items():
            page.setVisible(other == key)
        self._title.setText(system.name)
        self._about.setText(template.description if template else _JOINED)
        self._pages[key].show_system(system, data)
        self._task.start(partial(_check, self._document.study, system), self._show_check, self._show_fault)

    def _show_check(self, check: _Check) -> None:
        system, data = self._system, self._data
        if system is None or data is None:
            return
        clear_layout(self._equations)
        for spec, design in check.designs:
            self._equations.addWidget(self._card(spec, design))
        for name, formula in system.identities.items():
            identity = label(equation_html(f"{name} = {formula}", ()), wrap=True, html=True)
            self._equations.addWidget(panel(column(label("Identity", "heading"), identity, margin=8), "card"))
        samples = [design.sample for _, design in check.designs if isinstance(design, Design)]
        first, last = stated_ends(self._document.analysis, system, data)
        self._widest.setVisible(first is not None or last is not None)
        earliest = min((rows[0] for rows in samples), default=0)
        latest = max((rows[-1] for rows in samples), default=data.calendar.length - 1)
        self._first.show_row(data.calendar, earliest if first is None else first)
        self._last.show_row(data.calendar, latest if last is None else last)
        self._next.setEnabled(not check.fault)
        roles = (
            SYSTEM_TEMPLATES[system.template.name].roles
            if system.template and system.template.name in SYSTEM_TEMPLATES
            else ()
        )
        filled = system.template.roles if system.template else {}
        vacant = [f"“{role.label}”" for role in roles if role.key in filled and not data.has(filled[role.key])]
        warnings = [fault for role in roles if (fault := unit_fault(role, filled.get(role.key, ""), data))]
        if vacant:
            self.notice.say(
                f"The system still needs a series for {listing(vacant)}. Choose one, or build it.", "warning"
            )
        elif check.fault:
            self.notice.say(check.fault, "error")
        elif warnings:
            self.notice.say(warnings[0], "warning")
        else:
            self.notice.say("Ready. Each equation has its own estimates and diagnostics: pick it on the left.", "good")

    def _card(self, spec: ModelSpec, design: Design | InputError) -> QWidget:
        edit = link_button("Edit alone", partial(self._edit_alone, spec.name), "Its terms, instruments and sample")
        edit.setAccessibleName(f"Edit {spec.name} alone")
        if isinstance(design, InputError):
            status, text = label(), label(str(design), "muted", wrap=True)
        else:
            status = label(f"{sample_text(design)}, {ESTIMATORS[spec.estimator].title}", "muted")
            text = label(compact_html(spec), wrap=True, html=True)
        return panel(column(row(label(spec.name, "heading"), status, STRETCH, edit), text, margin=8, spacing=2), "card")

    def _show_fault(self, error: WorkbenchError) -> None:
        self.notice.say(str(error), "error")

    def _set_sample(self, **changes: int | None) -> None:
        analysis, system, data = self._document.analysis, self._system, self._data
        if system is not None and data is not None:
            ends = stated_ends(analysis, system, data)._replace(**changes)
            self._document.edit("Change the system's sample", with_system_sample(analysis, system, ends, data))

    def _rename(self, wanted: str) -> None:
        analysis, system = self._document.analysis, self._system
        if system is not None:
            name = unused_name(wanted, (other.name for other in analysis.system if other is not system))
            self._document.edit("Rename the system", analysis.with_system(system.name, system.replace(name=name)))

    def _remove(self) -> None:
        kept = tuple(system for system in self._document.analysis.system if system.name != self._name)
        self._document.edit("Remove the system", self._document.analysis.replace(system=kept))


def _check(study: Study, system: SystemSpec, progress: Progress) -> _Check:
    designs: list[tuple[ModelSpec, Design | InputError]] = []
    for spec in members(study.analysis, system):
        try:
            designs.append((spec, study.design(spec, progress)))
        except InputError as error:
            designs.append((spec, error.with_traceback(None)))
    try:
        SystemRequest(study, system).require_solvable(progress)
    except WorkbenchError as error:
        return _Check(designs, str(error))
    return _Check(designs, "")
