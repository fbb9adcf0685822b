"""The pieces of a page. Every function escapes the text that it is given, other than ready markup."""

import base64
import html
import re
from collections.abc import Iterable, Sequence

from matplotlib.figure import Figure

from berflow.plots.figure import figure_bytes
from berflow.text import one_line

LEAST_DRAWING_SCALE = 0.65
PAGE_POINTS = 864  # the body's greatest width
PICTURE_DPI = 120

# The policy is a second guard: whatever the page held, it could neither run nor fetch anything.
HEAD = """<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1d252d; background: white; max-width: 72rem; margin: 0 auto;
  padding: 1rem 1rem 3rem; overflow-wrap: anywhere }
h1 { margin-bottom: 0 }
h2 { margin-top: 2rem; border-bottom: 1px solid #d5dbe1; font-size: 1.2rem }
.quiet, caption { color: #55606b }
.alert { color: #b00020; border-left: 4px solid; padding-left: .7rem }
.scroll { overflow-x: auto }
.scroll > svg { display: block; height: auto; max-width: 100%; min-width: var(--least) }
.figures { display: grid; gap: 1rem; grid-template-columns: repeat(auto-fill, minmax(min(28rem, 100%), 1fr));
  align-items: start }
.columns { display: flex; flex-wrap: wrap; gap: 1rem 3rem; align-items: start }
img { width: 100%; max-width: 45rem; margin-top: 1rem }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
caption { text-align: left }
th, td { padding: .2rem 1rem .2rem 0; text-align: left; vertical-align: top; border-bottom: 1px solid #e6eaee;
  overflow-wrap: break-word; max-width: 36rem }
.berflow-results td, th { white-space: nowrap }
summary { cursor: pointer; margin: .5rem 0 }
</style>"""


def page(title: str, body: Iterable[str]) -> str:
    lines = ["<!DOCTYPE html>", '<html lang="en">', "<head>", HEAD, tag("title", title), "</head>", "<body>", *body]
    return "\n".join([*lines, "</body>", "</html>", ""])


def tag(name: str, text: str, style: str = "") -> str:
    return within(name, [html.escape(one_line(text))], style)


def within(name: str, markup: Iterable[str], style: str = "") -> str:
    opening = f'{name} class="{style}"' if style else name
    return f"<{opening}>{''.join(markup)}</{name}>"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head = within("thead", [within("tr", (tag("th", heading) for heading in headings))])
    body = within("tbody", (within("tr", (tag("td", cell) for cell in row)) for row in rows))
    return within("div", [within("table", [head, body])], "scroll")


def folded(summary: str, markup: Iterable[str]) -> str:
    return within("details", [tag("summary", summary), *markup])


def picture(figure: Figure, description: str) -> str:
    data = base64.b64encode(figure_bytes(figure, "png", PICTURE_DPI)).decode()
    return f'<img alt="{html.escape(one_line(description))}" src="data:image/png;base64,{data}">'


def drawing(svg: bytes) -> str:
    """Inline, so that its words can be searched. It shrinks to fit, but only as far as it stays legible."""
    text = svg.decode()
    element = re.sub(r' xmlns(:xlink)?="[^"]*"', "", text[text.index("<svg") :], count=2)
    return f'<div class="scroll" style="--least: {_least_width(svg):.0f}pt">{element}</div>'


def fits_page(svg: bytes) -> bool:
    return _least_width(svg) <= PAGE_POINTS


def _least_width(svg: bytes) -> float:
    width = re.search(rb'<svg width="(\d+)pt', svg)
    return LEAST_DRAWING_SCALE * int(width[1]) if width else 0
