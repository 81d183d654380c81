"""The manual's table of every test's size and power. Run with `python -m benchmarks.sets_size [SAMPLES]`."""

import sys

import numpy as np

from benchmarks.economies import Curve, Experiment, Rule, Shocks
from benchmarks.random_designs import hybrid, policy_rule, summing_to_one, with_survey
from nkpc_engine.estimation.instrumental.gmm import two_step_gmm
from nkpc_engine.inference.distributions import Distribution
from nkpc_engine.inference.registry import SERIES_TESTS
from nkpc_engine.model.settings import Optimiser
from nkpc_engine.threads import use_one_thread

_STRONG = Curve(Shocks(112), 0.591, 0.378, 0.15, (1.3, -0.6), (0.2, 0.4))
_BACKWARD = Curve(Shocks(160), 0.3, 0.7, 0.05, (1.2, -0.35), (0.3, 0.4))
DESIGNS = {
    "Weak": hybrid(_STRONG._replace(slope=0.015, driver=(0.9, -0.05), sizes=(0.2, 0.1)), 4, 0.191),
    "Strong": hybrid(_STRONG, 4, 0.191),
    "One parameter": hybrid(_STRONG, 4, 0.191, ["gamma_f"]),
    "Many": hybrid(_STRONG._replace(others=4), 4, 0.191),
    "Unit root": summing_to_one(hybrid(_BACKWARD, 4, 0.45)),
    "Lead 4": policy_rule(Rule(Shocks(150)), 2, 0.15),
    "Survey": with_survey(hybrid(_STRONG._replace(survey_error=(3, 0.7)), 4, 0.191)),
}
_SEED = 2006


def wald_rejections(experiment: Experiment, samples: int) -> tuple[float, float]:
    """Of two-step GMM's test of the same values."""
    design, moments = experiment.draw(np.random.default_rng(_SEED), samples)
    fits = two_step_gmm(moments, design.equation, design.spec.covariance, Optimiser())
    places = [design.parameters.names.index(name) for name in experiment.truth]
    weights = np.linalg.inv(fits.covariance[:, places][:, :, places])
    errors = (
        fits.theta[:, places] - list(at.values()) for at in (experiment.truth, {**experiment.truth, **experiment.false})
    )
    size, power = (
        np.einsum("ni,nij,nj->n", each, weights, each) > Distribution(len(places)).critical(0.95) for each in errors
    )
    return 100 * float(size.mean()), 100 * float(power.mean())


def main(samples: int) -> None:
    use_one_thread()

    def show(title: str, rates: list[tuple[float, float] | None]) -> None:
        print(
            f"| {title} |",
            " | ".join(f"{pair[0]:.1f} / {pair[1]:.0f}" if pair else "" for pair in rates),
            "|",
            flush=True,
        )

    print("| Test |", " | ".join(DESIGNS), "|\n|" + "---|" * (len(DESIGNS) + 1))
    show("Wald", [wald_rejections(experiment, samples) for experiment in DESIGNS.values()])
    for name, test in SERIES_TESTS.items():
        show(
            test.title,
            [
                # A projection is conservative by construction, and its search would take most of the time.
                None
                if test.is_score and len(experiment.truth) == 1
                else experiment.rejections(np.random.default_rng(_SEED), name, samples, samples // 2)
                for experiment in DESIGNS.values()
            ],
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
