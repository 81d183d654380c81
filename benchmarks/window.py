"""The window's start, responsiveness and memory. Each figure is taken in a fresh process."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from typing import Any

from benchmarks.measure import Row, duration

_PAINT = """
import os
from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtWidgets import QMainWindow

class Watch(QObject):
    def eventFilter(self, watched, event):
        if event.type() == QEvent.Type.Paint:
            QTimer.singleShot(0, lambda: os._exit(0))
        return False

def show(window, show=QMainWindow.show):
    window.installEventFilter(Watch(window))
    show(window)

QMainWindow.show = show
"""
_OURS = "from nkpc_gui.app import main; main([])"
_EMPTY = """
import pandas, pyqtgraph
from PySide6.QtWidgets import QApplication
application = QApplication([])
window = QMainWindow()
window.resize(1280, 720)
window.show()
application.exec()
"""


def run(scale: int) -> list[Row]:
    with tempfile.TemporaryDirectory() as home:
        env = {**os.environ, "NKPC_HOME": home}
        if sys.platform == "linux" and not (env.get("DISPLAY") or env.get("WAYLAND_DISPLAY")):
            env["QT_QPA_PLATFORM"] = "offscreen"

        def probe(name: str) -> Any:
            command = [sys.executable, "-m", "benchmarks.window_probes", name, str(scale)]
            return json.loads(subprocess.check_output(command, env=env))

        rows = [_first_paint(env)] if scale == 1 else []
        for kind, (delay, cancel) in probe("busy").items():
            rows.append(Row(f"Event-loop delay, 99th percentile, {kind}", delay, "ms", "every worker busy", at_most=50))
            rows.append(Row(f"Cancel, {kind}", cancel, "ms", "until every worker has stopped", at_most=200))
        for pane, (median, slowest) in probe("edit").items():
            detail = f"median of 40 edits of a 25-instrument model, until painted; slowest {slowest:.0f} ms"
            rows.append(Row(f"Edit to new {pane}", median, "ms", detail, at_most=100))
        opened, before, after = probe("memory")
        rows.append(Row("Memory with an example open", opened, "MB", "resident, after every pane", at_most=350))
        detail = f"resident {before:.0f} MB after 100 cycles that fill the caches, {after:.0f} MB after 200 more"
        rows.append(Row("Growth over 200 cycles of edit and estimate", after - before, "MB", detail, at_most=2))
    return rows


def _first_paint(env: dict[str, str]) -> Row:
    def seconds_to_paint(code: str) -> float:
        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", _PAINT + code], env=env, check=True)
        return time.perf_counter() - start

    pairs = [(seconds_to_paint(_OURS), seconds_to_paint(_EMPTY)) for _ in range(5)]
    ours, empty = map(statistics.median, zip(*pairs, strict=True))
    detail = f"{duration(ours)} against {duration(empty)} for an empty window that imports pyqtgraph and pandas"
    return Row("First paint", ours / empty, "× the time", detail, at_most=1.5)
