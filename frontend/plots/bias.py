"""The BER, the weights and the error fraction against a bias, after Baker's Fig. 6.4.

The true BER does not depend on the bias, so the usable biases are those where the estimate lies flat.
"""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from berflow.engine.base.errors import BerflowError
from berflow.plots.ber import draw_ber, warning_notes
from berflow.plots.curves import Abscissa, Curve, Dataset, split_into_curves, title_of
from berflow.plots.figure import add_legend, add_warnings, new_figure
from berflow.studies.json_checks import is_number

WEIGHTS: dict[str, Any] = {"greatest_weight": ("^", "--"), "average_weight": ("o", "-"), "least_weight": ("v", ":")}


def is_bias_sweep(datasets: Sequence[Dataset]) -> bool:
    name = Abscissa.of(datasets).name
    return all(name in dataset.header.biases for dataset in datasets) and _has_weights(datasets)


def bias_figure(datasets: Sequence[Dataset]) -> Figure:
    if not _has_weights(datasets):
        raise BerflowError("these results have no weights to plot", "Run with the method 'importance'.")
    abscissa = Abscissa.of(datasets)
    curves = split_into_curves(datasets, abscissa)
    figure, (ber_axes, weight_axes, fraction_axes) = new_figure(title_of(datasets), panels=3, height=8.4)
    abscissa.decorate(fraction_axes, curves)
    draw_ber(ber_axes, abscissa, curves)
    add_warnings(figure, warning_notes(datasets))
    for curve in curves:
        for key, (marker, line) in WEIGHTS.items():
            weights = [weight if weight > 0 else math.nan for weight in _diagnostic(curve, key)]
            weight_axes.plot(curve.positions, weights, marker + line, color=curve.colour, markersize=4.5)
        fraction_axes.plot(
            curve.positions, _diagnostic(curve, "error_fraction"), "o-", color=curve.colour, markersize=4.5
        )
    keys = [
        (Line2D([], [], color="grey", marker=marker, linestyle=line), key.removesuffix("_weight"))
        for key, (marker, line) in WEIGHTS.items()
    ]
    add_legend(weight_axes, [], keys)
    weight_axes.set(yscale="log", ylabel="weight")
    fraction_axes.set_ylabel("error fraction")
    fraction_axes.set_ylim(bottom=0)
    fraction_axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def _has_weights(datasets: Sequence[Dataset]) -> bool:
    return any(is_number(row.diagnostics.get("average_weight")) for dataset in datasets for row in dataset.rows)


def _diagnostic(curve: Curve, key: str) -> list[float]:
    return [row.diagnostics[key] if is_number(row.diagnostics.get(key)) else math.nan for row in curve.rows]
