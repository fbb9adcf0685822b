"""The exact BER of `wdm_crosstalk`, by averaging over a grid of the interferers' phases."""

from functools import reduce

import numpy as np
from scipy.special import j0, ndtr, roots_legendre

PHASES = 24  # the trapezoid rule converges geometrically on a periodic integrand
DEFAULT_SNR_DB = 10 * np.log10(128)


def wdm_crosstalk_ber(xsr_db, snr_db=DEFAULT_SNR_DB, channels=4, threshold=0.5):
    """The cost is PHASES ** (channels − 1), so this serves up to 6 channels."""
    phasors = 10 ** (xsr_db / 20) * np.exp(2j * np.pi * np.arange(PHASES) / PHASES)
    crosstalk = reduce(np.add.outer, [phasors] * (channels - 1))
    sigma = np.sqrt(0.5 / 10 ** (snr_db / 10))
    return float(_error_chance(crosstalk, threshold, sigma).mean())


def many_channel_ber(xsr_db, channels, threshold, snr_db=DEFAULT_SNR_DB):
    """For 16 channels or more. The length of the phasors' sum has the density r ∫ t J₀(rt) J₀(t)^n dt (Kluyver, 1906).

    That integral cancels to about 1e-14, which limits how far out the crosstalk's own tail may matter.
    """
    count, sigma = channels - 1, np.sqrt(0.5 / 10 ** (snr_db / 10))
    nodes, weights = roots_legendre(1500)
    top, longest = (40 if count < 32 else 2.4), min(count, 5.5 * np.sqrt(count))
    t, r = (nodes + 1) * top / 2, (nodes + 1) * longest / 2
    density = r * (j0(np.outer(r, t)) @ (t * j0(t) ** count * weights * top / 2))
    crosstalk = 10 ** (xsr_db / 20) * np.outer(r, np.exp(2j * np.pi * np.arange(256) / 256))
    return float(density * weights * longest / 2 @ _error_chance(crosstalk, threshold, sigma).mean(axis=1))


def _error_chance(crosstalk, threshold, sigma):
    missed = ndtr((threshold - abs(1 + crosstalk) ** 2) / sigma)
    return (missed + ndtr((abs(crosstalk) ** 2 - threshold) / sigma)) / 2
