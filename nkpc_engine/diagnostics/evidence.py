"""The tests that the verdict is drawn from."""

from dataclasses import dataclass

import numpy as np

from nkpc_engine.breaks.regimes import EqualityTests
from nkpc_engine.breaks.stability import Stability, stability
from nkpc_engine.diagnostics.estimated_equation import EstimatedEquation
from nkpc_engine.diagnostics.omitted import Omitted, omitted_terms
from nkpc_engine.diagnostics.pandemic import Pandemic
from nkpc_engine.diagnostics.pooling import Pooling, pooling
from nkpc_engine.diagnostics.residuals import residual_tests
from nkpc_engine.diagnostics.strength import STRENGTH_TESTS, InstrumentStrength, instrument_strength
from nkpc_engine.diagnostics.structure import (
    SolutionRoots,
    Structure,
    complete,
    solution_roots,
    structural_identification,
)
from nkpc_engine.diagnostics.validity import Validity, filtered_j, sargan, validity
from nkpc_engine.diagnostics.vector_tests import vector_tests
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.statistic import NotApplicable, Outcome
from nkpc_engine.model.design import Design
from nkpc_engine.model.policy_rule import PolicyRule
from nkpc_engine.progress import Progress, part, silent

ONE_ECONOMY = NotApplicable("This is for one economy's series. Open one of the panel's units as a model to use it.")


@dataclass(frozen=True, eq=False)
class Evidence:
    estimated: EstimatedEquation
    strength: InstrumentStrength | NotApplicable
    structure: Structure | NotApplicable
    sargan: Outcome
    validity: Validity | NotApplicable
    filtered_j: Outcome
    omitted: Omitted
    residuals: dict[str, Outcome]
    """With the vector tests, after system FIML."""
    roots: SolutionRoots | NotApplicable
    constancy: Stability | NotApplicable
    rule: PolicyRule | None = None
    """If the equation is a policy rule."""
    at_dates: EqualityTests | None = None
    """If the user gave dates for a break."""
    pandemic: Pandemic | None = None
    """If 2020 moves the main estimates."""
    pooling: Pooling | None = None
    """In a panel."""

    @property
    def tests(self) -> dict[str, Outcome]:
        """By the names that results use."""
        strength = self.strength
        of_strength = (
            strength.tests if isinstance(strength, InstrumentStrength) else dict.fromkeys(STRENGTH_TESTS, strength)
        )
        if self.pooling:
            of_panel = {"shared_slope": self.pooling.shared_slope, "common_shock": self.pooling.common_shock}
            return {"filtered_j": self.filtered_j, **of_strength, **of_panel}
        return {"sargan": self.sargan, "filtered_j": self.filtered_j, **of_strength, **self.residuals}


def gather_evidence(design: Design, fit: Fit | None, progress: Progress = silent) -> Evidence:
    """Without a fit, the tests that need none. A test that does not apply holds the reason."""
    with np.errstate(all="ignore"):
        estimated = EstimatedEquation.of(design, fit)
        strength = instrument_strength(estimated)
        progress(0.2)
        if design.panel:
            return _panel_evidence(estimated, strength, progress)
        completed = complete(estimated)
        structure = structural_identification(estimated, completed)
        progress(0.4)
        j_tests, filtered = validity(estimated), filtered_j(estimated)
        progress(0.6)
        residuals = residual_tests(estimated) | vector_tests(fit)
        omitted, constancy = omitted_terms(estimated, j_tests), stability(design, fit)
        roots = solution_roots(estimated, completed, part(progress, 4, 5))
        return Evidence(
            estimated, strength, structure, sargan(estimated), j_tests, filtered, omitted, residuals, roots, constancy
        )


def _panel_evidence(
    estimated: EstimatedEquation, strength: InstrumentStrength | NotApplicable, progress: Progress
) -> Evidence:
    design, fit = estimated.design, estimated.fit
    if isinstance(strength, InstrumentStrength) and strength.deciding.name == "cragg_donald":
        strength = NotApplicable("The panel's covariance of the first stage is singular or not positive definite.")
    j_test = filtered_j(estimated)
    progress(0.5)
    constancy = stability(design, fit)
    progress(0.8)
    return Evidence(
        estimated,
        strength,
        structure=ONE_ECONOMY,
        sargan=ONE_ECONOMY,
        validity=ONE_ECONOMY,
        filtered_j=j_test,
        omitted=Omitted((), ONE_ECONOMY),
        residuals={},
        roots=ONE_ECONOMY,
        constancy=constancy,
        pooling=pooling(design, fit),
    )
