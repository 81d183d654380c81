"""Several equations with leads. The matrix sign function splits off the explosive roots without finding them."""

import numpy as np

from nkpc_engine.arrays import Array, solve
from nkpc_engine.expectations.layout import StateLayout
from nkpc_engine.expectations.solver.qz import INDETERMINATE, NO_STABLE_SOLUTION, STABLE_MODULUS, UNIQUE, Verdicts

_MOST_STEPS = 60
_SETTLED = 1e-7  # Newton's next step would be about its square


def solve_lags(layout: StateLayout, open_loop: Array, coefficients: Array) -> tuple[Array, Verdicts]:
    """The rule's weights on the lags (e, lagged, N), and the verdicts, for coefficients (e, m, N).

    With w holding the lags and `E y_t, …, E y_{t+leads-1}`, the system is `after w_{t+1} = before w_t`.
    """
    explained, lagged, jumps = layout.explained, layout.lagged, layout.explained * layout.leads
    step, terms = layout.stepping(open_loop)
    moving = [*range(lagged), *range(len(layout.state), len(layout.state) + jumps)]
    size = len(moving)
    with np.errstate(all="ignore"):
        rows = np.moveaxis(coefficients, -1, 0) @ terms
        rows /= np.abs(rows[..., moving]).max(axis=-1, keepdims=True)
        before = np.tile(step[np.ix_(moving, moving)], (len(rows), 1, 1))
        after = np.tile(np.eye(size), (len(rows), 1, 1))
        before[:, -explained:], after[:, -explained:, -explained:] = -rows[..., moving], rows[..., -explained:]
        # Cayley's transform takes the explosive roots, infinite ones too, to the right half of the plane.
        sign = _sign(solve(before - STABLE_MODULUS * after, before + STABLE_MODULUS * after))
        projector = (sign + np.eye(size)) / 2
        explosive = np.round(np.trace(projector, axis1=1, axis2=2))
        on_state, on_jumps = projector[..., :lagged], projector[..., lagged:]
        solution = -solve(on_jumps.mT @ on_jumps, on_jumps.mT @ on_state)
        left_over = np.abs(on_state + on_jumps @ solution).max(axis=(1, 2))
        unique = (explosive == jumps) & (left_over <= 1e-6 * np.abs(projector).max(axis=(1, 2)))
    verdicts = np.select([unique, explosive < jumps], [UNIQUE, INDETERMINATE], NO_STABLE_SOLUTION).astype(np.int8)
    return np.moveaxis(solution[:, :explained], 0, -1), verdicts


def _sign(matrices: Array) -> Array:
    """Newton's iteration with scaling by norms (Higham 2008, chapter 5). NaN where it does not settle."""
    signs, going = np.full_like(matrices, np.nan), np.arange(len(matrices))
    for _ in range(_MOST_STEPS):
        inverse = solve(matrices, np.eye(matrices.shape[-1]))
        size = _norm(matrices)
        scale = np.sqrt(_norm(inverse) / size)[:, None, None]
        following = (scale * matrices + inverse / scale) / 2
        change = _norm(following - matrices) / size
        settled, unsettled = change < _SETTLED, change >= _SETTLED
        signs[going[settled]] = following[settled]
        matrices, going = following[unsettled], going[unsettled]
        if not len(going):
            break
    return signs


def _norm(matrices: Array) -> Array:
    norms: Array = np.sqrt(np.einsum("bij,bij->b", matrices, matrices))
    return norms
