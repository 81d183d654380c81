"""Two-step GMM and CUE beside linearmodels, on the same arrays and with the same answer."""

import numpy as np

from benchmarks.measure import Row, in_turns, peak_mb, speed_up
from benchmarks.problems import hybrid_design, peer_arguments
from nkpc_engine.estimation.registry import estimate
from nkpc_engine.estimation.statistic import Statistic


def run(scale: int) -> list[Row]:
    from linearmodels.iv import IVGMM, IVGMMCUE

    two_step, cue = hybrid_design(scale), hybrid_design(scale, estimator="gmm-cue")
    arrays = peer_arguments(two_step)
    kernel = {"kernel": "bartlett", "bandwidth": 4}

    def peer_two_step() -> float:
        return float(IVGMM(*arrays, weight_type="kernel", **kernel).fit(cov_type="kernel", **kernel).j_stat.stat)

    def peer_cue() -> float:
        model = IVGMMCUE(*arrays, weight_type="kernel", center=False, **kernel)
        return float(model.fit(cov_type="kernel", **kernel).j_stat.stat)

    ours = [estimate(design).tests["hansen_j"] for design in (two_step, cue)]
    assert isinstance(ours[0], Statistic) and np.isclose(ours[0].statistic, peer_two_step())
    assert isinstance(ours[1], Statistic) and ours[1].statistic <= peer_cue() + 1e-6
    return [
        speed_up(
            "Two-step HAC GMM",
            *in_turns(lambda: estimate(two_step), peer_two_step),
            "linearmodels' IVGMM",
            10,
            peak_mb(lambda: estimate(two_step)),
        ),
        speed_up(
            f"CUE from {cue.spec.optimiser.starts} starts",
            *in_turns(lambda: estimate(cue), peer_cue),
            "one start of linearmodels' IVGMMCUE",
            3,
            peak_mb(lambda: estimate(cue)),
        ),
    ]
