"""A linear model as a script for another program, by the ending of the file."""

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
from nkpc_engine.report.scripts.panel import PanelModel, as_panel_model, write_fixest, write_reghdfe


class Language(NamedTuple):
    title: str
    write: Callable[[LinearModel], str]
    write_panel: Callable[[PanelModel], str] | None = None

    def script(self, model: LinearModel | PanelModel) -> str:
        if isinstance(model, LinearModel):
            return self.write(model)
        if self.write_panel is None:
            raise InputError(f"A panel's code is written for R and Stata, and not for {self.title}.")
        return self.write_panel(model)


LANGUAGES = {
    ".inp": Language("gretl", gretl.write),
    ".do": Language("Stata", stata.write, write_reghdfe),
    ".R": Language("R", rlang.write, write_fixest),
}


def language_of(path: Path) -> Language | None:
    return next((language for suffix, language in LANGUAGES.items() if suffix.lower() == path.suffix.lower()), None)


def exported_model(study: Study, spec: ModelSpec, progress: Progress = silent) -> LinearModel | PanelModel:
    """Raises InputError, with the reason, for a model that cannot be written as code."""
    if panel := study.design(spec, progress).panel:
        return as_panel_model(spec.name, study.fit(spec, progress), panel)
    require_portable(spec)
    return as_linear_model(spec.name, study.fit(spec, progress))


def export_script(study: Study, spec: ModelSpec, path: Path, progress: Progress = silent) -> None:
    if (language := language_of(path)) is None:
        raise InputError(f"The ending of {path.name} names no language. Use {listing(LANGUAGES, 'or')}.")
    write_file(path, language.script(exported_model(study, spec, progress)).encode())
