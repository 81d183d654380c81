"""What a confidence set says, in plain words."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from nkpc_engine.analysis.allowed import OneSet, RobustIntervals
from nkpc_engine.analysis.sets import SetResult
from nkpc_engine.errors import listing
from nkpc_engine.estimation.inversion import Pieces
from nkpc_engine.estimation.statistic import Statistic
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.inference.intervals import Intervals, kind_of_set
from nkpc_engine.inference.summary import GridSet, LeastRejected
from nkpc_engine.prose import number_text
from nkpc_engine.report.inference.ranges import allowance, end_texts, headline_text, percent, range_text, theory_text
from nkpc_engine.report.table import format_interval, p_phrase

_REDUCED_FORM = ("gamma_f", "lambda", "duration")
ROUGH = "A rough first picture. It says nothing yet, since its coarse grid can miss parts of the set."
_CAUSES = {
    False: "The strength tests agree that identification is weak.",
    True: "The instruments are strong, so the cause is the test, which has little power here.",
    None: "Either identification is weak, or the test has little power here.",
}


class Finding(NamedTuple):
    text: str
    kind: str
    """"good" for a bounded set, "warning" for one that is open or cut off, "error" for a rejection."""


def set_title(level: float, test: str) -> str:
    return f"{percent(level)} robust set ({test} test)"


def finding(result: SetResult, is_drawn: bool = True) -> Finding:
    """One range for each parameter. By the model's own test they are those of the table and the verdict."""
    region = result.sets[0]
    if result.restricted:
        text, kind = _of_grid(result, result.restricted[0], {}, result.spec.within)
        return Finding(f"With {restriction(result.restricted[0], result.spec.within)}, t{text[1:]}", kind)
    if result.single and not result.spec.grid:
        return _of_own_test(result, result.single, is_drawn)
    if isinstance(region, Intervals):
        text, kind = _of_intervals(result, region)
    else:
        text, kind = _of_grid(result, region, result.reach, ())
    missed = _missed_ranges(result)
    doubtful = result.says_little or bool(missed)
    return Finding(
        " ".join(filter(None, [text, missed, _cause(result)])), "warning" if doubtful and kind == "good" else kind
    )


def filled_frame(result: SetResult) -> str:
    """In place of a picture that the set would fill."""
    names = listing(map(symbol_text, result.spec.names))
    return f"The set covers almost every value of {names} that a picture would show, so there is nothing to draw."


def restriction(region: GridSet, names: Iterable[str]) -> str:
    """Such as 'β = 0.99' or 'β from 0.95 to 0.99'."""
    lines = {name: line for name, line in zip(region.grid.names, region.grid.axes, strict=True) if name in names}
    return listing(range_text(name, (float(line.min()), float(line.max()))) for name, line in lines.items())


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
    return _why_little(result) if result.says_little else ""


def _why_little(result: SetResult) -> str:
    if result.strong and result.test.hypothesis.model.equation.affine is None:
        return (
            "The instruments are strong, so either the test has little power here, or the data allow values at which "
            "these parameters hardly affect the equation, such as a smoothing weight near 1."
        )
    return _CAUSES[result.strong]


def _missed_ranges(result: SetResult) -> str:
    missed = {
        name: result.theory[name]
        for name, pieces in result.whole.items()
        if pieces and name in result.theory and not OneSet(pieces).clipped(result.theory[name]).pieces
    }
    return f"No value in theory's range ({theory_text(missed)}) is accepted." if missed else ""


def _of_own_test(result: SetResult, single: RobustIntervals, is_drawn: bool) -> Finding:
    """The table and the verdict test one parameter at a time, which spends a degree of freedom less than a pair."""
    sentences, region = [headline_text(single, result.plausible)], result.sets[0]
    says_little = not single.rejects_theory and any(one.says_little for one in single.leading.values())
    if says_little:
        sentences.append(_why_little(result))
    if is_drawn and isinstance(region, GridSet) and region.accepted:
        scope = "both are tested together, which is more lenient" if len(region.grid.names) > 1 else "they are tested"
        sentences.append(f"The picture shows the values that pass when {scope}.")
        if any(region.misses(name, pieces) for name, pieces in result.reach.items()) or _cut_names(
            region, result.reach
        ):
            sentences.append("Some of them lie outside the frame.")
    if single.rejects_model:
        return Finding(" ".join(sentences), "error")
    return Finding(" ".join(sentences), "warning" if says_little or single.rejects_theory else "good")


