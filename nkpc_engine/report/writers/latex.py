"""LaTeX tables with booktabs rules. The file compiles alone, and can also be read into a paper with \\input."""

from collections.abc import Iterator, Sequence
from math import ceil

from nkpc_engine.formulas.typeset import text_runs
from nkpc_engine.report.table import PrintedCell, PrintedTable
from nkpc_engine.report.writers.latex_text import latex_runs, latex_text
from nkpc_engine.report.writers.typography import column_widths, entry_runs, is_error_line, printed_length

_OPENING = r"""% Compile this file alone, or \input it in a paper that loads booktabs, graphicx and T1 fontenc.
\makeatletter
\ifx\@nodocument\relax
  \def\nkpcfinish{}
\else
  \documentclass[a4paper]{article}
  \usepackage[T1]{fontenc}
  \usepackage[margin=25mm]{geometry}
  \usepackage{booktabs,graphicx}
  \IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
  \def\nkpcfinish{\end{document}}
  \begin{document}
\fi
\makeatother
"""
_PAGE_CHARACTERS = 92
_PAGE_LINES = 42
_WAITING_FLOATS = 12
"""LaTeX gives up when too many tables wait for a page."""


def write(layouts: Sequence[PrintedTable]) -> bytes:
    floats = [table for layout in layouts for table in _floats(layout)]
    for index in range(_WAITING_FLOATS, len(floats), _WAITING_FLOATS):
        floats[index] = "\\clearpage\n" + floats[index]
    return "\n".join([_OPENING, *floats, "\\nkpcfinish\n"]).encode()


def _floats(layout: PrintedTable) -> Iterator[str]:
    """One table, continued on further pages if it is long."""
    widths = column_widths(layout, _PAGE_CHARACTERS)
    pages = _pages(layout, widths)
    for page in pages:
        lines = [r"\begin{table}[!htbp]", r"\centering\small"]
        if page.start == 0:
            lines += [rf"\caption{{{latex_text(layout.title)}}}", r"\smallskip"]
        else:
            lines.append(r"\tablename~\thetable, continued\par\smallskip")
        # Shrunk only if it is wider than the text, whatever the paper's margins are.
        lines += [r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%", *_tabular(layout, page, widths)]
        if layout.notes and page is pages[-1]:
            notes = "\n".join(latex_runs(text_runs(note)) for note in layout.notes if note.strip())
            lines += [r"\par\smallskip", r"\begin{minipage}{\linewidth}\footnotesize", rf"\textit{{Notes:}} {notes}"]
            lines.append(r"\end{minipage}")
        yield "\n".join([*lines, r"\end{table}", ""])


def _pages(layout: PrintedTable, widths: Sequence[int]) -> list[range]:
    starts, used = [0], 0
    for index, line in enumerate(layout.lines):
        height = max(1, *(ceil(printed_length(entry) / width) for entry, width in zip(line, widths, strict=True)))
        if used and used + height > _PAGE_LINES and not is_error_line(layout, index):
            starts.append(index)
            used = 0
        used += height
    return list(map(range, starts, [*starts[1:], len(layout.lines)]))


def _tabular(layout: PrintedTable, page: range, widths: Sequence[int]) -> Iterator[str]:
    def row(line: Sequence[PrintedCell], is_header: bool = False) -> str:
        cells = (_cell(*cell, is_header) for cell in zip(line, widths, layout.numeric, strict=True))
        written = " & ".join(cells)
        # After \\ or a rule, [ and * would be read as its options, and booktabs looks for ( too.
        if written.lstrip().startswith(("[", "*", "(")):
            written = "{}" + written
        return written + r" \\"

    yield rf"\begin{{tabular}}{{{''.join('c' if numeric else 'l' for numeric in layout.numeric)}}}"
    yield from (r"\toprule", row(layout.header, is_header=True), r"\midrule")
    for index in page:
        if index in layout.rules and index > page.start:
            yield r"\midrule"
        yield row(layout.lines[index])
    yield from (r"\bottomrule", r"\end{tabular}}")


def _cell(entry: PrintedCell, width: int, numeric: bool, is_header: bool) -> str:
    text = latex_runs(entry_runs(entry._replace(stars=""), numeric and not is_header))
    if entry.stars:
        return rf"{text}\rlap{{$^{{{entry.stars}}}$}}"
    if printed_length(entry) <= width:
        return text
    alignment = r"\centering" if numeric else r"\raggedright"
    return rf"\parbox[{'b' if is_header else 't'}]{{{0.5 * width:g}em}}{{{alignment}\strut {text}\strut}}"
