"""The analysis file."""

import codecs
import tomllib
from typing import Any

import tomli_w

from nkpc_engine.analysis.migration.defaults import migrate
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.errors import InputError
from nkpc_engine.model.settings import USUAL_RULE, Covariance
from nkpc_engine.values import from_plain, to_plain

FORMAT = 2


def decode_analysis(content: bytes) -> str:
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise InputError("This is not an analysis file: those are text, saved as UTF-8.") from error


def read_tables(content: bytes) -> dict[str, Any]:
    text = decode_analysis(content)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"The analysis file is not valid TOML: {error}.") from error


def parse_analysis(content: bytes) -> Analysis:
    return read_analysis(content)[0]


def read_analysis(content: bytes) -> tuple[Analysis, tuple[str, ...]]:
    """The analysis in a file's bytes, and what to tell the user if the file is of an earlier format."""
    plain = read_tables(content)
    version = plain.pop("format", FORMAT)
    if type(version) is not int or version < 1:
        raise InputError(f"The analysis file's format must be a whole number such as {FORMAT}, not {version!r}.")
    if version > FORMAT:
        raise InputError(
            f"The file has format {version}, from a newer version of NKPC Workbench. This version reads format "
            f"{FORMAT}. Update the program to open it."
        )
    notes = migrate(plain) if version == 1 else ()
    return from_plain(plain, Analysis), notes


def format_analysis(analysis: Analysis) -> str:
    """The text of the file. It states every setting that affects a result, so that later defaults cannot move one."""
    plain = {"format": FORMAT, **to_plain(analysis, with_defaults=True)}
    if report := to_plain(analysis.report):
        plain["report"] = report
    else:
        del plain["report"]
    for holder in (plain, *plain.get("simulation", ())):
        for model in holder.get("model", ()):
            if from_plain(model["covariance"], Covariance).follows_sample_size:
                model["covariance"]["bandwidth"] = USUAL_RULE
    return tomli_w.dumps(plain)
