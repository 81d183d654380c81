"""The questions that opening, saving and exporting ask, and the places that they remember."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from PySide6.QtCore import QStandardPaths, Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from nkpc_engine.analysis.project.data_files import portable_name
from nkpc_engine.version import NAME
from nkpc_gui.preferences import settings

Answer = QMessageBox.StandardButton

_RECENT = "recent_files"
_MOST_RECENT = 10


def ask(parent: QWidget, question: str, detail: str, answers: Mapping[Answer, str]) -> Answer:
    """The first answer is the default, and Escape gives Cancel. An empty caption keeps the usual one."""
    box = QMessageBox(QMessageBox.Icon.Question, NAME, "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(f"{question}\n\n{detail}")  # informative text would be read as markup
    for answer, text in answers.items():
        button = box.addButton(answer)
        button.setText(text or button.text())
        button.setIcon(QIcon())
    box.setDefaultButton(next(iter(answers)))
    box.setEscapeButton(Answer.Cancel)
    chosen = Answer(box.exec())
    box.deleteLater()
    return chosen


def choose_file(parent: QWidget, title: str, filters: str) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, str(_last_folder()), filters)
    return _remembered(name)


def choose_files(parent: QWidget, title: str, filters: str) -> list[Path]:
    names, _ = QFileDialog.getOpenFileNames(parent, title, str(_last_folder()), filters)
    return [path for name in names if (path := _remembered(name))]


def choose_target(parent: QWidget, title: str, stem: str, formats: Mapping[str, str], setting: str = "") -> Path | None:
    """Where to write. `formats` names each ending, and the path has one of them.

    The format chosen is kept under `setting`, if there is one, and offered first the next time.
    """
    endings = {f"{name} (*{suffix})": suffix for suffix, name in formats.items()}
    kept = settings().value(setting) if setting else None
    usual = next((ending for ending in endings if ending == kept), next(iter(endings)))
    # With no ending in the proposed name, the chosen type decides it on every system.
    proposed = _last_folder() / portable_name(stem.replace(": ", " - "))
    name, chosen = QFileDialog.getSaveFileName(parent, title, str(proposed), ";;".join(endings), usual)
    if (path := _remembered(name)) and setting:
        settings().setValue(setting, chosen)
    if path is None or path.suffix.lower() in map(str.lower, formats):
        return path
    path = path.with_name(path.name + endings.get(chosen, next(iter(formats))))
    if path.exists():  # the dialog asked only about the name without its ending
        answers = {Answer.Cancel: "", Answer.Yes: "Replace"}
        if ask(parent, f"Replace {path.name}?", "A file of that name already exists.", answers) != Answer.Yes:
            return None
    return path


def choose_new_folder(parent: QWidget, title: str, name: str) -> Path | None:
    chosen, _ = QFileDialog.getSaveFileName(parent, title, str(_last_folder() / portable_name(name)), "New folder (*)")
    return _remembered(chosen)


def remember_folder(path: Path) -> None:
    """The next dialog starts beside this file."""
    settings().setValue("last_folder", str(path.parent))


def recent_files() -> list[Path]:
    """The list lives in the settings, so that several windows share it."""
    stored = settings().value(_RECENT)
    names = stored if isinstance(stored, list) else [stored]  # a list of one comes back as its member
    return [Path(name) for name in names if name and isinstance(name, str)]


def set_recent_files(paths: Iterable[Path]) -> None:
    settings().setValue(_RECENT, [str(path) for path in dict.fromkeys(paths)][:_MOST_RECENT])


def _last_folder() -> Path:
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    # A dialog would take the name of a missing folder for that of a file.
    wanted = (Path(str(folder)) for folder in (settings().value("last_folder"), documents) if folder)
    return next(filter(os.path.isdir, wanted), Path.home())


def _remembered(name: str) -> Path | None:
    if not name:
        return None
    remember_folder(Path(name))
    return Path(name)
