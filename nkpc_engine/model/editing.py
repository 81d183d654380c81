"""Edits to a specification, and what can be read off its equation. Every function is pure."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import count
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.parser import is_name, parse, parse_equation
from nkpc_engine.formulas.syntax import Name, Shift, names, walk
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.model.compiling import compile_equations
from nkpc_engine.model.parameters import check_formula, parameters_of
from nkpc_engine.model.spec import ModelSpec, TemplateChoice
from nkpc_engine.model.terms import CONSTANT, Term, format_terms, parse_terms

T = TypeVar("T")
Setting = Literal["start", "lower", "upper", "fixed"]

_UNBOUNDED = (-np.inf, np.inf)
# A name with its lag or range of lags, if it has one. A name before any other bracket is a function.
_DATED_NAME = re.compile(
    r"(?<!\w)([^\W\d]\w*)(?:(\s*\(\s*[+−-]?\s*\d+(?:\s+to\s+[+−-]?\d+)?\s*\))|\b(?!\s*\())", re.IGNORECASE
)


def rename_in_text(text: str, rename: Callable[[str], str]) -> str:
    """A formula, equation or range of lags with its names passed through `rename`, and the rest as it was typed."""
    return _DATED_NAME.sub(lambda match: rename(match[1]) + (match[2] or ""), text)


def names_in_text(text: str) -> list[str]:
    """The series and parameters that a text mentions, even if it does not parse."""
    return list(dict.fromkeys(match[1] for match in _DATED_NAME.finditer(text)))


def series_used(spec: ModelSpec) -> list[str]:
    """Every series that an estimate of the model needs, as the model spells it."""
    symbols = {*spec.parameters, *spec.derived}
    in_equations = [name for text in (spec.equation, *spec.other_equations) for name in names_in_text(text)]
    elsewhere = [name for text in (*spec.instruments, *spec.completing.variables) for name in names_in_text(text)]
    return list(dict.fromkeys([*(name for name in in_equations if name not in symbols), *elsewhere]))


def replace_series(spec: ModelSpec, new_names: Mapping[str, str], data: Dataset | None = None) -> ModelSpec:
    """The model with series replaced everywhere, all at once. With `data`, other letter cases are found too."""
    symbols = {*spec.parameters, *spec.derived}

    def series(name: str) -> str:
        return new_names.get(name) or new_names.get((data.find(name) if data else None) or name, name)

    def in_equation(name: str) -> str:
        if name in symbols:
            return name
        if series(name) in symbols:
            raise InputError(
                f"'{series(name)}' is a parameter of the model '{spec.name}', so a series of that name cannot stand "
                "in its equation. Give the series another name."
            )
        return series(name)

    def texts(entries: Iterable[str]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(rename_in_text(entry, series) for entry in entries))

    def terms(entries: tuple[str, ...]) -> tuple[str, ...]:
        return entries if texts(entries) == entries else _without_overlap(texts(entries))

    sweeps = tuple(
        sweep.replace(
            instrument_sets=tuple(map(terms, sweep.instrument_sets)),
            replacements={series(name): texts(others) for name, others in sweep.replacements.items()},
        )
        for sweep in spec.sweep
    )
    diagnostics = spec.diagnostics.replace(
        suspect_instruments=terms(spec.diagnostics.suspect_instruments),
        moved_instruments=spec.diagnostics.moved_instruments and terms(spec.diagnostics.moved_instruments),
        encompassing=terms(spec.diagnostics.encompassing),
        forcing=spec.diagnostics.forcing and series(spec.diagnostics.forcing),
    )
    choice = spec.template and TemplateChoice(
        spec.template.name,
        {role: series(name) for role, name in spec.template.roles.items()},
        {key: texts(value) if isinstance(value, tuple) else value for key, value in spec.template.options.items()},
    )
    return spec.replace(
        equation=rename_in_text(spec.equation, in_equation),
        other_equations=tuple(rename_in_text(text, in_equation) for text in spec.other_equations),
        instruments=terms(spec.instruments),
        completing=spec.completing.replace(variables=texts(spec.completing.variables)),
        diagnostics=diagnostics,
        sweep=sweeps,
        implications=spec.implications and spec.implications.renaming(series),
        template=choice,
    )


def _without_overlap(entries: tuple[str, ...]) -> tuple[str, ...]:
    """The replacement may have been an instrument already."""
    try:
        terms = parse_terms(entries)
    except InputError:
        return entries
    return entries if len(set(terms)) == len(terms) else format_terms(terms)


def unused_symbol(stem: str, taken: Collection[str]) -> str:
    """The first of `stem_1`, `stem_2` and so on that is free."""
    return next(name for number in count(1) if (name := f"{stem}_{number}") not in taken)


def add_term(spec: ModelSpec, term: Term) -> tuple[ModelSpec, str]:
    """The model with one more regressor, and the name of its coefficient. The instruments stay as they are."""
    name = unused_symbol("kappa", {*spec.parameters, *spec.derived, *series_used(spec), term.name})
    summand = name if term == CONSTANT else f"{name}*{term.factor}"
    added = spec.replace(equation=f"{spec.equation.rstrip()} + {summand}", parameters=(*spec.parameters, name))
    return added.replace(template=None, published=None), name


def infer_parameters(equations: Iterable[str], data: Dataset | None, spec: ModelSpec | None = None) -> tuple[str, ...]:
    """The parameters of typed equations: the names that are neither series nor derived, and never have a lag.

    Those of `spec` keep their order and stay parameters even if a series has the same name. Raises FormulaError.
    """
    declared, derived = (spec.parameters, spec.derived) if spec else ((), {})
    sides = [side for text in equations for side in parse_equation(text, data.has if data else None)]
    dated = {name for side in sides for node in walk(side) if isinstance(node, Shift) for name in names(node)}
    mentioned = [name for side in sides for name in names(side)]
    for name in mentioned:  # the list grows, so that a derived parameter brings in those behind it
        if name in derived:
            mentioned += [behind for behind in names(parse(derived[name])) if behind not in mentioned]
    new = [
        name
        for name in dict.fromkeys(mentioned)
        if name not in (*declared, *derived, *dated) and not (data and data.has(name))
    ]
    return (*(name for name in declared if name in mentioned), *new)


def with_equation(spec: ModelSpec, text: str, data: Dataset | None) -> ModelSpec:
    """The model with a typed equation. Its parameters are inferred, and those that remain keep their settings."""
    used = infer_parameters([text, *spec.other_equations], data, spec)
    in_derived = {name for formula in spec.derived.values() for name in names_in_text(formula)}
    constants = [name for name in spec.parameters if name in spec.fixed and name in in_derived and name not in used]
    typed = spec.replace(equation=text, parameters=(*used, *constants))
    return without_orphans(typed if text == spec.equation else typed.replace(template=None, published=None))


def with_derived(spec: ModelSpec, name: str, formula: str | None, data: Dataset | None) -> ModelSpec:
    """The model with a derived parameter defined or, given None, removed.

    Defining a parameter of the equation imposes that formula on it, and removing the definition frees it again.
    """
    if not is_name(name):
        raise InputError(f"'{name}' cannot name a parameter. Use letters, digits and _, and start with a letter.")
    if formula is None:
        derived = {other: text for other, text in spec.derived.items() if other != name}
        return with_equation(spec.replace(derived=derived, parameters=(*spec.parameters, name)), spec.equation, data)
    if name in series_used(spec):
        raise InputError(f"'{name}' is a series of this model. Give the derived parameter another name.")
    free = tuple(other for other in spec.parameters if other != name)
    defined = with_equation(spec.replace(derived=spec.derived | {name: formula}, parameters=free), spec.equation, data)
    check_formula(parse(formula), [*defined.parameters, *defined.derived, name])
    parameters_of(ModelSpec(spec.name, spec.equation, defined.parameters, defined.derived))  # refuses a circle
    return defined


def setting_of(spec: ModelSpec, name: str, setting: Setting) -> float | None:
    """One of a parameter's settings, or None if it has none."""
    if setting in ("start", "fixed"):
        return (spec.start if setting == "start" else spec.fixed).get(name)
    bound = spec.bounds.get(name, _UNBOUNDED)[setting == "upper"]
    return bound if np.isfinite(bound) else None


