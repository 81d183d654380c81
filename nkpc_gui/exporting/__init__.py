"""Tables, figures and reports, to the clipboard and to files.

The window imports this at start-up, so the writers are imported only when they are used.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from PySide6.QtCore import QMimeData
from PySide6.QtGui import QGuiApplication, QImage
from PySide6.QtWidgets import QWidget

from nkpc_engine.report.table import Table
from nkpc_gui.exporting.menu import add_export_actions
from nkpc_gui.exporting.writing import choose_table_file, tell, write_in_background
from nkpc_gui.jobs import jobs_of
from nkpc_gui.preferences import preferences

if TYPE_CHECKING:
    from nkpc_engine.report.charts.chart import Chart

__all__ = ["add_export_actions", "copy_figure", "copy_tables", "export_figure", "export_tables"]


def copy_tables(parent: QWidget, tables: Sequence[Table]) -> None:
    """As HTML for Word and Excel, and as tab-separated text for everything else."""
    from nkpc_engine.report.export import clipping

    if tables:
        html, text = clipping(tables, preferences().table_style)
        content = QMimeData()
        content.setHtml(html)
        content.setText(text)
        QGuiApplication.clipboard().setMimeData(content)
        tell(parent, f"Copied {'the table' if len(tables) == 1 else f'{len(tables)} tables'}.")


def export_tables(parent: QWidget, tables: Sequence[Table]) -> None:
    from nkpc_engine.report import export

    shown, style = tuple(tables), preferences().table_style
    if shown and (path := choose_table_file(parent, shown[0].title)):
        write_in_background(parent, path, lambda job: export.export_tables(shown, path, style))


def copy_figure(parent: QWidget, figure: "Chart") -> None:
    """As it would be exported, with the last export's size and colours."""
    from nkpc_gui.exporting.figure_dialog import as_image, last_look

    look, jobs = last_look(), jobs_of(parent)

    def copy(image: QImage) -> None:
        QGuiApplication.clipboard().setImage(image)
        tell(jobs, "Copied the figure.")

    jobs.submit(
        "Copying the figure",
        lambda job: as_image(figure, look, min(look.dpi, 300)),
        copy,
        lambda error: tell(jobs, f"The figure was not copied. {error}", "error"),
    )


def export_figure(parent: QWidget, figure: "Chart") -> None:
    from nkpc_gui.exporting.figure_dialog import FigureDialog

    FigureDialog(parent.window(), figure).open()
