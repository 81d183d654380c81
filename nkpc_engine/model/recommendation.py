"""The robust test that suits a specification. The choice never looks at a result."""

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError
from nkpc_engine.model.design import Design, build_design
from nkpc_engine.model.requests.sets import RobustTestName
from nkpc_engine.model.spec import ModelSpec

MANY_INSTRUMENTS = 15


def recommended_test(design: Design) -> RobustTestName:
    return "filtered-forecast" if len(design.instruments) >= MANY_INSTRUMENTS else "filtered-s"


def with_recommended_test(spec: ModelSpec, data: Dataset) -> ModelSpec:
    """For a new model. One that is not yet complete gets the usual test."""
    try:
        return spec.replace(robust_test=recommended_test(build_design(spec, data)))
    except InputError:
        return spec.replace(robust_test="filtered-s")
