"""The block diagram as a picture, laid out by Graphviz."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from berflow.drawing.dot import dot_text
from berflow.drawing.outline import Outline
from berflow.engine.base.errors import BerflowError

__all__ = ["Outline", "dot_text", "render"]

MAX_DRAWN_BLOCKS = 500  # Graphviz takes minutes over many more, and cannot be interrupted
STDERR = 2
PNG_DPI = 144
PNG_INCHES = 60


def render(outline: Outline, title: str, file_format: str, vertical: bool = False) -> bytes:
    """The content of a "dot", "svg" or "png" file."""
    text = dot_text(outline, title, vertical)
    if file_format == "dot":
        return text.encode()
    try:
        import pygraphviz
    except ImportError:
        raise BerflowError(
            "laying out a drawing needs pygraphviz, which is not installed",
            "Install it with: pip install 'berflow[draw]'. A .dot file needs nothing more.",
        ) from None
    if len(outline.boxes) > MAX_DRAWN_BLOCKS:
        raise BerflowError(
            f"the drawing would have {len(outline.boxes):,} blocks, and the limit is {MAX_DRAWN_BLOCKS}",
            "Write a .dot file, and lay it out with Graphviz.",
        )
    graph = pygraphviz.AGraph(string=text)
    if file_format == "png":
        graph.graph_attr.update(dpi=PNG_DPI, size=PNG_INCHES)
    with _without_stderr():
        return bytes(graph.draw(format=file_format, prog="dot"))


@contextmanager
def _without_stderr() -> Iterator[None]:
    """The font library in pygraphviz's wheels grumbles at newer systems' settings. A real failure still raises."""
    kept = os.dup(STDERR)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), STDERR)
        yield
    finally:
        os.dup2(kept, STDERR)
        os.close(kept)