def with_setting(spec: ModelSpec, name: str, setting: Setting, value: float | None) -> ModelSpec:
    """The model with one of a parameter's settings changed or, given None, removed."""

    def stored(settings: Mapping[str, T], entry: T | None) -> dict[str, T]:
        others = {other: kept for other, kept in settings.items() if other != name}
        return others if entry is None else {**settings, name: entry}

    if setting == "start":
        return spec.replace(start=stored(spec.start, value))
    if setting == "fixed":
        return without_orphans(spec.replace(fixed=stored(spec.fixed, value)))
    ends = list(spec.bounds.get(name, _UNBOUNDED))
    ends[setting == "upper"] = _UNBOUNDED[setting == "upper"] if value is None else value
    low, high = ends
    # A start that the new bound shuts out gives way to an automatic one.
    start = spec.start if low <= spec.start.get(name, low) <= high else stored(spec.start, None)
    return spec.replace(bounds=stored(spec.bounds, None if (low, high) == _UNBOUNDED else (low, high)), start=start)


def without_orphans(spec: ModelSpec) -> ModelSpec:
    """The model less whatever refers to a parameter that it no longer has, or tests one that can no longer vary."""
    derived = dict(spec.derived)
    while orphans := [name for name, text in derived.items() if {*names_in_text(text)} - {*spec.parameters, *derived}]:
        del derived[orphans[0]]
    symbols, free = {*spec.parameters, *derived}, {*spec.parameters} - {*spec.fixed}

    def testable(tested: Collection[str]) -> bool:
        return free >= {*tested} or (symbols >= {*tested} and _vary_freely(tested, spec.replace(derived=derived)))

    def of_parameters(settings: Mapping[str, T]) -> dict[str, T]:
        return {name: value for name, value in settings.items() if name in spec.parameters}

    rolling = (
        entry.replace(robust_parameters=tuple(name for name in entry.robust_parameters if testable([name])))
        for entry in spec.rolling
    )
    sets = (
        each if symbols >= {*each.view, *each.within} else each.replace(view=(), within={})
        for each in spec.confidence_set
        if testable(each.names)
    )
    sweeps = (
        each.replace(
            robust_parameters=tuple(name for name in each.robust_parameters if testable([name])),
            fixed={name: values for name, values in each.fixed.items() if name in of_parameters(spec.fixed)},
        )
        for each in spec.sweep
    )
    breaks = spec.breaks and spec.breaks.replace(
        parameters=tuple(name for name in spec.breaks.parameters if name in symbols - {*spec.fixed}),
        view=spec.breaks.view if testable(spec.breaks.view) else (),
    )
    artefact = spec.artefact
    return spec.replace(
        derived=derived,
        start=of_parameters(spec.start),
        bounds=of_parameters(spec.bounds),
        fixed=of_parameters(spec.fixed),
        restrictions={name: text for name, text in spec.restrictions.items() if symbols >= {*names_in_text(text)}},
        point_test=tuple(test for test in spec.point_test if testable(test.at)),
        confidence_set=tuple(sets),
        rolling=tuple(rolling),
        sweep=tuple(sweeps),
        breaks=breaks,
        artefact=artefact if artefact is None or artefact.parameter in (*free, None) else None,
    )


