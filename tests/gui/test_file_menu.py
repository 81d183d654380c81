"""New, Open, Save, the prompts, autosave and the fault dialog, in the real window."""

import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from answering import User, trigger
from gui_support import click, settle
from output_support import EURO_CSV, file_study
from PySide6.QtCore import QLockFile, QTimer
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication

from nkpc_engine.analysis.opening import open_study
from nkpc_engine.analysis.project.recovery import Home, write_recovery
from nkpc_engine.analysis.saving import save_study
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.toml_file import format_analysis
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.atomic import write_file
from nkpc_gui import crash
from nkpc_gui.exporting.writing import write_in_background
from nkpc_gui.files import autosave, dialogs
from nkpc_gui.files.dialogs import Answer
from nkpc_gui.launch import FinderOpener

# A window with unsaved work, which reports once its autosave is on disk and then waits to be killed.
OTHER_WINDOW = """
import sys, time
from pathlib import Path
from nkpc_gui.files import autosave
from nkpc_gui.launch import make_application
from nkpc_gui.preferences import user_folder
from nkpc_gui.smoke_test import settle
from nkpc_gui.window import MainWindow
autosave.DELAY_MS = 0
application, window = make_application(), MainWindow()
window.document.loaded.disconnect()  # no pane is needed
window.files.open(Path(sys.argv[1]))
settle(window)
window.document.edit_model("Change sample", sample="1980Q1 1998Q1")
while not list(user_folder().glob("autosave/*.nkpc")):
    settle(window)
print("autosaved", flush=True)
time.sleep(120)
"""


@pytest.fixture(autouse=True)
def quick_autosave(monkeypatch):
    monkeypatch.setattr(autosave, "DELAY_MS", 0)


@pytest.fixture
def user(monkeypatch):
    user = User(monkeypatch)
    yield user
    assert not user.answers


def retitle(window, title):
    window.document.edit("Retitle", window.document.analysis.replace(title=title))


def title_in(path):
    return open_study(path).analysis.title


def copies(home):
    return list(home.glob("autosave/*.nkpc"))


def test_save_asks_for_a_name_once_and_open_recent_brings_it_back(window, user, tmp_path):
    retitle(window, "first")
    user.will(tmp_path / "v1.2")
    trigger(window, "Save")
    settle(window)
    path = tmp_path / "v1.2.nkpc"
    assert (title_in(path), window.isWindowModified(), window.files.recent_files()) == ("first", False, [path])
    retitle(window, "second")
    trigger(window, "Save")
    retitle(window, "third")
    trigger(window, "Save")
    trigger(window, "New")
    settle(window)
    assert (title_in(path), window.document.analysis, window.document.path) == ("third", Analysis(), None)
    click(window, path.name)
    settle(window)
    assert (window.document.analysis.title, window.document.path) == ("third", path)


def test_closing_waits_for_a_save_that_succeeds(window, user, tmp_path, private_home):
    retitle(window, "work")
    for answers in ([Answer.Cancel], [Answer.Save, ""], [Answer.Save, tmp_path / "nowhere" / "a.nkpc"]):
        user.will(*answers)
        window.close()
        settle(window)
        assert (window.isVisible(), window.document.modified) == (True, True)
    assert "not saved" in window.notice.text
    assert len(copies(private_home)) == 1
    user.will(Answer.Save, tmp_path / "a.toml")
    window.close()
    settle(window)
    assert (window.isVisible(), title_in(tmp_path / "a.toml"), copies(private_home)) == (False, "work", [])


def test_a_damaged_file_leaves_the_work_open(window, user, tmp_path):
    (tmp_path / "bad.nkpc").write_bytes(b"PK nonsense")
    retitle(window, "work")
    user.will(tmp_path / "bad.nkpc", Answer.Discard)
    trigger(window, "Open…")
    settle(window)
    assert "damaged" in window.notice.text
    assert (window.document.analysis.title, window.document.modified) == ("work", True)


def test_an_edit_made_while_a_file_opens_is_not_lost(window, user, tmp_path):
    save_study(Study(Analysis(title="other")), tmp_path / "a.nkpc")
    window.files.open(tmp_path / "a.nkpc")
    retitle(window, "typed meanwhile")
    user.will(Answer.Cancel)
    settle(window)
    assert window.document.analysis.title == "typed meanwhile"


