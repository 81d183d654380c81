"""Simulated economies with a known equation, many samples at once, for measuring the robust tests."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.linalg import matrix_power
from scipy.signal import lfilter

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.periods import Calendar
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.inference.registry import robust_test
from nkpc_engine.model.building import build_design
from nkpc_engine.model.design import Design
from nkpc_engine.model.requests.sets import RobustTestName
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import CONSTANT, Term

VOLATILITIES = ("calmer", "drifting", "garch", "outliers", "fat")
BURN_IN, MARGIN = 100, 12
"""The sample has this many periods on each side, for its lags and leads."""
_BATCH = 250


class Shocks(NamedTuple):
    periods: int
    volatility: str = "constant"

    def draw(self, rng: np.random.Generator, count: int, samples: int) -> Array:
        """(count, samples, all periods), independent of one another."""
        length = BURN_IN + self.periods + 2 * MARGIN
        shocks = rng.standard_normal((count, samples, length))
        match self.volatility:
            case "calmer":
                shocks[..., -MARGIN - self.periods // 2 :] *= 0.4
            case "drifting":
                shocks *= np.exp(lfilter([0.15], [1, -0.95], rng.standard_normal((samples, length))))
            case "garch":
                variance = np.ones((count, samples))
                for period in range(length):
                    shocks[..., period] *= np.sqrt(variance)
                    variance = 0.1 + 0.25 * shocks[..., period] ** 2 + 0.65 * variance
            case "outliers":
                shocks[..., -MARGIN - 20 : -MARGIN - 16] *= 8
            case "fat":
                shocks = rng.standard_t(4, shocks.shape) / np.sqrt(2)
        return shocks


class Curve(NamedTuple):
    """π = γ_f Eπ(+lead) + γ_b π(-1) + λs + ε, where s is AR(2)."""

    shocks: Shocks
    forward: float
    backward: float
    slope: float
    driver: tuple[float, float]
    sizes: tuple[float, float]
    """The standard deviations of ε and of the shock to s."""
    others: int = 0
    """Further series, which share the two shocks."""
    correlation: float = 0.0
    """Of the two shocks."""
    leading: float = 0.0
    """The effect on s of the last value of the first other series, which is otherwise of no use as an instrument."""
    survey_error: tuple[float, float] = (1.0, 0.0)
    """The size of the survey's measurement error, relative to ε, and its autocorrelation."""
    lead: int = 1
    cost_persistence: float = 0.0
    """The autocorrelation of ε."""

    def draw(self, rng: np.random.Generator, samples: int) -> dict[str, Array]:
        cost, push, noise, *other_shocks = self.shocks.draw(rng, 3 + max(self.others, 1), samples)
        push = self.correlation * cost + np.sqrt(1 - self.correlation**2) * push
        others = [lfilter([1], [1, -0.8], shock + 0.4 * cost + 0.3 * push) for shock in other_shocks]
        effect = self.leading * self.sizes[1]
        s = lfilter([1], [1, *np.negative(self.driver)], self.sizes[1] * push + effect * _lagged(others[0]))
        cost_push = lfilter([self.sizes[0]], [1, -self.cost_persistence], cost)
        state = np.array([s, _lagged(s), others[0], cost_push])
        motion = np.array([[*self.driver, effect, 0], [1, 0, 0, 0], [0, 0, 0.8, 0], [0, 0, 0, self.cost_persistence]])
        # π = root·π(-1) + loading·state, and Eπ(+lead) = root^lead·π + loading·ahead·state.
        roots = np.roots([self.forward, *np.zeros(self.lead - 1), -1, self.backward])
        root = roots.real[(np.abs(roots.imag) < 1e-6) & (roots.real >= 0)].min()
        ahead = sum(root ** (self.lead - step) * matrix_power(motion, step) for step in range(1, self.lead + 1))
        scale = 1 / (1 - self.forward * root**self.lead)
        loading = scale * np.array([self.slope, 0, 0, 1]) @ np.linalg.inv(np.eye(4) - self.forward * scale * ahead)
        pi = lfilter([1], [1, -root], np.tensordot(loading, state, 1))
        size, persistence = self.survey_error
        error = lfilter([size * self.sizes[0] * np.sqrt(1 - persistence**2)], [1, -persistence], noise)
        series = {"pi": pi, "s": s, "survey": root**self.lead * pi + np.tensordot(loading @ ahead, state, 1) + error}
        series |= {f"shock{power}": lfilter(np.arange(21.0) ** power, [1], push) for power in range(4)}
        series |= {f"{name}4": lfilter([0.25] * 4, [1], series[name]) for name in ("pi", "s")}
        return series | {f"x{index}": other for index, other in enumerate(others)}


