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
    found = result.sets[0]
    if isinstance(found, Intervals):
        text, kind = _of_intervals(found, result.spec.level)
    elif result.restricted:
        text, kind = _of_grid(result.restricted[0], {}, result.spec.within)
        return Finding(f"With {restriction(result.restricted[0], result.spec.within)}, t{text[1:]}", kind)
    else:
        text, kind = _of_grid(found, result.reach, ())
    sentences = [text, *_plausible(result), _one_at_a_time(result), _cause(result)]
    doubtful = result.says_little or not all(result.single.values())
    return Finding(" ".join(filter(None, sentences)), "warning" if doubtful and kind == "good" else kind)


def restriction(found: GridSet, names: Iterable[str]) -> str:
    """Such as 'β = 0.99' or 'β from 0.95 to 0.99'."""
    lines = {name: line for name, line in zip(found.grid.names, found.grid.axes, strict=True) if name in names}
    return listing(pieces_text(name, ((float(line.min()), float(line.max())),)) for name, line in lines.items())


def cut_off(found: GridSet, name: str) -> str:
    """A tested parameter's values where the grid cuts them off, without the grid's own ends. Otherwise empty."""
    low, high = end_texts(*found.projections[name])
    if found.grid.extents[name][2] == 1:
        return f"= {low}" * any(found.cuts(name))
    if not any(cuts := found.cuts(name)):
        return ""
    if found.projections[name] == tuple(sorted(found.grid.extents[name][:2])):
        return "anywhere on the grid"
    return f"up to {high}" if cuts[0] else f"from {low} upwards"


def spurious_note(found: GridSet | Intervals, level: float) -> str:
    """Empty unless a score test's set has a part away from the minimum of AR or S."""
    anchor = found.test.anchor_test().title
    remedy = (
        "CLR" if found.test.assumes_iid else "Filtered MQLR" if found.test.is_filtered else "KLM with JKLM, or MQLR,"
    )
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


def _of_intervals(found: Intervals, level: float) -> Finding:
    pieces, name = found.pieces[level], symbol_text(found.name)
    subject = f"The {set_title(level, found.test.title)} for {name}"
    if not pieces:
        return Finding(
            f"{subject} is empty: no value fits the instruments, so the test rejects the model itself "
            f"({_highest(found.best)}).",
            "error",
        )
    if pieces == ((-np.inf, np.inf),):
        return Finding(f"{subject} is the whole line: the test rules out no value of {name}.", "warning")
    text = f"{subject} is {kind_of_set(pieces)}, {format_interval(pieces)}"
    if found.shape(level) == "unbounded":
        return Finding(f"{text}, so it is unbounded.", "warning")
    if {pieces[0][0], pieces[-1][1]} & set(found.test.hypothesis.bounds(found.name)):
        return Finding(f"{text}. It reaches a bound that the model sets, so there the data do not limit it.", "warning")
    return Finding(f"{text}: the test rejects all other values.", "good")


def _of_grid(found: GridSet, reach: Mapping[str, Pieces], held: Iterable[str]) -> Finding:
    subject, hypothesis = f"The {set_title(found.level, found.test.title)}", found.test.hypothesis
    if not found.accepted:
        return _of_empty_grid(found, subject)
    names = [name for name in found.grid.names if name not in held]
    beyond = [name for name in names if name in reach and found.misses(name, reach[name])]
    cut = [name for name in names if not reach.get(name) and any(found.cuts(name))]

    def values(name: str) -> str:
        if name in cut:
            return f"{symbol_text(name)} {cut_off(found, name)}"
        return pieces_text(name, reach.get(name) or (found.projections[name],), hypothesis.bounds(name))

    allowed = listing(map(values, names)) or "these values"
    subject += " for all three together" * (len(names) == 3) + " for both together" * (len(names) == 2)
    implied = [name for name in _REDUCED_FORM if name in hypothesis.derived and name in found.projections]
    spans = listing(pieces_text(name, (found.projections[name],)) for name in implied)
    meaning = f" {'On this grid that' if beyond or cut else 'That'} means {spans}." if implied else ""
    if any(np.isinf(reach[name]).any() for name in beyond):
        combined = ", though not in every combination" * (len(names) > 1 and found.accepted < found.grid.score.size)
        return Finding(f"{subject} is unbounded: it allows {allowed}{combined}.{meaning}", "warning")
    if cut:
        return Finding(
            f"{subject} allows {allowed}, and reaches the edge of the grid, so it may go on.{meaning}", "warning"
        )
    if beyond:
        return Finding(f"{subject} allows {allowed}. Part of it lies outside this picture.{meaning}", "warning")
    pieces = f", in {found.pieces} separate pieces," if found.pieces > 1 else ""
    rest = "all other values" if all(name in reach for name in names) else "the rest of this range"
    kind = "warning" if set(found.edges) & set(names) else "good"
    return Finding(f"{subject}{pieces} allows {allowed}, and rules out {rest}.{meaning}", kind)


def _of_empty_grid(found: GridSet, subject: str) -> Finding:
    if found.elsewhere is None:
        return Finding(
            f"{subject} is empty: no parameter values fit the instruments, so the test rejects the model itself "
            f"({_highest(found.best)}).",
            "error",
        )
    place = ", ".join(f"{symbol_text(name)} = {number_text(found.elsewhere.values[name])}" for name in found.grid.names)
    return Finding(
        f"{subject} is empty on this grid, so the model is rejected for parameters in this range "
        f"({_highest(found.best)}). The test does accept {place}.",
        "warning",
    )


def _highest(best: LeastRejected) -> str:
    return f"at best {p_phrase(best.p_value)}"
