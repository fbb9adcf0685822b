"""The usual approximations for in-band crosstalk in a WDM router (Remondo et al. 2000, eqs. 29 and 30).

In units of the ON current, each of `channels` − 1 interferers adds 2√ε cos φ to an ON bit, and the receiver adds
Gaussian noise with snr = 1/(2σ²). Both formulas neglect the interferers' own power and count only the worse of the
two symbols, which at the paper's threshold of 0.5 is always ON.
"""

import math

from berflow.theory.checks import check_range, check_whole, from_decibels

_DEFAULT_SNR_DB = 10 * math.log10(128)


def crosstalk_gaussian_ber(
    *, xsr_db: float, snr_db: float = _DEFAULT_SNR_DB, channels: float = 4, threshold: float = 0.5
) -> float:
    """The Gaussian approximation: the beats count as noise of variance 2ε each."""
    beat, noise_variance, interferers = _link(xsr_db, snr_db, channels, threshold)
    on = (1 - threshold) / math.sqrt(noise_variance + interferers * beat**2 / 2)
    off = threshold / math.sqrt(noise_variance)
    return 0.5 * math.erfc(min(on, off) / math.sqrt(2))


def crosstalk_chernoff_ber(
    *, xsr_db: float, snr_db: float = _DEFAULT_SNR_DB, channels: float = 4, threshold: float = 0.5
) -> float:
    """The Chernoff bound: half the least, over s, of I₀(2s√ε)^(channels − 1) exp(s²σ²/2 − s(1 − threshold))."""
    from scipy.optimize import minimize_scalar
    from scipy.special import i0e

    beat, noise_variance, interferers = _link(xsr_db, snr_db, channels, threshold)
    distance = 1 - threshold

    def exponent(s: float) -> float:
        return interferers * (math.log(i0e(s * beat)) + s * beat) + s * (s * noise_variance / 2 - distance)

    on = minimize_scalar(exponent, bounds=(0, distance / noise_variance), method="bounded").fun
    on = min(on, 0.0)  # the value at s = 0, which the search never quite reaches
    off = -(threshold**2) / (2 * noise_variance)
    return 0.5 * math.exp(max(on, off))


def _link(xsr_db: float, snr_db: float, channels: float, threshold: float) -> tuple[float, float, float]:
    """The amplitude of one beat, the noise variance and the number of interferers."""
    check_whole("channels", channels, 1)
    check_range("threshold", threshold, 0, 1)
    return 2 * math.sqrt(from_decibels("xsr_db", xsr_db)), 0.5 / from_decibels("snr_db", snr_db), channels - 1
