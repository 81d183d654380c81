"""The ticked estimators, and why the others may not apply."""

from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtWidgets import QGridLayout

from nkpc_engine.model.estimators import ESTIMATORS, USUAL_ESTIMATORS, EstimatorName
from nkpc_engine.model.spec import ModelSpec
from nkpc_gui.document import Document
from nkpc_gui.panes.estimation.section import Section, form
from nkpc_gui.widgets.forms import STRETCH, Choice, check_box, column, label, link_button, row, tooltip

_USUAL_ON_PANELS = ("ols", "2sls", "gmm", "mean-group")


class EstimatorSection(Section):
    def __init__(self, document: Document, edit_system: Callable[[], None]) -> None:
        super().__init__(document, "Estimators", unfolded=True)
        self._edit_system = edit_system
        self._obstacles: Mapping[EstimatorName, str] = {}
        self._wants_more = False
        names = dict.fromkeys((*USUAL_ESTIMATORS, *ESTIMATORS))
        self._ticks = {name: check_box(ESTIMATORS[name].title, partial(self._tick, name)) for name in names}
        self._main = Choice("Main estimator", self._make_main)
        self._main.setToolTip(tooltip("It comes first in the table, and the other panes use it."))
        self._reasons = label(role="muted", wrap=True)
        self._more = link_button("More estimators", self._toggle_more)
        self._grid = QGridLayout()
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(2)
        self._laid_out: tuple[list[EstimatorName], ...] = ()
        self.fill(column(self._grid, row(self._more, STRETCH), form(("Main", self._main)), self._reasons, spacing=4))
        self._lay_out(list(USUAL_ESTIMATORS))

    def _lay_out(self, *groups: list[EstimatorName]) -> None:
        """Each group in two columns, one group under the other. The other estimators are hidden."""
        if groups == self._laid_out:
            return
        self._laid_out, top = groups, 0
        for tick in self._ticks.values():
            self._grid.addWidget(tick, 0, 0)
            tick.hide()
        for names in groups:
            rows = (len(names) + 1) // 2
            for index, name in enumerate(names):
                self._grid.addWidget(self._ticks[name], top + index % rows, index // rows)
                self._grid.setColumnStretch(index // rows, 1)
                self._ticks[name].show()
            top += rows

    def _toggle_more(self) -> None:
        self._wants_more = not self._wants_more
        if self.document.model:
            self.show_model(self.document.model)

    def show_obstacles(self, obstacles: Mapping[EstimatorName, str]) -> None:
        # A fault that stops them all lies in the model, and the table says so.
        self._obstacles = obstacles if len(obstacles) < len(ESTIMATORS) else {}
        if self.document.model:
            self.show_model(self.document.model)

    def show_model(self, spec: ModelSpec) -> None:
        blocked: dict[str, list[str]] = {}
        fitting = [
            name
            for name, estimator in ESTIMATORS.items()
            if name in spec.estimators or (estimator.on_panels if spec.panel else estimator.on_series)
        ]
        usual = [name for name in fitting if name in (_USUAL_ON_PANELS if spec.panel else USUAL_ESTIMATORS)]
        needs_more = not set(spec.estimators) <= set(usual)
        others = [name for name in fitting if name not in usual] if needs_more or self._wants_more else []
        self._lay_out(usual, others)
        self._more.setText("Fewer estimators" if self._wants_more else "More estimators")
        self._more.setVisible(not needs_more)
        for name, tick in self._ticks.items():
            reason = (
                ""
                if ESTIMATORS[name].inputs.other_equations and not spec.other_equations
                else self._obstacles.get(name, "")
            )
            tick.setChecked(name in spec.estimators)
            tick.setEnabled(tick.isChecked() or (name in fitting and not reason))
            tick.setToolTip(tooltip(reason or ESTIMATORS[name].summary))
            is_shown = name in usual or name in others
            if (
                is_shown and not tick.isEnabled() and reason != self._obstacles.get(spec.estimator)
            ):  # the table gives that one
                blocked.setdefault(reason, []).append(ESTIMATORS[name].title)
        self._reasons.setText("\n".join(f"{', '.join(titles)}: {reason}" for reason, titles in blocked.items()))
        self._reasons.setVisible(bool(blocked))
        self._main.set_options((name, ESTIMATORS[name].title) for name, tick in self._ticks.items() if tick.isEnabled())
        self._main.set_value(spec.estimator)

    def _tick(self, name: EstimatorName, ticked: bool) -> None:
        if (spec := self.document.model) is None:
            return
        chosen = [*spec.estimators, name] if ticked else [other for other in spec.estimators if other != name]
        if not chosen:
            self.document.tell("A model needs one estimator. Tick another first, or change the main one.")
        elif not (ticked and self._asks_for_equations(name, spec)):
            verb = "Add" if ticked else "Remove"
            self.document.edit_model(f"{verb} {ESTIMATORS[name].title}", estimator=chosen[0], also=tuple(chosen[1:]))
            return
        self.show_model(spec)

    def _make_main(self, name: EstimatorName) -> None:
        """Among ticked estimators it changes the order. Another one takes the main one's place."""
        if (spec := self.document.model) is None:
            return
        if self._asks_for_equations(name, spec):
            self.show_model(spec)
            return
        others = spec.estimators if name in spec.estimators else spec.estimators[1:]
        also = tuple(other for other in others if other != name)
        self.document.edit_model("Change the main estimator", estimator=name, also=also)

    def _asks_for_equations(self, name: EstimatorName, spec: ModelSpec) -> bool:
        if lacking := ESTIMATORS[name].inputs.other_equations and not spec.other_equations:
            self._edit_system()
        return lacking
