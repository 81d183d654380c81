"""What a grid point and a replication add to the time of a whole `nkpc run`, beside the peers."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks.measure import seconds
from nkpc_engine.analysis.toml_file import format_analysis
from nkpc_engine.analysis.value import Analysis

_TURNS = 4
_RUN = (sys.executable, "-c", "import sys; from nkpc_engine.cli import main; sys.exit(main())", "run", "--json")


def added_seconds(small: Analysis, large: Analysis, peer: Callable[[], object]) -> tuple[float, float]:
    """How much longer the large analysis takes in a new process, and the peer's time, taken in turns."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("small.toml", "large.toml")]
        for path, analysis in zip(paths, (small, large), strict=True):
            path.write_text(format_analysis(analysis), encoding="utf-8")
        turns = [(*map(_run, paths), seconds(peer, 0.2)) for _ in range(_TURNS)]
    short, long, theirs = map(min, zip(*turns, strict=True))
    return long - short, theirs


def _run(path: Path) -> float:
    start = time.perf_counter()
    subprocess.run([*_RUN, str(path)], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start
