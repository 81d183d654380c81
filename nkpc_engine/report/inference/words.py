"""What a confidence set says, in plain words."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from nkpc_engine.analysis.sets import SetResult
from nkpc_engine.errors import listing
from nkpc_engine.estimation.inversion import Pieces
from nkpc_engine.estimation.statistic import Statistic
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.inference.intervals import Intervals, kind_of_set
from nkpc_engine.inference.summary import GridSet, LeastRejected
from nkpc_engine.prose import number_text
from nkpc_engine.report.inference.ranges import end_texts, pieces_text, plausible_text
from nkpc_engine.report.table import format_interval, p_phrase

_REDUCED_FORM = ("gamma_f", "lambda", "duration")
_CAUSES = {
    False: "The strength tests agree that identification is weak.",
    True: "The instruments are strong, so the cause is the test, which has little power here.",
    None: "Either identification is weak, or the test has little power here.",
}


class Finding(NamedTuple):
    text: str
    kind: str
    """"good" for a bounded set, "warning" for one that is open or cut off, "error" for a rejection."""


def percent(level: float) -> str:
    return f"{100 * level:g}%"


def set_title(level: float, test: str) -> str:
    return f"{percent(level)} robust set ({test} test)"


def finding(result: SetResult) -> Finding:
    region = result.sets[0]
    if isinstance(region, Intervals):
        text, kind = _of_intervals(region, result.spec.level)
    elif result.restricted:
        text, kind = _of_grid(result.restricted[0], {}, result.spec.within)
        return Finding(f"With {restriction(result.restricted[0], result.spec.within)}, t{text[1:]}", kind)
    else:
        text, kind = _of_grid(region, result.reach, ())
    sentences = [text, *_plausible(result), _one_at_a_time(result), _cause(result)]
    doubtful = result.says_little or not all(result.single.values())
    return Finding(" ".join(filter(None, sentences)), "warning" if doubtful and kind == "good" else kind)


def restriction(region: GridSet, names: Iterable[str]) -> str:
    """Such as 'β = 0.99' or 'β from 0.95 to 0.99'."""
    lines = {name: line for name, line in zip(region.grid.names, region.grid.axes, strict=True) if name in names}
    return listing(pieces_text(name, ((float(line.min()), float(line.max())),)) for name, line in lines.items())


def cut_off(region: GridSet, name: str) -> str:
    """A tested parameter's values where the grid cuts them off, without the grid's own ends. Otherwise empty."""
    low, high = end_texts(*region.projections[name])
    if region.grid.extents[name][2] == 1:
        return f"= {low}" if any(region.cuts(name)) else ""
    if not any(cuts := region.cuts(name)):
        return ""
    if region.projections[name] == tuple(sorted(region.grid.extents[name][:2])):
        return "anywhere on the grid"
    return f"up to {high}" if cuts[0] else f"from {low} upwards"


def spurious_note(region: GridSet | Intervals, level: float) -> str:
    """Empty unless a score test's set has a part away from the minimum of AR or S."""
    criterion = region.test.criterion_test().title
    remedy = (
        "CLR" if region.test.assumes_iid else "Filtered MQLR" if region.test.is_filtered else "KLM with JKLM, or MQLR,"
    )
    which = passed_over = ""
    if isinstance(region, Intervals):
        which = format_interval(region.spurious[level]) if region.spurious[level] else ""
    else:
        if region.max_p_value > region.best.p_value + 1e-4:
            which = "Part of the set"
            passed_over = f" The least-rejected point is taken near the minimum of {criterion}."
        if region.spurious is not None:
            which = f"Part of the set ({np.count_nonzero(region.spurious):,} grid points)"
    return which and (
        f"{which} may be spurious: {region.test.title} is zero wherever {criterion} is flat, even at its maximum. "
        f"{remedy} has no such pieces.{passed_over}"
    )


def j_note(result: SetResult) -> str:
    if not isinstance(j_test := result.j_test, Statistic) or j_test.p_value is None:
        return ""
    outcome = "rejects it" if j_test.p_value < 1 - result.spec.level else "does not reject it"
    return (
        f"{result.test.title} cannot test the model itself. The filtered J test, on all the instruments, {outcome} "
        f"({p_phrase(j_test.p_value)})."
    )


def _cause(result: SetResult) -> str:
    if not result.says_little:
        return ""
    if result.strong and result.test.hypothesis.model.equation.affine is None:
        return (
            "The instruments are strong, so either the test has little power here, or the data allow values at which "
            "these parameters hardly affect the equation, such as a smoothing weight near 1."
        )
    return _CAUSES[result.strong]


