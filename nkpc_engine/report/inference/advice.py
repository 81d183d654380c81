"""Why a test is recommended, and what to try when a set says little."""

from typing import NamedTuple

from nkpc_engine.analysis.sets import SetResult
from nkpc_engine.inference.registry import TESTS
from nkpc_engine.model.design import Design
from nkpc_engine.model.recommendation import RECOMMENDED, Reason, own_test, reason, recommended_test
from nkpc_engine.model.requests.sets import ConfidenceSetSpec
from nkpc_engine.model.spec import ModelSpec

_BECAUSE: dict[Reason, str] = {
    "usual": "expectation errors make the equation's error autocorrelated, and this test filters that out",
    "by-period": "the units share shocks, and this test takes the periods for the independent draws once it has "
    "filtered out the error's autocorrelation",
    "by-unit": "a unit's errors may last for years, and this test allows for that as well as for shocks that the units "
    "share",
    "many-instruments": "{instruments} instruments are many for {nobs} observations, and this test reduces them to "
    "one forecast of each regressor",
    "no-lead": "an equation without a lead can still have autocorrelated errors, as with a survey, and this test "
    "filters that out",
    "outside-instruments": "instruments from outside the equation, such as shocks, allow for a persistent error, and "
    "this test filters that out",
    "late-instruments": "instruments that skip the first lags allow for an error that lasts several periods, and this "
    "test filters that out",
}


class SetRemedy(NamedTuple):
    text: str
    entry: ConfidenceSetSpec | None
    """The set to show in place of this one. With None, the remedy is to change the instruments."""


def why_recommended(design: Design) -> str:
    because = _BECAUSE[reason(design)].format(instruments=len(design.instruments), nobs=design.nobs)
    return f"{TESTS[recommended_test(design)].title} is recommended because {because}."


def upgrade_offer(spec: ModelSpec, design: Design) -> str:
    """For a model that uses S, or whose specification has outgrown its test. Otherwise empty."""
    current = own_test(spec, design)
    if current == recommended_test(design) or current not in ("s", *RECOMMENDED.values()):
        return ""
    weakness = ", which often has little power" if current == "s" else ""
    return f"This model's robust intervals use the {TESTS[current].title} test{weakness}. {why_recommended(design)}"


def remedy(result: SetResult, design: Design) -> SetRemedy | None:
    """Each step spends fewer degrees of freedom than the one before. None can make up for weak instruments."""
    entry, recommended = result.spec, recommended_test(design)
    single = result.single if not entry.grid else None
    if not result.says_little or (single and not any(one.says_little for one in single.leading.values())):
        return None
    if not result.test.is_filtered:
        return SetRemedy(f"Use {TESTS[recommended].title}", entry.replace(test=recommended, method=None))
    if result.strong is not False and result.test.is_criterion and result.test.moments > result.test.restrictions:
        return SetRemedy(f"Use {TESTS['filtered-mqlr'].title}", entry.replace(test="filtered-mqlr", method=None))
    return SetRemedy("Choose instruments", None)