def test_save_asks_before_replacing_what_another_window_saved(window, user, tmp_path):
    save_study(Study(), path := tmp_path / "a.nkpc")
    window.files.open(path)
    settle(window)
    save_study(Study(Analysis(title="theirs")), path)
    retitle(window, "mine")
    for answer, title in ((Answer.Cancel, "theirs"), (Answer.Discard, "mine")):
        user.will(answer)
        trigger(window, "Save")
        settle(window)
        assert title_in(path) == title


@pytest.mark.parametrize("others_saved", [False, True])
def test_restored_work_remembers_which_version_of_the_file_it_began_from(
    window, user, tmp_path, private_home, others_saved
):
    save_study(Study(), path := tmp_path / "a.nkpc")
    window.files.open(path)
    settle(window)
    if others_saved:
        save_study(Study(Analysis(title="theirs")), path)
    retitle(window, "mine")
    while not copies(private_home):
        settle(window)
    shutil.copy(copies(private_home)[0], private_home / "autosave" / "crashed.nkpc")
    window.document.load(Study())
    user.will(Answer.Yes)
    window.files.offer_recovery()
    settle(window)
    if others_saved:
        user.will(Answer.Cancel)
    trigger(window, "Save")
    settle(window)
    assert title_in(path) == ("theirs" if others_saved else "mine")


def test_save_asks_before_dropping_what_an_old_project_held_besides(window, user, tmp_path):
    old = Path(__file__).parents[1] / "analysis/format-1/second-rules/project.nkpc"
    window.document.loaded.disconnect()  # no pane is needed
    window.files.open(path := shutil.copy(old, tmp_path / "a.nkpc"))
    settle(window)
    for answers in ([Answer.Cancel], [Answer.Save, tmp_path / "b.nkpc"]):
        user.will(*answers)
        trigger(window, "Save")
        settle(window)
        assert path.read_bytes() == old.read_bytes()
    assert "a.nkpc still holds the series salary" in window.notice.text
    user.will(Answer.Discard)
    window.files.save_to(path)
    settle(window)
    trigger(window, "Save")
    settle(window)
    assert path.read_bytes() == (tmp_path / "b.nkpc").read_bytes()


@pytest.mark.parametrize(
    ("answer", "folder", "is_written", "is_open"),
    [
        (Answer.Cancel, ".", True, True),
        (Answer.Yes, ".", True, False),
        (Answer.Yes, "nowhere", False, True),
        (Answer.Discard, ".", False, False),
    ],
)
def test_closing_during_an_export_asks(window, user, tmp_path, answer, folder, is_written, is_open):
    path, may_finish = tmp_path / folder / "t.csv", threading.Event()

    def export(job):
        while not may_finish.wait(0.01):
            job(0)
        write_file(path, b"table")

    write_in_background(window, path, export)
    user.will(answer)
    window.close()
    may_finish.set()
    settle(window)
    assert user.asked == ["Finish exporting t.csv before closing?"]
    assert (path.exists(), window.isVisible()) == (is_written, is_open)


def test_an_analysis_opens_without_its_data_and_says_so(window, tmp_path):
    (tmp_path / "a.toml").write_text(format_analysis(file_study("gone.csv").analysis))
    window.files.open(tmp_path / "a.toml")
    settle(window)
    assert window.document.model.name == "hybrid"
    assert "gone.csv does not exist" in window.notice.text


def test_work_is_restored_after_a_kill_but_never_taken_from_a_live_window(window, user, tmp_path, private_home):
    (data := tmp_path / "euro.csv").write_bytes(EURO_CSV)
    save_study(file_study(data), path := tmp_path / "a.toml")
    with subprocess.Popen([sys.executable, "-c", OTHER_WINDOW, path], stdout=subprocess.PIPE) as other:
        try:
            assert other.stdout.readline().strip() == b"autosaved"
            window.files.offer_recovery()
            settle(window)
            assert user.asked == []
        finally:
            other.kill()
    lost = copies(private_home)
    data.unlink()
    for answer in (Answer.Cancel, Answer.Yes):
        user.will(answer)
        window.files.offer_recovery()
        settle(window)
    document = window.document
    assert (document.model.sample, document.path, document.modified) == ("1980Q1 1998Q1", path, True)
    assert document.study.files == {str(data.resolve()): EURO_CSV}
    assert len(copies(private_home)) == 1
    assert copies(private_home) != lost
    trigger(window, "Save")
    settle(window)
    assert (open_study(path).analysis.model, copies(private_home)) == (document.analysis.model, [])


