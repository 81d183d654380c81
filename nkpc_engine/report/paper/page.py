"""A report as one HTML page, which needs no other file."""

from nkpc_engine.formulas.typeset import text_html
from nkpc_engine.progress import Progress, silent, steps
from nkpc_engine.report.paper.blocks import (
    LINK_COLOUR,
    TEXT_WIDTH,
    Block,
    Contents,
    Headline,
    OnePage,
    Paper,
    Passage,
    Plate,
)
from nkpc_engine.report.table import Style, lay_out
from nkpc_engine.report.writers.web import REPORT, notes_html, page_html, table_html, tied, title_html

_SHEET = f"""
body {{ font: 10.5pt/1.3 'Times New Roman', 'Liberation Serif', FreeSerif, serif; overflow-wrap: break-word; }}
@media screen {{ body {{ max-width: {TEXT_WIDTH}pt; zoom: 1.2; }} }}
@page {{ size: A4; margin: 20mm 23mm; }}
a {{ color: {LINK_COLOUR}; text-decoration: none; }}
p {{ margin: 0 0 7px; }}
header, .abstract, .equation {{ text-align: center; }}
h1 {{ font-size: 18pt; margin: 0 0 8px; }}
h2 {{ font-size: 13.5pt; margin: 22px 0 6px; break-after: avoid; }}
h3 {{ font-size: 11.5pt; margin: 14px 0 6px; break-after: avoid; }}
.byline {{ color: #555; }}
.abstract {{ margin: 12px 50px 0; }}
.lead {{ font-size: 11.5pt; font-style: italic; }}
.small, .reference {{ font-size: 8.5pt; margin-bottom: 4px; }}
.reference {{ margin-left: 20px; text-indent: -20px; }}
table {{ width: 100%; }}
figure, tr {{ break-inside: avoid; }}
figure {{ margin: 10px 0; }}
sub, sup {{ line-height: 0; }}
svg {{ max-width: 100%; height: auto; vertical-align: top; }}
nav {{ break-before: page; }}
nav .level1 {{ margin: 4px 0 0; font-weight: bold; }}
nav .level2 {{ margin: 0 0 0 18px; }}
"""


def paper_html(paper: Paper, progress: Progress = silent) -> bytes:
    author = f"<p>{text_html(paper.author)}</p>" if paper.author else ""
    header = f'<header><h1>{text_html(paper.title)}</h1>{author}<p class="byline">{paper.byline}</p></header>'
    parts = [_block_html(block, paper.style) for block in steps(paper.blocks, progress)]
    return page_html(paper.title, "\n".join([header, *parts]), _SHEET).encode()


def _block_html(block: Block, style: Style) -> str:
    match block:
        case Headline(text, level, ""):
            return f"<h{level + 1}>{text_html(text)}</h{level + 1}>"
        case Headline(text, level, number):
            return f'<h{level + 1} id="section-{number}">{number}&emsp;{text_html(text)}</h{level + 1}>'
        case Passage(html, kind):
            return f'<p class="{kind}">{tied(html)}</p>'
        case Plate():
            return f"<figure>{title_html(block.title)}{block.svg()}{notes_html([block.note])}</figure>"
        case OnePage(blocks):
            return "\n".join(_block_html(each, style) for each in blocks)
        case Contents(entries):
            return f"<nav><h2>Contents</h2>{''.join(map(_entry_html, entries))}</nav>"
    return table_html(lay_out(block, style), REPORT)


def _entry_html(entry: Headline) -> str:
    link = f'<a href="#section-{entry.number}">{entry.number}&ensp;{text_html(entry.text)}</a>'
    return f'<p class="level{entry.level}">{link}</p>'
