"""Markdown, with the pipe tables of GitHub and Pandoc."""

import re
from collections.abc import Iterable, Sequence
from html import escape

from nkpc_engine.formulas.typeset import Run, one_line, text_runs
from nkpc_engine.report.table import PrintedTable
from nkpc_engine.report.writers.typography import entry_runs

_MARKUP = re.compile(r"[\\`*_\[\]|#~^$@]")


def write(layouts: Sequence[PrintedTable]) -> bytes:
    return "\n".join(map(_table, layouts)).encode()


def markdown_text(text: str) -> str:
    """Text that no renderer takes for markup."""
    return _MARKUP.sub(r"\\\g<0>", escape(one_line(text), quote=False))


def _table(layout: PrintedTable) -> str:
    rows = [[_runs(entry_runs(entry)) for entry in layout.header]]
    rows += [[_runs(runs) for runs in map(entry_runs, line, layout.numeric)] for line in layout.lines]
    widths = [min(max(3, *map(len, column)), 40) for column in zip(*rows, strict=True)]
    rule = [
        f":{'-' * (width - 2)}{':' if centred else '-'}" for width, centred in zip(widths, layout.numeric, strict=True)
    ]
    lines = [f"| {' | '.join(map(str.ljust, row, widths))} |" for row in (rows[0], rule, *rows[1:])]
    notes = ["", "*Notes:* " + " ".join(_runs(text_runs(note)) for note in layout.notes)] if layout.notes else []
    return "\n".join([f"### {_runs(text_runs(layout.title))}", "", *lines, *notes, ""])


def _runs(runs: Iterable[Run]) -> str:
    return "".join(
        ("<sub>{}</sub>" if run.subscript else "*{}*" if run.italic else "{}").format(markdown_text(run.text))
        for run in runs
    )
