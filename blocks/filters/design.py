"""Filter coefficients. These few formulas save the second that scipy.signal takes to import."""

import functools
import math

import numpy as np

from berflow.engine.base.signals import Array


def lowpass_poles(design: str, order: int) -> Array:
    """Of an analogue low-pass filter that is 3 dB down at 1 rad/s."""
    if design == "butterworth":
        return np.exp(1j * np.pi * (2 * np.arange(order) + order + 1) / (2 * order))
    reverse_bessel = [
        math.factorial(2 * order - k) / (2 ** (order - k) * math.factorial(k) * math.factorial(order - k))
        for k in range(order, -1, -1)
    ]
    poles = np.roots(reverse_bessel).astype(complex)
    low, high = 0.0, 2.0 * order
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if np.prod(np.abs(poles / (poles - 1j * middle))) ** 2 > 0.5 else (low, middle)
    return poles / low


def lowpass_sections(design: str, order: int, cutoff: float) -> Array:
    """Second-order sections by the bilinear transform; `cutoff` is in cycles a sample."""
    analogue = lowpass_poles(design, order) * math.tan(math.pi * cutoff)
    sections = []
    for pole in (1 + analogue) / (1 - analogue):
        if abs(pole.imag) < 1e-12:
            numerator, denominator = [1, 1, 0], [1, -pole.real, 0]
        elif pole.imag > 0:
            numerator, denominator = [1, 2, 1], [1, -2 * pole.real, abs(pole) ** 2]
        else:
            continue
        sections.append([np.multiply(numerator, sum(denominator) / sum(numerator)), denominator])
    return np.array(sections)


@functools.lru_cache(maxsize=2)  # a point is planned more than once, and a matched filter has the same taps
def raised_cosine_taps(rolloff: float, samples: int, span: int, root: bool) -> Array:
    """The root has unit energy and the whole a peak of 1, so two roots make a whole."""
    t = np.arange(span * samples // 2 + 1) / samples
    # Sums of sincs, which unlike the usual quotients have no points of 0/0.
    if root:
        edges = sum(np.sinc(rolloff * t + side) * np.cos(np.pi * (t + side)) for side in (0.25, -0.25))
        half = (1 - rolloff) * np.sinc((1 - rolloff) * t) + rolloff * edges
    else:
        half = np.sinc(t) * np.pi / 4 * (np.sinc(rolloff * t + 0.5) + np.sinc(rolloff * t - 0.5))
    taps = np.concatenate([half[:0:-1], half])
    taps /= np.linalg.norm(taps) if root else 1
    taps.flags.writeable = False
    return taps


def response_latency(response: Array) -> float:
    """The sample by which half the response's energy has come; the middle, for a symmetric one."""
    peak = np.max(np.abs(response))
    if not peak:
        return 0.0
    energy = np.cumsum(np.abs(response / peak) ** 2)
    first, last = np.searchsorted(energy, energy[-1] / 2 * np.array([1 - 1e-9, 1 + 1e-9]))
    return float(first + last) / 2
