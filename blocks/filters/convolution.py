"""Convolution by FFT, with the overlap-save method."""

import math

import numpy as np

from berflow.engine.base.cancel import check_cancelled
from berflow.engine.base.signals import Array

# Rough times in nanoseconds, measured with AVX2. They only choose the quicker of two ways to the same result.
PRODUCT_TIME = 0.15  # of one real tap on one real value, in the vector loop
FFT_TIME = 2.5  # for each real value and each factor of two in the length: there, times the spectrum, and back
CALL_TIME = 100_000  # of the Python round the transforms
BLOCK_TAPS = 4  # a block is about this many times the taps: shorter wastes more on overlap, and longer leaves the cache
GROUP_VALUES = 1 << 16  # transformed at once
# Outputs below this share of the largest possible one are rounding alone. They become 0, so that darkness behind a
# filter is not negative power, and a tie stays a tie.
ROUNDING = 4 * np.finfo(float).eps
KEPT_SPECTRA = 4


class Convolver:
    """A filter's taps in the forms that its kernels need. All batches and threads share one."""

    def __init__(self, taps: Array) -> None:
        self.taps = taps
        self.is_complex = np.iscomplexobj(taps)
        # For direct sums: the real parts and then any imaginary ones, oldest input first.
        self.reversed = np.array([taps.real[::-1], taps.imag[::-1]] if self.is_complex else [taps[::-1]], float)
        self.tap_time = PRODUCT_TIME * self.reversed.size
        self._spectra: dict[int, Array] = {}
        with np.errstate(over="ignore"):
            self._rounding = float(np.sum(ROUNDING * np.abs(taps)))

    @property
    def work(self) -> float:
        """The time for one real value of a long stream."""
        count = BLOCK_TAPS * len(self.taps)
        return 1 + min(self.reversed.size / 8, self.fft_time(count, 1) / count)

    def fft_time(self, count: int, width: int) -> float:
        size, blocks = self._blocks(count)
        return CALL_TIME + FFT_TIME * width * blocks * size * math.log2(size)

    @np.errstate(over="ignore", invalid="ignore")  # the run names the block that overflows
    def apply(self, x: Array, y: Array) -> None:
        """Fill y[item, real number] from x, which starts earlier by one item less than there are taps."""
        if self.is_complex:
            x, y = x.view(complex), y.view(complex)
        forward, backward = (np.fft.fft, np.fft.ifft) if self.is_complex else (np.fft.rfft, np.fft.irfft)
        overlap, (size, _) = len(self.taps) - 1, self._blocks(len(y))
        if (spectrum := self._spectra.get(size)) is None:
            if len(self._spectra) >= KEPT_SPECTRA:
                self._spectra = {}
            spectrum = self._spectra[size] = forward(self.taps, size)
        step = size - overlap
        group = step * max(1, GROUP_VALUES // size)
        for first in range(0, len(y), group):
            for inputs, outputs in zip(x[first : first + group + overlap].T, y[first : first + group].T, strict=True):
                check_cancelled()
                padded = np.zeros(-(-len(outputs) // step) * step + overlap, x.dtype)
                padded[: len(inputs)] = inputs
                blocks = np.ndarray(
                    (len(padded[overlap:]) // step, size), x.dtype, padded, 0, (step * x.itemsize, x.itemsize)
                )
                spectra = forward(blocks)
                spectra *= spectrum
                check_cancelled()
                filtered = backward(spectra, size)[:, overlap:].ravel()[: len(outputs)]
                reals, parts = padded.view(float), filtered.view(float)
                parts[np.abs(parts) < self._rounding * max(reals.max(), -reals.min())] = 0
                outputs[:] = filtered

    def _blocks(self, count: int) -> tuple[int, int]:
        """The length and the number of the transforms that give `count` outputs."""
        overlap = len(self.taps) - 1
        blocks = max(1, round(count / (BLOCK_TAPS * max(overlap, 64))))
        return _fast_length(overlap + -(-count // blocks)), blocks


def convolve(signal: Array, taps: Array) -> Array:
    """What numpy.convolve gives, to rounding, in a time that grows only a little faster than the lengths."""
    taps, signal = sorted((signal, taps), key=len)
    if len(taps) < 256 or len(taps) * len(signal) < 1e6:  # numpy's own sums are quicker
        return np.convolve(signal, taps)
    kind = np.result_type(signal, taps, float)
    x, y = np.pad(signal.astype(kind), len(taps) - 1), np.empty(len(signal) + len(taps) - 1, kind)
    Convolver(taps).apply(x[:, None].view(float), y[:, None].view(float))
    return y


def _fast_length(least: int) -> int:
    """A power of two times a small number with no prime factor above 5."""
    unit = 1 << max(0, least.bit_length() - 4)
    return next(unit * factor for factor in (8, 9, 10, 12, 15, 16) if unit * factor >= least)
