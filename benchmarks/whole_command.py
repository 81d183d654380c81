"""What a grid point and a replication add to the time of a whole `nkpc run`, beside the peers."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.measure import seconds
from nkpc_engine.analysis.toml_file import format_analysis
from nkpc_engine.analysis.value import Analysis

_TURNS = 7
_RUN = (sys.executable, "-c", "import sys; from nkpc_engine.cli import main; sys.exit(main())", "run", "--json")


def time_ratio(slow: Analysis, quick: Analysis) -> float:
    """How many times as long the first analysis takes in a new process."""
    with _written(slow, quick) as paths:
        return statistics.median(_run(paths[0]) / _run(paths[1]) for _ in range(3))


def added_seconds(small: Analysis, large: Analysis, peer: Callable[[], object]) -> tuple[float, float]:
    """How much longer the large analysis takes in a new process, and the peer's time, taken in turns."""
    with _written(small, large) as paths:
        turns = [(*map(_run, paths), seconds(peer, 0.2)) for _ in range(_TURNS)]
    # Neighbouring runs are compared, since starting up takes longer than the work and its time drifts by as much.
    return statistics.median(long - short for short, long, _ in turns), min(theirs for _, _, theirs in turns)


@contextmanager
def _written(*analyses: Analysis) -> Iterator[list[Path]]:
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{index}.toml") for index in range(len(analyses))]
        for path, analysis in zip(paths, analyses, strict=True):
            path.write_text(format_analysis(analysis), encoding="utf-8")
        yield paths


def _run(path: Path) -> float:
    start = time.perf_counter()
    subprocess.run([*_RUN, str(path)], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start
