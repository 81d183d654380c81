"""Robustness, from a study."""

from nkpc_engine.analysis.study import Study
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import Progress

Robustness = object


def model_robustness(study: Study, spec: ModelSpec, progress: Progress) -> Robustness:
    return None
