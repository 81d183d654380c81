"""Headers of several rows. A cell may span the columns to its right, or be one line of a title that was wrapped."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import dropwhile, pairwise

Rows = Sequence[Sequence[str]]
_LATIN = re.compile(r"[A-Za-z]{2}")
_OTHER_SCRIPT = re.compile(r"[\u0370-\u1dff\u3040-\ud7ff]")


def spanned_out(rows: Rows) -> list[list[str]]:
    """The rows, top first, with each cell that spans written over all of its columns."""
    done: list[list[str]] = []
    for row in reversed(rows):
        done.insert(0, filled_rightwards(row) if done and _spans(row, _joined(done)) else list(row))
    return done


def stacked_titles(rows: Rows) -> list[str]:
    """Each column's lines, read downwards. Of a header in two languages, only as many as tell the columns apart."""
    kept = without_translations(rows)
    lines = spanned_out(kept)
    if len(kept) < len(rows):
        needed = (top for top in reversed(range(len(lines))) if _tells_apart(_joined(lines[top:])))
        return _joined(lines[next(needed, 0) :])
    # Lone cells on top, over the first column, are the table's title.
    return _joined(list(dropwhile(lambda row: not any(row[1:]), lines[:-1])) + lines[-1:])


def _spans(row: Sequence[str], below: Sequence[str]) -> bool:
    """Whether the titles under a row's blanks need what stands to their left, or its groups begin alike."""
    uses = Counter(below)
    under_blanks = [
        title for cell, above, title in zip(row, filled_rightwards(row), below, strict=True) if above and not cell
    ]
    openings = [title for (cell, after), title in zip(pairwise(row), below, strict=False) if cell and not after]
    repeated = sum(uses[title] > 1 or not title for title in under_blanks)
    return repeated >= len(under_blanks) / 4 or len(set(openings)) < len(openings)


def without_translations(rows: Rows) -> Rows:
    """A row in another script is left out if its neighbour says as much in Latin letters."""

    def is_translated(row: Sequence[str], other: Sequence[str]) -> bool:
        pairs = [(text, theirs) for text, theirs in zip(row, other, strict=True) if text or theirs]
        return all(_OTHER_SCRIPT.search(a) and _LATIN.search(b) and not _OTHER_SCRIPT.search(b) for a, b in pairs)

    return [
        row
        for place, row in enumerate(rows)
        if not any(is_translated(row, other) for other in rows[max(place - 1, 0) : place + 2])
    ]


def filled_rightwards(row: Sequence[str]) -> list[str]:
    filled: list[str] = []
    for cell in row:
        filled.append(cell or (filled[-1] if filled else ""))
    return filled


def _joined(rows: Rows) -> list[str]:
    return [" ".join(filter(None, lines)) for lines in zip(*rows, strict=True)]


def _tells_apart(titles: Sequence[str]) -> bool:
    return len(set(titles) - {""}) == len(titles)
