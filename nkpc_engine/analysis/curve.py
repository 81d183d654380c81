"""A model's curve against its driving variable, and the search for a threshold."""

from nkpc_engine.analysis.study import Study
from nkpc_engine.bends.equal_slopes import ThresholdSearch
from nkpc_engine.bends.shape import CurveShape, curve_shape
from nkpc_engine.errors import InputError
from nkpc_engine.model.bend import find_bend
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.templates.building import with_bend
from nkpc_engine.progress import Progress, silent


def model_curve(study: Study, spec: ModelSpec, progress: Progress = silent) -> CurveShape:
    """By the main estimator. Raises InputError or EstimationError."""
    fit = study.fit(spec, progress)
    return study.memo.get(study.key("curve", spec.core()), lambda: curve_shape(fit), progress)


def bent_curve(study: Study, spec: ModelSpec, progress: Progress = silent) -> CurveShape | None:
    """The same if the equation has a bend and an estimate, which is when a run reports it."""
    fit = study.column(spec, progress=progress).fit
    return model_curve(study, spec, progress) if fit and find_bend(fit.design.equation.terms) else None


def with_best_threshold(study: Study, spec: ModelSpec, progress: Progress = silent) -> ModelSpec:
    """The curve bent where a search puts the threshold. The one that it has now need not be usable."""
    data = study.data(progress)
    search = model_curve(study, with_bend(spec, None, data).core("2sls"), progress).search
    if not isinstance(search, ThresholdSearch):
        raise InputError(search.reason if search else "The slope changes at a date, so there is no threshold.")
    return with_bend(spec, search.best, data)
