"""Exact error rates of the textbook receivers in white Gaussian noise."""

import math

import numpy as np

from berflow.theory.checks import Floats, check_order, check_range, check_whole, from_decibels
from berflow.theory.quadrature import NORMAL_SCORES, integrate
from berflow.theory.slots import NormalSlot, word_error_rate, wrong_bit_share


def bpsk_ber(*, ebn0_db: float) -> float:
    """BER of coherent BPSK: Q(√(2 Eb/N0))."""
    return 0.5 * math.erfc(math.sqrt(from_decibels("ebn0_db", ebn0_db)))


def dpsk_ber(*, snr_db: float) -> float:
    """BER of differentially detected binary PSK: exp(−snr)/2, with snr = A²/(2σ²)."""
    return 0.5 * math.exp(-from_decibels("snr_db", snr_db))


def ook_noncoherent_ber(*, snr_db: float, threshold: float = 0.5) -> float:
    """BER of on–off keying with an envelope detector; snr = A²/(2σ²), and `threshold` is a fraction of A."""
    from scipy.special import i0e

    amplitude = math.sqrt(2 * from_decibels("snr_db", snr_db))
    level = amplitude * check_range("threshold", threshold, 0)
    if level == 0:
        return 0.5

    def rice_logpdf(envelope: Floats) -> Floats:
        return np.log(envelope * i0e(envelope * amplitude)) - 0.5 * (envelope - amplitude) ** 2

    missed = integrate(rice_logpdf, np.clip(np.append(amplitude + NORMAL_SCORES, 0), 0, level))
    return 0.5 * (missed + math.exp(-0.5 * level * level))


def orthogonal_word_error_rate(*, order: float, energy: float) -> float:
    """Word error rate of `order` correlator outputs with unit variance, the sent one with mean √`energy`."""
    check_whole("order", order, 2)
    check_range("energy", energy, 0)
    return word_error_rate(NormalSlot(math.sqrt(energy), 1), NormalSlot(0, 1), order)


def orthogonal_ber(*, order: float, energy: float) -> float:
    """BER of orthogonal signals: `orthogonal_word_error_rate` times M/(2(M − 1))."""
    check_order(order)
    return wrong_bit_share(order) * orthogonal_word_error_rate(order=order, energy=energy)
