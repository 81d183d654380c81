"""The settings of a format 1 file.

Format 1 left out each setting that was at its default. Several defaults differ now, so the step writes the old ones
out by name, and the file keeps its numbers.
"""

from typing import Any

Table = dict[str, Any]

_COMPLETING = {"lags": 4, "joint": False, "forecasts": "solved", "maximum": "peak"}
_SOLVING_ESTIMATORS = ("fiml", "var-ml", "oi-gmm")
_BANDWIDTH = "a bandwidth that does not depend on units"
_TEST = "the recommended robust test"
_VAR = "the usual completing VAR"


def migrate(analysis: Table) -> tuple[str, ...]:
    """Bring a file's tables to format 2, in place. Returns what to tell the user.

    A value of the wrong type is passed over, since the check that follows names it.
    """
    for source in _tables(analysis, "data"):
        source.pop("rules", None)  # see readings.py
    better = [offer for model in _tables(analysis, "model") for offer in _write_out_model(model)]
    for simulation in _tables(analysis, "simulation"):
        simulation.setdefault("robust_tests", ["ar", "s"])
        for model in _tables(simulation, "model"):
            _write_out_model(model)
    if not better:
        return ()
    return (
        f"This file keeps its old defaults, and better ones are on offer: {', '.join(dict.fromkeys(better))}. "
        "To take them, choose Model > Use recommended settings, or set format = 2 in a typed file.",
    )


def _write_out_model(model: Table) -> list[str]:
    """Returns the better defaults that would change this model's results."""
    better = []
    covariance = model.setdefault("covariance", {})
    if isinstance(covariance, dict) and covariance.get("kind", "hac") == "hac":
        names_bandwidth = "lags" in covariance or "bandwidth" in covariance
        if not names_bandwidth:
            covariance["bandwidth"] = "newey-west-floored"
            better.append(_BANDWIDTH)

    if "robust_test" not in model:
        model["robust_test"] = "s"
        if model.get("instruments"):
            better.append(_TEST)
    for entry in (*_tables(model, "point_test"), *_tables(model, "confidence_set")):
        entry.setdefault("test", "s")

    completing = model.setdefault("completing", {})
    if isinstance(completing, dict):
        also = model.get("also")
        estimators = [model.get("estimator"), *(also if isinstance(also, list) else ())]
        if _COMPLETING.keys() - completing.keys() and any(name in _SOLVING_ESTIMATORS for name in estimators):
            better.append(_VAR)
        completing.update(_COMPLETING | completing)
        _write_out_artefact(model, completing)
    return better


def _write_out_artefact(model: Table, completing: Table) -> None:
    """The artefact check let AIC choose the lags of a VAR that the user had neither set nor used."""
    defaults = _COMPLETING | {"max_lags": 6}
    is_untouched = all(completing.get(key, default) == default for key, default in defaults.items())
    if isinstance(model.get("artefact"), dict) and is_untouched and model.get("estimator") not in _SOLVING_ESTIMATORS:
        model["artefact"].setdefault("var_lags", "aic")


def _tables(parent: Table, key: str) -> list[Table]:
    entries = parent.get(key)
    return [entry for entry in entries if isinstance(entry, dict)] if isinstance(entries, list) else []
