"""Every test that runs without being asked for."""

from dataclasses import dataclass

import numpy as np

from nkpc_engine.diagnostics.effective_f import EffectiveF
from nkpc_engine.diagnostics.estimated_equation import EstimatedEquation
from nkpc_engine.diagnostics.omitted import Omitted, omitted_terms
from nkpc_engine.diagnostics.residuals import residual_tests
from nkpc_engine.diagnostics.strength import InstrumentStrength, instrument_strength
from nkpc_engine.diagnostics.structure import Stability, Structure, complete, stability, structural_identification
from nkpc_engine.diagnostics.validity import Validity, sargan, validity
from nkpc_engine.diagnostics.vector_tests import vector_tests
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.statistic import NotApplicable, Outcome, Statistic
from nkpc_engine.model.design import Design
from nkpc_engine.progress import Progress, part, silent

_RANK_TESTS = ("cragg_donald", "anderson_lm", "kleibergen_paap_lm", "kleibergen_paap_f")


@dataclass(frozen=True, eq=False)
class Evidence:
    estimated: EstimatedEquation
    strength: InstrumentStrength | NotApplicable
    structure: Structure | NotApplicable
    sargan: Outcome
    validity: Validity | NotApplicable
    omitted: Omitted
    residuals: dict[str, Outcome]
    """With the vector tests, after system FIML."""
    stability: Stability | NotApplicable

    @property
    def tests(self) -> dict[str, Outcome]:
        """By the names that results use."""
        tests: dict[str, Outcome] = {"sargan": self.sargan}
        if isinstance(strength := self.strength, InstrumentStrength):
            tests |= {name: getattr(strength, name) for name in _RANK_TESTS}
            effective = strength.effective_f
            tests["effective_f"] = Statistic(effective.statistic) if isinstance(effective, EffectiveF) else effective
        else:
            tests |= dict.fromkeys((*_RANK_TESTS, "effective_f"), strength)
        return tests | self.residuals


def gather_evidence(design: Design, fit: Fit | None, progress: Progress = silent) -> Evidence:
    """Without a fit, the tests that need none. A test that does not apply holds the reason."""
    with np.errstate(all="ignore"):
        estimated = EstimatedEquation.of(design, fit)
        strength = instrument_strength(estimated)
        progress(0.2)
        completed = complete(estimated)
        structure = structural_identification(estimated, completed)
        progress(0.4)
        j_tests = validity(estimated)
        progress(0.6)
        residuals = residual_tests(estimated) | vector_tests(fit)
        progress(0.8)
        omitted, roots = omitted_terms(estimated, j_tests), stability(estimated, completed, part(progress, 4, 5))
        return Evidence(estimated, strength, structure, sargan(estimated), j_tests, omitted, residuals, roots)
