"""Many columns side by side, the quick ones first, and which estimators apply to a model."""

from collections.abc import Callable, Sequence

import numpy as np

from nkpc_engine.analysis.study import Column, Study
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.registry import method_of
from nkpc_engine.model.building import build_design, with_its_data
from nkpc_engine.model.design import Design
from nkpc_engine.model.estimators import ESTIMATORS, EstimatorName, Inputs
from nkpc_engine.model.leaving_out import without_idle_exclusions
from nkpc_engine.model.sample import format_sample
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import Progress, part

_FEWEST_IN_COMMON = 20


def side_by_side(
    study: Study, specs: Sequence[ModelSpec], progress: Progress, so_far: Callable[[tuple[Column, ...]], object]
) -> tuple[Column, ...]:
    """Each model by each of its estimators.

    Before a slow estimator starts, `so_far` gets the columns, in which those to come have neither fit nor error.
    """
    study.data(progress)
    columns = [Column(spec, name, None, None, None) for spec in specs for name in spec.estimators]
    ready = [
        ESTIMATORS[column.estimator].quick
        or study.memo.peek(study.key("fit", column.spec.core(column.estimator))) is not None
        for column in columns
    ]
    for step, index in enumerate(sorted(range(len(columns)), key=lambda index: not ready[index])):
        if step and not ready[index]:
            so_far(tuple(columns))
        columns[index] = study.column(columns[index].spec, columns[index].estimator, part(progress, step, len(columns)))
    return tuple(columns)


def on_common_sample(columns: Sequence[Column]) -> dict[str, ModelSpec]:
    """By name, the models on the periods that they all have. Empty if those are few, or if nothing would change."""
    designs = [column.design for column in columns if column.design]
    if not designs:
        return {}
    data = designs[0].data
    rows = range(max(design.sample[0] for design in designs), min(design.sample[-1] for design in designs) + 1)
    left_out = {row for design in designs for named in design.spec.exclude.ranges(data.calendar) for row in named}
    is_common = all(np.array_equal(design.sample_rows, designs[0].sample_rows) for design in designs)
    if is_common or len(set(rows) - left_out) < _FEWEST_IN_COMMON:
        return {}
    models = {}
    for column in columns:
        if column.design:
            model = column.spec.replace(sample=format_sample(rows, data.calendar))
            if left_out:
                model = model.replace(exclude=model.exclude.adding(left_out, data.calendar))
            models[model.name] = without_idle_exclusions(model, column.design.data)
    return {} if all(models.get(column.spec.name, column.spec) == column.spec for column in columns) else models


def obstacles(study: Study, spec: ModelSpec, progress: Progress) -> dict[EstimatorName, str]:
    """Why each estimator that does not apply to the model does not. Nothing is estimated."""
    data, reasons = study.data(progress), {}
    is_panel = with_its_data(spec, data)[0].panel is not None
    designs: dict[Inputs, Design | str] = {}
    for name, estimator in ESTIMATORS.items():
        family = estimator.inputs
        if not (estimator.on_panels if is_panel else estimator.on_series):
            reasons[name] = "Not for a panel." if is_panel else "For a panel only."
            continue
        if family not in designs:
            progress(0)
            try:
                designs[family] = build_design(spec.core(name), data)
            except InputError as error:
                lacking = family.instruments and not spec.instruments
                designs[family] = "They need instruments, and the model lists none." if lacking else str(error)
        design = designs[family]
        if reason := (design if isinstance(design, str) else method_of(name).why_not(design)):
            reasons[name] = reason
    return reasons
