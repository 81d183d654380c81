"""What a confidence set says, in plain words."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from nkpc_engine.analysis.sets import SetResult
from nkpc_engine.errors import listing
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.inference.intervals import Intervals, kind_of_set
from nkpc_engine.inference.scan import Pieces
from nkpc_engine.inference.summary import GridSet, LeastRejected
from nkpc_engine.report.table import format_interval

_REDUCED_FORM = ("gamma_f", "lambda", "duration")


class Finding(NamedTuple):
    text: str
    kind: str
    """"good" for a bounded set, "warning" for one that is open or cut off, "error" for a rejection."""


def percent(level: float) -> str:
    return f"{100 * level:g}%"


def finding(result: SetResult) -> Finding:
    found = result.sets[0]
    if isinstance(found, Intervals):
        return _of_intervals(found, result.spec.level)
    if result.restricted:
        text, kind = _of_grid(result.restricted[0], {}, result.spec.within)
        return Finding(f"With {restriction(result.restricted[0], result.spec.within)}, t{text[1:]}", kind)
    return _of_grid(found, result.reach, ())


def restriction(found: GridSet, names: Iterable[str]) -> str:
    """Such as 'β = 0.99' or 'β from 0.95 to 0.99'."""
    lines = {name: line for name, line in zip(found.grid.names, found.grid.axes, strict=True) if name in names}
    return listing(
        f"{symbol_text(name)} = {line[0]:.4g}" if len(line) == 1 else _span(name, line.min(), line.max())
        for name, line in lines.items()
    )


def spurious_note(found: GridSet | Intervals, level: float) -> str:
    """Empty unless a score test's set has a part away from the minimum of AR or S."""
    anchor, remedy = ("AR", "CLR") if found.test.assumes_iid else ("S", "KLM with JKLM, or MQLR,")
    which = passed_over = ""
    if isinstance(found, Intervals):
        which = format_interval(found.spurious[level]) if found.spurious[level] else ""
    else:
        if found.max_p_value > found.best.p_value + 1e-4:
            which = "Part of the set"
            passed_over = f" The least-rejected point is taken near the minimum of {anchor}."
        if found.spurious is not None:
            which = f"Part of the set ({np.count_nonzero(found.spurious):,} grid points)"
    return which and (
        f"{which} may be spurious: {found.test.title} is zero wherever {anchor} is flat, even at its maximum. "
        f"{remedy} has no such pieces.{passed_over}"
    )


def _of_intervals(found: Intervals, level: float) -> Finding:
    pieces, name = found.pieces[level], symbol_text(found.name)
    subject = f"The {percent(level)} {found.test.title} set for {name}"
    if not pieces:
        return Finding(
            f"{subject} is empty: no value fits the instruments, so the test rejects the model itself "
            f"({_highest(found.best)}).",
            "error",
        )
    if pieces == ((-np.inf, np.inf),):
        return Finding(f"{subject} is the whole line: the test rules out no value of {name}.", "warning")
    text = f"{subject} is {kind_of_set(pieces)}, {format_interval(pieces)}"
    parameters, index = found.test.hypothesis.parameters, found.test.hypothesis.tested[0]
    if found.shape(level) == "unbounded":
        return Finding(f"{text}. It is unbounded, a sign of weak identification.", "warning")
    if pieces[0][0] == parameters.lower[index] or pieces[-1][1] == parameters.upper[index]:
        return Finding(f"{text}. It reaches a bound that the model sets, so there the data do not limit it.", "warning")
    return Finding(f"{text}: the test rejects all other values.", "good")


def _of_grid(found: GridSet, reach: Mapping[str, Pieces], held: Iterable[str]) -> Finding:
    subject = f"The {percent(found.level)} {found.test.title} set"
    names = [name for name in found.grid.names if name not in held]
    implied = [name for name in _REDUCED_FORM if name in found.test.hypothesis.derived and name in found.projections]
    if found.elsewhere is not None:
        return Finding(
            f"{subject} is empty on this grid, so the model is rejected for parameters in this range "
            f"({_highest(found.best)}). The test does accept {_place(found.elsewhere, found.grid.names)}.",
            "warning",
        )
    if not found.accepted:
        return Finding(
            f"{subject} is empty: no parameter values fit the instruments, so the test rejects the model itself "
            f"({_highest(found.best)}).",
            "error",
        )
    allowed = listing(_span(name, *found.projections[name]) for name in names) or "these values"
    if implied:
        allowed += f" (that is, {listing(_span(name, *found.projections[name]) for name in implied)})"
    if open_ := [symbol_text(name) for name, pieces in reach.items() if np.isinf(pieces).any()]:
        return Finding(
            f"{subject} is unbounded in {listing(open_)}, a sign of weak identification: the test accepts values "
            f"far beyond this range. Here it allows {allowed}.",
            "warning",
        )
    if edges := [symbol_text(name) for name in found.edges if name not in held]:
        if all(_stops_at_bounds(found, name) for name in found.edges if name not in held):
            return Finding(f"{subject} allows {allowed}. It reaches the bounds set for {listing(edges)}.", "warning")
        return Finding(
            f"{subject} allows {allowed}, and reaches the edge of the range in {listing(edges)}, so it may go on "
            "beyond it.",
            "warning",
        )
    if _has_more(found, reach):
        return Finding(f"{subject} allows {allowed} here, and has another piece outside this range.", "warning")
    pieces = f", in {found.pieces} separate pieces," if found.pieces > 1 else ""
    return Finding(f"{subject}{pieces} allows {allowed}, and rules out the rest of this range.", "good")


def _stops_at_bounds(found: GridSet, name: str) -> bool:
    """Whether each end of the grid that the set reaches is a bound of the model."""
    parameters = found.test.hypothesis.parameters
    index, reached = parameters.names.index(name), set(found.projections[name]) & set(found.grid.extents[name][:2])
    return reached <= {parameters.lower[index], parameters.upper[index]}


def _has_more(found: GridSet, reach: Mapping[str, Pieces]) -> bool:
    lines = dict(zip(found.grid.names, found.grid.axes, strict=True))
    return any(high < lines[name].min() or low > lines[name].max() for name in reach for low, high in reach[name])


def _span(name: str, low: float, high: float) -> str:
    if low == high:
        return f"{symbol_text(name)} = {_rounded(low, 0)}"
    return f"{symbol_text(name)} from {_rounded(low, high - low)} to {_rounded(high, high - low)}"


def _rounded(value: float, width: float) -> str:
    """To about a hundredth of the width."""
    digits = 2 - int(np.floor(np.log10(width * 2))) if 0 < width < np.inf else 4
    return f"{round(value, digits) + 0.0:g}".replace("-", "−", int(value < 0)).replace("inf", "∞")


def _place(point: LeastRejected, names: Iterable[str]) -> str:
    return ", ".join(f"{symbol_text(name)} = {point.values[name]:.3g}" for name in names)


def _highest(best: LeastRejected) -> str:
    return f"the highest p-value is {best.p_value:.2g}"
