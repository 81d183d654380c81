"""A copy of a model is named by what differs from its original, until the user names it."""

from collections.abc import Iterator

from nkpc_engine.analysis.value import Analysis, unused_name
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.descriptions import in_sentence
from nkpc_engine.model.editing import names_in_text
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.spec import ModelSpec

_MOST_DIFFERENCES = 3
_OTHER_SETTINGS = {
    "exclude": "other exclusions",
    "fixed": "other fixed values",
    "bounds": "other bounds",
    "covariance": "other covariance",
    "completing": "other VAR",
    "panel": "other panel",
}


def with_model_added(analysis: Analysis, spec: ModelSpec, data: Dataset | None) -> Analysis:
    """The model comes last. If its name is taken, it counts as a copy of the model that has it."""
    if analysis.find_model(spec.name) is None:
        return analysis.replace(model=(*analysis.model, spec))
    original = analysis.named_after.get(spec.name, spec.name)
    copy = spec.replace(name=unused_name(spec.name, (model.name for model in analysis.model)))
    added = analysis.replace(model=(*analysis.model, copy), named_after={**analysis.named_after, copy.name: original})
    return with_copies_named(added, data)


def with_copies_named(analysis: Analysis, data: Dataset | None) -> Analysis:
    """After an edit. Without `data`, series go by their own names."""
    named_after = {}
    for spec in analysis.model:
        original = analysis.find_model(analysis.named_after.get(spec.name))
        if original is None:
            continue
        differences = ", ".join(list(_differences(spec, original, data))[:_MOST_DIFFERENCES]) or "copy"
        others = [model.name for model in analysis.model if model.name != spec.name]
        name = unused_name(f"{original.name} ({differences})", others)
        analysis = analysis.with_model(spec.name, spec.replace(name=name))
        named_after[name] = original.name
    return analysis.replace(named_after=named_after)


def _differences(spec: ModelSpec, original: ModelSpec, data: Dataset | None) -> Iterator[str]:
    def words(series: str) -> str:
        return series if data is None else in_sentence(series, data)

    now, before = _series(spec), _series(original)
    added, removed = [name for name in now if name not in before], [name for name in before if name not in now]
    familiar = set(map(words, before))
    yield from (name if words(name) in familiar else words(name) for name in added)
    if not added:
        yield from (f"no {words(name)}" for name in removed)
    bend, original_bend = (each.template.options.get("bend") if each.template else None for each in (spec, original))
    if bend and bend != original_bend:
        yield str(bend)
    elif spec.equation != original.equation and not (added or removed):
        yield "other equation"
    if spec.sample != original.sample:
        yield "–".join(spec.sample.split()) if spec.sample else "whole sample"
    if spec.estimator != original.estimator:
        yield ESTIMATORS[spec.estimator].title
    if spec.instruments != original.instruments and spec.equation == original.equation:
        yield "other instruments"
    if spec.equation == original.equation:  # or these may only have followed the equation
        yield from (text for key, text in _OTHER_SETTINGS.items() if getattr(spec, key) != getattr(original, key))


def _series(spec: ModelSpec) -> list[str]:
    return [name for name in names_in_text(spec.equation) if name not in (*spec.parameters, *spec.derived)]
