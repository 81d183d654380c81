"""Where the pages break. Qt's own paging cannot keep a heading with its text, or let a figure wait for room."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from PySide6.QtGui import QPainter

from nkpc_engine.report.paper.blocks import Headline

_LONGEST_WHOLE = 0.75
"""As a share of a page. A longer piece is split, so as not to leave that much of a page blank."""
_SHORTEST_START = 140


class Cut(NamedTuple):
    place: float
    repeats: tuple[float, float] | None = None
    """The top and bottom of a table's first row, to show again after the cut."""


@dataclass(eq=False, kw_only=True)
class Piece:
    """A block of the report, set to the text's width."""

    height: float
    above: float = 0.0
    """Space before it, which the top of a page does without."""
    cuts: Sequence[Cut] = ()
    heading: Headline | None = None
    leads_on: bool = False
    """Whether the next piece must start on the same page."""
    floats: bool = False
    """Whether it may wait for the next page, while the rest of its section fills this one."""
    ends_front: bool = False
    is_prose: bool = False
    """Whether it reads as well in two parts. A table of numbers does not."""

    def paint(self, painter: QPainter, top: float, bottom: float) -> None:
        raise NotImplementedError


class Placed(NamedTuple):
    """The part of a piece from `top` to `bottom`, at `y` on its page."""

    piece: Piece
    y: float
    top: float
    bottom: float


def paginate(pieces: Sequence[Piece], height: float) -> list[list[Placed]]:
    sheets = _Sheets(height)
    for index, piece in enumerate(pieces):
        is_led = index > 0 and pieces[index - 1].leads_on
        if piece.ends_front and len(sheets.pages) == 1:
            sheets.turn()
        while sheets.waiting and piece.heading and piece.heading.level == 1:
            sheets.turn()
        if piece.floats and not is_led and (sheets.waiting or not sheets.fits(piece.above + piece.height)):
            sheets.waiting.append(piece)
            continue
        while not is_led and not sheets.fits(_needed(pieces[index:], height)):
            sheets.turn()
        sheets.place(piece)
    while sheets.waiting:
        sheets.turn()
    return sheets.pages


def _needed(pieces: Sequence[Piece], height: float) -> float:
    """The room for the first piece, and for the start of whatever must follow it."""
    total = 0.0
    for piece in pieces:
        is_long = piece.height > (2 * _SHORTEST_START if piece.is_prose else _LONGEST_WHOLE * height)
        start = max(_SHORTEST_START, min(piece.height, height / 2) / 2 * piece.is_prose)
        total += piece.above + (start if piece.cuts and is_long and not piece.leads_on else piece.height)
        if not piece.leads_on:
            break
    return total


class _Sheets:
    def __init__(self, height: float) -> None:
        self.height, self.used = height, 0.0
        self.pages: list[list[Placed]] = [[]]
        self.waiting: list[Piece] = []

    def fits(self, needed: float) -> bool:
        """On a blank page anything does, since no other would serve better."""
        return not self.used or self.used + needed <= self.height

    def turn(self) -> None:
        self._new_page()
        while self.waiting and self.fits(self.waiting[0].above + self.waiting[0].height):
            self.place(self.waiting.pop(0))

    def place(self, piece: Piece) -> None:
        self.used += piece.above * bool(self.used)
        start = 0.0
        while (limit := start + self.height - self.used) < piece.height:
            fitting = [cut for cut in piece.cuts if start < cut.place <= limit]
            end = fitting[-1] if fitting else Cut(max(limit, start + _SHORTEST_START))
            self._add(piece, start, end.place)
            self._new_page()
            if end.repeats:
                self._add(piece, *end.repeats)
            start = end.place
        self._add(piece, start, piece.height)

    def _add(self, piece: Piece, top: float, bottom: float) -> None:
        self.pages[-1].append(Placed(piece, self.used, top, bottom))
        self.used += bottom - top

    def _new_page(self) -> None:
        self.pages.append([])
        self.used = 0.0