def _vary_freely(tested: Collection[str], spec: ModelSpec) -> bool:
    """Not so for a fixed parameter, or for γ_f and γ_b once their sum is imposed."""
    fixed = {name: value for name, value in spec.fixed.items() if name in spec.parameters}
    try:
        parameters = parameters_of(ModelSpec(spec.name, spec.equation, spec.parameters, spec.derived, fixed=fixed))
    except InputError:
        return True  # a fault elsewhere is no reason to lose a set
    point = np.linspace(0.3, 0.7, len(parameters))
    _, slopes = parameters.values_and_jacobian([Name(name) for name in tested], point)
    return not np.isfinite(slopes).all() or (slopes.size > 0 and int(np.linalg.matrix_rank(slopes)) == len(tested))


def lost_requests(before: ModelSpec, after: ModelSpec) -> list[str]:
    """The tests, sets and exclusions that an edit dropped, in words."""
    kinds = (
        ("confidence set", before.confidence_set, after.confidence_set),
        ("point test", before.point_test, after.point_test),
    )
    lost = [
        f"the {kind} '{entry.name}'"
        for kind, old, new in kinds
        for entry in old
        if all(entry.name != kept.name for kept in new)
    ]
    if after.sample != before.sample:
        lost += [f"the exclusion of {text}" for text in before.exclude.periods if text not in after.exclude.periods]
    return lost + [
        f"the test of {rename_in_text(text, symbol_text)}"
        for name, text in before.restrictions.items()
        if name not in after.restrictions
    ]


class Weights(NamedTuple):
    """The parameters, free or derived, in the parts of γ_f, γ_b and λ. None where no parameter plays a part."""

    forward: str | None
    backward: str | None
    slope: str | None
    forcing: Term | None
    """The term that the slope multiplies."""


def find_weights(spec: ModelSpec, data: Dataset | None = None) -> Weights:
    """Read the parts off the equation, whatever its parameters are called and however it is normalised."""
    equation = compile_equations(spec, data)[0]
    parameters, dependent = equation.parameters, equation.dependent
    points = parameters.trial_points(4)[1:]
    symbols = [*parameters.names, *parameters.derived, *parameters.fixed]
    values = parameters.values([Name(name) for name in symbols], points)
    with np.errstate(all="ignore"):
        coefficients = -equation.coefficients(points) / equation.coefficients(points)[:, :1]

    def symbol(*groups: list[Term], signs: tuple[int, ...] = (1,)) -> str | None:
        """The first parameter that equals the summed coefficients of one of these groups of terms."""
        for group in filter(None, groups):
            total = coefficients[:, [equation.terms.index(term) for term in group]].sum(axis=1)
            for name, column in zip(symbols, values.T, strict=True):
                if any(np.allclose(sign * column, total, rtol=1e-9, atol=0) for sign in signs):
                    return name
        return None

    of_dependent = sorted(
        (term for term in equation.terms[1:] if term.name == dependent.name), key=lambda term: abs(term.shift)
    )
    leads = [term for term in of_dependent if term.shift > dependent.shift]
    lags = [term for term in of_dependent if term.shift < dependent.shift]
    others = [term for term in equation.terms if is_name(term.name) and term.name != dependent.name]
    forward = symbol(leads, leads[:1])
    if not leads:
        # A survey has no lead to give it away, so here the usual names must.
        forward = next((name for name in ("gamma_f", "mu") if name in symbols), None)
    slopes = [(symbol([term], signs=(1, -1)), term) for term in others]
    slope, forcing = next(((name, term) for name, term in slopes if name and name != forward), (None, None))
    return Weights(forward, symbol(lags, lags[:1]), slope, forcing)
