"""The BER against a parameter, with its intervals."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from berflow.plots.curves import Abscissa, Curve, Dataset, split_into_curves, title_of
from berflow.plots.figure import WARNING_COLOUR, add_legend, add_warnings, new_figure
from berflow.studies.result import Result

MAX_WARNINGS = 3
DECADES_OF_THEORY = 2  # how far below the lowest result a theory curve may pull the axis
TRUSTED: dict[str, Any] = {"marker": "o", "markersize": 4.5}
BOUND: dict[str, Any] = {"marker": r"$\downarrow$", "markersize": 10}
UNTRUSTED: dict[str, Any] = {"marker": "x", "markersize": 9, "markeredgewidth": 2, "color": WARNING_COLOUR}


def ber_figure(datasets: Sequence[Dataset]) -> Figure:
    abscissa = Abscissa.of(datasets)
    curves = split_into_curves(datasets, abscissa)
    figure, (axes,) = new_figure(title_of(datasets))
    abscissa.decorate(axes, curves)
    draw_ber(axes, abscissa, curves)
    add_warnings(figure, warning_notes(datasets))
    return figure


def draw_ber(axes: Axes, abscissa: Abscissa, curves: Sequence[Curve]) -> None:
    axes.set_yscale("log")
    axes.set_ylabel("bit error rate")
    entries = [(_draw_curve(axes, curve, joined=not abscissa.categories), curve.name) for curve in curves]
    rows = [row for curve in curves for row in curve.rows]
    floor = axes.get_ylim()[0] / 10**DECADES_OF_THEORY
    models = {model: None for curve in curves if (model := _draw_theory(axes, abscissa, curve))}
    if axes.get_ylim()[0] < floor:
        axes.set_ylim(floor, min(axes.get_ylim()[1], 1))

    keys = [(Line2D([], [], color="grey", linestyle="--"), f"theory: {model}") for model in models]
    if any(row.ber == 0 for row in rows):
        keys.append((Line2D([], [], color="grey", linestyle="", **BOUND), "no errors: upper bound"))
    if not all(row.trusted for row in rows):
        keys.append((Line2D([], [], linestyle="", **UNTRUSTED), "untrusted"))
    add_legend(axes, entries, keys)


def _draw_curve(axes: Axes, curve: Curve, joined: bool) -> Line2D:
    """The line joins only trusted estimates."""
    points = list(zip(curve.positions, curve.rows, strict=True))
    believed = [row.ber if row.trusted and row.ber > 0 else math.nan for row in curve.rows]
    (line,) = axes.plot(curve.positions, believed, color=curve.colour, linestyle="-" if joined else "", **TRUSTED)
    if measured := [(x, row) for x, row in points if row.ber > 0]:
        below = [max(row.ber - row.interval[0], 0) for _, row in measured]
        above = [max(row.interval[1] - row.ber, 0) for _, row in measured]
        positions, rates = [x for x, _ in measured], [row.ber for _, row in measured]
        axes.errorbar(positions, rates, (below, above), fmt="none", ecolor=curve.colour, capsize=3)
    if bounds := [(x, row.interval[1]) for x, row in points if row.ber == 0 and row.interval[1] > 0]:
        for x, bound in bounds:
            arrow = {"arrowstyle": "<-", "color": curve.colour, "shrinkA": 0, "shrinkB": 0}
            axes.annotate("", (x, bound), (0, -18), textcoords="offset points", arrowprops=arrow)
        axes.plot(*zip(*bounds, strict=True), "_", markersize=9, color=curve.colour)
        axes.margins(y=0.1)
    if doubted := [(x, _height(row)) for x, row in points if not row.trusted and _height(row) > 0]:
        axes.plot(*zip(*doubted, strict=True), linestyle="", zorder=3, **UNTRUSTED)
    return line


def _draw_theory(axes: Axes, abscissa: Abscissa, curve: Curve) -> str | None:
    overlay = curve.dataset.overlay
    if overlay is None:
        return None
    points, swept = [row.parameters for row in curve.rows], curve.dataset.header.swept
    if abscissa.categories or len(points) == 1:
        axes.plot(curve.positions, [overlay.ber(point, swept) for point in points], "_", markersize=24, color="grey")
    else:
        line = overlay.along(abscissa.name, points, swept)
        positions, rates = [abscissa.scale.number(value) for value, _ in line], [rate for _, rate in line]
        axes.plot(positions, rates, "--", color="grey", linewidth=1.2, zorder=1)
    return overlay.model


def _height(row: Result) -> float:
    return row.ber or row.interval[1]


def warning_notes(datasets: Sequence[Dataset], every: bool = False) -> list[str]:
    """Of the untrusted rows, or of `every` row that has any."""
    notes = []
    for dataset in datasets:
        for place, row in dataset.labelled_rows():
            if not row.trusted or (every and row.warnings):
                verdict = "Note" if row.trusted else "Untrusted"
                notes.append(f"{verdict}{f' at {place}' if place else ''}: {' '.join(row.warnings)}")
    if len(notes) > MAX_WARNINGS:
        notes[MAX_WARNINGS:] = [f"The table gives the reasons for {len(notes) - MAX_WARNINGS} more."]
    return notes
