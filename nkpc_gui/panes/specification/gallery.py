"""The templates to start a model from."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QGridLayout, QWidget

from nkpc_engine.formulas.typeset import equation_html
from nkpc_engine.model.spec import TemplateChoice
from nkpc_engine.model.templates.base import Template
from nkpc_engine.model.templates.registry import TEMPLATES
from nkpc_gui.widgets.card import Card
from nkpc_gui.widgets.forms import STRETCH, button, column, label, link_button, panel, row, scrolling

_COLUMNS = 2


class Gallery(QWidget):
    def __init__(
        self, on_pick: Callable[[str], object], on_type: Callable[[], object], on_cancel: Callable[[], object]
    ) -> None:
        super().__init__()
        self.cancel = button("Back to the current model", on_cancel)
        cards = QGridLayout()
        cards.setSpacing(10)
        for place, template in enumerate(TEMPLATES.values()):
            card = Card(template.title, template.description, partial(on_pick, template.name), _typeset(template))
            cards.addWidget(card, *divmod(place, _COLUMNS))
        heading = row(
            label("Choose an equation", "heading"),
            label("You pick its series next. Any of them can use survey expectations.", "muted"),
            STRETCH,
            self.cancel,
            spacing=10,
        )
        typed = row(link_button("Type my own equation", on_type), STRETCH)
        self.setLayout(column(heading, (scrolling(panel(column(cards, typed, STRETCH))), 1), spacing=10))


def _typeset(template: Template) -> QWidget:
    form = template.form(TemplateChoice(template.name, options=template.showcase))
    return label(equation_html(form.equation, (*form.parameters, *form.derived)), "equation", wrap=True, html=True)
