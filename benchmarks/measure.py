"""What every benchmark uses: timing, peak memory, and one row of the report."""

import math
import time
import tracemalloc
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    """A figure and its target. `detail` gives what was timed on each side."""

    name: str
    figure: float
    unit: str
    detail: str = ""
    at_least: float | None = None
    at_most: float | None = None
    peak_mb: float | None = None

    @property
    def holds(self) -> bool:
        low, high = self.at_least, self.at_most
        return (low is None or self.figure >= low) and (high is None or self.figure <= high)


def seconds(work: Callable[[], object], budget: float = 1.0, calls: int = 3) -> float:
    """The shortest wall time of several calls. On a shared machine the others measure its neighbours."""
    times: list[float] = []
    while len(times) < calls or sum(times) < budget:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def in_turns(*works: Callable[[], object]) -> list[float]:
    """The shortest time of each. They take short turns, so that a slow spell of the machine falls on all."""
    shortest = [math.inf] * len(works)
    for _ in range(8):
        for index, work in enumerate(works):
            shortest[index] = min(shortest[index], seconds(work, 0.1, calls=1))
    return shortest


def peak_mb(work: Callable[[], object]) -> float:
    """The most memory that a call allocates at once in this process, numpy's arrays included."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def duration(value: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if value >= size:
            return f"{value / size:.3g} {unit}"
    return f"{value * 1e9:.3g} ns"


def speed_up(name: str, ours: float, theirs: float, peer: str, target: float, memory: float | None = None) -> Row:
    """How many times faster we are than a peer, from the two times in seconds."""
    detail = f"{duration(ours)} against {duration(theirs)} for {peer}"
    return Row(name, theirs / ours, "× faster", detail, at_least=target, peak_mb=memory)
