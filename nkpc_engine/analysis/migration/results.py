"""The costly results that version 1 stored in a project, under the keys that they have now.

A key is a digest of the settings, as the project's analysis file spells them, and of the data files' bytes.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import msgspec

from nkpc_engine.analysis.robustness import request_key
from nkpc_engine.analysis.simulating import monte_carlo_key
from nkpc_engine.analysis.study import Study, result_key
from nkpc_engine.data.parsed import bytes_of, digest_of
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.values import Value

_NOT_IN_CORE = (
    *("also", "template", "published", "diagnostics", "robust_test", "point_test", "confidence_set"),
    *("rolling", "sweep", "breaks", "artefact", "implications"),
)


class Successor(NamedTuple):
    key: str
    model: ModelSpec | None = None
    """Takes the place of the one in the result, which was stored without its old defaults."""

    def adopt(self, result: Any) -> Any:
        return result if self.model is None else replace(result, model=self.model)


def successors(study: Study, tables: Mapping[str, Any]) -> dict[str, Successor]:
    """By the old key of each result that the analysis asks for, and that this version would compute alike."""
    analysis, known = study.analysis, {}
    old = _in_order(analysis, tables)
    digests = [digest_of(bytes_of(study.files.get(source.file or "")) or b"") for source in analysis.data]
    sources = [_without(source, "file") for source in old.get("data", ())]
    data_key = result_key("data", result_key("sources", sources, digests), old.get("series", {}))
    for simulation, table in zip(analysis.simulation, old.get("simulation", ()), strict=True):
        draws = _without(table, "note", "case_names", "vary") | {"name": "simulation"}
        known[result_key("monte-carlo", draws)] = Successor(monte_carlo_key(simulation))
    for model, table in zip(analysis.model, old.get("model", ()), strict=True):
        if not model.exclude.periods:  # an exclusion now drops other observations
            known |= dict(_of_model(study, model, table, data_key))
    return known


def _of_model(study: Study, model: ModelSpec, table: dict[str, Any], data_key: str) -> Iterator[tuple[str, Successor]]:
    core = _without(table, *_NOT_IN_CORE) | {"name": "model"}
    if model.estimator == "gmm":
        core.pop("estimator", None)
    for kind in ("rolling", "sweep"):
        for request, entry in zip(getattr(model, kind), table.get(kind, ()), strict=True):
            successor = Successor(request_key(study, model, request), model.core())
            yield result_key(kind, data_key, core, entry | {"name": ""}), successor
    if model.artefact:
        successor = Successor(request_key(study, model, model.artefact))
        yield result_key("artefact", data_key, core, table["artefact"]), successor
    origin = model.implications.first_origin if model.implications else None
    successor = Successor(study.key("recursive-estimates", model.core(), model.template, origin))
    yield result_key("recursive-estimates", data_key, core, table.get("template"), origin), successor


def _in_order(value: Any, written: Any) -> Any:
    """What the file says, with each table's keys in the order of the fields of the value that it became."""
    if isinstance(value, Value):
        fields = [field for field in msgspec.structs.fields(value) if field.encode_name in written]
        ordered = {f.encode_name: _in_order(getattr(value, f.name), written[f.encode_name]) for f in fields}
        return ordered | _without(written, *ordered)
    if isinstance(value, tuple) and isinstance(written, list) and len(value) == len(written):
        return list(map(_in_order, value, written))
    return written


def _without(table: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in keys}
