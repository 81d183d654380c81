"""The measurements behind benchmarks/window.py. Each runs the real window, and prints JSON."""

import gc
import json
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import psutil
from PySide6.QtCore import QEventLoop, Qt, QTimer

from benchmarks.problems import HYBRID, us_data
from nkpc_engine.analysis.examples import examples
from nkpc_engine.analysis.memo import Memo
from nkpc_engine.analysis.run import run_study
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data.source import DataSource
from nkpc_engine.experiments.spec import SimulationSpec
from nkpc_engine.model.requests.robustness import SweepSpec
from nkpc_engine.model.requests.sets import ConfidenceSetSpec
from nkpc_engine.model.settings import Completing
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.threads import use_one_thread
from nkpc_gui.jobs import Job
from nkpc_gui.launch import make_application
from nkpc_gui.panes.diagnostics.pane import DiagnosticsPane
from nkpc_gui.panes.registry import PANES
from nkpc_gui.smoke_test import settle
from nkpc_gui.widgets.result_area import ResultArea, State
from nkpc_gui.window import MainWindow

_TICK_MS = 10
_BUSY_SECONDS = 4


def _study(scale: int, *models: ModelSpec) -> Study:
    return Study(Analysis(data=(DataSource(example="us"),), model=models), given=us_data(scale))


def _jobs(scale: int) -> dict[str, Callable[[Job], object]]:
    def whole(study: Study) -> Callable[[Job], object]:
        return lambda job: run_study(replace(study, memo=Memo()), job)

    def simulation(**changes: Any) -> Study:
        model = HYBRID.replace(instruments=("1", "pi(-1 to -4)", "s(-1 to -4)"), **changes)
        equations = ("pi = 0.1*s + 0.5*pi(+1) + 0.4*pi(-1)", "s = 1.2*s(-1) - 0.5*s(-2)")
        size = {"periods": 150 * scale, "replications": 100_000 // scale}
        spec = SimulationSpec("true", equations, shock_sd={"pi": 0.2, "s": 1}, model=(model,), **size)
        return Study(Analysis(simulation=(spec,)))

    rows = np.random.default_rng(1).normal(size=(260 * scale, 245))
    lines = [",".join([f"{1800 + t // 12}-{t % 12 + 1:02d}", *(f"{x:.4f}" for x in row)]) for t, row in enumerate(rows)]
    text = "\n".join([",".join(["date", *(f"x{index}" for index in range(245))]), *lines])
    wide_file = Study(Analysis(data=(DataSource(file="wide.csv"),)), {"wide.csv": text.encode()})
    grid = ConfidenceSetSpec("set", grid={"gamma_f": (0, 1, 1000), "lambda": (-0.2, 0.2, 1000)})
    sweep = SweepSpec("cloud", estimators=("2sls", "gmm", "liml"), lags=tuple(range(40)))
    completing = Completing(("s", "gap", "spread"), 3)
    return {
        "importing": whole(wide_file),
        "CUE and diagnostics": whole(_study(scale, HYBRID.replace(estimator="gmm-cue"))),
        "FIML and OI-GMM": whole(_study(scale, HYBRID.replace(also=("fiml", "oi-gmm"), completing=completing))),
        "S sets": whole(_study(scale, HYBRID.replace(confidence_set=(grid,)))),
        "sweeps": whole(_study(scale, HYBRID.replace(sweep=(sweep,)))),
        "Monte Carlo": whole(simulation()),
        "Monte Carlo in processes": whole(simulation(estimator="fiml", completing=Completing(("s",), 2))),
    }


def _spin(seconds: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(int(1000 * seconds), loop.quit)
    loop.exec()


def _under_load(window: MainWindow, work: Callable[[Job], object]) -> tuple[float, float]:
    """The 99th percentile of a timer's lateness while the pane repaints, and the time to cancel, in ms."""
    ticks: list[float] = []

    def again_and_again(job: Job) -> None:
        while True:
            job(0)
            work(job)

    def tick() -> None:
        ticks.append(time.perf_counter())
        if len(ticks) % 10 == 0:
            window.update()

    for _ in range(window.jobs.pool.maxThreadCount()):
        window.jobs.submit("Load", again_and_again, on_failed=lambda error: print(error, file=sys.stderr))
    timer = QTimer(interval=_TICK_MS, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(tick)
    timer.start()
    _spin(_BUSY_SECONDS)
    timer.stop()
    assert len(window.jobs.active) == window.jobs.pool.maxThreadCount(), "the load failed"
    start = time.perf_counter()
    window.jobs.cancel_all()
    while window.jobs.active or any(thread.name.startswith("experiment") for thread in threading.enumerate()):
        _spin(0.002)
    return float(np.percentile(np.diff(ticks), 99) * 1000 - _TICK_MS), 1000 * (time.perf_counter() - start)


def busy(window: MainWindow, scale: int) -> dict[str, tuple[float, float]]:
    window.document.load(_study(scale, HYBRID))
    window.show_pane("sets")
    settle(window)
    return {kind: _under_load(window, work) for kind, work in _jobs(scale).items()}


def _shorten_sample(window: MainWindow, step: int) -> None:
    calendar = window.document.study.data().calendar
    first, last = 14 + step % 20, calendar.length - 4 - step // 20
    window.document.edit_model("Sample", sample=f"{calendar.label(first)} {calendar.label(last)}")


def _has_answers(pane: object) -> bool:
    """The verdict's answers are painted before its robust intervals. Asking must be cheap, since it takes the GIL."""
    return isinstance(pane, DiagnosticsPane) and pane.shown is not None and pane.shown.key == pane.area.key


def edit(window: MainWindow, scale: int) -> dict[str, tuple[float, float]]:
    figures = {}
    for pane, title, index in (("estimation", "table", 0), ("diagnostics", "verdict", 0)):
        window.document.load(_study(scale, HYBRID))
        window.show_pane(pane)
        settle(window)
        area = [area for area in window.pane(pane).findChildren(ResultArea) if area.isVisible()][index]
        times = []
        for step in range(40):
            key, start = area.key, time.perf_counter()
            _shorten_sample(window, step)
            while area.key == key or not (area.state is State.CURRENT or _has_answers(window.pane(pane))):
                _spin(0.001)
            window.repaint()
            times.append(1000 * (time.perf_counter() - start))
            settle(window)
        figures[title] = float(np.median(times)), max(times)
    return figures


def memory(window: MainWindow, scale: int) -> list[float]:
    def resident() -> float:
        gc.collect()
        return float(psutil.Process().memory_info().rss / 1e6)

    window.files.open_example(examples()[0].path)
    settle(window)
    for name in PANES:
        window.show_pane(name)
        settle(window)
    sizes = [resident()]
    if scale > 1:
        window.document.load(_study(scale, HYBRID))
    for step in range(300):
        window.show_pane(("estimation", "diagnostics", "specification", "sets")[step % 4])
        _shorten_sample(window, step)
        settle(window)
        if step in (99, 299):
            sizes.append(resident())
    return sizes


def main() -> None:
    use_one_thread()
    application = make_application()
    window = MainWindow(remember_layout=False)
    window.show()
    print(json.dumps({"busy": busy, "edit": edit, "memory": memory}[sys.argv[1]](window, int(sys.argv[2]))))
    window.document.mark_saved(None, window.document.study)
    window.close()
    application.quit()


if __name__ == "__main__":
    main()