class Rule(NamedTuple):
    """r = ρ r(-1) + a Eπ(+lead) + b gap + ε, in an economy that looks backward."""

    shocks: Shocks
    lead: int = 4
    smoothing: float = 0.8
    response: float = 0.36
    persistence: float = 0.8
    """Of inflation."""
    slope: float = 0.2
    size: float = 0.4
    """The standard deviation of ε."""
    gap_response: float = 0.1

    def draw(self, rng: np.random.Generator, samples: int) -> dict[str, Array]:
        cost, demand, policy = self.shocks.draw(rng, 3, samples)
        gap = lfilter([0.7], [1, -1.2, 0.35], demand)
        pi = lfilter([1], [1, -self.persistence], self.slope * _lagged(gap) + cost)
        motion = np.array([[self.persistence, self.slope, 0], [0, 1.2, -0.35], [0, 1, 0]])
        expected = np.tensordot(matrix_power(motion, self.lead)[0], [pi, gap, _lagged(gap)], 1)
        target = self.response * expected + self.gap_response * gap
        rate = lfilter([1], [1, -self.smoothing], target + self.size * policy)
        return {"r": rate, "pi": pi, "gap": gap}


class Experiment(NamedTuple):
    economy: Curve | Rule
    model: ModelSpec
    truth: Mapping[str, float]
    false: Mapping[str, float]
    """What the false hypothesis changes."""
    within: Mapping[str, tuple[float, float]] | None = None
    """Theory's ranges, if the untested parameters are held in them."""

    def draw(self, rng: np.random.Generator, samples: int) -> tuple[Design, Moments]:
        """The first sample's design, and the moments of all."""
        series = {name: values[:, BURN_IN:] for name, values in self.economy.draw(rng, samples).items()}
        periods = self.economy.shocks.periods
        calendar = Calendar("Q", 4 * 1950, periods + 2 * MARGIN)
        data = Dataset(calendar, {name: Series(values[0]) for name, values in series.items()})
        sample = f"{calendar.label(MARGIN)} {calendar.label(MARGIN + periods - 1)}"
        design = build_design(self.model.replace(sample=sample), data)

        def column(term: Term) -> Array:
            return (
                np.ones((samples, periods))
                if term == CONSTANT
                else series[term.name][:, MARGIN + term.shift :][:, :periods]
            )

        w, z = (np.stack([column(term) for term in terms], -1) for terms in (design.equation.terms, design.instruments))
        return design, Moments(w, z, design.longest_lead)

    def rejections(
        self, rng: np.random.Generator, test: RobustTestName | None, true_samples: int, false_samples: int
    ) -> tuple[float, float]:
        """How often, in per cent, a 5% test rejects the truth and the false values. None is the recommended test.

        A sample in which the test is undefined counts as a rejection.
        """

        def accepts(design: Design, moments: Moments, names: Sequence[str], values: Array) -> Mask:
            chosen = robust_test(design, names, test, moments=moments)
            critical = chosen.reference.critical(0.95)
            return replace(chosen, enough=critical).evaluate(values, np.arange(len(values))).score <= critical

        def accepts_within(design: Design, moments: Moments, names: Sequence[str], values: Array) -> Mask:
            """A point that needs the extra degree of freedom must lie in the other parameters' unrestricted sets.

            Only the best point is tried, where an interval would try others, so this rejects a little too often.
            """
            held = robust_test(design, names, test, moments=moments, within=self.within)
            surely = robust_test(design, names, test).reference.critical(0.95)
            points = replace(held, enough=surely).settle(values, np.arange(len(values)))
            score = held.read(points).score
            accepted = score <= held.reference.critical(0.95)
            if len(doubtful := np.flatnonzero(accepted & (score > surely))):
                for index in held.hypothesis.nuisance:
                    name, best = held.hypothesis.parameters.names[index], points.theta[doubtful, index, None]
                    accepted[doubtful] &= accepts(design, moments.take(doubtful), [name], best)
            return accepted

        def rate(at: Mapping[str, float], samples: int) -> float:
            rejected = 0
            for done in range(0, samples, _BATCH):
                design, moments = self.draw(rng, min(_BATCH, samples - done))
                values = np.tile(list(at.values()), (len(moments.w), 1))
                accepted = accepts(design, moments, list(at), values)
                if self.within:
                    accepted &= accepts_within(design, moments, list(at), values)
                rejected += np.count_nonzero(~accepted)
            return 100 * float(rejected) / samples

        return rate(self.truth, true_samples), rate({**self.truth, **self.false}, false_samples)


def _lagged(values: Array) -> Array:
    return np.pad(values[:, :-1], ((0, 0), (1, 0)))
