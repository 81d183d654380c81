"""Small panels, and their estimators written out with dummies and loops."""

from functools import cache

import numpy as np
from support import panel

from nkpc_engine.model.building import build_design
from nkpc_engine.model.settings import PanelSpec
from nkpc_engine.model.spec import ModelSpec

CURVE = ModelSpec(
    "curve",
    "pi = c + gamma_f*pi(+1) + gamma_b*pi(-1) + lambda*s",
    ("c", "gamma_f", "gamma_b", "lambda"),
    instruments=("1", "pi(-1 to -2)", "s(-1 to -2)"),
    estimator="2sls",
)
SLOPE = ModelSpec("slope", "pi = a*s + b*x", ("a", "b"), instruments=("z", "z(-1)", "x"), estimator="2sls")


@cache
def ragged_columns(units=12, periods=40):
    """With late starts, early ends, holes, and one period that no unit has."""
    rng = np.random.default_rng(3)
    z, x, error = rng.normal(size=(3, units, periods)) + rng.normal(size=(3, 1, periods))
    z[:, 1:] += 0.6 * z[:, :-1]
    s = z + 0.5 * error + rng.normal(size=(units, 1))
    pi = 0.4 * s - 0.2 * x + error + rng.normal(size=(units, 1))
    pi[0, :9] = pi[1, -7:] = pi[:, 17] = np.nan
    pi[rng.random(pi.shape) < 0.02] = np.nan
    return {"pi": pi, "s": s, "x": x, "z": z, "size": rng.uniform(1, 5, pi.shape), "oil": rng.normal(size=periods)}


def ragged_design(spec=SLOPE, columns=None, **changes):
    changes.setdefault("panel", PanelSpec(removal="within") if spec is SLOPE else None)
    return build_design(spec.replace(**changes), panel(**ragged_columns() | (columns or {})))


def lag(values, periods=1):
    moved = np.roll(values, periods, axis=-1)
    moved[..., slice(periods) if periods > 0 else slice(periods, None)] = np.nan
    return moved


def by_dummies(columns, effects=("unit", "time"), weights=None):
    """The complete rows' residuals on the effects' dummies, and each row's unit and period."""
    unit, period = np.nonzero(~np.isnan(sum(columns)))
    root = np.ones((len(unit), 1)) if weights is None else np.sqrt(weights[unit, period])[:, None]
    values = np.column_stack([column[unit, period] for column in columns]) * root
    groups = {"unit": unit, "time": period}
    dummies = np.hstack([groups[effect][:, None] == np.unique(groups[effect]) for effect in effects]) * root
    return values - dummies @ np.linalg.lstsq(dummies, values)[0], unit, period


def linked(unit, period, kind):
    """(n, n): the weight of each pair of rows in the covariance."""
    same_unit, apart = unit[:, None] == unit, np.abs(period[:, None] - period)
    return {"unit": same_unit, "period": apart == 0, "both": same_unit | (apart == 0)}.get(
        kind, np.maximum(1 - apart / 3, 0)
    )


def two_stage(y, x, z, links=None):
    fitted = z @ np.linalg.lstsq(z, x)[0]
    theta, bread = np.linalg.lstsq(fitted, y)[0], np.linalg.inv(fitted.T @ fitted)
    if links is None:
        return theta
    scores = fitted * (y - x @ theta)[:, None]
    return theta, bread @ scores.T @ links @ scores @ bread
