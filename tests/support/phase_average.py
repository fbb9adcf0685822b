"""The exact BER of `wdm_crosstalk`, by averaging over a grid of the interferers' phases."""

from functools import reduce

import numpy as np
from scipy.special import ndtr

PHASES = 24  # the trapezoid rule converges geometrically on a periodic integrand
DEFAULT_SNR_DB = 10 * np.log10(128)


def wdm_crosstalk_ber(xsr_db, snr_db=DEFAULT_SNR_DB, channels=4, threshold=0.5):
    """The cost is PHASES ** (channels − 1), so this serves up to 6 channels."""
    phasors = 10 ** (xsr_db / 20) * np.exp(2j * np.pi * np.arange(PHASES) / PHASES)
    crosstalk = reduce(np.add.outer, [phasors] * (channels - 1))
    sigma = np.sqrt(0.5 / 10 ** (snr_db / 10))
    missed = ndtr((threshold - abs(1 + crosstalk) ** 2) / sigma)
    false_alarm = ndtr((abs(crosstalk) ** 2 - threshold) / sigma)
    return float(np.mean(missed + false_alarm) / 2)
