"""Pictures of probes: the panels of each wire, one above the other."""

import itertools
import os
from collections.abc import Sequence

from matplotlib.figure import Figure

from berflow.engine.base.errors import BerflowError
from berflow.plots import signal_panels
from berflow.plots.figure import NotebookFigure, label, save_figure
from berflow.waveforms.views import usual_kind
from berflow.waveforms.waveform import Waveform, check_kind

MAX_WIRES = 12
WIDTH = 7.2  # inches, as are the heights
HEIGHTS = {"waveform": 1.9, "eye": 2.6, "histogram": 2.6, "spectrum": 2.8, "constellation": 4.6}
LEAST_HEIGHT = 4.0


def plot_probes(
    probes: Sequence[Waveform], path: str | os.PathLike[str] | None = None, kind: str | None = None
) -> Figure:
    check_kind(kind)
    check_count(len(probes))
    kinds = [kind or usual_kind(probe) for probe in probes]
    counts = list(map(signal_panels.panel_count, probes, kinds))
    heights = [HEIGHTS[chosen] for chosen, count in zip(kinds, counts, strict=True) for _ in range(count)]
    figure = NotebookFigure(figsize=(WIDTH, max(sum(heights) + 0.4, LEAST_HEIGHT)), layout="constrained")
    figure.suptitle(label(probes[0]._netlist))
    column = iter(figure.subplots(len(heights), height_ratios=heights, squeeze=False)[:, 0])
    for probe, chosen, count in zip(probes, kinds, counts, strict=True):
        panels = list(itertools.islice(column, count))
        if chosen == "waveform":
            signal_panels.waveform(panels, probe, signal_panels.waveform_seconds(probes))
        else:
            getattr(signal_panels, chosen)(panels, probe)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    if path is not None:
        save_figure(figure, path)
    return figure


def check_count(wires: int) -> None:
    if wires > MAX_WIRES:
        raise BerflowError(f"one picture holds at most {MAX_WIRES} wires, not {wires}", "Make several pictures.")