def _plausible(result: SetResult) -> list[str]:
    """For each parameter whose values are unbounded, in pieces, or so many that they say nothing."""
    return [
        plausible_text(name, pieces, result.plausible[name])
        for name, pieces in result.whole.items()
        if name in result.plausible
        and pieces != (result.test.hypothesis.bounds(name),)
        and (len(pieces) > 1 or result.leaves_open(name, pieces))
    ]


def _one_at_a_time(result: SetResult) -> str:
    """The table and the verdict test one parameter at a time, which spends a degree of freedom less."""
    single, hypothesis = result.single, result.test.hypothesis
    if not single or all(pieces == result.whole.get(name) for name, pieces in single.items()):
        return ""
    if not any(single.values()):
        rejected = "Tested one at a time, as in the estimates table, no values pass: the model itself is rejected."
        return "" if result.sets[0].best.p_value <= 1 - result.spec.level else rejected
    allowed = listing(pieces_text(name, pieces, hypothesis.bounds(name)) for name, pieces in single.items())
    return f"One at a time, as in the estimates table, the data allow {allowed}."


def _of_intervals(intervals: Intervals, level: float) -> Finding:
    pieces, name = intervals.pieces[level], symbol_text(intervals.name)
    subject = f"The {set_title(level, intervals.test.title)} for {name}"
    if not pieces:
        return Finding(
            f"{subject} is empty: no value fits the instruments, so the test rejects the model itself "
            f"({_highest(intervals.best)}).",
            "error",
        )
    if pieces == ((-np.inf, np.inf),):
        return Finding(f"{subject} is the whole line: the test rules out no value of {name}.", "warning")
    text = f"{subject} is {kind_of_set(pieces)}, {format_interval(pieces)}"
    if intervals.shape(level) == "unbounded":
        return Finding(f"{text}, so it is unbounded.", "warning")
    if {pieces[0][0], pieces[-1][1]} & set(intervals.test.hypothesis.bounds(intervals.name)):
        return Finding(f"{text}. It reaches a bound that the model sets, so there the data do not limit it.", "warning")
    return Finding(f"{text}: the test rejects all other values.", "good")


def _of_grid(region: GridSet, reach: Mapping[str, Pieces], held: Iterable[str]) -> Finding:
    subject, hypothesis = f"The {set_title(region.level, region.test.title)}", region.test.hypothesis
    if not region.accepted:
        return _of_empty_grid(region, subject)
    names = [name for name in region.grid.names if name not in held]
    beyond = [name for name in names if name in reach and region.misses(name, reach[name])]
    cut = [name for name in names if not reach.get(name) and any(region.cuts(name))]

    def values(name: str) -> str:
        if name in cut:
            return f"{symbol_text(name)} {cut_off(region, name)}"
        return pieces_text(name, reach.get(name) or (region.projections[name],), hypothesis.bounds(name))

    allowed = listing(map(values, names)) or "these values"
    if len(names) == 2:
        subject += " for both together"
    elif len(names) == 3:
        subject += " for all three together"
    implied = [name for name in _REDUCED_FORM if name in hypothesis.derived and name in region.projections]
    spans = listing(pieces_text(name, (region.projections[name],)) for name in implied)
    meaning = f" {'On this grid that' if beyond or cut else 'That'} means {spans}." if implied else ""
    if any(np.isinf(reach[name]).any() for name in beyond):
        some_rejected = len(names) > 1 and region.accepted < region.grid.score.size
        combined = ", though not in every combination" if some_rejected else ""
        return Finding(f"{subject} is unbounded: it allows {allowed}{combined}.{meaning}", "warning")
    if cut:
        return Finding(
            f"{subject} allows {allowed}, and reaches the edge of the grid, so it may go on.{meaning}", "warning"
        )
    if beyond:
        return Finding(f"{subject} allows {allowed}. Part of it lies outside this picture.{meaning}", "warning")
    pieces = f", in {region.pieces} separate pieces," if region.pieces > 1 else ""
    rest = "all other values" if all(name in reach for name in names) else "the rest of this range"
    kind = "warning" if set(region.edges) & set(names) else "good"
    return Finding(f"{subject}{pieces} allows {allowed}, and rules out {rest}.{meaning}", kind)


def _of_empty_grid(region: GridSet, subject: str) -> Finding:
    if region.elsewhere is None:
        return Finding(
            f"{subject} is empty: no parameter values fit the instruments, so the test rejects the model itself "
            f"({_highest(region.best)}).",
            "error",
        )
    place = ", ".join(
        f"{symbol_text(name)} = {number_text(region.elsewhere.values[name])}" for name in region.grid.names
    )
    return Finding(
        f"{subject} is empty on this grid, so the model is rejected for parameters in this range "
        f"({_highest(region.best)}). The test does accept {place}.",
        "warning",
    )


def _highest(best: LeastRejected) -> str:
    return f"at best {p_phrase(best.p_value)}"
