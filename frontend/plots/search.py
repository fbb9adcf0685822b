"""What a search found: its value against a swept parameter, or the estimates that led to it."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from berflow.engine.base.errors import BerflowError
from berflow.plots.ber import TRUSTED, UNTRUSTED, warning_notes
from berflow.plots.curves import Abscissa, Curve, Dataset, axis_label, split_into_curves, title_of
from berflow.plots.figure import add_legend, add_warnings, new_figure
from berflow.studies.json_checks import is_mapping, is_number
from berflow.studies.result import Found, Result, found_in
from berflow.table import goal_text
from berflow.text import Scale


def is_search(datasets: Sequence[Dataset]) -> bool:
    found = [found_in(row) for dataset in datasets for row in dataset.rows]
    return all(found) and len({each.name for each in found if each}) == 1


def search_figure(datasets: Sequence[Dataset]) -> Figure:
    if not is_search(datasets):
        raise BerflowError("these are not the results of searches for one parameter", "Use optimize or solve.")
    rows = [row for dataset in datasets for row in dataset.rows]
    name = _found(rows[0]).name
    scale = Scale.of([_found(row).value for row in rows], datasets[0].header.units.get(name, ""))
    heading = axis_label(name, scale)
    abscissa = Abscissa.of(datasets)
    curves = split_into_curves(datasets, abscissa)
    goals = " or ".join(dict.fromkeys(map(goal_text, rows)))
    figure, (axes,) = new_figure(f"{title_of(datasets)}: {name} for {goals}")
    if abscissa.name:
        abscissa.decorate(axes, curves)
        axes.set_ylabel(heading)
        entries = [(_draw_values(axes, curve, scale, joined=not abscissa.categories), curve.name) for curve in curves]
        keys = []
    else:
        axes.set(xlabel=heading, ylabel="bit error rate", yscale="log")
        entries = [(_draw_search(axes, curve, scale), curve.name or "the value found") for curve in curves]
        keys = [(Line2D([], [], color="grey", linestyle="", marker="."), "estimates on the way")]
    if not all(row.trusted for row in rows):
        keys.append((Line2D([], [], linestyle="", **UNTRUSTED), "untrusted"))
    add_legend(axes, entries, keys)
    add_warnings(figure, warning_notes(datasets, every=True))
    return figure


def _draw_values(axes: Axes, curve: Curve, scale: Scale, joined: bool) -> Line2D:
    """An untrusted value has no interval worth drawing."""
    heights = [scale.number(_found(row).value) if row.trusted else math.nan for row in curve.rows]
    (line,) = axes.plot(curve.positions, heights, color=curve.colour, linestyle="-" if joined else "", **TRUSTED)
    for x, row in zip(curve.positions, curve.rows, strict=True):
        value, low, high = map(scale.number, _found(row)[1:])
        if row.trusted:
            axes.plot([x, x], [low, high], "_-", color=curve.colour)
        else:
            axes.plot(x, value, **UNTRUSTED)
    return line


def _draw_search(axes: Axes, curve: Curve, scale: Scale) -> Line2D:
    for row in curve.rows:
        path = row.diagnostics.get("search_path")
        for step in filter(is_mapping, path if isinstance(path, list) else ()):
            if is_number(step.get("value")) and is_number(step.get("ber")) and step["ber"] > 0:
                axes.plot(scale.number(step["value"]), step["ber"], ".", color=curve.colour, alpha=0.5)
        if is_number(row.diagnostics.get("target_ber")):
            axes.axhline(row.diagnostics["target_ber"], color="grey", linestyle="--", linewidth=1)
        value, low, high = map(scale.number, _found(row)[1:])
        axes.axvspan(low, high, color=curve.colour, alpha=0.15)
        style = {"marker": "*", "markersize": 12, "color": curve.colour} if row.trusted else UNTRUSTED
        (mark,) = axes.plot(value, row.ber or row.interval[1], linestyle="", **style)
    return mark


def _found(row: Result) -> Found:
    found = found_in(row)
    assert found
    return found
