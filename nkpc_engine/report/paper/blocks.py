"""What a report is made of. The HTML page and the PDF are both set from these."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from string import ascii_lowercase, ascii_uppercase
from typing import Literal, NamedTuple

from nkpc_engine.report.charts.chart import Chart
from nkpc_engine.report.charts.inks import PRINT
from nkpc_engine.report.charts.key import lay_out_key
from nkpc_engine.report.charts.scene import Scene, lay_out_chart
from nkpc_engine.report.charts.shapes import Box
from nkpc_engine.report.table import Style, Table
from nkpc_engine.report.writers.web import text_html

TEXT_WIDTH = 620
"""In CSS pixels: 164 mm."""
PANEL_GAP = 16

_MOST_PANELS = 4
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])")
_TALLEST, _TALLEST_PANEL = 0.42, 0.34

PassageKind = Literal["text", "abstract", "lead", "equation", "opening", "small", "reference"]
"""An equation or an opening stays on the page of what follows it."""


class Headline(NamedTuple):
    text: str
    level: Literal[1, 2] = 1
    number: str = ""


class Passage(NamedTuple):
    html: str
    kind: PassageKind = "text"


class Plate(NamedTuple):
    """A figure. Its panels fill the text's width row by row."""

    title: str
    panels: Sequence[Scene]
    note: str


class Contents(NamedTuple):
    entries: Sequence[Headline]


Block = Headline | Passage | Table | Plate | Contents


class Paper(NamedTuple):
    title: str
    author: str
    byline: str
    blocks: Sequence[Block]
    style: Style


def passage(*sentences: str, lead_in: str = "", kind: PassageKind = "text") -> list[Passage]:
    """A paragraph of plain text, or none if there is nothing to say."""
    text = " ".join(filter(None, sentences))
    return [Passage(f"<b>{text_html(lead_in)}</b> " * bool(lead_in) + text_html(text), kind)] if text else []


def plates(charts: Sequence[Chart], title: str = "") -> Iterator[Plate]:
    """One chart takes the page's width. Several become the panels of a figure called `title`."""
    for first in range(0, len(charts), _MOST_PANELS):
        group = charts[first : first + _MOST_PANELS]
        if len(group) == 1:
            (chart,) = group
            yield Plate(
                chart.title, [lay_out_chart(chart, TEXT_WIDTH, min(chart.shape, _TALLEST) * TEXT_WIDTH)], chart.note
            )
            continue
        letters = [f"({letter})" for letter in ascii_lowercase[: len(group)]]
        is_keyed_once = len({tuple(chart.legend()) for chart in group}) == 1
        panels = []
        for place, (letter, chart) in enumerate(zip(letters, group, strict=True)):
            shape = min(max(each.shape for each in group[place - place % 2 :][:2]), _TALLEST_PANEL)
            marks = [replace(mark, label="") for mark in chart.marks] if is_keyed_once else chart.marks
            size = (TEXT_WIDTH - PANEL_GAP) / 2, (shape - 0.03 * (is_keyed_once and bool(chart.legend()))) * TEXT_WIDTH
            panels.append(lay_out_chart(replace(chart, marks=marks), *size, heading=f"{letter} {chart.title}"))
        if is_keyed_once and group[0].legend():
            height, key = lay_out_key(group[0], TEXT_WIDTH, PRINT)
            panels.append(Scene("Legend", TEXT_WIDTH, height, Box(0, 0, 0, 0), [], key))
        yield Plate(title, panels, _panel_notes(letters, group))


def section(title: str, blocks: Iterable[Block], level: Literal[1, 2] = 1) -> list[Block]:
    """Nothing, if nothing would stand under the heading."""
    content = list(blocks)
    return [Headline(title, level), *content] if content else []


def numbered(front: Sequence[Block], body: Sequence[Block], appendices: Sequence[Block]) -> list[Block]:
    """With numbers on sections, tables and figures, letters on appendices, and the contents after the front."""
    counts: Counter[str] = Counter()

    def number(block: Block, in_appendix: bool = False) -> Block:
        if isinstance(block, Table | Plate):
            counts[kind := "Table" if isinstance(block, Table) else "Figure"] += 1
            title = f"{kind} {counts[kind]}. {block.title}"
            return replace(block, title=title) if isinstance(block, Table) else block._replace(title=title)
        if not isinstance(block, Headline):
            return block
        part = "appendix" if in_appendix else "section"
        counts[part] += block.level == 1
        counts["subsection"] = (counts["subsection"] + 1) * (block.level == 2)
        main = ascii_uppercase[counts[part] - 1] if in_appendix else str(counts[part])
        return block._replace(number=main + f".{counts['subsection']}" * (block.level == 2))

    first = [block if isinstance(block, Headline) else number(block) for block in front]
    rest = [*_pointing_to_figures(list(map(number, body))), *(number(block, in_appendix=True) for block in appendices)]
    entries = [block for block in rest if isinstance(block, Headline)]
    return [*first, *[Contents(entries)] * (len(entries) > 1), *rest]


def _pointing_to_figures(blocks: list[Block]) -> list[Block]:
    """A figure may have to wait for a later page, so the paragraph before it gives its number."""
    last = None
    for index, block in enumerate(blocks):
        if isinstance(block, Plate) and last is not None and isinstance(text := blocks[last], Passage):
            blocks[last] = text._replace(
                html=f"{text.html} See&nbsp;{block.title.partition('.')[0].replace(' ', '&nbsp;')}."
            )
        if not isinstance(block, Passage) or block.kind != "small":
            last = index if isinstance(block, Passage) else None
    return blocks


def _panel_notes(letters: Sequence[str], charts: Sequence[Chart]) -> str:
    """Each sentence once, after the panels that it concerns. Those that concern them all come first."""
    concerned: dict[str, list[str]] = {}
    for letter, chart in zip(letters, charts, strict=True):
        for sentence in dict.fromkeys(filter(None, _SENTENCE_END.split(chart.note))):
            concerned.setdefault(sentence, []).append(letter)
    notes: dict[tuple[str, ...], list[str]] = {}
    for sentence, named in sorted(concerned.items(), key=lambda item: -len(item[1])):
        notes.setdefault(tuple(named), []).append(sentence)
    return " ".join(
        f"{', '.join(named) * (len(named) < len(letters))} {' '.join(sentences)}".strip()
        for named, sentences in notes.items()
    )
