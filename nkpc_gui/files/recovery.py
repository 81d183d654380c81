"""The offer to restore work that a crash interrupted."""

from typing import NamedTuple

from PySide6.QtWidgets import QWidget

from nkpc_engine.analysis.project.archive import Opened
from nkpc_engine.analysis.project.recovery import Home, read_recovery
from nkpc_engine.errors import InputError
from nkpc_engine.progress import Progress
from nkpc_gui.files import dialogs
from nkpc_gui.files.copies import Orphan, claim_orphans
from nkpc_gui.files.dialogs import Answer


class Recovered(NamedTuple):
    orphan: Orphan
    opened: Opened
    home: Home


def find_lost_work(progress: Progress) -> tuple[list[Recovered], list[str]]:
    """What crashes left, newest first, and a message for each copy that cannot be read."""
    lost, faults = [], []
    for orphan in claim_orphans():
        try:
            lost.append(Recovered(orphan, *read_recovery(orphan.copy.path)))
        except InputError as error:
            orphan.copy.release()
            faults.append(f"Unsaved work in {orphan.copy.path} could not be restored. {error}")
    return lost, faults


def ask_to_restore(parent: QWidget, work: Recovered) -> Answer:
    """Yes, Discard, or Cancel for later."""
    name = work.home.path.name if work.home.path else work.opened.study.analysis.title or "an untitled analysis"
    kept = f"The work was kept on {work.orphan.written:%d %B %Y at %H:%M}"
    detail = f"The program did not close normally. {kept}."
    if work.orphan.computer:
        detail = f"{kept}, by the computer {work.orphan.computer}. If it is still open there, choose Decide later."
    return dialogs.ask(
        parent,
        f"Restore your unsaved work on {name}?",
        detail,
        {Answer.Yes: "Restore", Answer.Discard: "Discard it", Answer.Cancel: "Decide later"},
    )
