"""A linear model in the form that other programs take: y = Xb + u with instruments Z, all named columns."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.periods import Calendar
from nkpc_engine.errors import InputError, listing
from nkpc_engine.estimation.covariances.long_run import long_run
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.formulas.typeset import GREEK, one_line
from nkpc_engine.model.collinearity import first_dependence
from nkpc_engine.model.design import Design
from nkpc_engine.model.estimators import ESTIMATORS, ScriptForm
from nkpc_engine.model.leaving_out import range_text
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import CONSTANT, Term, term_series
from nkpc_engine.version import __version__

ONE = "one"
"""The constant's column."""

_SPELLED = {ord(letter): name for name, letter in GREEK.items()}
_LONGEST_STEM = 20


class Shifted(NamedTuple):
    name: str
    series: str
    shift: int


@dataclass(frozen=True, eq=False)
class LinearModel:
    """Every column's name has an ending such as `_t` or `_lag1`, so none is a reserved word anywhere."""

    comments: tuple[str, ...]
    calendar: Calendar
    """The sample, with the periods that its lags and leads reach."""
    sample: range
    gaps: tuple[range, ...]
    """The rows of the calendar, inside the sample, that are left out."""
    series: dict[str, Array]
    shifted: tuple[Shifted, ...]
    combined: dict[str, str]
    """Sums of columns, where a restriction or a fixed parameter ties terms together."""
    dependent: str
    regressors: tuple[str, ...]
    parameters: tuple[str, ...]
    instruments: tuple[str, ...]
    collinear: bool
    """Whether the instruments and the regressors that are not among them depend on one another."""
    form: ScriptForm
    covariance: Covariance
    bandwidth: float | None
    final_bandwidth: float | None
    """An automatic bandwidth is chosen again for errors that use S at the estimate."""

    @property
    def left_out(self) -> str:
        return f"Left out: {listing(range_text(gap, self.calendar) for gap in self.gaps)}. The lags keep the calendar."

    @property
    def sandwich(self) -> bool:
        return self.form == "one-step" or self.covariance.std_errors == "sandwich"

    @property
    def updated(self) -> bool:
        """Whether the errors use the S at the estimate alone."""
        return self.form != "one-step" and self.covariance.std_errors == "updated"


def require_portable(spec: ModelSpec) -> ScriptForm:
    if (form := ESTIMATORS[spec.estimator].script) is None:
        raise InputError(
            f"Code is written for 2SLS, two-step GMM and iterated GMM. The main estimator of '{spec.name}' is "
            f"{ESTIMATORS[spec.estimator].title}."
        )
    if spec.covariance.kind == "west":
        raise InputError(f"gretl, Stata and R lack West's covariance, which '{spec.name}' uses. Choose HAC instead.")
    return form


def require_linear(name: str, fit: Fit) -> tuple[Array, Array]:
    """The equation's coefficients as an offset and slopes in θ, if no bound holds the estimate."""
    if fit.design.equation.affine is None:
        raise InputError(f"Code is written for equations that are linear in their parameters, and '{name}' is not.")
    if fit.active_bounds:
        raise InputError(f"In '{name}', {listing(fit.active_bounds)} lies on a bound, which the code would not impose.")
    return fit.design.equation.affine


def column_names(design: Design) -> tuple[dict[str, str], dict[Term, str], tuple[str, ...]]:
    """Names that any program takes: each series' stem, each term's column, and the parameters."""
    terms = [term for term in dict.fromkeys((*design.equation.terms, *design.instruments)) if term != CONSTANT]
    stems = _identifiers(term.name for term in terms)
    columns = {CONSTANT: ONE} | {term: _dated(stems[term.name], term.shift) for term in terms}
    return stems, columns, tuple(_identifiers(design.parameters.names).values())


def regression_columns(
    design: Design, columns: dict[Term, str], parameters: Sequence[str]
) -> tuple[str, tuple[str, ...], dict[str, str]]:
    """The dependent variable, the regressors, and the formulas of those among them that are sums of terms."""
    assert design.equation.affine is not None
    (offset, slopes), of_terms = design.equation.affine, [columns[term] for term in design.equation.terms]
    sums = {"y_net": _sum(offset, of_terms)}
    sums |= {f"{name}_x": _sum(-weights, of_terms) for name, weights in zip(parameters, slopes.T, strict=True)}
    dependent, *regressors = (formula if formula in of_terms else column for column, formula in sums.items())
    return (
        dependent,
        tuple(regressors),
        {column: formula for column, formula in sums.items() if formula not in of_terms},
    )


