"""The options by which a Phillips curve's slope differs above a threshold or after a date."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.model.bend import Bend, Kink, SlopeBreak
from nkpc_engine.model.spec import TemplateOption
from nkpc_engine.model.templates.base import Date, Form, Level, Options, Pick
from nkpc_engine.model.templates.parts import FORCING, constant, total

_SMALLEST_SHARE = 0.1

BEND = Pick(
    "bend",
    "Slope",
    "none",
    {"none": "The same throughout", "threshold": "Differs above a threshold", "date": "Differs after a date"},
    "Let the curve bend where the driving variable passes a threshold, or change its slope and constant at a date. "
    "The matching instruments are added, and Curve, under Estimation, tests equal slopes.",
)
THRESHOLD = Level(
    "threshold", "Threshold", 0.0, "In the units of the driving variable.", lambda given: given[BEND.key] == "threshold"
)
DATE = Date(
    "date", "New slope from", "", "The first period with the new slope.", lambda given: given[BEND.key] == "date"
)
BEND_OPTIONS = (BEND, THRESHOLD, DATE)


def slope_meanings(slope: str = "lambda") -> dict[str, str]:
    return {
        slope: "slope",
        f"{slope}_change": "change of slope",
        f"{slope}_above": "slope above the threshold",
        f"{slope}_after": "later slope",
        "c_change": "change of constant",
    }


def bend_options(bend: Bend | None) -> dict[str, TemplateOption]:
    if bend is None:
        return {BEND.key: BEND.default}
    if isinstance(bend, Kink):
        return {BEND.key: "threshold", THRESHOLD.key: bend.threshold}
    return {BEND.key: "date", DATE.key: bend.date}


def bent(form: Form, series: Mapping[str, str], options: Options, slope: str = "lambda", factor: str = "") -> Form:
    """The curve with the chosen change of slope. `factor` is the coefficient on inflation, if it has one."""
    driver, change = series[FORCING.key], f"{slope}_change"
    if THRESHOLD.applies(options):
        added, second = {change: Kink(driver, float(str(options[THRESHOLD.key]))).term}, f"{slope}_above"
    elif DATE.applies(options):
        # With one constant, the change of slope would depend on where the driving variable has its zero.
        bend, second = SlopeBreak(driver, str(options[DATE.key])), f"{slope}_after"
        added = {change: bend.term} | {f"{name}_change": bend.step for name in constant(options)}
    else:
        return form
    return replace(
        form,
        equation=total(form.equation, *(f"{factor}{name}*{term}" for name, term in added.items())),
        parameters=(*form.parameters, *added),
        derived=form.derived | {second: f"{slope} + {change}"},
        start=form.start | dict.fromkeys(added, 0.0),
    )


def usual_threshold(driver: str, data: Dataset, rows: range) -> float:
    """0, as for a gap, or 1, as for vacancies per unemployed, if enough lies on each side. Otherwise the median."""
    values = data[driver].values[..., rows.start : rows.stop] if driver in data.series else np.empty(0)
    values = values[~np.isnan(values)]
    if not len(values):
        return 0.0
    median = float(np.median(values))
    tried = (0.0, 1.0, *(float(f"{median:.{digits}g}") for digits in (2, 3, 4)))
    return next((each for each in tried if abs(np.mean(values > each) - 0.5) <= 0.5 - _SMALLEST_SHARE), median)


def usual_date(driver: str, data: Dataset, rows: range) -> str:
    """Halfway through the rows in which the driving variable has values, for any unit."""
    present = list(rows)
    if driver in data.series:
        values = data[driver].values
        present = [row for row in rows if np.isfinite(values[..., row]).any()] or present
    return data.calendar.in_formula(present[len(present) // 2] if present else 0)
