"""How long each example takes to show a first result, and to finish, in seconds of CPU.

python -m benchmarks.examples [NUMBER ...]

CPU time, summed over the cores, is steadier than the clock on a shared machine. The window's time runs from opening an
example until its first pane has finished, and so is a bound on the wait for its first result.
"""

import os
import subprocess
import sys
import tempfile
import time

import psutil

from benchmarks.pictures import Screen, show
from nkpc_engine.analysis.examples import Example, examples
from nkpc_engine.threads import use_one_thread
from nkpc_gui.launch import make_application
from nkpc_gui.questions import grouped
from nkpc_gui.window import MainWindow

_RUN = (sys.executable, "-c", "import sys; from nkpc_engine.cli import main; sys.exit(main())", "run")


def command_seconds(example: Example) -> tuple[float, float]:
    """Until `nkpc run` prints its first table, and its last."""
    before = os.times()
    with psutil.Popen([*_RUN, str(example.path)], stdout=subprocess.PIPE) as process:
        process.stdout.read(1)
        first = sum(process.cpu_times()[:4])
        process.communicate()
    after = os.times()
    return first, after.children_user + after.children_system - before.children_user - before.children_system


def main() -> None:
    use_one_thread()
    panes = {example: pane for _, group in reversed(list(grouped(examples()))) for example, pane in group}
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(NKPC_HOME=home, QT_QPA_PLATFORM="offscreen")
        make_application()
        window = MainWindow(remember_layout=False)
        window.show()
        print(f"{'Example':32}{'Window':>8}{'Command, first':>16}{'Last':>8}")
        for example in examples():
            if example.number not in (sys.argv[1:] or [example.number]):
                continue
            start = time.process_time()
            show(window, Screen(example.number, panes[example]))
            opened = time.process_time() - start
            first, last = command_seconds(example)
            print(f"{example.path.stem:32}{opened:8.1f}{first:16.1f}{last:8.1f}", flush=True)
        window.close()


if __name__ == "__main__":
    main()
