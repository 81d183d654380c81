"""Tables, figures and reports, to the clipboard and to files."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QMenu, QWidget

from nkpc_engine.report.table import Table
from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner

if TYPE_CHECKING:
    from nkpc_gui.plots.figure import Figure


def copy_tables(parent: QWidget, tables: Sequence[Table]) -> None: ...
def export_tables(parent: QWidget, tables: Sequence[Table]) -> None: ...
def copy_figure(parent: QWidget, figure: "Figure") -> None: ...
def export_figure(parent: QWidget, figure: "Figure") -> None: ...
def add_export_actions(menu: QMenu, document: Document, jobs: JobRunner) -> None: ...
