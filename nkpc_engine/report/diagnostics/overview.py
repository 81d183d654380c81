"""A diagnosis as tables and as JSON."""

from dataclasses import asdict, replace
from typing import Any

from nkpc_engine.analysis.diagnosing import Diagnosis
from nkpc_engine.diagnostics.diagnostic import TestList
from nkpc_engine.estimation.statistic import NotApplicable
from nkpc_engine.report.diagnostics.answers import GRADES, answers
from nkpc_engine.report.diagnostics.opening import opening
from nkpc_engine.report.diagnostics.pages import presented
from nkpc_engine.report.diagnostics.rows import Presentation
from nkpc_engine.report.diagnostics.steps import step_text
from nkpc_engine.report.plain import tests_json
from nkpc_engine.report.table import Table

_NOTE = "Tests are at the 5% level. A test that fails to reject counts in a model's favour only where it has power."


def verdict_table(diagnosis: Diagnosis, steps: bool = True) -> Table:
    """It opens with what the data allow, once the robust intervals have been sought."""
    rows = [
        (answer.question, f"{GRADES[answer.grade]}. {answer.sentence}", answer.evidence, step_text(answer.step))
        for answer in answers(diagnosis).values()
    ]
    if diagnosis.allowed or diagnosis.why_no_intervals:
        text, step, evidence = opening(diagnosis)
        rows.insert(0, ("What do the data allow?", text, evidence, step_text(step)))
    header, width = ("Question", "Answer", "Evidence", "Next step"), 3 + steps
    rules = tuple(range(1, len(rows)))
    return Table(f"{diagnosis.spec.name}: verdict", header[:width], tuple(row[:width] for row in rows), (_NOTE,), rules)


def verdict_summary(diagnosis: Diagnosis) -> list[str]:
    """A few sentences that stand alone: what the data allow, whether to trust the estimate, and each doubt."""
    worded = answers(diagnosis)
    principle = [worded.pop("stable").sentence] if diagnosis.evidence.rule else []
    identified, *others = worded.values()
    doubts = [
        answer.sentence for answer in others if answer.grade in ("no", "doubtful") and answer.finding != "indirect"
    ]
    is_opened = diagnosis.allowed or (diagnosis.why_no_intervals and diagnosis.spec.instruments)
    return [*([opening(diagnosis).text] if is_opened else []), *principle, identified.sentence, *doubts]


def presentations(diagnosis: Diagnosis) -> dict[str, Presentation]:
    return {
        name: presented(name, result, diagnosis.evidence, diagnosis.spec) for name, result in diagnosis.results.items()
    }


def concluded_tables(shown: Presentation) -> list[Table]:
    """The first table's notes open with the conclusion."""
    first, *rest = shown.tables
    return [replace(first, notes=(shown.conclusion, *first.notes)) if shown.conclusion else first, *rest]


def diagnosis_tables(diagnosis: Diagnosis) -> list[Table]:
    return [
        verdict_table(diagnosis),
        *(table for shown in presentations(diagnosis).values() for table in concluded_tables(shown)),
    ]


def verdict_json(diagnosis: Diagnosis) -> dict[str, dict[str, str]]:
    return {
        question: {
            "question": answer.question,
            "answer": answer.grade,
            "finding": answer.finding,
            "sentence": answer.sentence,
            "evidence": answer.evidence,
            "next_step": step_text(answer.step),
        }
        for question, answer in answers(diagnosis).items()
    }


def diagnosis_json(diagnosis: Diagnosis) -> dict[str, Any]:
    """A part or a test that does not apply is `{"reason": …}`."""
    evidence, tests = diagnosis.evidence, diagnosis.evidence.tests
    for result in diagnosis.results.values():
        if isinstance(result, TestList):
            tests |= {name: test.outcome for name, test in result.tests.items()}
    pages = {
        name: shown.plain | ({"conclusion": shown.conclusion} if shown.conclusion else {})
        for name, shown in presentations(diagnosis).items()
    }
    omitted = {"terms": list(map(str, evidence.omitted.terms)), "test": asdict(evidence.omitted.test)}
    return {
        "tests": tests_json(tests),
        "not_applicable": {name: test.reason for name, test in tests.items() if isinstance(test, NotApplicable)},
        **_allowed_json(diagnosis),
        "verdict": verdict_json(diagnosis),
        "diagnostics": {**pages, "omitted": omitted},
    }


def _allowed_json(diagnosis: Diagnosis) -> dict[str, Any]:
    if (allowed := diagnosis.allowed) is None:
        return {"no_robust_intervals": diagnosis.why_no_intervals}
    within = {name: one.pieces for name, one in allowed.within.items()}
    return {
        "data_allow": {
            "sentence": opening(diagnosis).text,
            "intervals": allowed.pieces,
            "theory": allowed.theory,
            "within_theory": within,
        }
    }