@pytest.mark.parametrize("saves", [False, True])
def test_a_failing_autosave_stays_marked_and_is_tried_until_it_works(window, private_home, qtbot, monkeypatch, saves):
    monkeypatch.setattr(autosave, "RETRY_MS", 200)
    (private_home / "autosave").write_text("a file in the folder's place")
    retitle(window, "work")
    settle(window)
    assert "Autosave is not working" in window.notice.text
    retitle(window, "more work")
    if saves:
        window.files.save_to(private_home / "a.nkpc")
    settle(window)
    mark = window.files.autosave_mark
    assert mark.isVisible()
    assert "could not be written" in mark.toolTip()
    (private_home / "autosave").unlink()
    qtbot.waitUntil(mark.isHidden, timeout=30_000)
    assert list(map(title_in, copies(private_home))) == ([] if saves else ["more work"])


@pytest.fixture
def lost(private_home):
    (private_home / "autosave").mkdir()
    write_recovery(copy := private_home / "autosave" / "lost.nkpc", Study(Analysis(title="lost")), Home(None, None))
    return copy


@pytest.mark.parametrize(
    "lock", ["", "\0" * 60, "4321\nnkpc-gui\nlaptop-2\nmachine\nboot\n", f"{os.getpid()}\n"], ids=range(4)
)
def test_work_is_offered_whatever_the_text_of_a_lock_that_nobody_holds(window, user, lost, lock):
    lost.with_suffix(".lock").write_text(lock)
    user.will(Answer.Yes)
    window.files.offer_recovery()
    settle(window)
    assert (window.document.analysis.title, lost.exists()) == ("lost", False)


def test_the_offer_names_another_computer(window, lost, monkeypatch):
    lost.with_suffix(".lock").write_text("4321\nnkpc-gui\nlaptop-2\n")
    said = []
    monkeypatch.setattr(dialogs, "ask", lambda parent, question, detail, answers: said.append(detail) or Answer.Cancel)
    window.files.offer_recovery()
    settle(window)
    assert "by the computer laptop-2" in said[0]


def test_in_a_read_only_folder_lost_work_is_offered_and_live_work_is_not(window, user, lost, monkeypatch):
    retitle(window, "live")
    settle(window)
    # Permissions would not stop an administrator, so the refusals are played here.
    monkeypatch.setattr(QLockFile, "tryLock", lambda *arguments: False)
    monkeypatch.setattr(QLockFile, "removeStaleLockFile", lambda lock: False)
    monkeypatch.setattr(os, "access", lambda path, mode: False)
    user.will(Answer.Discard)
    window.files.offer_recovery()
    settle(window)
    assert len(user.asked) == 1
    assert "lost.nkpc could not be deleted" in window.notice.text


def test_a_folder_that_cannot_be_listed_is_reported(window, lost, monkeypatch):
    def refuse(folder):
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch:
        patch.setattr(os, "listdir", refuse)
        window.files.offer_recovery()
        settle(window)
    assert "could not be looked for" in window.notice.text


def test_a_file_that_macos_sends_as_argument_and_as_event_opens_once(window, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(window, "open_paths", (opened := []).extend)
    opener = FinderOpener(window, ["main.py", "é.csv"])
    for name in ("main.py", "e\u0301.csv", "other.csv", "é.csv"):
        assert opener.eventFilter(window, QFileOpenEvent(str(tmp_path / name)))
    assert opened == [tmp_path / "other.csv", tmp_path / "é.csv"]


def test_escape_cancels_a_question(window):
    QTimer.singleShot(0, lambda: QApplication.activeModalWidget().close())
    assert dialogs.ask(window, "<b>Sure?", "", {Answer.Save: "", Answer.Cancel: ""}) == Answer.Cancel


@pytest.mark.qt_no_exception_capture
def test_an_unexpected_exception_is_shown_and_logged_and_the_work_stays(window, monkeypatch):
    for module in (sys, threading):
        monkeypatch.setattr(module, "excepthook", module.excepthook)
    reporter = crash.install(window)
    retitle(window, "work")
    QTimer.singleShot(0, lambda: {}["in a slot"])
    window.jobs.submit("Faulty", lambda job: 1 / 0)
    settle(window)
    click(reporter.dialog, "Copy details")
    for text in (QApplication.clipboard().text(), crash.log_path().read_text(encoding="utf-8")):
        assert "KeyError: 'in a slot'" in text
        assert "ZeroDivisionError" in text
    click(reporter.dialog, "Continue")
    assert (reporter.dialog.isVisible(), window.document.analysis.title) == (False, "work")
