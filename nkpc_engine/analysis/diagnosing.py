"""Diagnosis, from a study."""

from nkpc_engine.analysis.study import Study
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import Progress

Diagnosis = object


def diagnose_model(study: Study, spec: ModelSpec, progress: Progress) -> Diagnosis:
    return None
