"""The limit of the sup-Wald statistic (Andrews 1993), from the table that `simulate_quantiles` makes."""

import csv
from functools import cache

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.model.requests.robustness import TRIMMINGS
from nkpc_engine.resources import resource

MOST_RESTRICTIONS = 20
P_VALUES = (0.999, 0.99, 0.95, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.15, 0.1, 0.05, 0.025, 0.01, 0.005, 0.001)
_STEPS, _AT_ONCE = 1000, 500


def sup_p_value(statistic: float, restrictions: int, trimming: float) -> float:
    """The normal quantile of p is nearly linear in the statistic's square root, also beyond the table."""
    from scipy.special import ndtr, ndtri

    roots, scores, root = np.sqrt(_table()[restrictions, trimming]), ndtri(P_VALUES), np.sqrt(max(statistic, 0))
    slope = (scores[-1] - scores[-4]) / (roots[-1] - roots[-4])
    return float(ndtr(np.interp(root, roots, scores) + slope * (root - np.clip(root, roots[0], roots[-1]))))


def sup_critical_value(restrictions: int, trimming: float, p_value: float = 0.05) -> float:
    """For one of `P_VALUES`."""
    return float(_table()[restrictions, trimming][P_VALUES.index(p_value)])


def simulate_quantiles(replications: int, restrictions: int, rng: np.random.Generator) -> Array:
    """(restrictions, trimmings, p-values): of the supremum of |B(s)|²/(s(1 - s)), for a Brownian bridge B."""
    shares = np.arange(1, _STEPS) / _STEPS
    middles = [slice(round(share * _STEPS) - 1, _STEPS - round(share * _STEPS)) for share in TRIMMINGS]
    suprema = np.empty((restrictions, len(TRIMMINGS), replications))
    for start in range(0, replications, _AT_ONCE):
        total = np.zeros((min(_AT_ONCE, replications - start), _STEPS - 1))
        for supremum in suprema:
            walk = rng.standard_normal((len(total), _STEPS)).cumsum(axis=1)
            total += (walk[:, :-1] - shares * walk[:, -1:]) ** 2 / (_STEPS * shares * (1 - shares))
            supremum[:, start : start + _AT_ONCE] = [total[:, middle].max(axis=1) for middle in middles]
    quantiles: Array = np.quantile(suprema, 1 - np.array(P_VALUES), axis=-1)
    return np.moveaxis(quantiles, 0, -1)


@cache
def _table() -> dict[tuple[int, float], Array]:
    rows = list(csv.reader(resource("tables", "sup-wald.csv").read_text(encoding="utf-8").splitlines()))
    return {(int(count), float(trimming)): np.array(values, float) for count, trimming, *values in rows[1:]}
