"""How well two streams of bits agree, at one shift or at all."""

import math

import numpy as np

from berflow.engine.base.cancel import check_cancelled
from berflow.engine.base.signals import Array

# Standard deviations. Among a million shifts, chance passes this once in half a million tries.
BEYOND_CHANCE = 7.0
# The squares of the correlations at all shifts of independent bits sum to 1 at most, so none can beat one of 1/√2.
# The rest allows for the scatter over PLAIN_BITS.
PLAIN = 0.85
PLAIN_BITS = 128  # over which a correlation scatters by 0.09 at most


def correlation(received: Array, sent: Array) -> float:
    """Pearson's coefficient; 0 where either never changes."""
    count, ones, sent_ones = len(received), np.count_nonzero(received), np.count_nonzero(sent)
    spread = math.sqrt(float(ones * (count - ones)) * float(sent_ones * (count - sent_ones)))
    return float(count * np.count_nonzero(received & sent) - ones * sent_ones) / spread if spread else 0.0


def covariances(received: Array, sent: Array, word: int = 1) -> Array:
    """Of `received` with each stretch of the longer `sent`: [place in a word, where the stretch starts]."""
    size = 1 << (len(sent) - 1).bit_length()
    spectrum = np.fft.rfft(sent - sent.mean(), size)
    found = np.empty((word, len(sent) - len(received) + 1))
    for place in range(word):
        check_cancelled()
        centred = np.zeros(len(received))
        centred[place::word] = received[place::word] - received[place::word].mean()
        found[place] = np.fft.irfft(spectrum * np.fft.rfft(centred, size).conj(), size)[: found.shape[1]]
    return found


def chance(*streams: Array) -> float:
    """The standard deviation of the correlation of unrelated streams. Where one value is rare, only it counts."""
    rarest = min(min(ones := np.count_nonzero(bits), len(bits) - ones) for bits in streams)
    return 1 / math.sqrt(2 * rarest) if rarest else math.inf
