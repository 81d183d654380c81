"""Everything on the Breaks tab, with nothing remembered, against linearmodels' GMM fits."""

from benchmarks.measure import Row, duration, in_turns, peak_mb
from benchmarks.problems import HYBRID, SERIES, peer_arguments, us_data
from nkpc_engine.analysis.breaks import Breaks, model_breaks
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.breaks.stability import stability
from nkpc_engine.data.source import DataSource
from nkpc_engine.model.recommendation import with_recommended_test
from nkpc_engine.model.requests.robustness import BreaksSpec
from nkpc_engine.model.sample import format_sample

PERIODS = 260


def run(scale: int) -> list[Row]:
    from linearmodels.iv import IVGMM

    real = Study(Analysis(data=(DataSource(example="us"),), series=SERIES))
    data = real.data() if scale == 1 else us_data(24)
    rows = range(8, 8 + PERIODS * scale)
    spec = HYBRID.replace(
        instruments=("1", "pi(-1 to -4)", "s(-1 to -4)", "dw(-1 to -4)"), sample=format_sample(rows, data.calendar)
    )
    spec, request = with_recommended_test(spec, data), BreaksSpec(dates=(data.calendar.label(rows[len(rows) // 2]),))
    fit, kernel = Study(given=data).fit(spec), {"kernel": "bartlett", "bandwidth": 4}
    arrays = peer_arguments(fit.design)

    def tab() -> Breaks:
        return model_breaks(Study(given=data), spec, request)

    def peer() -> float:
        return float(IVGMM(*arrays, weight_type="kernel", **kernel).fit(cov_type="kernel", **kernel).j_stat.stat)

    ours, verdict, theirs = in_turns(tab, lambda: stability(fit.design, fit), peer)
    detail = f"{duration(ours)} against {duration(theirs)} for one fit of linearmodels' IVGMM"
    return [
        Row("The Breaks tab, 13 instruments", ours / theirs, "GMM fits", detail, at_most=20, peak_mb=peak_mb(tab)),
        Row("The verdict's test of stability", 1e3 * verdict, "ms"),
    ]
