"""How each kind of diagnostic result is shown."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from nkpc_engine.bends.shape import CurveShape
from nkpc_engine.breaks.stability import Stability
from nkpc_engine.diagnostics import registry
from nkpc_engine.diagnostics import variants as compared
from nkpc_engine.diagnostics.benchmark_fit import FitComparison
from nkpc_engine.diagnostics.diagnostic import TestList
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.exogeneity import Exogeneity
from nkpc_engine.diagnostics.influence import Influence
from nkpc_engine.diagnostics.strength import InstrumentStrength
from nkpc_engine.diagnostics.structure import SolutionRoots
from nkpc_engine.diagnostics.unit_roots import UnitRootTests
from nkpc_engine.diagnostics.units import UnitsLeftOut, UnitSlopes
from nkpc_engine.diagnostics.verdict import StructurePage
from nkpc_engine.estimation.statistic import NotApplicable
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.report.diagnostics import constancy, identification, panels, series, specification, variants
from nkpc_engine.report.diagnostics.rows import HEADER, Presentation, outcome_row, reason_table
from nkpc_engine.report.table import Table

Presenter = Callable[[str, Any, Evidence, ModelSpec], Presentation]
"""Takes the first table's title, and the result."""


def _reason(title: str, why: NotApplicable, evidence: Evidence, spec: ModelSpec) -> Presentation:
    return Presentation([reason_table(title, why)], asdict(why))


def _test_list(title: str, result: TestList, evidence: Evidence, spec: ModelSpec) -> Presentation:
    rows = tuple(outcome_row(*test, "Not rejected.") for test in result.tests.values())
    return Presentation(
        [Table(title, HEADER, rows)], {name: asdict(test.outcome) for name, test in result.tests.items()}
    )


PRESENTERS: dict[type, Presenter] = {
    NotApplicable: _reason,
    TestList: _test_list,
    InstrumentStrength: identification.strength,
    StructurePage: identification.structure,
    registry.JTests: specification.j_tests,
    registry.SuspectTests: specification.suspects,
    registry.ResidualTests: specification.residuals,
    SolutionRoots: specification.roots,
    compared.MovedInstruments: variants.moved,
    compared.Encompassing: variants.encompassing,
    compared.PresentValue: variants.present_value,
    compared.KoyckForm: variants.koyck_form,
    FitComparison: series.fit,
    Exogeneity: series.feedback,
    UnitRootTests: series.unit_roots,
    UnitSlopes: panels.own_slopes,
    UnitsLeftOut: panels.left_out,
    CurveShape: panels.scatter,
    Stability: constancy.any_break,
    Influence: constancy.influence,
}


def presented(name: str, result: object, evidence: Evidence, spec: ModelSpec) -> Presentation:
    title = registry.DIAGNOSTICS[name].title
    return PRESENTERS[type(result)](f"{spec.name}: {title[0].lower()}{title[1:]}", result, evidence, spec)
