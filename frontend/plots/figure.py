"""What all the pictures share: the canvas, the legend, safe text and saving."""

import io
import os
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from berflow.studies.files import PICTURE_SUFFIXES, replacing, writable_path
from berflow.text import one_line

MAX_LEGEND_ENTRIES = 16
MAX_LABEL_LENGTH = 70
WARNING_COLOUR = "#b00020"
CURVE_COLOURS = tuple(f"C{n}" for n in range(10) if n != 3)  # without the red, which marks what is untrusted


class NotebookFigure(Figure):
    """Shows itself in a notebook without pyplot, whose global state a library should leave alone."""

    def _repr_png_(self) -> bytes:
        return figure_bytes(self, "png", dpi=100)


def new_figure(title: str, panels: int = 1, height: float = 4.8) -> tuple[Figure, list[Axes]]:
    """Panels one above the other, on one horizontal axis."""
    figure = NotebookFigure(figsize=(7.2, height), layout="constrained")
    column = list(figure.subplots(panels, sharex=True, squeeze=False)[:, 0])
    column[0].set_title(label(title))
    for axes in column:
        axes.grid(alpha=0.3)
    return figure, column


def curve_colour(index: int) -> str:
    return CURVE_COLOURS[index % len(CURVE_COLOURS)]


def label(text: str, length: int = MAX_LABEL_LENGTH) -> str:
    """Users' words, kept short and out of the hands of Matplotlib's formula parser."""
    line = one_line(text)
    return (line if len(line) <= length else line[: length - 1] + "…").replace("$", r"\$")


def add_legend(axes: Axes, entries: Sequence[tuple[Any, str]], keys: Sequence[tuple[Any, str]] = ()) -> None:
    """`entries` name the curves, and give way when there are too many. `keys` explain the marks."""
    named = [entry for entry in entries if entry[1]]
    if shown := [*named[:MAX_LEGEND_ENTRIES], *keys]:
        title = f"{MAX_LEGEND_ENTRIES} of {len(named)} curves" if len(named) > MAX_LEGEND_ENTRIES else None
        # The space keeps a name that starts with an underscore from being left out.
        axes.legend(
            [mark for mark, _ in shown], [f" {label(text)}" for _, text in shown], fontsize="small", title=title
        )


def add_warnings(figure: Figure, notes: Sequence[str]) -> None:
    lines = [label(line, 130) for note in notes for line in textwrap.wrap(note, 115, max_lines=4)]
    if lines:
        figure.supxlabel("\n".join(lines), x=0.01, ha="left", fontsize="x-small", color=WARNING_COLOUR)
        figure.set_figheight(figure.get_figheight() + 0.13 * len(lines))


def save_figure(figure: Figure, name: str | os.PathLike[str]) -> None:
    path = writable_path(name, PICTURE_SUFFIXES)
    with replacing(path) as file:
        file.write(figure_bytes(figure, path.suffix[1:].lower()))


def figure_bytes(figure: Figure, file_format: str, dpi: int = 150) -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(picture, format=file_format, dpi=dpi)
    return picture.getvalue()
