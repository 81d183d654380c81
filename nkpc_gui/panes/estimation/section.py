"""A group of settings that folds away to its heading."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QFormLayout, QLayout, QSizePolicy, QToolButton, QWidget

from nkpc_engine.model.spec import ModelSpec
from nkpc_gui.document import Document
from nkpc_gui.widgets.forms import column, panel


class Section(QWidget):
    """Shows part of the current model. It unfolds by itself when that part starts to matter."""

    def __init__(self, document: Document, title: str, unfolded: bool = False) -> None:
        super().__init__()
        self.document = document
        self._mattered = False
        self.heading = QToolButton(autoRaise=True)
        self.heading.setCheckable(True)
        self.heading.setText(title)
        self.heading.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.heading.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.heading.setStyleSheet(
            "QToolButton { font-weight: 600; border: 1px solid transparent; padding: 2px 0; }"
            "QToolButton:focus { border-color: palette(highlight); }"
        )
        self.heading.toggled.connect(self._unfold)
        self._inside = column(spacing=4)
        self._inside.setContentsMargins(4, 0, 0, 6)
        self._body = panel(self._inside)
        self.setLayout(column(self.heading, self._body, spacing=2))
        self.heading.setChecked(unfolded)
        self._unfold(unfolded)

    def show_model(self, spec: ModelSpec) -> None:
        raise NotImplementedError

    def fill(self, layout: QLayout) -> None:
        self._inside.addLayout(layout)
        for box in self._body.findChildren(QComboBox):
            box.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)  # long entries must not widen it

    def set_matters(self, matters: bool) -> None:
        if matters and not self._mattered:
            self.heading.setChecked(True)
        self._mattered = matters

    def _unfold(self, unfolded: bool) -> None:
        self.heading.setArrowType(Qt.ArrowType.DownArrow if unfolded else Qt.ArrowType.RightArrow)
        self._body.setVisible(unfolded)


def form(*rows: tuple[str, QWidget] | QWidget) -> QFormLayout:
    """Labelled fields, and widgets that take a whole line."""
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setVerticalSpacing(4)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for entry in rows:
        if isinstance(entry, tuple):
            layout.addRow(*entry)
        else:
            layout.addRow(entry)
    return layout
