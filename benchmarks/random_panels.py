"""Random panels with a known equation, for measuring the panels' robust tests.

`python -m benchmarks.size_search --panels` runs them.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.periods import Calendar
from nkpc_engine.estimation.statistic import LEVEL
from nkpc_engine.inference.registry import point_test
from nkpc_engine.model.building import build_design
from nkpc_engine.model.requests.sets import RobustTestName
from nkpc_engine.model.settings import PanelSpec
from nkpc_engine.model.spec import ModelSpec

_BURN_IN = 40


class Regions(NamedTuple):
    """What all the panels share. A common shock is half of each shock's variance, on average."""

    units: int
    periods: int
    loadings: float
    """The standard deviation of the units' loadings on the common shocks, whose mean is 1."""
    slopes: float
    """The standard deviation of the units' slopes, as a share of their mean."""
    is_ragged: bool

    def shocks(self, rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        """The common and the units' own parts of independent shocks, (count, N, all periods) each."""
        length = _BURN_IN + self.periods
        loadings = 1 + self.loadings * rng.standard_normal((self.units, 1))
        common = loadings * rng.standard_normal((count, 1, length))
        volatility = np.exp(0.3 * rng.standard_normal((self.units, 1)))
        return common / np.sqrt(2), volatility * rng.standard_normal((count, self.units, length)) / np.sqrt(2)

    def unit_slopes(self, rng: np.random.Generator, mean: float) -> Array:
        """(N, 1), whose mean over these units is the truth."""
        deviations = rng.standard_normal((self.units, 1))
        return mean * (1 + self.slopes * (deviations - deviations.mean()))

    def observed(self, rng: np.random.Generator, series: Mapping[str, Array]) -> Dataset:
        """With unit effects, and without the periods before the sample."""
        present = self._present(rng)
        kept = {
            name: Series(np.where(present, values[:, _BURN_IN:] + rng.standard_normal((self.units, 1)), np.nan))
            for name, values in series.items()
        }
        return Dataset(Calendar("Q", 1970 * 4, self.periods), kept, units=tuple(map(str, range(self.units))))

    def _present(self, rng: np.random.Generator) -> Mask:
        if not self.is_ragged:
            return np.ones((self.units, self.periods), bool)
        periods = np.arange(self.periods)
        late, early = rng.integers(0, self.periods // 4, (2, self.units, 1)) * (rng.random((2, self.units, 1)) < 0.5)
        return (periods >= late) & (periods < self.periods - early) & (rng.random((self.units, self.periods)) > 0.01)


class Curves(NamedTuple):
    """π = γ_f Eπ(+1) + γ_b π(-1) + λs + ε in each unit, where s is AR(2) and ε moves it too."""

    regions: Regions
    forward: float
    backward: float
    slope: float
    driver: tuple[float, float]
    periods_summed: int = 1

    def draw(self, rng: np.random.Generator) -> Dataset:
        cost, demand = np.add(*self.regions.shocks(rng, 2))
        first, second = self.driver
        root = (1 - np.sqrt(1 - 4 * self.forward * self.backward)) / (2 * self.forward)
        scale = 1 / (1 - self.forward * root)
        ahead = np.eye(2) - self.forward * scale * np.array([[first, second], [1, 0]])
        s = lfilter([1], [1, -first, -second], 0.5 * demand + 0.15 * cost)
        expected = lfilter(scale * np.linalg.solve(ahead.T, [1, 0]), [1], s)
        pi = lfilter([1], [1, -root], self.regions.unit_slopes(rng, self.slope) * expected + scale * 0.5 * cost)
        average = np.full(self.periods_summed, 1 / self.periods_summed)
        return self.regions.observed(rng, {"pi": lfilter(average, [1], pi), "s": lfilter(average, [1], s)})


class Slopes(NamedTuple):
    """π = λu + ε, with no lead. An outside instrument z moves u, and z and ε are persistent."""

    regions: Regions
    slope: float
    strength: float
    persistence: tuple[float, float, float]
    """Of z, of the common part of ε, and of the units' own part."""

    def draw(self, rng: np.random.Generator) -> Dataset:
        (common, regional), (of_z, of_common, of_regional) = self.regions.shocks(rng, 3), self.persistence
        z = _autoregression(common[0] + regional[0], of_z)
        error, other = _autoregression(common[1:], of_common) + _autoregression(regional[1:], of_regional)
        u = self.strength * z + 0.6 * error + 0.8 * other
        return self.regions.observed(rng, {"pi": self.regions.unit_slopes(rng, self.slope) * u + error, "u": u, "z": z})


def _autoregression(shocks: Array, root: float) -> Array:
    """With the shocks' own variance."""
    return np.asarray(lfilter([np.sqrt(1 - root**2)], [1, -root], shocks))


class PanelExperiment(NamedTuple):
    economy: Curves | Slopes
    model: ModelSpec
    truth: Mapping[str, float]
    false: Mapping[str, float]

    def rejections(
        self, rng: np.random.Generator, test: RobustTestName | None, samples: int, for_power: int
    ) -> tuple[float, float]:
        """Of the truth and of the false value, in per cent."""
        counts = np.zeros(2)
        for sample in range(samples):
            design = build_design(self.model, self.economy.draw(rng))
            for place, at in enumerate((self.truth, self.false) if sample < for_power else (self.truth,)):
                counts[place] += point_test(design, at, test).p_value < LEVEL
        return 100 * counts[0] / samples, 100 * counts[1] / for_power


def _regions(rng: np.random.Generator, **stated: float) -> Regions:
    units, periods = (round(np.exp(rng.uniform(*np.log(ends)))) for ends in ((5, 200), (40, 160)))
    return Regions(units, periods, float(rng.choice([0, 0.5])), 0, bool(rng.random() < 0.5))._replace(**stated)


def _curves(rng: np.random.Generator, regions: Regions, periods_summed: int = 1) -> PanelExperiment:
    forward = rng.uniform(0.3, 0.8)
    backward, slope = rng.uniform(0.5, 0.98) * (1 - forward), rng.uniform(0.03, 0.2)
    second = rng.uniform(-0.5, 0)
    driver = (round(rng.uniform(0.7, 0.95) - second, 2), round(second, 2))
    economy = Curves(regions, round(forward, 2), round(backward, 2), round(slope, 2), driver, periods_summed)
    values = {"gamma_f": economy.forward, "gamma_b": economy.backward, "lambda": economy.slope}
    lags = f"(-{periods_summed} to -{periods_summed + int(rng.integers(1, 3))})"
    model = ModelSpec(
        "model",
        "pi = gamma_f*pi(+1) + gamma_b*pi(-1) + lambda*s",
        tuple(values),
        instruments=(f"pi{lags}", f"s{lags}"),
        panel=PanelSpec(("unit", "time") if rng.random() < 0.75 else ("unit",)),
        estimator="2sls",
    )
    tested = [["lambda"], ["gamma_f"], ["gamma_f", "lambda"], list(values)][rng.integers(4)]
    truth = {name: values[name] for name in tested}
    return PanelExperiment(economy, model, truth, truth | {"lambda" if "lambda" in truth else "gamma_f": 0})


def _slopes(rng: np.random.Generator, regions: Regions) -> PanelExperiment:
    persistence = tuple(round(rng.uniform(*ends), 2) for ends in ((0.7, 0.95), (0.5, 0.9), (0.5, 0.9)))
    economy = Slopes(regions, 0.4, round(rng.uniform(0.1, 0.8), 2), persistence)
    instruments = ("z",) if rng.random() < 0.7 else ("z", "z(-4)")
    model = ModelSpec("model", "pi = lambda*u", ("lambda",), instruments=instruments, panel=PanelSpec())
    return PanelExperiment(economy, model, {"lambda": economy.slope}, {"lambda": 0})


PANEL_FAMILIES: dict[str, Callable[[np.random.Generator], PanelExperiment]] = {
    "Hybrid curves": lambda rng: _curves(rng, _regions(rng)),
    "Unequal loadings": lambda rng: _curves(rng, _regions(rng, loadings=rng.uniform(0.5, 1))),
    "Unequal slopes": lambda rng: _curves(rng, _regions(rng, slopes=0.5)),
    "Year-on-year inflation": lambda rng: _curves(rng, _regions(rng), 4),
    "Outside instrument": lambda rng: _slopes(rng, _regions(rng, slopes=float(rng.choice([0, 0.5])))),
    "Outside instrument, unequal loadings": lambda rng: _slopes(rng, _regions(rng, loadings=rng.uniform(0.5, 1))),
}