def as_linear_model(name: str, fit: Fit) -> LinearModel:
    design, spec = fit.design, fit.design.spec
    form, slopes = require_portable(spec), require_linear(name, fit)[1]
    if len(design.dummied) and ESTIMATORS[spec.estimator].reweights and spec.covariance.kind != "iid":
        raise InputError(f"'{name}' has a dummy for one period, which leaves other programs' GMM without weights.")
    stems, columns, parameters = column_names(design)
    dependent, regressors, combined = regression_columns(design, columns, parameters)
    terms = [term for term in columns if term != CONSTANT]
    unlisted = [column not in (columns[term] for term in design.instruments) for column in regressors]
    shifts = [0, *(term.shift for term in terms)]
    rows = range(design.rows.start + min(shifts), design.rows.stop + max(shifts))
    calendar = design.data.calendar
    return LinearModel(
        comments=tuple(opening_comments(name, fit, stems, parameters)),
        calendar=Calendar(calendar.frequency, calendar.start + rows.start, len(rows)),
        sample=range(-min(shifts), len(design.rows) - min(shifts)),
        gaps=tuple(range(gap.start - rows.start, gap.stop - rows.start) for gap in design.gaps),
        series={_dated(stem, 0): _values(series, design, rows) for series, stem in stems.items()},
        shifted=tuple(Shifted(columns[term], _dated(stems[term.name], 0), term.shift) for term in terms if term.shift),
        combined=combined,
        dependent=dependent,
        regressors=regressors,
        parameters=parameters,
        instruments=tuple(columns[term] for term in design.instruments),
        collinear=bool(first_dependence(np.hstack([design.z, (design.w @ slopes)[:, unlisted]]))),
        form=form,
        covariance=spec.covariance,
        bandwidth=fit.bandwidth,
        final_bandwidth=_final_bandwidth(fit),
    )


def number_lines(values: Array, missing: str) -> list[str]:
    """The values in full precision, separated by commas."""
    return textwrap.wrap(", ".join(number(value, missing) for value in values), 110, break_on_hyphens=False)


def number(value: float, missing: str) -> str:
    return repr(float(value)) if np.isfinite(value) else missing


def _identifiers(names: Iterable[str]) -> dict[str, str]:
    identifiers: dict[str, str] = {}
    for name in dict.fromkeys(names):
        plain = unicodedata.normalize("NFKD", name.translate(_SPELLED)).encode("ascii", "ignore").decode()
        stem = re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")[:_LONGEST_STEM]
        stem = stem if stem[:1].isalpha() else f"v{stem}"
        candidates = (stem, *(f"{stem}_{count}" for count in range(2, len(identifiers) + 3)))
        identifiers[name] = next(candidate for candidate in candidates if candidate not in identifiers.values())
    return identifiers


def _dated(stem: str, shift: int) -> str:
    return f"{stem}_{'lead' if shift > 0 else 'lag'}{abs(shift)}" if shift else f"{stem}_t"


def _sum(weights: Array, columns: Sequence[str]) -> str:
    parts = [
        f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight)!r} * '}{column}"
        for weight, column in zip(weights.tolist(), columns, strict=True)
        if weight
    ]
    return " ".join(parts).removeprefix("+ ") or f"0 * {ONE}"


def _values(series: str, design: Design, rows: range) -> Array:
    return term_series(Term(series), design.data).values[rows.start : rows.stop]


def _final_bandwidth(fit: Fit) -> float | None:
    if fit.bandwidth is None or not ESTIMATORS[fit.design.spec.estimator].reweights:
        return fit.bandwidth
    return float(long_run(Moments.of(fit.design), fit.residuals[None], fit.design.spec.covariance).bandwidth[0])


def opening_comments(name: str, fit: Fit, stems: dict[str, str], parameters: Sequence[str]) -> list[str]:
    design = fit.design
    errors = np.sqrt(np.diag(fit.covariance))
    units = f" of {len(design.panel.places)} units" if design.panel else ""
    lines = [
        f"{name}, written by NKPC Workbench {__version__}",
        f"Equation: {design.spec.equation}",
        f"Sample: {design.first} to {design.last}, {design.nobs} observations{units}",
        f"Estimator: {ESTIMATORS[design.spec.estimator].title}. {fit.conventions}",
        *(f"{stem}_t is {series}" for series, stem in stems.items() if stem != series),
        "",
        "The estimates and standard errors to expect:",
        *(f"  {row[0]:<14}{row[1]:>15.8g}{row[2]:>15.8g}" for row in zip(parameters, fit.theta, errors, strict=True)),
    ]
    # None of these may open a longer comment, or join the next line to this one.
    return [re.sub(r"/(?=[*/])|\*(?=/)", r"\g<0> ", one_line(line).replace("\\", "/")).rstrip(" ,") for line in lines]
