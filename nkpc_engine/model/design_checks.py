"""What is refused or remarked on in a design."""

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.errors import InputError
from nkpc_engine.model.collinearity import first_dependence
from nkpc_engine.model.design import Design
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.exclusion import filter_notes
from nkpc_engine.model.panel.checks import require_variation
from nkpc_engine.model.panel.rows import Panel
from nkpc_engine.model.simultaneity import lag_advice
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.term_checks import require_identifiable, terms_named
from nkpc_engine.model.terms import CONSTANT, Term


def check_panel(design: Design, panel: Panel, terms: dict[Term, Series], instruments: dict[Term, Series]) -> None:
    spec, count = design.spec, len(instruments)
    if (left := panel.nobs - panel.absorbed) < (fewest := max(count, len(design.parameters)) + 2):
        raise InputError(
            f"The sample is too short: the effects leave {max(left, 0)} of its {panel.nobs} rows, and the model needs "
            f"{fewest}."
        )
    spec.covariance.require_room(len(panel.periods), design.longest_lead)
    require_variation(panel, terms, design.w, "series")
    require_variation(panel, instruments, design.z, "instrument")
    require_identifiable([design.equation], [design.triangle[:, count:]])
    check_instruments(design)


def further_warnings(design: Design) -> list[str]:
    warnings = []
    if design.unrealised:
        warnings.append(
            f"The likelihood needs no realised leads, so it runs to {design.sample_end}. "
            f"σ, the residuals, the diagnostics and the robust tests do need them, and stop in {design.last}."
        )
    # EViews and Stata add the constant to the instruments unasked, so their users leave it out.
    uninstrumented = CONSTANT in design.equation.terms and not design.exogenous[design.equation.terms.index(CONSTANT)]
    if uninstrumented and design.spec.inputs.instruments:
        warnings.append("The equation has a constant, but the instruments do not. Add 1 to them unless this is meant.")
    warnings += simultaneity_notes(design.spec, design.equation, design.data)
    terms = (*design.equation.terms, *design.instruments)
    return warnings + filter_notes(design.spec.exclude, terms, design.sample_rows, design.data)


def simultaneity_notes(spec: ModelSpec, equation: Equation, data: Dataset) -> list[str]:
    advice = lag_advice(spec, equation, data)
    return [f"{advice} As it stands, it is treated as endogenous."] if advice else []


def check_size(design: Design) -> None:
    instruments, parameters = len(design.instruments), len(design.parameters)
    if design.nobs < (fewest := max(instruments, parameters) + 2):
        left = " once the excluded periods are left out" if design.spec.exclude.periods else ""
        raise InputError(
            f"The sample {design.first} to {design.last} is too short: it has {design.nobs} observations{left}, and "
            f"{parameters} parameters with {instruments} instruments need at least {fewest}."
        )
    design.spec.covariance.require_room(design.nobs, design.longest_lead)


def check_variation(design: Design, columns: dict[Term, Array]) -> None:
    rows = design.kept
    for term, values in columns.items():
        value, last = float(values[rows[0]]), float(values[rows[-1]])
        may_be_flat = term != CONSTANT and abs(last - value) <= 1e-12 * abs(value)
        if may_be_flat and np.ptp(values[rows]) <= 1e-13 * np.abs(values[rows]).max():
            raise InputError(
                f"{term} is constant from {design.first} to {design.last}: it is always {value:g}. Remove it, or "
                "choose a sample in which it varies."
            )


def check_instruments(design: Design) -> None:
    if tied := first_dependence(design.triangle[:, : len(design.instruments)]):
        terms = [design.instruments[index] for index in tied]
        raise InputError(f"The instruments {terms_named(terms)} are collinear over the sample. Remove one of them.")
    if design.spec.inputs.instruments:
        design.require_instruments()
        if design.exogenous[0]:
            raise InputError(
                f"The dependent variable {design.equation.dependent} is among the instruments, or is a combination "
                "of them. Use its lags only."
            )
