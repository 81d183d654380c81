"""The values of one parameter that a set allows, as a phrase."""

from math import floor, inf, isfinite, log10

from nkpc_engine.errors import listing
from nkpc_engine.estimation.inversion import Pieces
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.prose import number_text

Range = tuple[float, float]
UNBOUNDED = (-inf, inf)


def pieces_text(name: str, pieces: Pieces, bounds: Range = UNBOUNDED) -> str:
    """Such as 'γ_f below −3 or above 0.4'. An end that only the model's bounds set is named as one."""
    symbol = symbol_text(name)
    if not pieces:
        return f"no {symbol}"
    if pieces == (bounds,):
        return f"any {symbol}" if bounds == UNBOUNDED else f"any {symbol} within its bounds"
    return f"{symbol} {listing([_piece(piece, bounds) for piece in pieces], 'or')}"


def within(pieces: Pieces, limits: Range) -> Pieces:
    first, last = limits
    return tuple((max(low, first), min(high, last)) for low, high in pieces if low <= last and high >= first)


def plausible_text(name: str, pieces: Pieces, plausible: Range) -> str:
    """What the set leaves of the values that theory allows, as a sentence."""
    symbol, left = symbol_text(name), within(pieces, plausible)
    low, high = map(number_text, plausible)
    which = f"{symbol} between {low} and {high}" if isfinite(plausible[1]) else f"{symbol} above {low}"
    if left == (plausible,):
        return f"That rules out no {which}."
    if not left:
        return f"That rules out every {which}."
    return f"For {which}, that leaves the values {listing([_piece(piece, UNBOUNDED) for piece in left], 'and')}."


def end_texts(low: float, high: float) -> tuple[str, str]:
    """Both ends to about a hundredth of the width, or to three digits where there is no width."""
    if not 0 < high - low < inf:
        return number_text(low), number_text(high)
    decimals = 2 - floor(log10(2 * (high - low)))

    def text(end: float) -> str:
        # An end near zero keeps two digits, since its sign may be the finding.
        return number_text(round(end, decimals), 12) if abs(end) >= 10 ** (1 - decimals) else number_text(end, 2)

    return text(low), text(high)


def _piece(piece: Range, bounds: Range) -> str:
    (low, high), (first, last) = piece, end_texts(*piece)
    if low == high:
        return f"= {first}"
    if low == -inf or high == inf:
        return f"below {last}" if low == -inf else f"above {first}"
    start = f"its bound of {number_text(low)}" if low == bounds[0] else first
    return f"from {start} " + (f"up to its bound of {number_text(high)}" if high == bounds[1] else f"to {last}")
