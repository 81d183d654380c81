"""The faults that users are told about. Any other exception is a bug."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class WorkbenchError(Exception):
    """A fault whose message is written for the user."""


class InputError(WorkbenchError, ValueError):
    """The data or the specification must change. The command line exits with 2."""


class EstimationError(WorkbenchError):
    """A valid model gave no estimate. The command line exits with 1.

    `detail` holds whatever shows why, such as the path of an iteration that did not settle.
    """

    def __init__(self, message: str, detail: object = None) -> None:
        super().__init__(message)
        self.detail = detail


class DataWarning(UserWarning):
    """What was noticed or done in reading data, for a program to see."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, with a leading space, or nothing."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5)
    return f" Did you mean '{by_folded[nearest[0]]}'?" if nearest else ""


def listing(items: Iterable[object], last: str = "and") -> str:
    """'a', 'a and b' or 'a, b and c'."""
    words = [str(item) for item in items]
    return "".join(words) if len(words) < 2 else f"{', '.join(words[:-1])} {last} {words[-1]}"


def some(items: Sequence[str], most: int = 5, longest: int = 40) -> str:
    """The first few items, for a note."""
    shown = ", ".join(item if len(item) <= longest else item[: longest - 1] + "…" for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"
