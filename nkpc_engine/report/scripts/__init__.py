"""A linear 2SLS or GMM model as a script for another program, by the ending of the file."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from nkpc_engine.analysis.study import Study
from nkpc_engine.atomic import write_file
from nkpc_engine.errors import InputError, listing
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import Progress, silent
from nkpc_engine.report.scripts import gretl, rlang, stata
from nkpc_engine.report.scripts.linear_model import LinearModel, as_linear_model, require_portable


class Language(NamedTuple):
    title: str
    write: Callable[[LinearModel], str]


LANGUAGES = {
    ".inp": Language("gretl", gretl.write),
    ".do": Language("Stata", stata.write),
    ".R": Language("R", rlang.write),
}


def language_of(path: Path) -> Language | None:
    return next((language for suffix, language in LANGUAGES.items() if suffix.lower() == path.suffix.lower()), None)


def exported_model(study: Study, spec: ModelSpec, progress: Progress = silent) -> LinearModel:
    """Raises InputError, with the reason, for a model that cannot be written as code."""
    require_portable(spec)
    return as_linear_model(spec.name, study.fit(spec, progress))


def export_script(study: Study, spec: ModelSpec, path: Path, progress: Progress = silent) -> None:
    if (language := language_of(path)) is None:
        raise InputError(f"The ending of {path.name} names no language. Use {listing(LANGUAGES, 'or')}.")
    write_file(path, language.write(exported_model(study, spec, progress)).encode())
