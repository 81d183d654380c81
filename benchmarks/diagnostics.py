"""All the automatic diagnostics and the verdict, against linearmodels' GMM fits."""

from benchmarks.measure import Row, duration, in_turns, peak_mb
from benchmarks.problems import hybrid_design, peer_arguments
from nkpc_engine.diagnostics.evidence import gather_evidence
from nkpc_engine.diagnostics.verdict import Verdict, judge
from nkpc_engine.estimation.registry import estimate


def run(scale: int) -> list[Row]:
    from linearmodels.iv import IVGMM

    design = hybrid_design(scale)
    fit, arrays, kernel = estimate(design), peer_arguments(design), {"kernel": "bartlett", "bandwidth": 4}

    def diagnose() -> Verdict:
        return judge(gather_evidence(design, fit))

    def peer() -> float:
        return float(IVGMM(*arrays, weight_type="kernel", **kernel).fit(cov_type="kernel", **kernel).j_stat.stat)

    ours, theirs = in_turns(diagnose, peer)
    detail = f"{duration(ours)} against {duration(theirs)} for one fit of linearmodels' IVGMM"
    name = "All automatic diagnostics and the verdict"
    return [Row(name, ours / theirs, "GMM fits", detail, at_most=10, peak_mb=peak_mb(diagnose))]
