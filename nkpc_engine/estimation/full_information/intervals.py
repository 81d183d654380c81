"""Which parameters get likelihood-ratio intervals."""

from nkpc_engine.estimation.full_information.summits import LikelihoodSearch
from nkpc_engine.formulas.syntax import names
from nkpc_engine.model.design import Design

_CURVE = ("gamma_f", "lambda")
_MOST = 3


def forward_weight_and_slopes(design: Design, search: LikelihoodSearch) -> list[str]:
    """The parameters of the leads, then those of the other series, as the equation writes them: free or derived.

    One that also weights the dependent variable's lags, as a Taylor rule's ρ does, counts only if it is alone.
    """
    equation, parameters = design.equation, design.parameters
    slots = search.var.layout.terms
    written = [(slot, names(formula)) for slot, formula in zip(slots, equation.formulas, strict=True) if slot]
    backward = {name for slot, used in written if slot[0] == 0 and slot[1] <= 0 for name in used}
    chosen: list[str] = []
    for slot, used in sorted(written, key=lambda pair: pair[0][1] <= 0):
        if slot[0] or slot[1] > 0:
            chosen += [name for name in used if name not in backward] or used
    if all(name in parameters.derived for name in _CURVE):  # Calvo's curve, however it is normalised
        chosen = list(_CURVE)
    varying = (name for name in dict.fromkeys(chosen) if _can_vary(design, name))
    return list(varying)[:_MOST]


def _can_vary(design: Design, name: str) -> bool:
    parameters = design.parameters
    used = parameters.used_by([parameters.derived[name]]) if name in parameters.derived else {name}
    return not used.isdisjoint(parameters.names)
