"""Band-limited interpolation by any ratio. SciPy's needs a ratio of small whole numbers, or a periodic signal."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from berflow.engine.base.cancel import check_cancelled
from berflow.engine.base.signals import Array

# A Kaiser-windowed sinc that is right to 3e-4 of the amplitude up to 0.88 of the lower Nyquist frequency.
ZERO_CROSSINGS = 24  # on each side
KAISER_BETA = 8.0
PHASES = 8192  # instants between two samples
PRODUCTS_AT_ONCE = 1 << 17  # which fit in a cache


def resample(values: Array, ratio: float, count: int) -> Array:
    """`count` values, `ratio` for each of those given and from the same first instant. The ends are held."""
    cutoff = min(1.0, ratio)
    half, phases = math.ceil(ZERO_CROSSINGS / cutoff), math.ceil(PHASES * cutoff)
    offsets = np.arange(1 - half, half + 1) - np.arange(phases)[:, None] / phases
    window = np.interp(offsets, np.linspace(-half, half, PHASES), np.kaiser(PHASES, KAISER_BETA))
    taps = np.sinc(cutoff * offsets) * window
    taps /= taps.sum(axis=1, keepdims=True)
    windows = sliding_window_view(np.pad(values, (half - 1, half + 1), mode="edge"), 2 * half)
    result = np.empty(count, values.dtype)
    step = max(1, PRODUCTS_AT_ONCE // (2 * half))
    for start in range(0, count, step):
        check_cancelled()
        instants = np.rint(np.arange(start, min(start + step, count)) * (phases / ratio)).astype(np.int64)
        sample, phase = np.divmod(instants, phases)
        result[start : start + step] = np.einsum("ij,ij->i", windows[sample], taps[phase])
    return result
