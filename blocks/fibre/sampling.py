"""Changing the sample rate of periodic frames. Samples lie evenly about each symbol's centre."""

import numpy as np

from berflow.blocks.basic.arithmetic import ANALOGUE
from berflow.blocks.fibre.fourier import workspace
from berflow.blocks.fibre.frames import FrameBlock, FrameKernel, SpectralFilter, groups, store
from berflow.blocks.fibre.transmitters import MOST_SAMPLES
from berflow.blocks.filters.sampler import offset_parameter
from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.parameters import parameter
from berflow.engine.model.roles import SymbolSampler


class FrameSampler(SpectralFilter, SymbolSampler):
    """Reads each symbol of a frame at its very centre, by band-limited interpolation if that lies between samples."""

    inputs = {"in": ANALOGUE}
    outputs = {"out": ANALOGUE}

    offset: float | str = offset_parameter("how late it samples, as a share of the symbol")

    _stream_cure = "On a stream, use a sampler."

    def configure(self) -> None:
        super().configure()
        self.produces = self.symbols

    def prepare(self) -> None:
        self.respond_with(self._advance(self.lateness))

    def values_at(self, items: Array, offset: float) -> Array:
        spectra = np.fft.fft(items.reshape(-1, self.input.frame, self.input.lanes), axis=1)
        moved = np.fft.ifft(spectra * self._advance(offset)[:, None], axis=1).reshape(items.shape)
        return (moved if items.dtype.kind == "c" else moved.real)[:: self.input.samples_per_symbol]

    def _advance(self, offset: float) -> Array:
        """The frequency response that brings each symbol's instant to its first sample."""
        samples = self.input.samples_per_symbol
        return np.exp(2j * np.pi * np.fft.fftfreq(self.input.frame) * ((samples - 1) / 2 + offset * samples))


class FrameResampler(FrameBlock):
    """Gives the same waveform at another sample rate, without the frequencies that either rate cannot hold.

    Dropping the band that a later filter rejects anyway makes the blocks in between faster, and their variates fewer.
    """

    inputs = {"in": ANALOGUE}
    outputs = {"out": ANALOGUE}

    samples_per_symbol: int = parameter(meaning="of the output", kind="integer", minimum=1, maximum=MOST_SAMPLES)

    work = 2

    def configure(self) -> None:
        super().configure()
        self.produces = self._length = self.symbols * self.samples_per_symbol
        self.emit(unit=self.input.unit)

    def prepare(self) -> None:
        given = self.input.frame
        if given == self._length:
            self.pure_delay = 0
        self.keep_channels_within(self.input.rate * self._length / given)
        highest = (min(given, self._length) - 1) // 2
        first_sample = (given / self._length - 1) / 2  # of the output, in samples of the input
        self._bands = [
            (slice(bins[0], bins[-1] + 1 or None), np.exp(2j * np.pi * np.array(bins) * first_sample / given) / given)
            for bins in (range(highest + 1), range(-highest, 0))
            if bins
        ]

    def kernel(self) -> Kernel:
        return FrameKernel(self._resample)

    def _resample(self, given: Array, resampled: Array) -> int:
        frames, lanes, length = given.shape
        before, after = workspace(lanes, length), workspace(lanes, self._length)
        for group, count in groups(frames, min(before.capacity, after.capacity)):
            before.samples[:count] = given[group]
            before.forward(count)
            after.spectra[:count] = 0
            for bins, gains in self._bands:
                np.multiply(before.spectra[:count, :, bins], gains, out=after.spectra[:count, :, bins])
            after.backward(count)
            store(after.samples[:count], resampled[group])
        return 2 * frames * lanes
