"""Looks for designs in which the recommended 5% test rejects the truth too often.

Run with `python -m benchmarks.size_search [--seed N] [--designs N] [--samples N] [--test NAME] [--panels]`. It
fails if more than 5% of the designs are above 8%, or any is above 12%.
"""

import argparse
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from benchmarks.economies import Experiment
from benchmarks.random_designs import FAMILIES
from benchmarks.random_panels import PANEL_FAMILIES, PanelExperiment
from nkpc_engine.inference.registry import TESTS
from nkpc_engine.model.requests.sets import RobustTestName
from nkpc_engine.threads import use_one_thread

_HIGH, _TOO_HIGH, _SHARE_HIGH = 8, 12, 0.05
Families = Mapping[str, Callable[[np.random.Generator], Experiment | PanelExperiment]]


class Measured(NamedTuple):
    family: str
    experiment: Experiment | PanelExperiment
    size: float
    power: float


def search(
    seed: int, designs: int, samples: int, test: RobustTestName | None = None, families: Families = FAMILIES
) -> Iterator[Measured]:
    """The families take turns. Only its mean is wanted, so power is measured on a tenth of the samples."""
    for index in range(designs):
        rng, family = np.random.default_rng([seed, index]), list(families)[index % len(families)]
        experiment = families[family](rng)
        yield Measured(family, experiment, *experiment.rejections(rng, test, samples, samples // 10))


def _summary(name: str, measured: list[Measured]) -> str:
    sizes, power = np.array([each.size for each in measured]), np.mean([each.power for each in measured])
    return (
        f"| {name} | {len(measured)} | {sizes.mean():.1f} | {sizes.max():.1f} | {(sizes > _HIGH).sum()} | {power:.0f} |"
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2027)
    parser.add_argument("--designs", type=int, default=240)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--test", choices=list(TESTS), help="in place of the recommended one")
    parser.add_argument("--panels", action="store_true", help="in place of single economies")
    options = parser.parse_args()
    use_one_thread()
    families = PANEL_FAMILIES if options.panels else FAMILIES
    measured = list(search(options.seed, options.designs, options.samples, options.test, families))
    print(f"| Family | Designs | Mean size | Worst | Above {_HIGH}% | Mean power |\n|" + "---|" * 6)
    for family in dict.fromkeys(each.family for each in measured):
        print(_summary(family, [each for each in measured if each.family == family]))
    print(_summary("All", measured))
    high = [each for each in measured if each.size > _HIGH]
    for family, experiment, size, _ in high:
        print(f"{size:.1f}% in '{family}': {experiment.economy}, instruments {', '.join(experiment.model.instruments)}")
    return int(len(high) > _SHARE_HIGH * len(measured) or any(each.size > _TOO_HIGH for each in high))


if __name__ == "__main__":
    sys.exit(main())
