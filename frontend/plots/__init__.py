"""Pictures of results. Matplotlib is slow to import, so import this package late."""

import os
from collections.abc import Sequence

from matplotlib.figure import Figure

from berflow.engine.base.errors import BerflowError, suggest
from berflow.plots.ber import ber_figure
from berflow.plots.bias import bias_figure, is_bias_sweep
from berflow.plots.curves import Dataset
from berflow.plots.figure import save_figure
from berflow.plots.path import path_figure
from berflow.plots.search import is_search, search_figure

__all__ = ["Dataset", "plot"]

KINDS = {"ber": ber_figure, "bias": bias_figure, "path": path_figure, "search": search_figure}


def plot(datasets: Sequence[Dataset], path: str | os.PathLike[str] | None = None, kind: str | None = None) -> Figure:
    if not any(dataset.rows for dataset in datasets):
        raise BerflowError("there are no results to plot", "Let the run go on for longer.")
    kind = kind or ("search" if is_search(datasets) else "bias" if is_bias_sweep(datasets) else "ber")
    if kind not in KINDS:
        raise BerflowError(f"there is no kind of plot called '{kind}'", suggest(kind, KINDS))
    figure = KINDS[kind](datasets)
    if path is not None:
        save_figure(figure, path)
    return figure
