import re

import numpy as np
import pytest
from gui_support import click, named, settle
from PySide6.QtCore import QUrl
from PySide6.QtGui import QColor, QImage, QTextDocument
from support import HYBRID, euro_study

from nkpc_engine.analysis.examples import examples
from nkpc_gui.files import dialogs
from nkpc_gui.manual import read_pages
from nkpc_gui.panes.registry import PANES
from nkpc_gui.questions import QUESTIONS, grouped
from nkpc_gui.theme import choose_theme, colours
from nkpc_gui.widgets.mathematics import Formula, extract_formulas, typeset

PAGES = read_pages()


def test_formulas_are_found_in_prose_but_not_in_code():
    text = "A $`x_t`$, `$` and `y`.\n\n```math\na = b\n```\n\n```toml\nnote = '$`z`$'\n```\n"
    shown, formulas = extract_formulas(text)
    assert formulas == [Formula("x_t", False), Formula("a = b", True)]
    assert shown == "A ![formula](formula:0), `$` and `y`.\n\n![formula](formula:1)\n\n```toml\nnote = '$`z`$'\n```\n"


@pytest.mark.parametrize("name", PAGES)
def test_every_formula_of_the_manual_can_be_typeset(name):
    from latex2mathml.converter import convert

    text, formulas = extract_formulas(PAGES[name])
    assert "```math" not in text
    assert not re.search(r"\$`|`\$", text)
    for formula in formulas:
        assert "\\" not in convert(formula.latex), formula  # an unknown command would be printed as it stands
        assert b"<path" in typeset(formula)


@pytest.mark.parametrize("pane", PANES)
def test_each_pane_has_its_picture_in_the_manual(pane):
    assert f"](images/{pane}.png)" in PAGES[PANES[pane].help_page]


def test_the_help_window_shows_equations_in_the_colour_of_the_text(window):
    window.show_help("glossary.md")
    try:
        for theme in ("dark", "light"):
            choose_theme(theme)
            settle(window)
            page = window.manual.page
            assert "\\gamma" not in page.toPlainText()
            image = QImage(page.document().resource(QTextDocument.ResourceType.ImageResource, QUrl("formula:0")))
            image = image.convertToFormat(QImage.Format.Format_ARGB32)
            assert image.width() > 200
            assert np.frombuffer(image.constBits(), np.uint32).max() == QColor(colours().text).rgba()
    finally:
        choose_theme("system")


def test_a_link_leads_to_its_heading(window):
    window.show_help("simulation.md")
    settle(window)
    window.manual.page.anchorClicked.emit(QUrl("glossary.md#tests-and-sets"))
    settle(window)
    page = window.manual.page
    assert page.cursorForPosition(page.rect().topLeft()).block().text() == "Tests and sets"


def test_every_example_stands_under_a_question_with_a_picture():
    listed = [example for _, members in grouped(examples()) for example, _ in members]
    assert set(listed) == set(examples())
    assert [example.path.name for example in listed if QImage(example.picture).isNull()] == []
    assert {pane for question in QUESTIONS for pane in (question.pane, *question.examples.values())} <= set(PANES)


def test_an_example_opens_on_the_pane_that_answers_its_question(window, qtbot):
    settle(window)
    click(window, next(example.title for example in examples() if example.number == "58"))
    qtbot.waitUntil(lambda: window.current == "robustness", timeout=30_000)


def test_simulations_wait_behind_one_click(window):
    settle(window)
    title = next(example.title for example in examples() if example.is_simulation)
    with pytest.raises(AssertionError):
        named(window, title)
    click(window, "Simulations: when do the estimators go wrong?")
    settle(window)
    assert named(window, title)


def test_a_question_leads_to_the_first_step_that_is_still_to_do(window, monkeypatch):
    asked = []
    monkeypatch.setattr(dialogs.QFileDialog, "getOpenFileNames", lambda *arguments: asked.append(1) or ([], ""))
    analysis = euro_study(HYBRID).analysis
    for state, pane in ((None, "data"), (analysis.replace(model=()), "specification"), (analysis, "diagnostics")):
        if state is not None:
            window.document.edit("Set up", state)
        window.show_pane("start")
        settle(window)
        click(window, "Use my data: Can I trust my estimate?")
        assert (window.current, asked) == (pane, [1])
