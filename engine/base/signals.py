"""What a wire carries."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# The share of its peak below which an impulse response counts as over. Cutting it there moves a BER of 1e-15 by
# about a millionth.
NEGLIGIBLE = 1e-8
LONGEST_TRACKED_PULSE = 1 << 20  # samples; following a longer one would make planning slow and large

DTYPES: Mapping[str, np.dtype[Any]] = {
    "bit": np.dtype(np.uint8),
    "symbol": np.dtype(np.int32),
    "real": np.dtype(np.float64),
    "complex": np.dtype(np.complex128),
}


def nearest_item(position: float) -> int:
    """Rounds a position in a stream, the same way everywhere: halves go to the earlier item."""
    return math.ceil(position - 0.5 - 1e-9)


@dataclass(frozen=True)
class Modulation:
    """A train of one pulse shape times independent levels, kept so that signal power is exact and not measured."""

    levels: Array
    probabilities: Array
    pulse: Array

    def delayed(self, samples: int) -> "Modulation | None":
        return replace(self, pulse=np.pad(self.pulse, (samples, 0))) if samples < LONGEST_TRACKED_PULSE else None

    @np.errstate(over="ignore", invalid="ignore")  # the run names the block that overflows
    def power(self, samples_per_symbol: int) -> float:
        """The mean of |sample|²."""
        mean = self.probabilities @ self.levels
        variance = self.probabilities @ np.abs(self.levels - mean) ** 2
        padded = np.pad(self.pulse, (0, -len(self.pulse) % samples_per_symbol))
        overlapped = padded.reshape(-1, samples_per_symbol).sum(axis=0)
        energy = variance * np.sum(np.abs(self.pulse) ** 2) + abs(mean) ** 2 * np.sum(np.abs(overlapped) ** 2)
        return float(energy) / samples_per_symbol


@dataclass(frozen=True)
class Noise:
    """White Gaussian noises, each with the linear blocks that it has passed since, from which LLRs get their scale."""

    sources: tuple[tuple[float, tuple[tuple[Array, int], ...]], ...] = ()  # sigma, and each block's taps and decimation

    def added(self, sigma: float) -> "Noise":
        return Noise((*self.sources, (sigma, ())))

    def filtered(self, taps: Array, every: int = 1) -> "Noise":
        return Noise(tuple((sigma, (*stages, (taps, every))) for sigma, stages in self.sources))

    def variance(self) -> float:
        """Of each real number."""
        total = 0.0
        for sigma, stages in self.sources:
            response, stride = np.array([sigma]), 1
            for taps, every in stages:
                spread = np.zeros((len(taps) - 1) * stride + 1, np.result_type(taps, float))
                spread[::stride] = taps
                response, stride = np.convolve(response, spread), stride * every
            total += np.vdot(response, response).real
        return float(total)


@dataclass(frozen=True)
class Signal:
    """A wire's description. Outputs inherit it from the block's main input, except for `modulation` and `noise`."""

    kind: str = "real"
    lanes: int = 1  # values in one item, such as two polarizations
    samples_per_symbol: int = 1
    frame: int = 0  # items in one periodic frame; 0 for an endless stream
    word: int = 1  # bits that were decided together
    unit: str | None = None  # SI unit of the values, where known
    tags: Mapping[str, Any] = field(default_factory=dict)  # facts that a block family hands along
    foreign: bool = False  # on one of several inputs: it carries none of the data that the counter was sent

    # Known from Block.prepare on.
    rate: float = math.nan  # items a second
    bit_rate: float = math.nan  # of the data that the wire carries
    latency: float | None = None  # items by which the data is late; None if there is no data
    ones: float = 0.5  # the probability that a bit is 1
    independent: bool = True  # whether the symbols are independent of each other
    modulation: Modulation | None = None
    noise: Noise = Noise()  # as far as it is known

    def __deepcopy__(self, _memo: object) -> "Signal":
        """It never changes, and every Python block's state holds some."""
        return self

    @property
    def dtype(self) -> np.dtype[Any]:
        return DTYPES[self.kind]

    @property
    def item_bytes(self) -> int:
        return self.dtype.itemsize * self.lanes

    @property
    def width(self) -> int:
        """Real numbers in one item."""
        return self.lanes * (2 if self.kind == "complex" else 1)


def as_symbols(words: Array) -> Array:
    """Bits along the last axis as binary numbers, first bit highest. Past 63 bits they are Python's integers."""
    words = words.astype(object) if words.shape[-1] > 63 else words
    symbols = words[..., 0].astype(object if words.dtype == object else np.int64)
    for position in range(1, words.shape[-1]):
        symbols = 2 * symbols + words[..., position]
    return symbols
