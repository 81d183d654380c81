"""Edits to the series and sources of an analysis. Whatever uses a renamed series follows it."""

from collections.abc import Mapping, Sequence

from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.loading import origins
from nkpc_engine.data.parsed import Content, StoredFile, stored_reading
from nkpc_engine.data.reading import check_names
from nkpc_engine.data.series import filling_formula
from nkpc_engine.data.source import Correction, DataSource
from nkpc_engine.errors import InputError
from nkpc_engine.model.editing import names_in_text, rename_in_text, replace_series, series_used


def check_new_name(name: str, data: Dataset, present: str | None = None) -> None:
    """`present` is the name that the series has now."""
    if not name:
        raise InputError("Give the series a name.")
    check_names([name])
    if name != present and (name in data.series or name in data.faults):
        raise InputError(f"There is a series called '{name}' already. Choose another name.")


def with_formula(analysis: Analysis, name: str, formula: str, data: Dataset) -> Analysis:
    """Add or change a formula. A formula may use only those above it, so those that it needs move up."""
    formulas = {**analysis.series, name: formula}
    ordered: dict[str, str] = {}

    def place(wanted: str, path: tuple[str, ...]) -> None:
        for used in names_in_text(formulas[wanted]):
            used = used if used in formulas else _spelling(used, data)
            if used in path:
                raise InputError(f"'{wanted}' and '{used}' would be defined by each other.")
            if used in formulas and used != wanted and used not in ordered:
                place(used, (*path, wanted))
        ordered[wanted] = formulas[wanted]

    for each in formulas:
        if each == name:
            place(name, ())
        ordered.setdefault(each, formulas[each])
    return analysis.replace(series=ordered)


def _spelling(name: str, data: Dataset | None) -> str:
    try:
        return (data.find(name) if data else None) or name
    except InputError:  # it matches several, which its formula reports
        return name


def following_renames(analysis: Analysis, new_names: Mapping[str, str], data: Dataset | None) -> Analysis:
    """The formulas and models with these series renamed. `data` is from before the renaming."""

    def renamed(name: str) -> str:
        return new_names.get(_spelling(name, data), name)

    return analysis.replace(
        series={new_names.get(name, name): rename_in_text(text, renamed) for name, text in analysis.series.items()},
        descriptions={new_names.get(name, name): each for name, each in analysis.descriptions.items()},
        model=tuple(replace_series(model, new_names, data) for model in analysis.model),
        system=tuple(system.renaming(lambda text: rename_in_text(text, renamed)) for system in analysis.system),
    )


def with_source(analysis: Analysis, index: int, source: DataSource) -> Analysis:
    """Replace a source or, one place past the last, add it."""
    return analysis.replace(data=(*analysis.data[:index], source, *analysis.data[index + 1 :]))


def files_with(study: Study, index: int, source: DataSource, content: bytes) -> dict[str, Content]:
    """The file of the source at `index`, once that is read from these bytes. Its other stored readings stay."""
    others = [other for place, other in enumerate(study.analysis.data) if place != index and other.file == source.file]
    stored = [stored_reading(other, study.files) for other in others]
    staying = {reading: None for reading in stored if reading and reading.settings != source.reading_settings}
    return {source.file or "": StoredFile(tuple(staying), content) if staying else content}


def with_correction(analysis: Analysis, index: int, correction: Correction) -> Analysis:
    """Correct a value of a source. To give it the file's value again takes the correction back."""
    analysis = without_correction(analysis, index, correction)
    source, added = analysis.data[index], [correction] if correction.value != correction.was else []
    return with_source(analysis, index, source.replace(corrections=(*source.corrections, *added)))


def without_correction(analysis: Analysis, index: int, correction: Correction) -> Analysis:
    source, cell = analysis.data[index], (correction.series, correction.period, correction.unit)
    others = tuple(other for other in source.corrections if (other.series, other.period, other.unit) != cell)
    return with_source(analysis, index, source.replace(corrections=others))


def renamed_series(study: Study, old: str, new: str) -> Analysis:
    """Rename a formula or an imported series. It may read the sources."""
    analysis, data = study.analysis, study.data()
    check_new_name(new, data, old)
    # A formula may have taken the place of the imported series that it uses.
    for origin in origins(old, analysis.data, study.files) if old in study.imported().series else ():
        source = analysis.data[origin.source]
        names = {**(source.rename or {}), origin.name: new}
        rename = {name: given for name, given in names.items() if name != given}
        analysis = with_source(analysis, origin.source, source.replace(rename=rename or None))
    return following_renames(analysis, {old: new}, data)


def users_of(name: str, analysis: Analysis) -> list[str]:
    """The formulas, identities and models that mention a series."""
    formulas = [f"the series '{other}'" for other, text in analysis.series.items() if name in names_in_text(text)]
    for system in analysis.system:
        formulas += [
            f"the identity for '{other}'" for other, text in system.identities.items() if name in names_in_text(text)
        ]
    return formulas + [f"the model '{model.name}'" for model in analysis.model if name in series_used(model)]


def with_gaps_filled(analysis: Analysis, names: Sequence[str]) -> Analysis:
    """These imported series are interpolated before any formula or model uses them."""
    return analysis.replace(series={name: filling_formula(name) for name in names} | analysis.series)
