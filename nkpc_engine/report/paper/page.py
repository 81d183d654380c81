"""A report in HTML. Styles are inline and plain, so that Qt's text engine sets the PDF from the same markup."""

import re

from nkpc_engine.report.charts.svg import svg_text
from nkpc_engine.report.paper.blocks import TEXT_WIDTH, Block, Contents, Headline, Paper, Passage, Plate
from nkpc_engine.report.table import Style, lay_out
from nkpc_engine.report.writers.typography import NO_BREAK
from nkpc_engine.report.writers.web import page_html, table_html, text_html

LINK_COLOUR = "#0b4f8a"

_RELATION = re.compile(r"(?:(?<=\b[pT])|(?<=</i>)|(?<=</sub>)|(?<=-\d)) (=|&lt;|to(?= -)) ")
_LOOKS = {
    "text": "margin:0 0 7px 0",
    "opening": "margin:0 0 7px 0",
    "abstract": "margin:12px 50px 0 50px;text-align:center",
    "lead": "margin:0 0 8px 0;font-size:11.5pt;font-style:italic",
    "equation": "margin:2px 0 7px 0;text-align:center",
    "small": "margin:0 0 4px 0;font-size:8.5pt",
    "reference": "margin:0 0 3px 20px;text-indent:-20px;font-size:8.5pt",
}
_SHEET = f"""
body {{ font: 10.5pt/1.3 'Times New Roman', 'Liberation Serif', FreeSerif, serif; }}
@media screen {{ body {{ max-width: {TEXT_WIDTH}px; zoom: 1.2; }} }}
@page {{ size: A4; margin: 20mm 23mm; }}
a {{ color: {LINK_COLOUR}; text-decoration: none; }}
h2, h3 {{ break-after: avoid; }}
figure, tr {{ break-inside: avoid; }}
figure {{ margin: 0; }}
figure div {{ text-align: center; }}
sub, sup {{ line-height: 0; }}
svg {{ max-width: 100%; height: auto; vertical-align: top; }}
nav {{ break-before: page; }}
"""


def paper_html(paper: Paper) -> bytes:
    """One file that needs no other."""
    parts = [title_html(paper), *(block_html(block, paper.style) for block in paper.blocks)]
    return page_html(paper.title, "\n".join(parts), _SHEET).encode()


def title_html(paper: Paper) -> str:
    author = f'<p align="center" style="margin:0 0 2px 0;font-size:11.5pt">{text_html(paper.author)}</p>'
    return (
        f'<h1 align="center" style="margin:0 0 8px 0">{_sized(paper.title, 18)}</h1>{author * bool(paper.author)}'
        f'<p align="center" style="margin:0 0 4px 0;color:#555">{text_html(paper.byline)}</p>'
    )


def block_html(block: Block, style: Style) -> str:
    match block:
        case Headline(text, level, number):
            tag, size, above = ("h2", 13.5, 22) if level == 1 else ("h3", 11.5, 14)
            place = f' id="section-{number}"' * bool(number)
            words = _sized(f"{number}{NO_BREAK * 3}{text}" if number else text, size)
            return f'<{tag}{place} style="margin:{above}px 0 6px 0">{words}</{tag}>'
        case Passage(html, kind):
            return f'<p style="{_LOOKS[kind]}">{_tied(html)}</p>'
        case Plate(_, panels, _):
            return (
                f"<figure>{caption_html(block)}<div>{''.join(map(svg_text, panels))}</div>{note_html(block)}</figure>"
            )
        case Contents(entries):
            return f"<nav>{block_html(Headline('Contents'), style)}{''.join(map(_entry_html, entries))}</nav>"
    return _tied(table_html(lay_out(block, style), in_report=True))


def caption_html(plate: Plate) -> str:
    return f'<p style="margin:12px 0 4px 0"><b>{text_html(plate.title)}</b></p>'


def note_html(plate: Plate) -> str:
    note = f"<i>Notes:</i> {text_html(plate.note)}" * bool(plate.note)
    return f'<p style="margin:2px 0 10px 0;font-size:8.5pt">{note}</p>'


def _tied(html: str) -> str:
    """No line ends inside "p = 0.05" or "-1 to -4"."""
    return _RELATION.sub(rf"{NO_BREAK}\1{NO_BREAK}", html)


def _sized(text: str, points: float) -> str:
    return f'<span style="font-size:{points}pt">{text_html(text)}</span>'  # Qt ignores a size on the heading itself


def _entry_html(entry: Headline) -> str:
    look = "margin:4px 0 0 0;font-weight:bold" if entry.level == 1 else "margin:0 0 0 18px"
    return f'<p style="{look}"><a href="#section-{entry.number}">{entry.number}&ensp;{text_html(entry.text)}</a></p>'
