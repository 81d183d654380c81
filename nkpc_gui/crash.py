"""What happens after an unexpected exception."""

from PySide6.QtWidgets import QWidget


def install(window: QWidget) -> None: ...
