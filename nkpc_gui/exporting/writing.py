"""The steps that every export shares: asking where, writing on the pool, and saying how it went."""

from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from nkpc_gui.document import Document
from nkpc_gui.files import dialogs
from nkpc_gui.jobs import Work, jobs_of


def choose_table_file(parent: QWidget, stem: str) -> Path | None:
    from nkpc_engine.report.writers import WRITERS

    formats = {suffix: writer.title for suffix, writer in WRITERS.items()}
    return dialogs.choose_target(parent, "Export tables", stem, formats, setting="table_format")


def write_in_background(parent: QWidget, path: Path, work: Work) -> None:
    jobs = jobs_of(parent)  # it outlasts `parent`, which may be a dialog or a table about to be redrawn
    job = jobs.submit(
        f"Exporting {path.name}",
        work,
        lambda _: tell(jobs, f"Exported {path}."),
        lambda error: tell(jobs, f"{path.name} was not exported. {error}", "error"),
    )
    job.export = path.name


def tell(member: QObject, text: str, kind: str = "status") -> None:
    """Through the document of the window that the object belongs to."""
    while (parent := member.parent()) is not None:
        member = parent
    if (document := member.findChild(Document)) is not None:
        document.tell(text, kind)
