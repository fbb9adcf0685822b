"""The five ways to draw one wire."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from berflow.engine.base.signals import Array, nearest_item
from berflow.engine.netlist import best_prefix
from berflow.engine.netlist.units import find_unit
from berflow.plots.figure import label
from berflow.text import plural
from berflow.waveforms import views
from berflow.waveforms.waveform import Waveform

MAX_LANES = 8
USUAL_TRACES = 400
MAX_TRACES = 5000
MAX_POINTS = 10_000  # in a constellation or along a line
FEW_POINTS = 300
MAX_FRAME_MARKS = 40
MAX_BINS = 120
WAVEFORM_SYMBOLS = 32
WAVEFORM_SAMPLES = 200  # of a signal that has no symbols
SPECTRUM_RANGE_DB = 100
QUANTITIES = {"A": "current", "V": "voltage", "W": "power"}
GUIDE: dict[str, Any] = {"color": "grey", "linestyle": ":", "linewidth": 1}


class Part(NamedTuple):
    """Real values to draw along one axis, scaled to the unit that the label names."""

    label: str
    values: Array


def waveform_seconds(probes: Sequence[Waveform]) -> float:
    """One span of time for all the waveforms of a picture: a few dozen symbols, unless a length was asked for."""
    recorded = max(len(probe.samples) / probe.rate for probe in probes)
    if any(probe._length_was_given for probe in probes):
        return recorded
    shortest = min(
        (WAVEFORM_SAMPLES if probe.latency is None else WAVEFORM_SYMBOLS * probe.samples_per_symbol) / probe.rate
        for probe in probes
    )
    words = max(4 * probe._samples_per_word / probe.rate for probe in probes)
    return min(recorded, max(shortest, words) + max((probe.latency or 0) / probe.rate for probe in probes))


def panel_count(probe: Waveform, kind: str) -> int:
    return len(_parts(probe, probe.samples[:1, None])) if kind in ("waveform", "eye", "histogram") else 1


def waveform(panels: Sequence[Axes], probe: Waveform, seconds: float) -> None:
    count = max(1, math.ceil(round(seconds * probe.rate, 6)))
    samples = views.check_drawable(probe, views.by_lane(probe)[:count, :MAX_LANES])
    scale, unit = best_prefix([seconds], "s")
    step = 1 / probe.rate / scale
    for axes, part in zip(panels, _parts(probe, samples), strict=True):
        for lane, values in enumerate(part.values.T):
            _draw_against_time(axes, values, step, f"C{lane}", held=_is_discrete(probe) or _is_sampled(probe))
        if probe.frame and len(samples) <= MAX_FRAME_MARKS * probe.frame:
            for edge in range(nearest_item(probe.latency or 0) or probe.frame, len(samples), probe.frame):
                axes.axvline(edge * step, **GUIDE)
        if _is_discrete(probe):
            axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set(xlim=(0, seconds / scale), ylabel=part.label)
    panels[-1].set_xlabel(f"time ({unit})")
    _name(panels[0], probe, f"waveform, {plural(len(samples), 'sample')}")


def eye(panels: Sequence[Axes], probe: Waveform) -> None:
    most = MAX_TRACES if probe._length_was_given else USUAL_TRACES
    traces, symbol = views.eye_traces(probe, most)[..., :MAX_LANES], probe.samples_per_symbol
    scale, unit = best_prefix([symbol / probe.rate], "s")
    times = views.eye_times(probe) / scale
    for axes, part in zip(panels, _parts(probe, traces), strict=True):
        for lane, values in enumerate(np.moveaxis(part.values, -1, 0)):
            lines = np.stack(np.broadcast_arrays(times, values), axis=-1)
            alpha = min(1, 3 / math.sqrt(len(traces)))
            axes.add_collection(LineCollection(list(lines), color=f"C{lane}", linewidth=0.7, alpha=alpha))
        axes.autoscale_view()
        axes.axvline(0, **GUIDE)
        axes.set(xlim=(times[0], times[-1]), ylabel=part.label)
    panels[-1].set_xlabel(f"time from the symbol's centre ({unit})")
    _name(panels[0], probe, f"eye, {plural(len(traces), 'symbol')}{' of one sample' if symbol == 1 else ''}")


def histogram(panels: Sequence[Axes], probe: Waveform) -> None:
    """The scale is logarithmic, since errors come from the tails."""
    samples = views.settled(probe)[:, :MAX_LANES]
    for axes, part in zip(panels, _parts(probe, samples), strict=True):
        edges = _bin_edges(part.values)
        for lane, values in enumerate(part.values.T):
            counts, _ = np.histogram(values, edges)
            style: dict[str, Any] = {"color": f"C{lane}", "alpha": 0.8 if samples.shape[1] == 1 else 0.4}
            if _is_discrete(probe):
                axes.bar((edges[:-1] + edges[1:]) / 2, counts, 0.7 * np.diff(edges), **style)
            else:
                axes.stairs(counts, edges, fill=True, **style)
        if _is_discrete(probe):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set(yscale="log", xlabel=part.label, ylabel="samples in a bin")
        axes.set_ylim(bottom=0.5)
    _name(panels[0], probe, f"histogram, {plural(len(samples), 'sample')}")


def spectrum(panels: Sequence[Axes], probe: Waveform) -> None:
    frequencies, density = views.spectrum(probe)
    scale, unit = best_prefix([probe.rate / 2], "Hz")
    decibels = 10 * np.log10(np.maximum(density[:, :MAX_LANES], 1e-300))
    (axes,) = panels
    axes.plot(frequencies / scale, decibels, linewidth=0.9)
    if decibels.min() < decibels.max() - SPECTRUM_RANGE_DB:
        axes.set_ylim(decibels.max() - SPECTRUM_RANGE_DB, decibels.max() + 5)
    squared = "W" if _is_optical_field(probe) else f"{probe.unit}²" if probe.unit else "1"
    axes.set(xlabel=f"frequency ({unit})", ylabel=label(f"power density (dB re {squared}/Hz)"))
    axes.margins(x=0.01)
    _name(axes, probe, "spectrum" if np.iscomplexobj(probe.samples) else "one-sided spectrum")


def constellation(panels: Sequence[Axes], probe: Waveform) -> None:
    points = views.symbol_centres(probe)[:MAX_POINTS, :MAX_LANES]
    real, imaginary = _quadratures(probe, points)
    (axes,) = panels
    size = 3 if len(np.unique(points.astype(np.complex64))) > FEW_POINTS else 9
    axes.plot(real.values, imaginary.values, ".", markersize=size, alpha=min(1, 25 / math.sqrt(len(points))))
    axes.set(xlabel=real.label, ylabel=imaginary.label)
    axes.set_aspect("equal", adjustable="datalim")
    _name(axes, probe, f"constellation, {plural(len(points), 'symbol')}")


def _parts(probe: Waveform, values: Array) -> list[Part]:
    """A complex signal has two; an optical field also has its power."""
    if _is_discrete(probe):
        return [Part("bit" if values.dtype == np.uint8 else "symbol", values)]
    if not np.iscomplexobj(values):
        return [_scaled(QUANTITIES.get(probe.unit, "value"), values, probe.unit, np.abs(values).max())]
    if _is_optical_field(probe):
        power = np.abs(values) ** 2
        return [_scaled("power", power, "W", power.max()), *_quadratures(probe, values)]
    return _quadratures(probe, values)


def _quadratures(probe: Waveform, values: Array) -> list[Part]:
    largest = np.abs(values).max()
    return [_scaled("real", values.real, probe.unit, largest), _scaled("imaginary", values.imag, probe.unit, largest)]


def _scaled(name: str, values: Array, unit: str, largest: float) -> Part:
    scale, shown = best_prefix([float(largest)], unit)
    return Part(label(f"{name} ({shown})" if shown else name), values / scale)


def _draw_against_time(axes: Axes, values: Array, step: float, colour: str, held: bool) -> None:
    if len(values) > MAX_POINTS:  # more than there are pixels, so the least and the greatest tell it all
        starts = np.linspace(0, len(values), MAX_POINTS // 4, endpoint=False).astype(int)
        least, greatest = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
        axes.fill_between(starts * step, least, greatest, color=colour, linewidth=1)
    elif held:
        axes.step(np.arange(len(values) + 1) * step, [*values, values[-1]], where="post", color=colour, linewidth=1.2)
    else:
        axes.plot(np.arange(len(values)) * step, values, color=colour, linewidth=1.2)


def _bin_edges(values: Array) -> Array:
    """Whole numbers, such as photon counts, get bins of a whole width, which no beat can distort."""
    low, high = float(values.min()), float(values.max())
    bins = min(MAX_BINS, 2 * math.isqrt(len(values)) + 1)
    if max(-low, high) < 2**31 and (values == values // 1).all():
        width = math.ceil((high - low + 1) / bins)
        return np.arange(low - 0.5, high + width, width)
    spare = (high - low) / 100 if high - low > 1e-9 * abs(high) else abs(high) / 100
    return np.linspace(low - spare, high + spare, bins + 1)


def _name(axes: Axes, probe: Waveform, what: str) -> None:
    lanes = views.by_lane(probe).shape[1]
    cut = f", {MAX_LANES} of {lanes} lanes" if lanes > MAX_LANES else ""
    axes.set_title(f"{label(probe.wire, 40)}: {what}{cut}", loc="left", fontsize="medium")
    if lanes > 1:
        keys = [Line2D([], [], color=f"C{lane}", label=f"lane {lane}") for lane in range(min(lanes, MAX_LANES))]
        axes.legend(handles=keys, loc="upper right", fontsize="x-small", ncols=4)


def _is_discrete(probe: Waveform) -> bool:
    return probe.samples.dtype.kind in "iu"


def _is_sampled(probe: Waveform) -> bool:
    return probe.samples_per_symbol == 1 and probe.latency is not None


def _is_optical_field(probe: Waveform) -> bool:
    unit, root_watt = find_unit(probe.unit), find_unit("sqrt(W)")
    return bool(unit and root_watt and unit.dimension == root_watt.dimension)
