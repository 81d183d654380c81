"""The one callback through which long work reports progress and is cancelled."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")

Progress = Callable[[float], None]
"""Called with the share done, at least every 50 ms. It raises `Cancelled` to stop the work."""


class Cancelled(BaseException):
    """The user stopped the work. Like KeyboardInterrupt, it passes through `except Exception`."""


def silent(done: float) -> None:
    """Report to nobody."""


def part(progress: Progress, index: int, count: int) -> Progress:
    """The callback for one of `count` equal steps."""
    return lambda done: progress((index + done) / count)


def steps(items: Sequence[Item], progress: Progress) -> Iterator[Item]:
    """The items, each reported as an equal step."""
    for index, item in enumerate(items):
        progress(index / len(items))
        yield item


def rising(progress: Progress) -> Progress:
    """A callback that never goes back, for work whose steps start again from 0 when they ask for an earlier result."""
    most = 0.0

    def report(done: float) -> None:
        nonlocal most
        most = max(most, done)
        progress(most)

    return report
