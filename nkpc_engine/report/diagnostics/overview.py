"""A diagnosis as tables and as JSON."""

from dataclasses import asdict
from typing import Any

from nkpc_engine.analysis.diagnosing import Diagnosis
from nkpc_engine.diagnostics.answers import Answer
from nkpc_engine.diagnostics.effective_f import EffectiveF
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.strength import InstrumentStrength
from nkpc_engine.diagnostics.structure import Stability, Structure
from nkpc_engine.diagnostics.validity import Validity
from nkpc_engine.diagnostics.verdict import GRADES, QUESTIONS, Verdict
from nkpc_engine.estimation.statistic import NotApplicable
from nkpc_engine.report.diagnostics.evaluation import tool_json, tool_tables
from nkpc_engine.report.diagnostics.identification import stock_yogo_values, strength_tables, structure_tables
from nkpc_engine.report.diagnostics.specification import residual_tables, root_tables, validity_tables
from nkpc_engine.report.plain import tests_json
from nkpc_engine.report.table import Table

PAGE_TABLES = {
    "strength": strength_tables,
    "structure": structure_tables,
    "validity": validity_tables,
    "residuals": residual_tables,
    "roots": root_tables,
}


def verdict_table(name: str, verdict: Verdict) -> Table:
    rows = tuple(
        (question, f"{GRADES[answer.grade]}. {answer.sentence}", answer.evidence, answer.step.text)
        for question, answer in zip(QUESTIONS.values(), verdict, strict=True)
    )
    note = "Tests are at the 5% level. A test that fails to reject counts in a model's favour only where it has power."
    return Table(f"{name}: verdict", ("Question", "Answer", "Evidence", "Next step"), rows, (note,), (1, 2, 3))


def diagnosis_tables(name: str, diagnosis: Diagnosis) -> list[Table]:
    tables = [verdict_table(name, diagnosis.verdict)]
    for page_tables in PAGE_TABLES.values():
        tables += page_tables(name, diagnosis.evidence)
    for tool, result in diagnosis.tools.items():
        tables += tool_tables(name, tool, result, diagnosis.evidence)
    return tables


def diagnosis_json(diagnosis: Diagnosis) -> dict[str, Any]:
    evidence = diagnosis.evidence
    tests = evidence.tests
    tools = {tool: tool_json(result) for tool, result in diagnosis.tools.items()}
    return {
        "tests": tests_json(tests),
        "not_applicable": {name: test.reason for name, test in tests.items() if isinstance(test, NotApplicable)},
        "verdict": {key: _answer_json(key, answer) for key, answer in diagnosis.verdict._asdict().items()},
        "diagnostics": {**_evidence_json(evidence), **tools},
    }


def _answer_json(key: str, answer: Answer) -> dict[str, str]:
    return {
        "question": QUESTIONS[key],
        "answer": answer.grade,
        "finding": answer.finding,
        "sentence": answer.sentence,
        "evidence": answer.evidence,
        "next_step": answer.step.text,
    }


def _evidence_json(evidence: Evidence) -> dict[str, Any]:
    """A part or a test that does not apply is `{"reason": …}`."""
    strength, structure, validity, stability = (
        evidence.strength,
        evidence.structure,
        evidence.validity,
        evidence.stability,
    )
    return {
        "strength": _strength_json(strength) if isinstance(strength, InstrumentStrength) else asdict(strength),
        "structure": _structure_json(structure) if isinstance(structure, Structure) else asdict(structure),
        "validity": _validity_json(validity) if isinstance(validity, Validity) else asdict(validity),
        "omitted": {"terms": list(map(str, evidence.omitted.terms)), "test": asdict(evidence.omitted.test)},
        "stability": _stability_json(stability) if isinstance(stability, Stability) else asdict(stability),
    }


def _strength_json(strength: InstrumentStrength) -> dict[str, Any]:
    effective = strength.effective_f
    return {
        "endogenous": strength.regressors.endogenous,
        "excluded_instruments": strength.excluded,
        "first_stages": [asdict(stage) for stage in strength.stages],
        "lean_rank": asdict(strength.lean_rank),
        "stock_yogo": stock_yogo_values(strength),
        "effective_f_critical_values": effective.critical_values if isinstance(effective, EffectiveF) else None,
    }


def _structure_json(structure: Structure) -> dict[str, Any]:
    return {
        "completing": structure.completing,
        "proposition_3_1" if structure.own_lead else "forecast_rank": asdict(structure.dynamics),
        "concentration": asdict(structure.concentration),
        "determinacy": structure.solution,
    }


def _validity_json(validity: Validity) -> dict[str, Any]:
    rows = [
        {"instruments": list(map(str, row.instruments)), "own": asdict(row.own), "lean": asdict(row.lean)}
        for row in validity.rows
    ]
    return {"j": rows, "ceiling": validity.ceiling}


def _stability_json(stability: Stability) -> dict[str, Any]:
    return {
        "determinacy": stability.determinacy,
        "stationary": stability.stationary,
        "root_moduli": abs(stability.roots),
        "unique_share": stability.unique_share,
    }
