"""Keeps the tests off the user's screen and settings, and provides the window."""

import os
import sys

import pytest
from hypothesis import settings

from nkpc_engine.threads import use_one_thread

pytest_plugins = ["missing_programs"]

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
if sys.platform == "win32":  # there the offscreen platform finds no font by itself
    os.environ.setdefault("QT_QPA_FONTDIR", os.path.join(os.environ["SYSTEMROOT"], "Fonts"))
use_one_thread()
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    """A fresh folder for settings, autosaves and logs, which processes started by the test inherit."""
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("NKPC_HOME", str(home))
    return home


@pytest.fixture(scope="session")
def themed(qapp):
    from PySide6.QtGui import QFont

    from nkpc_gui.theme import apply_theme

    if sys.platform == "win32":  # nor does it know which of them is the system's
        qapp.setFont(QFont(["Segoe UI", "Tahoma"], 9))
    apply_theme()
    yield qapp
    qapp.clipboard().clear()  # the offscreen platform would free a copied table after Python has ended, and crash


@pytest.fixture
def window(themed, qtbot):
    from gui_support import discard

    from nkpc_gui.window import MainWindow

    made = MainWindow(remember_layout=False)
    made.show()
    yield made
    discard(made)
