"""What the data make of a model: its template, its widest sample, and its fault or warnings."""

from typing import NamedTuple

from nkpc_engine.analysis.study import Study
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.registry import method_of
from nkpc_engine.model.building import possible_sample
from nkpc_engine.model.design import Design
from nkpc_engine.model.spec import ModelSpec, TemplateChoice
from nkpc_engine.model.templates.recognition import choice_of
from nkpc_engine.model.templates.warnings import role_warnings
from nkpc_engine.progress import Progress


class ModelCheck(NamedTuple):
    choice: TemplateChoice | None
    possible: range | None
    fault: InputError | None
    warnings: tuple[str, ...] = ()
    design: Design | None = None


def check_model(study: Study, spec: ModelSpec | None, progress: Progress) -> tuple[Dataset, ModelCheck | None]:
    data = study.data(progress)
    if spec is None:
        return data, None
    choice, possible = choice_of(spec, data), None
    try:
        possible = possible_sample(spec, data)
        design = study.design(spec, progress)
    except InputError as fault:
        return data, ModelCheck(choice, possible, fault)
    obstacle = method_of(spec.estimator).why_not(design)
    warnings = (obstacle, *role_warnings(choice, data), *design.warnings)
    return data, ModelCheck(choice, possible, None, tuple(filter(None, warnings)), design)
