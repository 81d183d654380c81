"""Inference, from a study."""

from nkpc_engine.analysis.study import Study
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import Progress

Inference = object


def model_inference(study: Study, spec: ModelSpec, progress: Progress) -> Inference:
    return None
