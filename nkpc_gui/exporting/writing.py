"""The steps that every export shares: asking where, writing on the pool, and saying how it went."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from nkpc_engine.prose import counted
from nkpc_gui.document import Document
from nkpc_gui.files import dialogs
from nkpc_gui.jobs import Job, Work, jobs_of

if TYPE_CHECKING:
    from nkpc_engine.analysis.run import Results


def choose_table_file(parent: QWidget, stem: str) -> Path | None:
    from nkpc_engine.report.writers import WRITERS

    formats = {suffix: writer.title for suffix, writer in WRITERS.items()}
    return dialogs.choose_target(parent, "Export tables", stem, formats, setting="table_format")


def write_in_background(parent: QWidget, path: Path, work: Work) -> None:
    _submit(parent, path, work, lambda outcome: [])


def write_results(parent: QWidget, path: Path, work: Callable[[Job], "Results"]) -> None:
    """For an export that computes what is missing, and may have to leave parts out."""
    _submit(parent, path, work, lambda results: results.omissions)


def _submit(parent: QWidget, path: Path, work: Work, omissions_of: Callable[[Any], Sequence[object]]) -> None:
    jobs = jobs_of(parent)  # it outlasts `parent`, which may be a dialog or a table about to be redrawn

    def done(outcome: object) -> None:
        if omissions := omissions_of(outcome):
            lacking = f"{counted(len(omissions), 'part')} that could not be computed"
            tell(jobs, f"Exported {path}, without {lacking}. {omissions[0]}", "warning")
        else:
            tell(jobs, f"Exported {path}.")

    job = jobs.submit(
        f"Exporting {path.name}",
        work,
        done,
        lambda error: tell(jobs, f"{path.name} was not exported. {error}", "error"),
    )
    job.export = path.name


def tell(member: QObject, text: str, kind: str = "status") -> None:
    """Through the document of the window that the object belongs to."""
    while (parent := member.parent()) is not None:
        member = parent
    if (document := member.findChild(Document)) is not None:
        document.tell(text, kind)
