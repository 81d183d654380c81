"""The templates to start a model from."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from nkpc_engine.formulas.typeset import equation_html
from nkpc_engine.model.spec import TemplateChoice, TemplateOption
from nkpc_engine.model.templates.base import Options, Template
from nkpc_engine.model.templates.curves import HYBRID
from nkpc_engine.model.templates.parts import EXPECTATIONS, SURVEY
from nkpc_engine.model.templates.registry import SERIES_TEMPLATES, TEMPLATES
from nkpc_engine.model.templates.systems import SYSTEM_TEMPLATES
from nkpc_gui.widgets.arranging import tab_through
from nkpc_gui.widgets.forms import STRETCH, Card, button, column, label, panel, row, scrolling

_COLUMNS = 2
_WITH_SURVEY: dict[str, TemplateOption] = {EXPECTATIONS.key: "survey"}


class Gallery(QWidget):
    """`on_pick(title, template, options, typed)` starts a model, and `on_system(template)` a system."""

    def __init__(
        self,
        on_pick: Callable[[str, str, Options, bool], object],
        on_system: Callable[[str | None], object],
        on_cancel: Callable[[], object],
    ) -> None:
        super().__init__()
        self.cancel = button("Back to the current model", on_cancel)

        def card(template: Template) -> Card:
            start = partial(on_pick, template.title, template.name, {}, False)
            return Card(template.title, template.description, start, _typeset(template, template.showcase))

        cards = list(map(card, SERIES_TEMPLATES.values()))
        self._for_panels = [card(template) for template in TEMPLATES.values() if template.needs_panel]
        survey = Card(
            "Curve with survey expectations",
            "The hybrid curve with a survey's forecast in place of realised future inflation. Every template has "
            "this choice.",
            partial(on_pick, "Survey curve", HYBRID.name, _WITH_SURVEY, False),
            _typeset(HYBRID, _WITH_SURVEY),
        )
        typed = Card(
            "Your own equation",
            "Type any equation that is linear in its series. It may be nonlinear in its parameters.",
            partial(on_pick, "Model", HYBRID.name, {}, True),
            _equation_label(equation_html("y = a + b*y(+1) + k*x", ("a", "b", "k")) + " + …"),
        )
        systems = [
            Card(template.title, template.description, partial(on_system, template.name))
            for template in SYSTEM_TEMPLATES.values()
        ]
        self.joined = Card(
            "A system of your models",
            "Solve models that you have together, with any identities.",
            partial(on_system, None),
        )
        self._systems = [*systems, self.joined]
        self._for_series = [*cards[:2], *systems, *cards[2:], survey, typed, self.joined]
        self._grid = grid = QGridLayout()
        grid.setSpacing(10)
        for place, each in enumerate((*self._for_panels, *self._for_series)):
            grid.addWidget(each, *divmod(place, _COLUMNS))
        heading = row(
            label("Choose an equation or a system", "heading"), label("You pick its series next.", "muted"), STRETCH
        )
        heading.addWidget(self.cancel)
        self.setLayout(column(heading, (scrolling(panel(column(grid, STRETCH))), 1), spacing=10))

    def show_cards(self, is_panel: bool, has_model: bool) -> None:
        """A panel's own templates come first, and it has no systems."""
        shown = [card for card in self._for_series if has_model or card is not self.joined]
        if is_panel:
            shown = [*self._for_panels, *(card for card in shown if card not in self._systems)]
        for card in (*self._for_panels, *self._for_series):
            self._grid.removeWidget(card)
        for place, card in enumerate(shown):
            self._grid.addWidget(card, *divmod(place, _COLUMNS))
        for card in (*self._for_panels, *self._for_series):
            card.setVisible(card in shown)
        tab_through(self.cancel, *shown)
        self.cancel.setVisible(has_model)


def _typeset(template: Template, options: dict[str, TemplateOption]) -> QLabel:
    form = template.form(TemplateChoice(template.name, {SURVEY.key: "survey"}, options))
    return _equation_label(equation_html(form.equation, (*form.parameters, *form.derived)))


def _equation_label(html: str) -> QLabel:
    made = label(html, "equation", wrap=True, html=True)
    made.setContentsMargins(0, 6, 0, 6)
    return made
