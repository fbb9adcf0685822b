"""An outline in Graphviz's DOT language."""

import html
import textwrap
from collections import defaultdict
from collections.abc import Iterator

from berflow.drawing.outline import Arrow, Box, Cluster, Outline, name_of, parent_of
from berflow.text import one_line

MAX_VALUES = 6
MAX_LINE = 32
TITLE_LINE = 90
FONT = "Helvetica,Arial,sans-serif"
QUIET = "#55606b"
FILLS = {"plain": "#eef3f8", "random": "#fdf1dc", "counter": "#e4f3e6"}
STROKES = {
    "signal": 'color="#33404d"',
    "feedback": 'color="#b3401e", fontcolor="#b3401e", penwidth=2, dir=back',
    "control": 'color="#6b4fa3", fontcolor="#6b4fa3", style=dashed, arrowhead=empty',
}


def dot_text(outline: Outline, title: str, vertical: bool = False) -> str:
    wrapped = textwrap.wrap(one_line(title), TITLE_LINE, max_lines=3)
    heading = f"<{'<br/>'.join(_text(line, TITLE_LINE) for line in wrapped)}<br/> >" if wrapped else '""'
    members = defaultdict(list)
    for path in (*outline.boxes, *outline.clusters):
        parent = parent_of(path)
        members[parent if parent in outline.clusters else parent_of(parent)].append(path)

    def contents(cluster: str, indent: str) -> Iterator[str]:
        for path in members[cluster]:
            if path in outline.boxes:
                yield f"{indent}{_box(path, outline.boxes[path])}"
            else:
                yield f'{indent}subgraph "cluster {path}" {{'
                yield f"{indent}  {_cluster(outline.clusters[path])}"
                yield from contents(path, f"{indent}  ")
                yield f"{indent}}}"

    lines = [
        "digraph diagram {",
        f'  graph [rankdir={"TB" if vertical else "LR"}, fontname="{FONT}", fontsize=13, labelloc=t,',
        f"    label={heading}, nodesep=0.3, ranksep=0.15, pad=0.15]",
        f'  node [shape=box, style="rounded,filled", color="#33404d", fontname="{FONT}", fontsize=10, margin=0.1]',
        f'  edge [fontname="{FONT}", fontsize=10, fontcolor="{QUIET}", arrowsize=0.7]',
        *contents("", "  "),
        *(f"  {_arrow(arrow, vertical)}" for arrow in outline.arrows),
        "}",
    ]
    return "\n".join(lines) + "\n"


def _box(path: str, box: Box) -> str:
    values = box.values
    if len(values) > MAX_VALUES:
        values = [*values[: MAX_VALUES - 1], f"and {len(values) - MAX_VALUES + 1} more"]
    lines = [
        f'<font point-size="13"><b>{_text(name_of(path))}</b></font>',
        f'<font color="{QUIET}"><i>{_text(box.type_name) or " "}</i></font>',
        *map(_text, values),
    ]
    rows = "".join(f"<tr><td>{line}</td></tr>" for line in lines)
    table = f'<table border="0" cellspacing="0" cellpadding="1">{rows}</table>'
    return f'"{path}" [label=<{table}>, fillcolor="{FILLS[box.role]}"]'


def _cluster(cluster: Cluster) -> str:
    what = _text(cluster.type_name) + (f", {cluster.copies} in a chain" if cluster.copies > 1 else "")
    style = "rounded,bold" if cluster.copies > 1 else "rounded"
    return f'graph [label=<{_text(cluster.name)}: {what}>, fontsize=11, labeljust=l, style="{style}", color="#8794a1"]'


def _arrow(arrow: Arrow, vertical: bool) -> str:
    """Feedback is written backwards with its head at its tail, so that the layout follows the forward path."""
    leaves, enters = arrow.ports
    notes = [leaves and f"from {leaves}", arrow.kind, arrow.rate, enters and f"to {enters}"]
    if arrow.role == "feedback":
        notes.insert(0, "feedback")
    end = '<br align="left"/>' if vertical else "<br/>"
    label = "".join(f" {_text(note)} {end}" for note in notes if note)
    ends = [arrow.source.block, arrow.target.block]
    tail, head = reversed(ends) if arrow.role == "feedback" else ends
    # A heavy main path stays straight, and side inputs bend round it.
    weight = 8 if arrow.main else 1
    return f'"{tail}" -> "{head}" [label=<{label}>, {STROKES[arrow.role]}, weight={weight}]'


def _text(words: str, length: int = MAX_LINE) -> str:
    """Graphviz reads both HTML and backslash escapes in a label."""
    line = one_line(words)
    return html.escape(line if len(line) <= length else line[: length - 1] + "…").replace("\\", "\\\\")
