"""Keeps the comments and the layout of a hand-written analysis file when the analysis is saved over it."""

import re
import tomllib
from collections import Counter
from contextlib import suppress
from typing import Any

from nkpc_engine.analysis.toml_file import format_analysis, parse_analysis
from nkpc_engine.errors import InputError

_STRING_OR_COMMENT = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|(#[^\x00-\x08\n-\x1f\x7f]*)''',
    re.DOTALL,
)
_DISPLACED = "# Comments on settings that were changed or removed:"
# tomlkit gives the comments above a table's header to the table before. They go under it while the file is edited.
_MARK = "#\ue000"
_HEADER = r"([ \t]*\[\[?[A-Za-z_].*\n)"
_ABOVE_HEADER = re.compile(rf"^((?:[ \t]*#.*\n)+\n*){_HEADER}", re.MULTILINE)
_UNDER_HEADER = re.compile(rf"^{_HEADER}((?:{_MARK}.*\n)+)", re.MULTILINE)


def keep_comments(new: str, old: str) -> tuple[str, bool]:
    """Text that means the same as `new` and has every comment of `old`, and whether any had to go to its end."""
    line_end, old = "\r\n" if "\r\n" in old else "\n", old.replace("\r\n", "\n")
    if not (comments := _comments(old)):
        return new, False
    text = _edited(old, new)
    if displaced := list((comments - _comments(text)).elements()):
        heading = [] if _DISPLACED in _comments(text) else ["", _DISPLACED]
        text = "\n".join([text.rstrip("\n"), *heading, *(line for line in displaced if line != _DISPLACED), ""])
    return text.replace("\n", line_end), bool(displaced)


def _comments(text: str) -> Counter[str]:
    return Counter(comment.rstrip() for comment in _STRING_OR_COMMENT.findall(text) if comment)


def _as_saved(text: str) -> str:
    return format_analysis(parse_analysis(text.encode()))


def _stated(saved: Any, typed: Any) -> Any:
    """What a file means, without the defaults that it leaves out. Saving then adds those."""
    if isinstance(saved, dict) and isinstance(typed, dict):
        retired = {key: value for key, value in typed.items() if value and key not in saved}
        return {key: _stated(value, typed[key]) for key, value in saved.items() if key in typed} | retired
    if isinstance(saved, list) and isinstance(typed, list):
        return list(map(_stated, saved, typed))
    return saved


def _edited(old: str, new: str) -> str:
    """`old` with only the changed settings rewritten, or `new` if that would not mean exactly the same."""
    import tomlkit
    from tomlkit.exceptions import TOMLKitError

    with suppress(InputError, TOMLKitError, ValueError, TypeError):
        before = _stated(tomllib.loads(_as_saved(old)), tomllib.loads(old))
        before["format"] = tomllib.loads(old).get("format")
        marked = _ABOVE_HEADER.sub(
            lambda match: match[2] + re.sub(r"(?m)^(?=.*\n)", _MARK, match[1]), old.rstrip("\n") + "\n"
        )
        document = tomlkit.parse(marked)
        _update_table(document, before, tomllib.loads(new))
        text = _UNDER_HEADER.sub(lambda match: match[2] + match[1], tomlkit.dumps(document)).replace(_MARK, "")
        if _as_saved(text) == _as_saved(new):
            return text
    return new


def _update_table(written: Any, before: dict[str, Any], after: dict[str, Any]) -> None:
    """`before` is what `written` means. It lacks the empty settings that the user spelt out, which are left alone."""
    is_in_order = list(written) == list(before)
    for key in before.keys() - after.keys():
        written.pop(key, None)
    for key, value in after.items():
        old, item = before.get(key), written.get(key)
        if repr(old) == repr(value):  # == would not see a new order of series
            continue
        if isinstance(value, dict) and isinstance(item, dict) and isinstance(old, dict | None):
            _update_table(item, old or {}, value)
        elif all(isinstance(each, list) for each in (value, item, old)):
            _update_list(item, old or [], value)
        else:
            written[key] = value
    if is_in_order and list(written) != list(after):
        _reorder(written, list(after))


def _update_list(written: Any, before: list[Any], after: list[Any]) -> None:
    """An entry is known by its name or its value. Failing that, a table is taken for the one that was in its place."""

    def identity(entry: Any) -> Any:
        return entry.get("name", entry) if isinstance(entry, dict) else entry

    free = dict(enumerate(map(identity, before)))
    sources: list[int | None] = []
    for entry in after:
        sources.append(source := next((index for index in free if free[index] == identity(entry)), None))
        free.pop(-1 if source is None else source, None)
    for place, entry in enumerate(after):
        if sources[place] is None and place in free and isinstance(entry, dict):
            sources[place] = place
    entries = list(after)
    for place, source in enumerate(sources):
        if source is not None and isinstance(after[place], dict) and isinstance(written[source], dict):
            entries[place] = written[source]
            _update_table(entries[place], before[source], after[place])
    kept = [source for source in sources if source is not None]
    stay = kept if kept == sorted(kept) and len(written) == len(before) else []
    for index in reversed(range(len(written))):
        if index not in stay:
            del written[index]
    for place, source in enumerate(sources):
        if source not in stay:
            written.insert(place, entries[place])


def _reorder(table: Any, keys: list[str]) -> None:
    """Each line of a table moves with the comments above it. A series may use only those before it."""
    from tomlkit.items import AoT, Table

    if not isinstance(table, Table):
        return
    body = table.value.body
    if any(isinstance(item, Table | AoT) for _, item in body):
        return
    lines: dict[str, list[Any]] = {}
    pending: list[Any] = []
    start = sum(item.as_string().startswith(_MARK) for _, item in body)
    for key, item in body[start:]:
        pending.append((key, item))
        if key is not None:
            lines[key.key], pending = lines.get(key.key, []) + pending, []
    body[start:] = [entry for key in keys for entry in lines.get(key, [])] + pending
