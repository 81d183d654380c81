"""What a report is made of. The HTML page and the PDF are both set from these."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from string import ascii_lowercase, ascii_uppercase
from typing import Literal, NamedTuple

from nkpc_engine.report.charts.chart import Chart
from nkpc_engine.report.charts.scene import Scene, lay_out_chart
from nkpc_engine.report.table import Style, Table
from nkpc_engine.report.writers.web import text_html

TEXT_WIDTH = 620
"""In CSS pixels: 164 mm."""
PANEL_GAP = 16

_MOST_PANELS = 4
_TALLEST, _TALLEST_PANEL = 0.42, 0.36

PassageKind = Literal["text", "lead", "equation", "small", "reference"]


class Headline(NamedTuple):
    text: str
    level: Literal[1, 2] = 1
    number: str = ""


class Passage(NamedTuple):
    html: str
    kind: PassageKind = "text"


class Plate(NamedTuple):
    """A figure. Several panels stand two abreast."""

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
        size = (TEXT_WIDTH - PANEL_GAP) / 2, min(max(chart.shape for chart in group), _TALLEST_PANEL) * TEXT_WIDTH
        letters = [f"({letter})" for letter in ascii_lowercase[: len(group)]]
        lettered = list(zip(letters, group, strict=True))
        panels = [lay_out_chart(chart, *size, heading=f"{letter} {chart.title}") for letter, chart in lettered]
        yield Plate(title, panels, _panel_notes(lettered))


def section(title: str, blocks: Iterable[Block], level: Literal[1, 2] = 1) -> list[Block]:
    """Nothing, if nothing would stand under the heading."""
    found = list(blocks)
    return [Headline(title, level), *found] if found else []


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
    rest = [*map(number, body), *(number(block, in_appendix=True) for block in appendices)]
    entries = [block for block in rest if isinstance(block, Headline)]
    return [*first, *[Contents(entries)] * (len(entries) > 1), *rest]


def _panel_notes(lettered: Sequence[tuple[str, Chart]]) -> str:
    concerned: dict[str, list[str]] = {}
    for letter, chart in lettered:
        concerned.setdefault(chart.note, []).append(letter)
    return " ".join(
        note if len(letters) == len(lettered) else f"{', '.join(letters)} {note}"
        for note, letters in concerned.items()
        if note
    )
