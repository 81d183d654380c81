"""The columns that name the series of a stacked table, with each name spelled out in every row."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence

from nkpc_engine.data.cells import Cell, cell_text, words
from nkpc_engine.data.cells.numbers import Numbers
from nkpc_engine.data.layouts import stacked
from nkpc_engine.data.layouts.releases import real_time_columns
from nkpc_engine.data.layouts.repeats import unit_numbers
from nkpc_engine.data.layouts.table import Body, Detected, column_letters
from nkpc_engine.data.rules import applies
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError, some


def settle_keys(body: Body, numeric: dict[int, Numbers], source: DataSource, findings: Detected) -> list[int]:
    """The key columns. Their cells in `body` are changed, and those put in words leave `numeric`."""
    cells, periods = body.cells, body.periods
    is_repeated = len(set(periods)) < len(periods)
    worded = _in_value_labels(cells, body.table.sheet.value_labels) if is_repeated else {}
    spans = real_time_columns(body) if is_repeated else []
    if not ((worded or spans) and applies("worded-keys")):
        worded, spans = {}, []
    usable = {column: column_cells for column, column_cells in cells.items() if column not in spans}
    cells |= (carried := stacked.carried_down(usable, numeric, body.titles, periods))
    keys = []
    headings = {column: heading(body, column) for column in cells if any(cell != "" for cell in cells[column])}
    given = [column for column, text in headings.items() if text == source.unit]
    given = (
        given[:1]
        or [column for column, text in headings.items() if text.casefold() == (source.unit or "").casefold()][:1]
    )
    if source.stacked_by is not None:
        if not all(column - 1 in cells for column in source.stacked_by):
            raise InputError("The columns that name the series (stacked_by) must exist and must not hold the dates.")
        keys = list(dict.fromkeys([*(column - 1 for column in source.stacked_by), *given]))
    elif periods and (source.layout != "columns" or given):
        # Among equals the first column wins, so those in words come first.
        usable = worded | {
            column: column_cells for column, column_cells in (usable | carried).items() if column not in worded
        }
        measured = {column: numbers for column, numbers in numeric.items() if column not in worded}
        keys = stacked.key_columns(usable, measured, body.titles, periods, given)
        if is_repeated and not (keys or source.repeats) and applies("unit-numbers"):
            keys = [c for c in unit_numbers(body) if words.UNIT_HEADER.fullmatch(words.header_key(body.titles[c]))][:1]
    if source.layout == "stacked" and not keys and source.stacked_by is None:
        raise InputError("No column tells stacked series apart. Choose the columns that name them (stacked_by).")
    for column in keys:
        if column in worded:
            cells[column] = worded[column]
            numeric.pop(column, None)
        if (usual := _usual_spellings(body, keys, column)) and applies("key-spellings"):
            cells[column] = [usual.get(cell, cell) for cell in cells[column]]
            pairs = [f"'{spelling}' for '{other}'" for spelling, other in usual.items()]
            findings.notes.append(f"Names that differ only in their spelling were taken as one: {some(pairs)}.")
    return keys


def heading(body: Body, column: int) -> str:
    """What the setting `unit` calls a column."""
    return body.titles[column] or (f"row {column + 1}" if body.table.turned else f"column {column_letters(column)}")


def _in_value_labels(cells: stacked.Columns, labels: Mapping[int, Mapping[Cell, str]]) -> dict[int, Sequence[Cell]]:
    """The columns of codes that the file explains, in its words. Codes that share a label keep their number."""
    worded: dict[int, Sequence[Cell]] = {}
    for column, meanings in labels.items():
        codes = set(cells.get(column, ()))
        if len(codes & meanings.keys()) > len(codes) / 2:
            uses = Counter(map(meanings.get, codes))
            texts = {
                code: meanings[code] if meanings.get(code) and uses[meanings[code]] == 1 else cell_text(code)
                for code in codes
            }
            worded[column] = [texts[code] for code in cells[column]]
    return worded


def _usual_spellings(body: Body, keys: Sequence[int], column: int) -> dict[Cell, Cell]:
    """For names that differ only in case, blanks or a full stop: the commonest, unless they share a period."""
    commonest: dict[str, Cell] = {}
    usual = {}
    for cell, _ in Counter(body.cells[column]).most_common():
        plain = re.sub(r"\s+|\.$", "", unicodedata.normalize("NFKC", str(cell)).casefold())
        if commonest.setdefault(plain, cell) != cell:
            usual[cell] = commonest[plain]
    if not usual or not body.periods:
        return {}
    others = [body.periods, *(body.cells[key] for key in keys if key != column)]
    respelled = [usual.get(cell, cell) for cell in body.cells[column]]
    before, after = (len(set(zip(names, *others, strict=True))) for names in (body.cells[column], respelled))
    return usual if before == after else {}