def _allows(result: SetResult, whole: Mapping[str, Pieces]) -> str:
    """Such as 'the data allow γ_f from 0.2 to 0.9.' Theory's range cuts down sets that are open or in pieces."""
    hypothesis = result.test.hypothesis
    sets = {name: OneSet(pieces, hypothesis.bounds(name)) for name, pieces in whole.items()}
    theory = {name: result.theory[name] for name in sets if name in result.theory}
    clipped = sets | {name: sets[name].clipped(ends) for name, ends in theory.items()}
    is_unwieldy = any(len(sets[name].pieces) > 1 or result.leaves_open(name, sets[name].pieces) for name in theory)
    if is_unwieldy and all(one.pieces for one in clipped.values()):
        within = allowance(clipped, result.plausible, restricted=True)
        return f"and within theory's range ({theory_text(theory)}), the data {within}"
    return f"the data {allowance(sets, result.plausible)}"


def _of_intervals(result: SetResult, intervals: Intervals) -> Finding:
    level = result.spec.level
    pieces, name = intervals.pieces[level], symbol_text(intervals.name)
    subject = set_title(level, intervals.test.title)
    if not pieces:
        return Finding(
            f"The {subject} for {name} is empty: no value fits the instruments, so the test rejects the model itself "
            f"({_highest(intervals.best)}).",
            "error",
        )
    text = _by(subject, _allows(result, {intervals.name: pieces}))
    if intervals.shape(level) == "unbounded":
        return Finding(f"{text} The set is {kind_of_set(pieces)}, so it is unbounded.", "warning")
    if {pieces[0][0], pieces[-1][1]} & set(intervals.test.hypothesis.bounds(intervals.name)):
        return Finding(
            f"{text} The set reaches a bound that the model sets, so there the data do not limit it.", "warning"
        )
    return Finding(f"{text} The set is {kind_of_set(pieces)}." if len(pieces) > 1 else text, "good")


def _by(subject: str, allows: str) -> str:
    return f"By the {subject}, {allows}"


def _cut_names(region: GridSet, reach: Mapping[str, Pieces]) -> list[str]:
    return [name for name in region.grid.names if not reach.get(name) and any(region.cuts(name))]


def _of_grid(result: SetResult, region: GridSet, reach: Mapping[str, Pieces], held: Iterable[str]) -> Finding:
    subject, hypothesis = set_title(region.level, region.test.title), region.test.hypothesis
    if not region.accepted:
        return _of_empty_grid(region, f"The {subject}")
    names = [name for name in region.grid.names if name not in held]
    beyond = [name for name in names if name in reach and region.misses(name, reach[name])]
    cut = [name for name in _cut_names(region, reach) if name in names]
    if len(names) == 2:
        subject += " for both together"
    elif len(names) == 3:
        subject += " for all three together"
    implied = [name for name in _REDUCED_FORM if name in hypothesis.derived and name in region.projections]
    spans = listing(range_text(name, region.projections[name]) for name in implied)
    meaning = f" {'On this grid that' if beyond or cut else 'That'} means {spans}." if implied else ""
    pieces = f" The set is in {region.pieces} separate pieces." if region.pieces > 1 else ""
    kind = "warning" if beyond or set(region.edges) & set(names) else "good"
    if names and all(reach.get(name) for name in names):
        text = _by(subject, _allows(result, {name: reach[name] for name in names}))
        if any(np.isinf(reach[name]).any() for name in names):
            return Finding(f"{text} The set is unbounded.{meaning}", "warning")
        return Finding(text + (" Part of it lies outside this picture." if beyond else pieces) + meaning, kind)

    def values(name: str) -> str:
        if name in cut:
            return f"{symbol_text(name)} {cut_off(region, name)}"
        extent = OneSet(reach[name]).extent if reach.get(name) else region.projections[name]
        return range_text(name, extent, hypothesis.bounds(name))

    allowed = f"The {subject} allows {listing(map(values, names)) or 'these values'}"
    if cut or beyond:
        return Finding(f"{allowed}, and reaches the edge of the grid, so it may go on.{meaning}", "warning")
    return Finding(f"{allowed}. It rejects the grid's other points.{pieces}{meaning}", kind)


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
