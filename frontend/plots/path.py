"""The course of the biases while the adaptive method tuned them."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from berflow.engine.base.errors import BerflowError
from berflow.plots.curves import Dataset, title_of
from berflow.plots.figure import add_legend, curve_colour, label, new_figure
from berflow.studies.json_checks import is_mapping, is_number
from berflow.studies.result import Result

MAX_PANELS = 8


def has_path(rows: Sequence[Result]) -> bool:
    return any(map(_tracks, rows))


def path_figure(datasets: Sequence[Dataset]) -> Figure:
    """A panel for each tuned parameter, and in it a line for each row."""
    paths = [(place, _tracks(row)) for dataset in datasets for place, row in dataset.labelled_rows()]
    names = list(dict.fromkeys(name for _, tracks in paths for name in tracks))
    if not names:
        raise BerflowError("nothing was tuned, so there is no path to plot", "Run with the method 'adaptive'.")
    shown = names[:MAX_PANELS]
    title = title_of(datasets) + (f" ({len(shown)} of {len(names)} parameters)" if shown != names else "")
    figure, column = new_figure(title, panels=len(shown), height=1.6 + 1.6 * len(shown))
    lines = {}
    for axes, name in zip(column, shown, strict=True):
        axes.set_title(label(name, 70), fontsize="small", loc="left")
        for index, (row_name, tracks) in enumerate(paths):
            if name in tracks:
                (lines[row_name],) = axes.plot(*zip(*tracks[name], strict=True), ".-", color=curve_colour(index))
    column[-1].set_xlabel("trials")
    add_legend(column[0], [(line, row_name) for row_name, line in lines.items()])
    return figure


def _tracks(row: Result) -> dict[str, list[tuple[float, float]]]:
    """(trials, value) pairs for each parameter in the row's path."""
    path = row.diagnostics.get("path")
    tracks: dict[str, list[tuple[float, float]]] = {}
    for step in path if isinstance(path, list) else ():
        if is_mapping(step) and is_number(step.get("trials")) and is_mapping(step.get("parameters")):
            for name, value in step["parameters"].items():
                if is_number(value):
                    tracks.setdefault(name, []).append((step["trials"], value))
    return tracks
