"""The numbers behind a probe's pictures. Arrays here always end in an axis of lanes."""

import math

import numpy as np

from berflow.engine.base.errors import BerflowError
from berflow.engine.base.signals import Array, nearest_item
from berflow.waveforms.waveform import Waveform

MOST_VALUES = 1 << 21  # in a histogram or a spectrum; more would not change the picture
SETTLING_SYMBOLS = 16
FEWEST_SEGMENT_SAMPLES = 8
SYMBOLS_IN_SEGMENT = 64
SHORTEST_SEGMENT = 256
LARGEST_VALUE = 1e100


def usual_kind(probe: Waveform) -> str:
    if probe.samples.dtype.kind in "iu" or probe.latency is None:
        return "waveform"
    if probe.samples_per_symbol > 1:
        return "eye"
    return "constellation" if np.iscomplexobj(probe.samples) else "histogram"


def by_lane(probe: Waveform) -> Array:
    return probe.samples.reshape(len(probe.samples), -1)


def check_drawable(probe: Waveform, values: Array) -> Array:
    if not np.abs(values).max() < LARGEST_VALUE:
        raise BerflowError(
            f"the signal on '{probe.wire}' grows without limit, or is not a number",
            "Look for an unstable loop. To see how it begins, ask for fewer words, or save the samples.",
        )
    return values


def settled(probe: Waveform, fewest: int = 1) -> Array:
    """The samples from a symbol's edge on, once the data has arrived, and in whole frames if there are frames.

    Filters start empty, so where there are plenty of samples as many again are left out, or a few symbols at least.
    """
    samples, start = by_lane(probe), nearest_item(probe.latency or 0)
    step = probe.frame or probe.samples_per_symbol
    settling = max(math.ceil(start / step), SETTLING_SYMBOLS) * step
    if not probe.frame and 8 * settling < len(samples):
        start += settling
    count = min(len(samples) - start, max(MOST_VALUES // samples.shape[1], step, fewest)) // step * step
    if count < fewest:
        words = math.ceil((start + math.ceil(fewest / step) * step) / probe._samples_per_word)
        raise BerflowError(
            f"the recording of '{probe.wire}' is too short for this picture", f"Ask for at least {words:,} words."
        )
    return check_drawable(probe, samples[start : start + count])


def symbol_centres(probe: Waveform) -> Array:
    """The sample of each symbol that a sampler would keep."""
    return settled(probe)[_centre(probe) :: probe.samples_per_symbol]


def eye_traces(probe: Waveform, most: int) -> Array:
    """[trace, sample, lane]: from the centre of the symbol before to the centre of the one after."""
    symbol = probe.samples_per_symbol
    samples = settled(probe, probe.frame or 3 * symbol)
    centres = np.arange(_centre(probe), len(samples), symbol)
    centres = (centres if probe.frame else centres[1:-1])[:most, None]
    places = centres + np.arange(-symbol, symbol + 1)
    if probe.frame:  # a frame's end joins its own beginning, not the next frame's
        places = centres // probe.frame * probe.frame + places % probe.frame
    return samples[places]


def eye_times(probe: Waveform) -> Array:
    """Of a trace's samples, from the instant of sampling. In a frame, that may lie between two samples."""
    symbol = probe.samples_per_symbol
    early = (symbol - 1) / 2 - _centre(probe) if probe.frame else 0
    return (np.arange(-symbol, symbol + 1) - early) / probe.rate


def spectrum(probe: Waveform) -> tuple[Array, Array]:
    """Frequencies and power density: one-sided for a real signal. A periodic frame needs no window."""
    from matplotlib import mlab

    samples = settled(probe, probe.frame or FEWEST_SEGMENT_SAMPLES)
    length = probe.frame or min(len(samples), max(SHORTEST_SEGMENT, SYMBOLS_IN_SEGMENT * probe.samples_per_symbol))
    # The periodic form of Hann's window keeps a steady level out of all but the first two bins.
    window, overlap = (np.ones(length), 0) if probe.frame else (np.hanning(length + 1)[:-1], length // 2)
    estimates = [mlab.psd(lane * 1.0, length, probe.rate, window=window, noverlap=overlap) for lane in samples.T]
    return np.asarray(estimates[0][1]), np.stack([density for density, _ in estimates], axis=-1)


def _centre(probe: Waveform) -> int:
    late = probe.latency or 0
    return nearest_item(late - nearest_item(late) + (probe.samples_per_symbol - 1) / 2)
