"""A laid-out chart as SVG, to stand alone or inside an HTML page."""

from collections.abc import Sequence
from html import escape
from zlib import crc32

from nkpc_engine.arrays import Array
from nkpc_engine.report.charts.lettering import FONTS, SUBSCRIPT, SUBSCRIPT_DROP
from nkpc_engine.report.charts.scene import Scene
from nkpc_engine.report.charts.shapes import PIXELS_PER_MM, TYPE, Shape, Words
from nkpc_engine.report.writers.typography import one_line, text_runs

_DROP = SUBSCRIPT_DROP * TYPE


def svg_text(scene: Scene) -> str:
    left, top, right, bottom = scene.frame
    frame = f"M{left:.2f} {top:.2f}H{right:.2f}V{bottom:.2f}H{left:.2f}Z"
    size = f'width="{scene.width / PIXELS_PER_MM:.1f}mm" height="{scene.height / PIXELS_PER_MM:.1f}mm"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" {size} viewBox="0 0 {scene.width:.1f} {scene.height:.1f}" '
        f'font-family="{", ".join(FONTS)}" font-size="{TYPE:.2f}" stroke-linejoin="round">'
        f'<title>{escape(one_line(scene.title))}</title><rect width="100%" height="100%" fill="#fff"/>\n'
        f"{_clipped(_elements(scene.plotted), frame)}\n{_elements(scene.around)}\n</svg>"
    )


def _elements(items: Sequence[Shape | Words]) -> str:
    return "\n".join(_shape(item) if isinstance(item, Shape) else _words(item) for item in items)


def _clipped(content: str, outline: str) -> str:
    name = f"clip{crc32(outline.encode()):x}"  # the figures of a page share its names, so only equal outlines may
    return (
        f'<clipPath id="{name}"><path clip-rule="evenodd" d="{outline}"/></clipPath>'
        f'<g clip-path="url(#{name})">{content}</g>'
    )


def _outline(paths: Sequence[Array], closed: bool) -> str:
    return "".join("M" + " ".join(f"{x:.2f},{y:.2f}" for x, y in path.tolist()) + "Z" * closed for path in paths)


def _shape(shape: Shape) -> str:
    look = (
        f'fill="{shape.fill}" fill-opacity="{shape.opacity:.3g}" fill-rule="evenodd"' if shape.fill else 'fill="none"'
    )
    if shape.stroke:
        look += f' stroke="{shape.stroke}" stroke-width="{shape.width:.3g}"'
    if shape.dashes:
        look += f' stroke-dasharray="{" ".join(f"{dash * shape.width:.3g}" for dash in shape.dashes)}"'
    element = f'<path {look} d="{_outline(shape.paths, bool(shape.fill))}"/>'
    return _clipped(element, _outline(shape.within, closed=True)) if shape.within else element


def _words(words: Words) -> str:
    spans, level = [], 0.0
    for run in text_runs(words.text):
        # Few programs know baseline-shift, so each run moves the baseline itself.
        look = f' dy="{_DROP * run.subscript - level:.2f}"' * (_DROP * run.subscript != level)
        look += f' font-size="{SUBSCRIPT * TYPE:.2f}"' * run.subscript + ' font-style="italic"' * run.italic
        spans.append(f"<tspan{look}>{escape(run.text)}</tspan>" if look else escape(run.text))
        level = _DROP * run.subscript
    place = f'transform="translate({words.x:.2f} {words.y:.2f}){" rotate(-90)" * words.upright}"'
    return f'<text {place} fill="{words.colour}" text-anchor="{words.anchor}">{"".join(spans)}</text>'
