"""Runs Python's cycle collector on the GUI thread only.

Left alone it runs on whichever thread allocates, and a worker would then destroy widgets and crash Qt.
"""

import gc
from functools import cache

from PySide6.QtCore import QCoreApplication, QTimer

_INTERVAL_MS = 500


@cache
def collect_on_gui_thread() -> QTimer:
    gc.disable()
    timer = QTimer(QCoreApplication.instance(), interval=_INTERVAL_MS)
    timer.timeout.connect(_collect)
    timer.start()
    return timer


def _collect() -> None:
    due = [count > threshold for count, threshold in zip(gc.get_count(), gc.get_threshold(), strict=True)]
    if due[0]:
        gc.collect(2 if due[2] else 1 if due[1] else 0)
